"""One answer however a case is run, and faults that name their place."""

import json
import re
import subprocess
import sys

import numpy as np
import pytest

import apexflow
from apexflow import ApexflowError, ApexflowWarning, Case, InputError
from apexflow.formats.plot3d import write_grid
from apexflow.grid.model import FACES
from apexflow.run.native import executable
from apexflow.run.progress import newest_row
from apexflow.run.ranks import mpirun_command
from command_line import TINY_CASE

# Turbulent, and converged far below the tolerance of the comparisons.
SETTINGS = [
    "model.turbulence=wilcox1988",
    "flow.reynolds=1e5",
    "solve.load_tolerance=0",
    "solve.residual_drop=7.5",
    "solve.max_iterations=1000",
]
PLACE = r"(?s)block \d+.*\(\d+, \d+, \d+\).*-?\d\.\d"


def loads(folder):
    summary = json.loads((folder / "summary.json").read_text())
    assert summary["status"] == "converged"
    return [summary[name] for name in ("CL", "CD", "Cm")]


@pytest.fixture(scope="module")
def expected(tmp_path_factory):
    folder = tmp_path_factory.mktemp("serial")
    (folder / "tiny.toml").write_text(TINY_CASE)
    apexflow.run(Case.load(folder / "tiny.toml", SETTINGS), folder / "run", threads=1, report=False)
    return pytest.approx(loads(folder / "run"), rel=1e-6)


def test_a_cold_start_keeps_a_vortex_whole_short_of_breakdown(tmp_path):
    """Wentz and Kohlman find none over a 70 degree wing below 28 degrees. A burst vortex is steady here too."""
    tables = {"wing": {"planform": "delta", "sweep": 70.0}, "flow": {"mach": 0.2, "alpha": 20.0, "reynolds": 1e6}}
    case = Case.from_tables(tables | {"grid": {"size": "coarse"}, "model": {"turbulence": "wilcox1988"}})
    run = apexflow.run(case, tmp_path, report=False)
    assert run.status == "converged"
    assert run.vortex.cores["starboard"].breakdown_x is None


@pytest.mark.parametrize(("threads", "ranks", "half"), [(2, 1, True), (1, 2, True), (1, 3, True), (1, 1, False)])
def test_loads_do_not_depend_on_how_the_work_is_shared(tiny_case, tmp_path, expected, threads, ranks, half):
    case = Case.load(tiny_case, SETTINGS).with_settings({"grid.half": half})
    apexflow.run(case, tmp_path / "run", threads=threads, ranks=ranks, report=False)
    assert loads(tmp_path / "run") == expected


def test_executable_gives_the_loads_of_python(tiny_case, tmp_path, expected):
    deck = apexflow.prepare(Case.load(tiny_case, SETTINGS), tmp_path / "Zoë's run")
    subprocess.run([executable(), deck, "--threads", "1"], check=True, capture_output=True)
    assert loads(deck.parent) == expected


SCRIPT = """
import apexflow
from mpi4py import MPI

case = apexflow.Case.load("tiny.toml", {settings})
result = apexflow.run(case, "run", comm=MPI.COMM_WORLD, report=False)
assert len(set(MPI.COMM_WORLD.allgather(result.loads.CL))) == 1
try:
    apexflow.run(case, "run", comm=MPI.COMM_WORLD)
except apexflow.InputError:
    print("refused", flush=True)
with apexflow.Solver(case, "live", comm=MPI.COMM_WORLD) as solver:
    MPI.COMM_WORLD.barrier()
    1 / MPI.COMM_WORLD.rank
    solver.advance(5)
"""


def test_communicator_shares_results_and_errors_and_never_hangs(command, tiny_case, tmp_path, expected):
    job = subprocess.run(
        [*mpirun_command(2), sys.executable, "-c", SCRIPT.format(settings=SETTINGS)],
        cwd=tmp_path,
        env=command.environment | {"OMPI_ALLOW_RUN_AS_ROOT": "1", "OMPI_ALLOW_RUN_AS_ROOT_CONFIRM": "1"},
        capture_output=True,
        text=True,
        timeout=600,
    )
    assert job.stdout.count("refused") == 2, job.stderr
    assert loads(tmp_path / "run") == expected
    assert job.returncode != 0
    assert "ZeroDivisionError" in job.stderr


