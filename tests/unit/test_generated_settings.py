"""The script that makes the core's settings and deck readers from the declared keys."""

import shutil
import subprocess
import sys
from pathlib import Path

import pytest

ROOT = Path(__file__).parents[2]
TEMPLATES = ("fortran/base/settings.f90.in", "fortran/io/deck_keys.f90.in")
TABLES = "pydriver/apexflow/case/tables"


@pytest.fixture
def tree(tmp_path):
    """A copy of all that the script may read."""
    for folder in ("fortran/generate", TABLES):
        shutil.copytree(ROOT / folder, tmp_path / folder)
    for name in (*TEMPLATES, "pydriver/apexflow/catalog.py"):
        (tmp_path / name).parent.mkdir(exist_ok=True)
        shutil.copy(ROOT / name, tmp_path / name)
    return tmp_path


def generate(tree, template):
    """With no installed package in sight."""
    command = [sys.executable, "-B", "-E", "-S", "fortran/generate/settings.py", template, "out.f90", "out.d"]
    done = subprocess.run(command, cwd=tree, capture_output=True, text=True)
    return done.stderr or (tree / "out.f90").read_text()


def add_line(path, before, line):
    path.write_text(path.read_text().replace(before, f"    {line}\n{before}", 1))


@pytest.mark.parametrize("template", TEMPLATES)
def test_the_source_is_standard_free_form(tree, template):
    source = generate(tree, template)
    assert source.rstrip().splitlines()[-1].startswith("end module")
    assert source.isascii() and "@" not in source
    assert max(map(len, source.splitlines())) <= 132
    assert str(tree / TABLES / "flow.py") in (tree / "out.d").read_text()


def test_one_declaration_gives_the_component_the_reader_and_the_hash(tree):
    declaration = 'twist: float = key("Of the tip.", default=1.5, ge=-5, le=5, unit="degrees")'
    add_line(tree / TABLES / "numerics.py", "    limiter:", declaration)
    types, readers = (generate(tree, template) for template in TEMPLATES)
    assert "!> Of the tip. In degrees.\n    real(dp) :: twist = 1.5_dp\n" in types
    assert 'call group%get("twist", numerics%twist)' in readers
    assert "numerics%twist >= -5.0_dp .and. numerics%twist <= 5.0_dp" in readers
    assert "must lie between -5 and 5 degrees" in readers
    assert '"numerics.twist", as_text(settings%numerics%twist), as_text(1.5_dp)' in readers


def test_one_line_of_the_catalog_reaches_the_deck(tree):
    catalog = tree / "pydriver/apexflow/catalog.py"
    add_line(catalog, '    BoundaryType("symmetry"', 'BoundaryType("bleed", keys="temperature"),')
    add_line(catalog, '    Flux("central"', 'Flux("hllc"),')
    readers = generate(tree, TEMPLATES[1])
    assert '"slip-wall", "bleed"' in readers
    assert "applies only to wall and bleed" in readers
    assert '"roe", "hllc", "central"' in readers


@pytest.mark.parametrize(
    ("declaration", "said"),
    [
        ("twist: float = 1.0", "declare it with key(...)"),
        ('twist: list[int] = key("A list.")', "a deck holds no list[int]"),
        ('twist: float = key("An angle.", default=math.pi)', "name 'math' is not defined"),
        ('twist: float = key("An angle.", above=0)', "'above'"),
        ('twist: Literal["Up"] = key("A way.")', "a choice is in lower case"),
    ],
)
def test_a_declaration_that_cannot_be_read_is_named(tree, declaration, said):
    add_line(tree / TABLES / "numerics.py", "    limiter:", declaration)
    message = generate(tree, TEMPLATES[0])
    assert message.startswith(f"error: {tree / TABLES / 'numerics.py'}, line ")
    assert said in message
