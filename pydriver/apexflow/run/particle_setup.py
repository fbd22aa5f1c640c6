"""What a vortex particle run needs in place of a grid: its panels, and the defaults that follow from them."""

from dataclasses import asdict, dataclass
from typing import Any

from apexflow.case.schema import Case
from apexflow.errors import InputError
from apexflow.grid.panel_lattice import Lattice, build_lattice
from apexflow.grid.panels import conical_panels, streamwise_panels

_ATTACHED_PANELS = {"tiny": (4, 8), "coarse": (8, 16), "medium": (12, 24), "fine": (16, 32)}
_SEPARATED_PANELS = {"tiny": (10, 8), "coarse": (16, 14), "medium": (24, 20), "fine": (32, 28)}
# Free sheets over the wing never come quite to rest.
_STOPS: dict[str, dict[str, float]] = {
    "trailing": {},
    "side": {"load_tolerance": 5.0e-3, "max_iterations": 400},
    "leading": {"load_tolerance": 1.0e-2, "max_iterations": 400},
}


@dataclass(frozen=True)
class ParticleSetup:
    """`tables` are the groups of the deck."""

    lattice: Lattice
    tables: dict[str, dict[str, Any]]


def set_up_particles(case: Case) -> ParticleSetup:
    assert case.wing is not None
    wing, options = case.wing.shape, case.particles
    shedding = options.shedding_for(case.wing)
    if shedding == "leading":
        rows, columns = options.panels or _SEPARATED_PANELS[case.grid.size]
        panels = conical_panels(wing, rows, columns)
        step = float(panels.corners[..., 0].max()) / rows
    else:
        rows, columns = options.panels or _ATTACHED_PANELS[case.grid.size]
        panels = streamwise_panels(wing, rows, columns, side_sheds=shedding == "side")
        step = wing.mean_chord / rows
        if shedding == "trailing" and not (case.time or case.motion):
            step = max(2 * step, wing.semi_span / 10)  # only the end matters, and it takes several spans to come
    lattice = build_lattice(panels, case.half, options.shedding_points)
    if options.shedding_points not in (None, lattice.shedding_points):
        fewest, most = (build_lattice(panels, True, wanted).shedding_points for wanted in (0, None))
        raise InputError(f"particles.shedding_points must be {fewest} to {most} on these panels, or be left out.")

    tables = case.deck_tables()
    tables["model"] = {"method": case.model.method}
    tables["particles"] = {"longest_step": step} | tables["particles"]
    tables["reference"] = asdict(case.wing.reference(case.half)) | tables["reference"] | {"half_model": case.half}
    tables["solve"] |= {key: value for key, value in _STOPS[shedding].items() if key not in case.solve.model_fields_set}
    return ParticleSetup(lattice, tables)
