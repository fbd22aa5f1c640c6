"""The generator's keys of the [grid] table."""

import math
from typing import Literal

from pydantic import BaseModel, ConfigDict, Field, field_validator

from apexflow.errors import InputError
from apexflow.geometry.wing import Wing

SIZES: dict[str, dict[str, tuple[int, int, int]]] = {
    "o-h": {"tiny": (24, 24, 28), "coarse": (48, 48, 56), "medium": (64, 80, 80), "fine": (96, 96, 112)},
    "c-o": {"tiny": (24, 24, 28), "coarse": (56, 48, 48), "medium": (88, 64, 72), "fine": (112, 96, 96)},
    "c": {"tiny": (96, 48, 1), "coarse": (224, 64, 1), "medium": (320, 96, 1), "fine": (448, 128, 1)},
    "conical": {"tiny": (24, 32, 1), "coarse": (32, 64, 1), "medium": (64, 96, 1), "fine": (128, 160, 1)},
}
FEWEST_CELLS = {"o-h": (12, 8, 8), "c-o": (12, 8, 8), "c": (24, 8, 1), "conical": (8, 8, 1)}
LEAST_TAPER = 0.05  # of a wing whose tip a C-O grid can wrap


class GridOptions(BaseModel):
    """How to build a grid round a wing."""

    model_config = ConfigDict(extra="forbid", allow_inf_nan=False)

    size: Literal["tiny", "coarse", "medium", "fine"] = Field(
        default="coarse", description="The size of the grid: about 15k, 120k, 400k or 1M cells for half a wing."
    )
    cells: tuple[int, ...] | None = Field(
        default=None,
        description="The numbers of cells along the stream, round half the wing, and away from the wall, in place of "
        "`size`. An airfoil or a conical flow takes the last two alone.",
    )
    wing_cells: int | None = Field(
        default=None,
        ge=4,
        description="The number of cells from the front of the wing to its trailing edge, on one side.",
    )
    topology: Literal["o-h", "c-o", "c", "conical"] | None = Field(
        default=None,
        description="The default is `o-h` for deltas and diamonds, `c-o` for swept wings and `c` for airfoils. "
        "`conical` solves one cross-flow plane of a delta in supersonic flow.",
    )
    y_plus: float = Field(
        default=0.8, ge=0.01, le=300.0, description="The y+ that the first cell centre should have in turbulent flow."
    )
    wall_spacing: float | None = Field(
        default=None, ge=1.0e-9, le=0.05, description="The greatest height of a wall cell, in place of `y_plus`."
    )
    far_field: float | None = Field(
        default=None,
        ge=1.0,
        le=1000.0,
        description="The distance of the outer boundary, in root chords. The default is 8 or four semi-spans, "
        "whichever is more, and 100 for an airfoil.",
    )

    @field_validator("cells")
    @classmethod
    def _three_counts(cls, cells: tuple[int, ...] | None) -> tuple[int, ...] | None:
        if cells is not None and (len(cells) not in (2, 3) or min(cells) < 1):
            raise ValueError("give three positive counts, such as [48, 48, 56], or two for an airfoil")
        return cells

    def topology_for(self, wing: Wing) -> str:
        if wing.planform == "airfoil" or self.topology == "c":
            if wing.planform != "airfoil" or self.topology not in (None, "c"):
                raise InputError('[grid] topology = "c" and [wing] planform = "airfoil" go together; leave it out.')
            return "c"
        if self.topology == "conical" and wing.planform != "delta":
            raise InputError('[grid] topology = "conical" needs [wing] planform = "delta".')
        shape = wing.shape
        wraps_tip = shape.taper >= LEAST_TAPER
        topology = self.topology or ("c-o" if wing.planform == "swept" and wraps_tip else "o-h")
        if topology == "c-o" and not wraps_tip:
            raise InputError(f'A c-o grid needs [wing] taper of {LEAST_TAPER} or more; use [grid] topology = "o-h".')
        if topology == "o-h" and (shape.slope < 0.577 or shape.trailing_slope > 0.601 * shape.slope):
            raise InputError(
                "An o-h grid needs a wing like a delta: [wing] sweep of 30 or more, and much less at the trailing "
                f'edge. Use [grid] topology = "c-o", with a taper of {LEAST_TAPER} or more.'
            )
        return topology

    def cells_for(self, wing: Wing) -> tuple[int, int, int]:
        """The cells of half the wing, or of the airfoil, in each direction."""
        topology = self.topology_for(wing)
        if self.cells is None:
            return SIZES[topology][self.size]
        cells = (self.cells[0], self.cells[1], self.cells[2] if len(self.cells) == 3 else 1)
        given = f"[grid] cells = {list(self.cells)}"
        if topology == "c" and cells[2] != 1:
            raise InputError(f"{given}: an airfoil takes two counts, such as [224, 64].")
        if topology == "conical" and cells[2] != 1:
            raise InputError(f"{given}: conical flow takes two counts, round half the wing and away from it.")
        fewest = FEWEST_CELLS[topology]
        if any(count < least for count, least in zip(cells, fewest, strict=True)):
            raise InputError(f"{given}: the {topology} grid needs at least {list(fewest)}.")
        if cells[0 if cells[2] == 1 else 1] % 2:
            raise InputError(
                f"{given}: the {'first' if cells[2] == 1 else 'second'} count covers both surfaces and must be "
                "even. The counts are of cells, one less than the points."
            )
        return cells

    def cell_count(self, wing: Wing, half: bool) -> int:
        """The cells that the grid will have, without building it."""
        return math.prod(self.cells_for(wing)) * (1 if half or wing.planform == "airfoil" else 2)

    def far_field_for(self, wing: Wing) -> float:
        if self.far_field is not None:
            return self.far_field
        return 100.0 if wing.planform == "airfoil" else max(8.0, 4.0 * wing.shape.semi_span)
