"""The residual R(q) that stands alone, and the preconditioner's update and apply, against the fused fast path."""

import shutil
import subprocess

import h5py
import numpy as np
import pytest

import apexflow
from exact_flows import solve

WING = {
    "wing": {"planform": "delta", "sweep": 70.0},
    "grid": {"cells": [12, 12, 12]},
    "flow": {"mach": 0.3, "alpha": 15.0, "reynolds": 1e5},
    "solve": {"max_iterations": 6},
}
IN_TIME = {"time.step": 0.05, "time.steps": 2, "time.steady_iterations": 4, "time.max_subiterations": 2}
PITCH = {"type": "pitch", "amplitude": 5.0, "reduced_frequency": 0.5}
CASES = {
    "sst": {"model.turbulence": "sst", "numerics.reconstruction": "weno5"},
    "algebraic": {"model.turbulence": "baldwin-lomax", "numerics.flux": "central", "numerics.implicit": "beam-warming"},
    "frame": {"model.turbulence": "wilcox2006", "motion": PITCH} | IN_TIME,
    "moving-grid": {"model.turbulence": "sa", "model.rotation_correction": True}
    | {"motion": PITCH | {"moving_grid": True}}
    | IN_TIME,
}


def read_probe(path):
    """Each field as (variable, cell)."""
    with h5py.File(path) as file:
        return {"changed": file.attrs["changed"]} | {
            name: np.array(
                [
                    np.concatenate([block[variable][()].ravel() for block in group.values()])
                    for variable in sorted(group["1"], key=int)
                ]
            )
            for name, group in file.items()
        }


@pytest.fixture(scope="module", params=CASES)
def probes(request, checked_build, launch, tmp_path_factory):
    """Of one flow on one rank and on three, and then one step on, when the residual holds any time derivative."""
    folder = tmp_path_factory.mktemp("residual")
    solve(apexflow.Case.from_tables(WING).with_settings(CASES[request.param]), folder / "run")
    deck = (folder / "run" / "solver.nml").read_text()
    longer = deck.replace("steps = 2", "steps = 3").replace("max_iterations = 6", "max_iterations = 7")
    results = []
    for ranks, steps in ((1, 0), (3, 0), (2, 1)):
        copy = shutil.copytree(folder / "run", folder / str(ranks))
        (copy / "solver.nml").write_text(longer)
        command = [checked_build / "tests" / "system" / "core_io" / "residual-probe", "solver.nml", steps]
        done = subprocess.run(**launch(command, ranks), cwd=copy, capture_output=True, text=True, timeout=120)
        assert done.returncode == 0, done.stderr
        results.append(read_probe(copy / "probe.h5"))
    return results


def relative(difference, scale):
    """The norm of each variable."""
    return np.linalg.norm(difference, axis=1) / np.linalg.norm(scale, axis=1)


def test_the_fused_residual_is_the_whole_one_rounded(probes):
    for probe in probes:
        assert np.all(np.any(probe["whole"], axis=1))
        assert np.array_equal(probe["whole"].astype(np.float32), probe["fused"])


def test_the_residual_of_another_state_leaves_the_flow_as_it_was(probes):
    assert [probe["changed"] for probe in probes] == [0, 0, 0]


def test_the_residual_does_not_depend_on_the_ranks(probes):
    one, three, later = (probe["whole"] for probe in probes)
    assert relative(three - one, one).max() < 1e-10 < relative(later - one, one).min()


def test_differences_of_the_residual_give_its_derivative(probes):
    """In single precision, steps of 1e-8 and 1e-9 would give nothing but noise."""
    for probe in probes:
        long, short = ((probe[f"moved_{power}"] - probe["whole"]) * 10**power for power in (8, 9))
        assert relative(long - short, long).max() < 1e-3


def test_update_and_then_apply_equal_the_fused_step(probes):
    for probe in probes:
        assert relative(probe["change"] - probe["fused_change"], probe["fused_change"]).max() < 1e-6


def test_apply_is_linear(probes):
    for probe in probes:
        expected = 3 * probe["change"] - probe["other_change"]
        assert relative(probe["combined_change"] - expected, expected).max() < 1e-4
