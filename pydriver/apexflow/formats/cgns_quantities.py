"""The standard names and dimensions of what a solution holds (CGNS Standard Interface Data Structures, appendix A)."""

from typing import Any

import numpy as np

from apexflow.formats.solution import Solution

HEAT_RATIO = 1.4

FIELDS = {
    "density": "Density",
    "velocity_x": "VelocityX",
    "velocity_y": "VelocityY",
    "velocity_z": "VelocityZ",
    "pressure": "Pressure",
    "eddy_viscosity": "ViscosityEddy",
    "k": "TurbulentEnergyKinetic",
    "omega": "TurbulentDissipationRate",
    "nu_tilde": "TurbulentSANuTilde",
    "cp": "CoefPressure",
    "cf_x": "CoefSkinFrictionX",
    "cf_y": "CoefSkinFrictionY",
    "cf_z": "CoefSkinFrictionZ",
}
# The exponents of mass, length, time, temperature and angle. A name that is not here is a pure number.
EXPONENTS = {
    name: exponents
    for exponents, names in {
        (0, 1, 0, 0, 0): "CoordinateX CoordinateY CoordinateZ LengthReference Reynolds_Length RotationCenter "
        "Translation",
        (0, 0, 0, 0, 1): "RotationAngle",
        (1, -3, 0, 0, 0): "Density",
        (0, 1, -1, 0, 0): "VelocityX VelocityY VelocityZ VelocitySound Mach_Velocity Mach_VelocitySound "
        "Reynolds_Velocity",
        (1, -1, -2, 0, 0): "Pressure",
        (1, -1, -1, 0, 0): "ViscosityEddy ViscosityMolecular",
        (0, 2, -2, 0, 0): "TurbulentEnergyKinetic",
        (0, 0, -1, 0, 0): "TurbulentDissipationRate",
        (0, 2, -1, 0, 0): "TurbulentSANuTilde Reynolds_ViscosityKinematic",
    }.items()
    for name in names.split()
}


def is_viscous(attributes: dict[str, Any]) -> bool:
    return bool(attributes.get("equations") != "euler")


def viscosity(attributes: dict[str, Any]) -> float:
    """Of the free stream, over its density, its speed of sound and a unit of grid length."""
    return float(attributes["mach"] / attributes["reynolds"])


def reference_state(solution: Solution) -> dict[str, float]:
    attributes = solution.attributes
    mach = attributes["mach"]
    state = {"Mach": mach, "Mach_Velocity": mach, "Mach_VelocitySound": 1.0, "SpecificHeatRatio": HEAT_RATIO}
    state |= {"Density": 1.0, "VelocitySound": 1.0, "Pressure": 1 / HEAT_RATIO, "LengthReference": 1.0}
    state |= {f"Velocity{axis}": mach * part for axis, part in zip("XYZ", _direction(solution), strict=False)}
    if is_viscous(attributes):
        state |= {"Reynolds": attributes["reynolds"], "Reynolds_Velocity": mach, "Reynolds_Length": 1.0}
        state |= dict.fromkeys(("Reynolds_ViscosityKinematic", "ViscosityMolecular"), viscosity(attributes))
    return state


def _direction(solution: Solution) -> list[float]:
    if "stream" in solution.motion:
        return [float(part) for part in solution.motion["stream"][: 2 if solution.is_planar else 3]]
    alpha, beta = (np.radians(solution.attributes.get(name, 0.0)) for name in ("alpha", "beta"))
    if solution.is_planar:
        return [np.cos(alpha), np.sin(alpha)]
    return [np.cos(alpha) * np.cos(beta), -np.sin(beta), np.sin(alpha) * np.cos(beta)]
