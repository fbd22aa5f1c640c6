"""When a steady run is over, on histories whose end is known."""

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
