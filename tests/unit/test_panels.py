"""The panels of the vortex particle method, and the cases that it takes."""

import numpy as np
import pytest
from hypothesis import given, settings
from hypothesis import strategies as st

import apexflow
from apexflow.analysis.derivatives import damping_derivatives
from apexflow.analysis.particle_warnings import particle_warnings
from apexflow.errors import InputError
from apexflow.run.particle_setup import set_up_particles

DELTA = {"wing": {"sweep": 70.0}, "flow": {"mach": 0.1, "alpha": 10.0}, "model": {"method": "vortex-particles"}}
ROLL = {"motion.type": "roll", "motion.amplitude": 30.0, "motion.reduced_frequency": 0.2}
PITCH = ROLL | {"motion.type": "pitch", "motion.amplitude": 10.0}

WINGS = st.one_of(
    st.fixed_dictionaries(
        {
            "planform": st.sampled_from(["delta", "cropped-delta", "diamond"]),
            "sweep": st.floats(45, 85),
            "trailing_sweep": st.floats(-40, 25),
        }
    ),
    st.fixed_dictionaries(
        {
            "planform": st.just("swept"),
            "sweep": st.floats(-40, 75),
            "taper": st.sampled_from([0.0, 0.05, 0.5, 1.0]),
            "aspect_ratio": st.floats(0.5, 12),
        }
    ),
)


def delta(changes):
    return apexflow.Case.from_tables(DELTA).with_settings(changes)


@settings(max_examples=80, derandomize=True, deadline=None)
@given(WINGS, st.integers(3, 12), st.integers(3, 8), st.booleans())
def test_panels_cover_any_planform_with_closed_rings(wing, rows, columns, half):
    tables = DELTA | {"wing": wing, "grid": {"half": half}, "particles": {"panels": [rows, columns]}}
    case = apexflow.Case.from_tables(tables)
    lattice = set_up_particles(case).lattice
    first, second = (lattice.corners[:, n + 2] - lattice.corners[:, n] for n in (0, 1))
    areas = (first[:, 1] * second[:, 0] - first[:, 0] * second[:, 1]) / 2 * np.sign(lattice.controls[:, 1])
    assert areas.min() > 0
    assert areas.sum() == pytest.approx(case.wing.reference(half).area, rel=0.02)

    gaps = np.zeros((len(areas) + 1, 2))
    for vortex in lattice.vortices:
        gaps[vortex.right] += np.subtract(vortex.head, vortex.tail)
        gaps[vortex.left] -= np.subtract(vortex.head, vortex.tail)
    assert np.abs(gaps[1:, 1 if half else slice(None)]).max() < 1e-9  # a half model's rings are open at the root
    chained = sorted(link.vortex for link in lattice.chain if link.vortex)
    assert chained == [number for number, vortex in enumerate(lattice.vortices, 1) if vortex.edge]


@pytest.mark.parametrize(
    ("changes", "message"),
    [
        ({"flow.mach": 1.2}, "incompressible"),
        ({"flow.alpha": 100}, "within 60"),
        ({"wing.planform": "airfoil", "wing.sweep": None}, "planform of a"),
        ({"wing.sweep": 35, "particles.shedding": "leading"}, "only from 40"),
        ({"particles.panels": [500, 500]}, "2000 at most"),
        ({"particles.shedding_points": 3}, r"must be \d+ to \d+"),
        ({"time.step": 0.1}, "needs steps"),
        (ROLL | {"grid.half": True}, "both sides"),
        (ROLL | {"time.steps": 10, "motion.cycles": 1}, "not both"),
    ],
)
def test_impossible_cases_are_refused(changes, message):
    with pytest.raises(InputError, match=message):
        set_up_particles(delta(changes))


@pytest.mark.parametrize(
    ("changes", "word"),
    [
        ({"flow.alpha": 23}, None),
        ({"flow.alpha": 35}, "breakdown"),
        ({"flow.alpha": -35}, "breakdown"),
        ({"flow.alpha": 35, "wing.sweep": 80}, None),
        ({"flow.alpha": 23} | PITCH, "breakdown"),
        ({"flow.alpha": 23} | ROLL, "breakdown"),
        ({"flow.alpha": 20, "wing.planform": "swept", "wing.sweep": 0}, "stall"),
        ({"flow.alpha": 4, "wing.planform": "swept", "wing.sweep": 45, "wing.aspect_ratio": 8}, "so long a wing"),
        ({"flow.mach": 0.7}, "incompressible"),
        ({"wing.section": "naca2412"}, "camber"),
    ],
)
def test_what_the_method_cannot_see_is_warned_of(changes, word):
    warned = list(particle_warnings(delta(changes).model_dump()))
    assert [word in message for message in warned] == ([True] if word else [])


def test_damping_is_read_from_the_last_whole_cycle():
    time = np.linspace(0, 2.5 * np.pi, 126)[1:]
    angle, rate = 0.1 * np.sin(2 * time), 0.2 * np.cos(2 * time)
    moment = 0.3 - 0.7 * angle - 1.5 * rate * 0.8 / 2 + 0.01 * np.sin(6 * time) + (time < 1)
    history = {"pitch": np.degrees(angle), "pitch_rate": np.degrees(rate), "Cm": moment}
    assert damping_derivatives(history, {"chord": 0.8}) == {"pitch_damping": pytest.approx(-1.5)}
    assert damping_derivatives({name: column[:30] for name, column in history.items()}, {"chord": 0.8}) == {}
