"""A file that users type, with seeded faults in it, is read or refused: nothing else."""

import numpy as np
import pytest

from apexflow import Case, InputError
from apexflow.case.motion_table import read_motion_table
from apexflow.geometry.section_file import read_section
from grid_samples import damaged

X = np.linspace(0, 1, 7) ** 2
SECTION = "A section\n" + "".join(f"{x:.4f} {side * 0.15 * (x**0.5 - x):.4f}\n" for side in (1, -1) for x in X[::-side])
MOTION = "time,pitch,z\n0,0,0\n0.5,-2.25,0.01\n1.5,4.5,0.025\n"
CASE = '[wing]\nsweep = 70.0\nsection = "flat"\n[grid]\ncells = [24, 16, 16]\n[flow]\nmach = 0.2\n'


def section_heights(path):
    section = read_section(path)
    return section.half_thickness(X), section.camber(X)


@pytest.mark.filterwarnings("error")
@pytest.mark.parametrize(
    ("text", "numbers"),
    [
        (SECTION, section_heights),
        (MOTION, lambda path: list(read_motion_table(path).values())),
        (CASE, lambda path: Case.load(path).wing.outline()),
    ],
    ids=["section", "motion", "case"],
)
def test_faults_give_finite_numbers_or_an_input_error(tmp_path, text, numbers):
    path, random, refused = tmp_path / "file.txt", np.random.default_rng(1), 0
    for _ in range(400):
        content = damaged(text.encode(), random)
        path.write_bytes(damaged(content, random) if content and random.random() < 0.5 else content)
        try:
            assert np.isfinite(numbers(path)).all(), path.read_bytes()
        except InputError as error:
            assert "file.txt" in str(error)
            refused += 1
    assert 0 < refused < 400
