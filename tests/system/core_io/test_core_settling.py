"""When a steady run is over, on histories whose end is known, and the linear solver under Newton's method."""

import numpy as np
import pytest

STEPS = np.arange(1, 1501)


@pytest.mark.parametrize("time_constant", [3, 30, 100])
def test_decay_is_called_settled_only_near_its_limit(probe, time_constant):
    error = 0.2 * np.exp(-STEPS / time_constant)
    verdict = probe("settling", len(STEPS), *(1 + error))
    assert verdict["settled"] > 0
    assert error[verdict["settled"] - 1] < 1e-4
    assert verdict["oscillating"] == 0


def test_limit_cycle_is_called_oscillating(probe):
    verdict = probe("settling", len(STEPS), *(1 + 0.02 * np.sin(STEPS / 3)))
    assert verdict == {"settled": 0, "oscillating": 500}


@pytest.mark.parametrize("lift", [1 + 1e-4 * STEPS, 1 + 0.1 * np.exp(-STEPS / 400) * np.sin(STEPS / 3)])
def test_drift_and_a_decaying_oscillation_go_on(probe, lift):
    assert probe("settling", len(STEPS), *lift) == {"settled": 0, "oscillating": 0}


def first_converged(probe, lift, residual):
    return probe("converging", len(lift), *(f"{a:.17g} {b:.17g}" for a, b in zip(lift, residual, strict=True)))[
        "converged"
    ]


@pytest.mark.parametrize("time_constant", [1, 10, 60])
def test_a_run_converges_with_less_than_its_tolerance_left(probe, time_constant):
    error = 0.2 * np.exp(-STEPS / time_constant)
    assert 1e-9 < error[first_converged(probe, 1 + error, error) - 1] < 1e-5


def test_a_plateau_is_not_convergence(probe):
    """The loads rest for hundreds of iterations, with spikes in the residual, before they move by 1% for good."""
    rise = 1 / (1 + np.exp(-(STEPS - 800) / 20))
    residual = 1e-2 * np.exp(-STEPS / 5) + 1e-5 * (1 - rise) * np.where(STEPS % 100 == 0, 1e3, 1)
    lift = 1 + np.exp(-STEPS / 5) + 0.01 * rise
    assert first_converged(probe, lift, residual) > 900


@pytest.mark.parametrize("ranks", [1, 2])
def test_restarted_gmres_goes_far_below_the_precision_of_its_vectors(probe, ranks):
    found = probe("gmres", ranks=ranks)
    errors = (found[0] if ranks > 1 else found)["errors"]
    assert errors[-1] < 1e-8 < errors[0]
