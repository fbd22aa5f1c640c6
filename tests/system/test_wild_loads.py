"""A run whose numbers stay finite, but far from any real flow, ends as diverged, whatever its method."""

import h5py
import pytest

import apexflow
from apexflow import Case, DivergedError

pytestmark = pytest.mark.filterwarnings("ignore::apexflow.ApexflowWarning")

H_METHOD = {"model.method": "h-method", "numerics.cfl": 1e-5}
IN_TIME = {"time.step": 0.01, "time.steps": 20, "time.max_subiterations": 1, "time.steady_iterations": 0}


def held_at_a_wild_start(case_file, settings):
    """So small a CFL number holds the flow at its start, where Cp is 30."""
    case = Case.load(case_file, {"numerics.cfl": 1e-3, "solve.load_tolerance": 0, "output.checkpoint_every": 5})
    ratio = 1 + 30 * 1.4 * 0.3**2 / 2
    start = case_file.with_name("start.h5")
    apexflow.write_field(case, start, lambda x, y, z: {"pressure": ratio / 1.4, "density": ratio})
    return case.with_settings({"solve.start_from": start} | settings)


@pytest.mark.parametrize(
    ("settings", "ranks"),
    [
        ({"solve.max_iterations": 12}, 1),
        ({"solve.max_iterations": 2000}, 2),
        (H_METHOD | {"solve.max_iterations": 12}, 1),
        (IN_TIME, 1),
    ],
)
def test_wild_loads_end_as_diverged_and_keep_the_last_good_checkpoint(tiny_case, tmp_path, settings, ranks):
    with pytest.raises(DivergedError, match=r"gone wild.*block 1, cell .*\(\d+, \d+, \d+\).*cfl"):
        apexflow.run(held_at_a_wild_start(tiny_case, settings), tmp_path / "run", threads=1, ranks=ranks)
    result = apexflow.Result.load(tmp_path / "run")
    assert result.status == "diverged"
    assert result.summary["iterations"] < 200
    assert result.solution.attributes["iteration"] == 5


def test_a_run_that_is_stopped_with_wild_loads_keeps_the_last_good_checkpoint(tiny_case, tmp_path):
    with apexflow.Solver(held_at_a_wild_start(tiny_case, IN_TIME), tmp_path / "run", threads=1) as solver:
        solver.advance(12)
    result = apexflow.Result.load(tmp_path / "run")
    assert (result.status, result.solution.attributes["iteration"]) == ("interrupted", 5)


def test_a_small_reference_area_is_no_divergence(tiny_case, tmp_path):
    case = Case.load(tiny_case, {"reference.area": 1e-6, "solve.max_iterations": 12})
    result = apexflow.run(case, tmp_path, threads=1, report=False)
    assert (result.status, result.loads.CL > 1000) == ("unconverged", True)


def test_the_transient_of_an_impulsive_start_is_no_divergence(tiny_case, tmp_path):
    """By piston theory CN starts at 4 sin(alpha) / Mach, which is 100."""
    flow = {"flow.mach": 0.02, "flow.alpha": 30, "time.step": 1e-4, "time.max_subiterations": None}
    with apexflow.Solver(Case.load(tiny_case, IN_TIME | flow), tmp_path, threads=1) as solver:
        solver.advance(20)
    assert (solver.status, solver.loads.CN > 30) == ("finished", True)


def test_a_wild_wake_of_particles_ends_as_diverged(tmp_path):
    tables = {"wing": {"sweep": 70}, "flow": {"mach": 0.1, "alpha": 15}, "model": {"method": "vortex-particles"}}
    case = Case.from_tables(tables | {"particles": {"panels": [4, 4]}, "time": {"step": 1e-3, "steps": 10}})
    apexflow.run(case, tmp_path, threads=1, report=False)
    with h5py.File(tmp_path / "solution.h5", "r+") as file:
        file["wake/doublet"][...] *= 100
    with pytest.raises(DivergedError, match=r"Iteration 20: .* particles diverged .* on panel \d+"):
        apexflow.run(case.with_settings({"time.steps": 20}), tmp_path, threads=1, restart=True, report=False)
    assert apexflow.Result.load(tmp_path).status == "diverged"
