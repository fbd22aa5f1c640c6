"""With the point vortex, a far field at four chords gives an airfoil the lift that it has in an unbounded stream."""

import numpy as np
import pytest

import apexflow
from exact_flows import history, make_case, sides, solve

RADIUS, CHORD, ALPHA = 1.1, 2 + 1.2 + 1 / 1.2, 4.0
CELLS = 128


def joukowski(folder, chords, settings, far="farfield"):
    """An inviscid case on a conformal O grid, with square cells out to so many chords."""
    rings = round(np.log(chords * CHORD / RADIUS) * CELLS / (8 * np.pi)) * 4
    angle, ring = np.meshgrid(np.arange(CELLS + 1), np.arange(rings + 1), indexing="ij")
    circle = RADIUS * np.exp(2 * np.pi / CELLS * (ring - 1j * angle)) + 1 - RADIUS
    z = (circle + 1 / circle) / CHORD
    points = np.stack([z.real, z.imag, 0 * z.real], axis=-1)[:, :, None]
    flow = {"flow.alpha": ALPHA, "model.equations": "euler", "solve.load_tolerance": 1e-5}
    return make_case(folder, [points], sides(jmin="wall", jmax=far), flow | settings)


def lift(folder, chords, mach, point_vortex):
    solve(joukowski(folder, chords, {"flow.mach": mach, "numerics.point_vortex": point_vortex}), folder / "run")
    return history(folder / "run")["CL"][-1]


@pytest.mark.filterwarnings("ignore:The far field is only")
def test_a_near_far_field_gives_joukowskis_lift(tmp_path):
    exact = 8 * np.pi * RADIUS / CHORD * np.sin(np.radians(ALPHA)) / np.sqrt(1 - 0.1**2)
    assert lift(tmp_path / "vortex", 4, 0.1, True) == pytest.approx(exact, rel=0.01)
    assert lift(tmp_path / "plain", 4, 0.1, False) < 0.97 * exact


def test_the_compressible_lift_does_not_depend_on_the_distance(tmp_path):
    assert lift(tmp_path / "near", 4, 0.55, True) == pytest.approx(lift(tmp_path / "far", 200, 0.55, True), rel=0.005)


@pytest.mark.parametrize(
    ("settings", "far"),
    [({"flow.mach": 1.2}, "farfield"), ({"time.step": 0.1, "time.steps": 1}, "farfield"), ({}, "symmetry")],
)
def test_other_flows_are_refused(tmp_path, settings, far):
    with pytest.raises(apexflow.InputError, match="point_vortex is for a"):
        solve(joukowski(tmp_path, 1, {"numerics.point_vortex": True} | settings, far), tmp_path / "run")
