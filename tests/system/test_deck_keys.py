"""A case file and a deck take the same values of each key."""

import subprocess
from typing import Annotated

import pytest
from pydantic import TypeAdapter, ValidationError

from apexflow import Case
from apexflow.case.spelling import alternatives, choices, table_model
from apexflow.case.table import DeckTable, Notes
from apexflow.run.native import executable

PLACE = "block = 1, face = 'imin', first = 1, 1, 1, last = 1, 2, 1"
# Just outside a case file's range, these say "not given" in a deck.
ZEROS = {"step", "steps", "pans_fk", "reduced_frequency", "duration", "inertia", "turbulence_order"}


def fields(model, prefix=""):
    for name, field in model.model_fields.items():
        if inner := table_model(field.annotation):
            yield from fields(inner, f"{name}_")
        elif Notes.of(field).in_deck:
            yield prefix + name, field


KEYS = {
    f"{group}.{name}": field
    for group, table in Case.model_fields.items()
    if issubclass(model := table_model(table.annotation), DeckTable)
    for name, field in fields(model)
}


def trials(field):
    """Each choice and one more, or each bound and its neighbours."""
    if choices(field):
        return [*choices(field), "other"]
    step = 1 if int in alternatives(field.annotation) else 0.001
    bounds = [
        getattr(limit, name) for limit in field.metadata for name in ("gt", "ge", "lt", "le") if hasattr(limit, name)
    ]
    return [bound + shift for bound in bounds for shift in (-step, 0, step)]


@pytest.fixture
def refusal(tmp_path):
    """What the core says of a deck. It has no grid, so a good one gets as far as that."""

    def run(deck):
        (tmp_path / "solver.nml").write_text(deck)
        done = subprocess.run([executable(), "solver.nml"], cwd=tmp_path, capture_output=True, text=True)
        assert done.returncode == 2, done.stderr
        return done.stderr

    return run


@pytest.mark.parametrize("key", [key for key, field in KEYS.items() if trials(field)])
def test_both_take_the_same_range(refusal, key):
    (group, name), field = key.split("."), KEYS[key]
    # The first mistake is the one reported, so the required keys are given.
    others = {
        "flow": {"mach": 0.2},
        "motion": {"type": "pitch"},
        "deformation": {"amplitude": 0.1},
        "particles": {"longest_step": 0.1},
    }.get(group, {})
    for value in trials(field):
        try:
            TypeAdapter(Annotated[field.annotation, *field.metadata]).validate_python(value)
            valid = True
        except ValidationError:
            valid = value == 0 and name in ZEROS and group != "deformation"
        said = refusal(f"&{group} {', '.join(f'{k} = {v!r}' for k, v in (others | {name: value}).items())} /")
        assert (f"{name} = {value} must " not in said) == valid, said


@pytest.mark.parametrize(
    ("groups", "said"),
    [
        ("&model equations = 'euler', turbulence = 'none' /", "grid.x: no such file"),
        ("&time step = 0, steps = 0 / &model pans_fk = 0 /", "grid.x: no such file"),
        (f"&output probes = {'1.0, ' * 15000} /", "grid.x: no such file"),
        (f"&output probes = {'1.0, ' * 15003} /", "takes at most 5000 points"),
        ("&model turbulence = 'none' /", "line 2: &model turbulence = none must be laminar, baldwin-lomax"),
        ("&model turbulence = 'sa', pans_fk = 0.5 /", "needs viscous flow with wilcox1988"),
        ("&numerics flux = 'central', reconstruction = 'weno5' /", "leave it out with flux = 'central'"),
        ("&flaps amplitude = 5 /", "law is missing"),
        ("&motion type = 'pitch', amplitude = 5 /", "reduced_frequency is missing"),
        ("&motion type = 'free-roll', inertia = 0 /", "inertia = 0 must be above 0"),
        ("&motion type = 'free-roll', inertia = 1, length = 2 /", "length = 2 goes only with units = 'si'"),
        ("&motion type = 'roll', amplitude = 5, duration = 1 /", "duration = 1 goes only with a ramp or a table"),
        (f"&boundary {PLACE}, type = 'wal' /", "type = wal must be wall, slip-wall"),
        (f"&boundary {PLACE}, type = 'farfield', pressure_ratio = 0 /", "grid.x: no such file"),
        (f"&boundary {PLACE}, type = 'farfield', pressure_ratio = 2 /", "applies only to inflow and outflow"),
    ],
    ids=lambda text: text[:40],
)
def test_rules_between_keys(refusal, groups, said):
    assert said in refusal(f"&flow mach = 0.2 /\n{groups}\n")
