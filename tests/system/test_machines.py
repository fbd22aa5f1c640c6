"""A run fits itself to the cores and the memory that it is given, and to the folders that users have."""

import ctypes
import importlib.util
import json
import math
import os
import re
import resource
import subprocess
import time

import pytest

import apexflow
from apexflow import Case
from apexflow.formats.export import export
from apexflow.run.memory import bytes_per_cell
from apexflow.run.native import executable
from apexflow.run.progress import newest_row

FREE = {name: value for name, value in os.environ.items() if "OMP_" not in name}


def prepared(tiny_case, cells, **settings):
    case = Case.load(tiny_case, {"grid.cells": cells, "solve.max_iterations": 1} | settings)
    return apexflow.prepare(case, tiny_case.parent / "run", overwrite=True)


def solve(deck, *options, before=None, **variables):
    command = [executable(), deck, "--overwrite", *options]
    return subprocess.run(command, env=FREE | variables, preexec_fn=before, capture_output=True, text=True)


def threads(job):
    return int(re.search(r"threads (\d+)", job.stdout)[1])


def test_a_small_grid_takes_one_thread_unless_asked(tiny_case):
    deck = prepared(tiny_case, [12, 8, 12])
    assert threads(solve(deck)) == 1
    assert threads(solve(deck, OMP_NUM_THREADS="2")) == 2
    assert threads(solve(deck, "--threads", "3", OMP_NUM_THREADS="2")) == 3


def test_threads_keep_to_the_affinity_mask(tiny_case):
    deck = prepared(tiny_case, [32, 24, 24])
    assert threads(solve(deck, before=lambda: os.sched_setaffinity(0, [min(os.sched_getaffinity(0))]))) == 1


def test_waiting_threads_spin_briefly_unless_the_user_says_otherwise():
    def spins(**variables):
        job = solve("--version", OMP_DISPLAY_ENV="verbose", **variables)
        return int(re.findall(r"GOMP_SPINCOUNT = '(\d+)'", job.stderr)[-1])

    assert 0 < spins() <= 10_000
    assert spins(GOMP_SPINCOUNT="77777") == 77777
    assert spins(OMP_WAIT_POLICY="passive") == 0


@pytest.mark.parametrize(
    ("groups", "files", "cores", "memory"),
    [
        ("0::/a/b", {"a/b/cpu.max": "max 100000", "a/cpu.max": "250000 100000", "a/memory.max": "4096"}, 2.5, 4096),
        ("0::/not/mounted", {"cpu.max": "50000 100000", "memory.max": "8192"}, 0.5, 8192),
        (
            "4:memory:/job\n2:cpu,cpuacct:/job",
            {
                "cpu,cpuacct/job/cpu.cfs_quota_us": "300000",
                "cpu,cpuacct/job/cpu.cfs_period_us": "100000",
                "memory/job/memory.limit_in_bytes": "1024",
            },
            3,
            1024,
        ),
        ("1:cpu:/", {"cpu/cpu.cfs_quota_us": "-1", "cpu/cpu.cfs_period_us": "100000"}, math.inf, math.inf),
    ],
)
def test_limits_of_containers_are_read(tmp_path, groups, files, cores, memory):
    texts = {"proc/self/cgroup": groups} | {f"sys/fs/cgroup/{name}": text for name, text in files.items()}
    for name, text in texts.items():
        (tmp_path / name).parent.mkdir(parents=True, exist_ok=True)
        (tmp_path / name).write_text(text + "\n")
    core = ctypes.CDLL(importlib.util.find_spec("apexflow._native._core").origin)
    core.apexflow_core_quota.restype = core.apexflow_node_memory.restype = ctypes.c_double
    assert core.apexflow_core_quota(bytes(tmp_path)) == cores
    physical = os.sysconf("SC_PAGE_SIZE") * os.sysconf("SC_PHYS_PAGES")
    assert core.apexflow_node_memory(bytes(tmp_path)) == min(memory, physical)


def test_the_executable_refuses_a_grid_beyond_its_memory(tiny_case):
    deck = prepared(tiny_case, [144, 112, 80])
    job = solve(deck, before=lambda: resource.setrlimit(resource.RLIMIT_AS, (300_000_000, 300_000_000)))
    assert job.returncode == 2
    assert re.search(r"at least 0\.4\d* GB .* 0\.3\d* GB are at hand", job.stderr), job.stderr


def peak_bytes(deck):
    peaks = []
    with subprocess.Popen([executable(), deck, "--threads", "1", "--overwrite"], stdout=subprocess.PIPE) as job:
        while job.poll() is None:
            with open(f"/proc/{job.pid}/status") as status:
                peaks += re.findall(r"VmHWM:\s*(\d+)", status.read())
            time.sleep(0.005)
    return 1024 * max(map(int, peaks))


def test_the_memory_estimate_is_what_a_run_takes(tiny_case):
    """For each further cell: the libraries take the same whatever the grid."""
    turbulent = {"model.turbulence": "wilcox1988"}
    small, large = (peak_bytes(prepared(tiny_case, [length, 48, 48], **turbulent)) for length in (32, 96))
    estimate = 64 * 48 * 48 * bytes_per_cell(Case.load(tiny_case, turbulent), newton=False)
    assert large - small == pytest.approx(estimate, rel=0.25)


def test_newtons_method_takes_at_most_what_the_estimate_adds_for_it(tiny_case):
    """So small a CFL number keeps defect correction from gaining, and fills all the directions of GMRES."""
    slow = {"model.turbulence": "wilcox1988", "numerics.cfl": 1.0}
    cheap = peak_bytes(prepared(tiny_case, [32, 32, 32], **slow))
    deck = prepared(tiny_case, [32, 32, 32], **slow, **{"solve.max_iterations": 100})
    newton = peak_bytes(deck)
    assert json.loads(deck.with_name("summary.json").read_text())["newton_steps"] > 5
    case = Case.load(tiny_case, slow)
    assert 300 < (newton - cheap) / 32**3 <= bytes_per_cell(case) - bytes_per_cell(case, newton=False) <= 600


def test_a_path_with_spaces_and_accents_serves_every_command(command, tiny_case, tmp_path):
    folder = "été 2 & l'aile/run #1"
    run = ["run", tiny_case, "-o", folder, "--no-report"]
    command(*run, "--set", "solve.max_iterations=2")
    assert "Converged" in command(*run, "--restart", "--ranks", 2).stdout
    for kind, name in {"cgns": "solution.cgns", "vtk": "solution.vtm", "csv": "surface.csv"}.items():
        assert export(tmp_path / folder, kind, None) == tmp_path / folder / name
    warm = Case.load(tiny_case, {"solve.start_from": tmp_path / folder})
    assert apexflow.run(warm, tmp_path / "höher", threads=1, report=False).status == "converged"


def test_threads_give_the_same_flow_every_time(tiny_case):
    """A compiler that copies a shared array for a call, and copies it back, makes threads undo each other's work."""
    deck = prepared(tiny_case, [24, 16, 16], **{"solve.max_iterations": 3})
    lifts = set()
    for _ in range(3):
        assert solve(deck, "--threads", "2").returncode == 0
        lifts.add(newest_row(deck.with_name("history.csv"))["CL"])
    assert len(lifts) == 1