def test_two_solvers_step_side_by_side(tiny_case, tmp_path):
    case = Case.load(tiny_case)
    with (
        apexflow.Solver(case, tmp_path / "up", threads=1) as up,
        apexflow.Solver(case.with_settings({"flow.alpha": -5}), tmp_path / "down", threads=1) as down,
    ):
        for _ in range(4):
            up.advance(10)
            down.advance(10)
        pressure, iteration, lift = up.field("pressure"), up.iteration, up.loads.CL
        assert pressure.shape == (12, 8, 12)
        assert pressure[:, :, -1] == pytest.approx(1 / 1.4, rel=1e-3)  # the far field
        assert pytest.approx(lift, rel=1e-2) == -down.loads.CL
    result = apexflow.Result.load(tmp_path / "up")
    assert (result.summary["iterations"], result.loads.CL) == (iteration, pytest.approx(lift))
    assert result.solution.blocks[0].fields["pressure"] == pytest.approx(pressure)
    with pytest.raises(ApexflowError, match="closed"):
        up.field("pressure")


def test_a_wide_history_is_followed(tiny_case, tmp_path):
    probes = {"output.probes": [[0.5, 0.1, 0.1]] * 1000, "time.step": 0.1, "time.steps": 2, "time.steady_iterations": 0}
    with apexflow.Solver(Case.load(tiny_case, probes), tmp_path, threads=1) as solver:
        solver.advance(2)
    assert newest_row(tmp_path / "history.csv")["probe1000_cp"] == pytest.approx(solver.row["probe1_cp"])


def test_unconverged_run_warns_with_mean_and_spread(tiny_case, tmp_path):
    with pytest.warns(ApexflowWarning, match=r"unconverged after 5 iterations.*CL 0\.\d+ \(spread"):
        result = apexflow.run(Case.load(tiny_case, ["solve.max_iterations=5"]), tmp_path, threads=1, report=False)
    assert result.status == "unconverged"


def box_case(folder, points, faces, **tables):
    write_grid(folder / "box.x", [points])
    boundaries = [{"face": face, "type": "farfield"} for face in faces]
    return Case.from_tables(
        {"grid": {"file": folder / "box.x"}, "boundary": boundaries, "flow": {"mach": 0.3}} | tables
    )


def cube():
    return np.stack(np.meshgrid(*[np.linspace(0, 1, 9)] * 3, indexing="ij"), axis=-1)


def test_negative_volume_is_named(tmp_path):
    points = cube()
    points[4, 2:5, 2:5, 0] += 0.3  # past the next two planes
    with pytest.raises(InputError, match=PLACE) as caught:
        apexflow.run(box_case(tmp_path, points, FACES), tmp_path / "run", threads=1)
    assert re.search(r"\(5, [2-5], [2-5]\)", str(caught.value))


def test_bare_face_is_named(tmp_path):
    with pytest.raises(InputError, match=r"(?s)block 1.*kmax.*x, y, z"):
        apexflow.run(box_case(tmp_path, cube(), FACES[:-1]), tmp_path / "run", threads=1)


@pytest.mark.parametrize("ranks", [1, 2])
def test_blow_up_is_named_and_keeps_the_last_checkpoint(command, tmp_path, ranks):
    write_grid(tmp_path / "box.x", [cube()])
    boundaries = "".join(f'[[boundary]]\nface = "{face}"\ntype = "farfield"\n' for face in FACES if face != "imax")
    text = f'[grid]\nfile = "box.x"\n[flow]\nmach = 0.3\n[model]\nequations = "euler"\n{boundaries}'
    (tmp_path / "box.toml").write_text(text + '[[boundary]]\nface = "imax"\ntype = "outflow"\npressure_ratio = 1.1\n')
    with apexflow.Solver(Case.load(tmp_path / "box.toml"), tmp_path / "run", threads=1) as solver:
        solver.advance(2)
    checkpoint = (tmp_path / "run/solution.h5").read_bytes()
    (tmp_path / "box.toml").write_text((tmp_path / "box.toml").read_text().replace("1.1", "1.0e300"))
    assert re.search(PLACE, command("run", "box.toml", "-o", "run", "--ranks", ranks, "--restart", status=3).stderr)
    assert json.loads((tmp_path / "run/summary.json").read_text())["status"] == "diverged"
    assert (tmp_path / "run/solution.h5").read_bytes() == checkpoint


def test_a_forward_swept_wing_is_analysed_without_numerical_warnings(tmp_path, recwarn):
    wing = {"planform": "swept", "sweep": -20.0, "section": "naca0012"}
    tables = {"wing": wing, "grid": {"size": "tiny"}, "flow": {"mach": 0.2, "alpha": 5.0}}
    case = apexflow.Case.from_tables(tables | {"solve": {"max_iterations": 3}})
    result = apexflow.run(case, tmp_path / "run")
    assert result.summary["separation"]["starboard"]["lines"] == {}
    assert [warning.message for warning in recwarn if warning.category is RuntimeWarning] == []
