"""The [grid] table."""

from pathlib import Path
from typing import Literal, Self

from pydantic import Field, model_validator

from apexflow.grid.options import GridOptions


class GridTable(GridOptions):
    """How to make the grid round the wing, or which file holds it."""

    half: bool | None = Field(
        default=None,
        description="Solve the starboard half only. That is the default, unless sideslip needs both sides. A grid "
        "file is a half model if it has a symmetry plane at one y.",
    )
    recipe: str | None = Field(
        default=None,
        description="A file, or the name of a shipped recipe, that gives `[wing]` and `[grid]`. The case's own keys "
        "override it.",
    )
    file: Path | None = Field(default=None, description="Your own grid, PLOT3D or CGNS, in place of a wing.")
    map: Path | None = Field(default=None, description="The neutral map file that gives the boundaries of `file`.")
    up: Literal["y", "z"] | None = Field(default=None, description="The axis that points up in a 3-D `file`.")
    scale: float = Field(
        default=1.0,
        gt=0,
        allow_inf_nan=False,
        description="The factor by which the coordinates of `file` are multiplied.",
    )

    @model_validator(mode="after")
    def _keys_suit_source(self) -> Self:
        given = self.model_fields_set
        if self.file is None and (stray := given & {"map", "up", "scale"}):
            raise ValueError(f"{', '.join(sorted(stray))} can only go with a grid file")
        if self.file is not None and (stray := given & set(GridOptions.model_fields)):
            raise ValueError(f"{', '.join(sorted(stray))} can only shape a generated grid, not a grid file")
        return self
