"""An unconverged run is told to be drifting, stalled or oscillating from its history."""

import numpy as np
import pytest

from analytic_runs import delta_run
from apexflow import Result
from apexflow.analysis.convergence import behaviour, convergence_advice

N = np.arange(200.0)
LEVEL, FALLING = 1e-4 + 0 * N, 10 ** (-N / 50)
NOISE = np.random.default_rng(3).normal(size=len(N))


@pytest.mark.parametrize(
    ("residual", "lift", "expected"),
    [
        (FALLING, 0.8 + 0.1 * FALLING * np.sin(N), "drifting"),
        (LEVEL, 0.8 + 1e-4 * N, "drifting"),
        (LEVEL, 0.8 + 1e-4 * N + 1e-3 * np.sin(N), "drifting"),
        (LEVEL, 0.8 + 0.01 * np.sin(N / 60), "drifting"),
        (LEVEL[:10], 0.8 + 0.01 * np.sin(3 * N[:10]), "drifting"),
        (LEVEL, 0.8 + 1e-5 * NOISE, "stalled"),
        (LEVEL * np.exp(N / 50), 0.8 + 0 * N, "stalled"),
        (LEVEL, 0.8 + 0.01 * np.sin(N / 5), "oscillating"),
        (LEVEL * np.exp(NOISE), 0.8 + 0.01 * NOISE, "oscillating"),
    ],
)
def test_the_history_tells_how_a_run_fails_to_converge(residual, lift, expected):
    assert behaviour({"residual": residual, "CL": lift, "CD": lift / 3}) == expected


@pytest.mark.parametrize(("stagnation", "blamed"), [(None, False), (0.6, True)])
def test_breakdown_is_blamed_only_where_there_is_one(tmp_path, stagnation, blamed):
    folder = delta_run(tmp_path / "run", stagnation, status="unconverged")
    rows = np.column_stack([N + 1, LEVEL, 0.8 + 0.01 * np.sin(N)])
    np.savetxt(folder / "history.csv", rows, delimiter=",", header="iteration,residual,CL", comments="")
    advice = convergence_advice(Result.load(folder))
    assert "oscillating" in advice
    assert ("breakdown at x/c 0.6" in advice) == ("breakdown" in advice) == blamed
