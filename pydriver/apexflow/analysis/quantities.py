"""The quantities that plots show, with their axis labels and the column names that people give them."""

import re
import unicodedata

# name: (label, other spellings once case, spaces, underscores and units are dropped)
QUANTITIES: dict[str, tuple[str, str]] = {
    "alpha": ("Angle of attack α, degrees", "α aoa alfa angleofattack incidence angle"),
    "beta": ("Sideslip β, degrees", "β sideslip"),
    "mach": ("Mach number", "m ma machnumber"),
    "sweep": ("Leading-edge sweep, degrees", "λ"),
    "CL": ("Lift CL", "lift liftcoefficient"),
    "CD": ("Drag CD", "drag dragcoefficient"),
    "CY": ("Side force CY", "sideforce"),
    "CN": ("Normal force CN", "normalforce"),
    "Cm": ("Pitching moment Cm", "cmy pitchingmoment pitchingmomentcoefficient"),
    "Croll": ("Rolling moment Croll", "rollingmoment"),
    "Cyaw": ("Yawing moment Cyaw", "yawingmoment"),
    "lift_to_drag": ("CL / CD", "l/d cl/cd"),
    "iteration": ("Iteration", ""),
    "time": ("Time, grid lengths / U", "t"),
    "roll": ("Roll angle, degrees", "φ phi rollangle"),
    "roll_rate": ("Roll rate, degrees / time", ""),
    "residual": ("Residual", ""),
    "x": ("x / c", "x/c x/cr x/l xoverc xc"),
    "y": ("y / c", "y/c y/cr yoverc"),
    "z": ("z / c", "z/c z/cr zoverc"),
    "span_fraction": ("y / semispan", "eta η y/s 2y/b y/b yovers y/(b/2)"),
    "cp": ("Pressure Cp", "pressurecoefficient"),
    "cf": ("Skin friction Cf", "cfx skinfriction"),
    "y_plus": ("y+ of the first cell centre", "y+"),
    "axial_velocity": ("Axial velocity / U", "u/u u/uinf u/u∞"),
    "core_cp": ("Pressure Cp in the core", "cpcore"),
    "circulation": ("Circulation / (U c)", "gamma γ"),
    "total_pressure_loss": ("Total-pressure loss / q", ""),
    "breakdown_x": ("Breakdown x / c", "breakdown xbd xbd/c breakdownx/c breakdownxovercfromapex"),
    "delta_alpha": ("Upwash Δα, degrees", ""),
    "q_ratio": ("Dynamic pressure ratio", ""),
    "onset_x": ("Separation onset x / c", "onset onsetx/c"),
}
_SPELLINGS = {
    spelling: name
    for name, (_, others) in QUANTITIES.items()
    for spelling in (name.casefold().replace("_", ""), *others.split())
}


def label(name: str) -> str:
    return QUANTITIES[name][0]


def quantity_named(heading: str) -> str | None:
    """The quantity that a column heading such as `Alpha (deg)` or `C_L` stands for."""
    plain = re.sub(r"[\s_#${}\\\"'\u200b]", "", unicodedata.normalize("NFKC", heading).casefold())
    bare = re.sub(r"\(.*\)|\[.*\]", "", plain)
    bare = re.sub(r"(?<=.)[,/.-]?(°|%|deg|degrees?|rad|radians?|exp|measured)$", "", bare)
    return _SPELLINGS.get(plain) or _SPELLINGS.get(bare) or _SPELLINGS.get(bare.replace("-", "").strip(".:"))
