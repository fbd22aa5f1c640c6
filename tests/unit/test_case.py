"""Reading, respelling and refusing case files."""

import re
import shutil
from pathlib import Path

import pytest
from hypothesis import given, settings
from hypothesis import strategies as st

from apexflow import Case, InputError
from apexflow.case.manual import reference_page
from apexflow.case.shipped import shipped

ROOT = Path(__file__).parents[2]
WING = "[wing]\nsweep = 70\n"


def load(folder, text, *changes):
    path = folder / "case.toml"
    path.write_text(text)
    return Case.load(path, changes)


@pytest.mark.parametrize("encoding", ["utf-8-sig", "utf-16", "utf-16-be", "cp1252"])
def test_any_encoding_line_ending_and_letter_case(tmp_path, encoding):
    text = '# 70°\r\n[WING]\r\nSweep\t= 70\r\n[Flow]\r\nMACH = 0.2\r\n[model]\r\nTurbulence = "Baldwin_Lomax"\r\n'
    (tmp_path / "é.toml").write_bytes(text.encode(encoding))
    case = Case.load(tmp_path / "é.toml")
    assert (case.wing.sweep, case.flow.mach, case.model.turbulence) == (70, 0.2, "baldwin-lomax")


@pytest.mark.parametrize(
    ("changes", "message"),
    [
        ("flow.alpah=3", "Did you mean 'alpha'"),
        ("flwo.alpha=3", "Did you mean 'flow'"),
        ("flow.turbulence=sa", "belongs in [model]"),
        ("model.turbulence=wilcox2060", "Did you mean 'wilcox2006'"),
        ("model.turbulence=Spalart-Allmaras", "Did you mean 'sa'"),
        ("flow.mach=", "flow.mach is required"),
        ("flow.mach=-1", "flow.mach = -1"),
        ("flow.alpha=nan", "flow.alpha = nan"),
        ("flow.alpha=true", "not a switch"),
        ("flow.alpha", "table.key=VALUE"),
        ("flow=3", "should be a table"),
        ("solve.max_iterations=99999999999", "solve.max_iterations"),
        ("flow.beta=5 grid.half=true", "sideslip needs both sides"),
        ("flow.altitude=0 flow.reynolds=1e6", "altitude sets reynolds"),
        ("model.rotation_correction=true", "applies to sa, sst"),
        ("grid.file=a.x", "not both"),
        ("grid.map=a.nmf", "only go with a grid file"),
        ("grid.cells=[2,2,2]", "at least"),
        ("grid.recipe=detla70", "Did you mean 'delta70'"),
        ("wing=", "give a [wing]"),
    ],
)
def test_refusal_names_the_cause(tmp_path, changes, message):
    with pytest.raises(InputError, match=re.escape(message)):
        load(tmp_path, WING + "[flow]\nmach = 0.2\n", *changes.split())


@pytest.mark.parametrize(
    ("line", "message"),
    [
        ("mach = 0,2", "decimal point"),
        ("mach = .2", "both sides"),
        ("mach = fast", "in quotes"),
        ("mach = 0.2\n[solve]\nstart_from = 20", "should be a path, in quotes"),
        ("mach = 0.2\nMach = 0.3", "twice"),
    ],
)
def test_bad_toml_is_explained(tmp_path, line, message):
    with pytest.raises(InputError, match=f"case.toml.*{message}"):
        load(tmp_path, f"{WING}[flow]\n{line}\n")


def test_paths_start_from_the_file_that_names_them(tmp_path, monkeypatch):
    recipes = tmp_path / "my grids"
    recipes.mkdir()
    (recipes / "wing.toml").write_text(WING + 'section = "root.dat"\n[grid]\ncells = [12, 8, 8]\ny_plus = 0.5\n')
    monkeypatch.chdir(recipes)
    text = "[grid]\nrecipe = 'my grids\\wing.toml'\nsize = 'tiny'\n[flow]\nmach = 0.2\n[solve]\nstart_from = 'old'\n"
    case = load(tmp_path, text, "wing.sweep=60")
    assert Path(case.wing.section) == recipes / "root.dat"
    assert case.solve.start_from == tmp_path / "old"
    assert (case.wing.sweep, case.grid.size, case.grid.cells, case.grid.y_plus) == (60, "tiny", None, 0.5)
    assert case.with_settings(["solve.start_from=new"]).solve.start_from == recipes / "new"


def test_altitude_gives_the_reynolds_numbers_of_cooper_table_2_3(tmp_path):
    case = load(tmp_path, WING + "[flow]\nmach = 0.15\naltitude = 0\nunit_length = 1.2\n")
    assert case.flow.reynolds == pytest.approx(1.2 * 3.494e6, rel=1e-3)
    combat = case.with_settings({"flow.mach": 0.35, "flow.altitude": 3048})
    assert combat.flow.reynolds == pytest.approx(1.2 * 6.144e6, rel=1e-3)
    assert combat.flow.temperature == pytest.approx(288.15 - 0.0065 * 3048, abs=0.02)


@pytest.mark.parametrize("name", shipped("cases"))
def test_shipped_case_loads_from_any_folder_and_sets_no_cfl(name, tmp_path):
    case = Case.load(shutil.copy(shipped("cases")[name], tmp_path))
    assert case.numerics.cfl is None
    assert case.with_settings({}) == case


KEYS = [f"{name}.{key}" for name, table in Case.load(ROOT / "cases/delta70.toml") if table for key, _ in table]
VALUES = st.recursive(
    st.one_of(st.booleans(), st.integers(), st.floats(), st.text(max_size=8), st.none()),
    lambda inner: st.lists(inner, max_size=3) | st.dictionaries(st.sampled_from(["face", "i", "x"]), inner),
    max_leaves=4,
)


@settings(max_examples=200, derandomize=True, deadline=None)
@given(st.dictionaries(st.sampled_from([*KEYS, *Case.model_fields]), VALUES, min_size=1, max_size=2))
def test_any_setting_gives_a_case_or_an_input_error(changes):
    try:
        case = Case.load(ROOT / "cases/delta70.toml", changes)
    except InputError as error:
        assert str(error)
    else:
        assert case.flow.mach > 0


def test_reference_page_is_current():
    page = (ROOT / "docs/reference/case-file.md").read_text(encoding="utf-8")
    assert page == reference_page(), "run: python -m apexflow.case.manual > docs/reference/case-file.md"


def test_settings_give_the_same_grid_in_either_order(tmp_path):
    changes = ["grid.wing_cells=8", "grid.cells=[24,16,16]"]
    for order in (1, -1):
        assert load(tmp_path, WING + "[flow]\nmach = 0.2\n", *changes[::order]).grid.wing_cells == 8


def test_a_backslash_that_toml_takes_for_an_escape_is_named(tmp_path):
    with pytest.raises(InputError, match="forward slashes"):
        load(tmp_path, '[flow]\nmach = 0.2\n[grid]\nfile = "grids\\new.x"\n')


def test_a_conical_recipe_needs_no_flow():
    assert Case.load_recipe("delta80_elliptic", ["grid.size=tiny", "grid.topology=conical"]).grid.topology == "conical"
