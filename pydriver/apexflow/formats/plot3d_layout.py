"""What a PLOT3D header may mean. The format marks nothing, so the true meaning is the one that fills the file."""

from collections.abc import Iterator, Sequence
from dataclasses import dataclass
from math import prod

from apexflow.errors import InputError

MOST_BLOCKS = 100_000
LONGEST_HEADER = 1 + 4 * MOST_BLOCKS


@dataclass(frozen=True)
class Header:
    counted: bool  # whether a block count comes first
    sizes: tuple[tuple[int, ...], ...]

    @property
    def dimensions(self) -> int:
        return len(self.sizes[0])

    @property
    def length(self) -> int:
        return self.counted + self.dimensions * len(self.sizes)

    @property
    def points(self) -> int:
        return sum(prod(size) for size in self.sizes)

    def __str__(self) -> str:
        shown = ", ".join("x".join(map(str, size)) for size in self.sizes[:6]) + ", ..." * (len(self.sizes) > 6)
        return f"{len(self.sizes)} block{'s' * (len(self.sizes) > 1)} of {shown} points"


@dataclass(frozen=True)
class Layout:
    """Widths are in bytes for a binary file, and 1 for text, where the unit is a number."""

    header: Header
    blanked: bool
    integer: int = 1
    real: int = 1

    @property
    def length(self) -> int:
        each_point = self.header.dimensions * self.real + self.blanked * self.integer
        return self.header.length * self.integer + self.header.points * each_point

    @property
    def solution_length(self) -> int:
        """Of the q file that goes with this grid."""
        values = 4 * len(self.header.sizes) + (self.header.dimensions + 2) * self.header.points
        return self.header.length * self.integer + values * self.real

    def __str__(self) -> str:
        count = "with" if self.header.counted else "no"
        precision = f"{8 * self.real}-bit, " if self.real > 1 else ""
        return f"{precision}{self.header.dimensions}-D, {count} block count{', iblank' * self.blanked}"


def headers(integers: Sequence[int]) -> Iterator[Header]:
    """Every header that a file starting with these integers can have, the most usual first."""
    for counted in (True, False):
        count = integers[0] if counted and integers else 1
        for dimensions in (3, 2):
            sizes = integers[counted : counted + count * dimensions] if 1 <= count <= MOST_BLOCKS else []
            if sizes and len(sizes) == count * dimensions and 1 <= min(sizes) <= max(sizes) < 2**31:
                starts = range(0, len(sizes), dimensions)
                yield Header(counted, tuple(tuple(sizes[start : start + dimensions]) for start in starts))


def longest(layouts: Sequence[Layout], most: int, unit: str) -> int:
    """How far to read a packed file that can hold `most`: far enough to know a solution file too."""
    possible = [layout for layout in layouts if layout.length <= most]
    if not possible:
        raise InputError(
            f"the header gives {layouts[0].header}: expected at least {min(each.length for each in layouts):,} {unit}, "
            "which is more than the gzip can hold. The file is truncated, or its header is wrong."
        )
    return max(max(layout.length, layout.solution_length) for layout in possible)


def misfit(layouts: Sequence[Layout], length: int, unit: str, whole: bool = True) -> InputError:
    """The error for a file of this length, which none of its possible layouts fills. Unless `whole`, it goes on."""
    for layout in layouts:
        if whole and layout.solution_length == length:
            return InputError(f"expected a grid, found a PLOT3D solution (q) file for {layout.header}. Give its grid.")
    # A misread header takes coordinates for sizes, or sizes for a count, and lands far from the file's length.
    plain = [layout for layout in layouts if not layout.blanked]
    plain = [layout for layout in plain if layout.header.counted or layout.header.sizes[0][0] > 1] or plain
    if not whole:
        plain = [layout for layout in plain if layout.length < length] or plain
    header = next((layout.header for layout in plain if whole and 0.2 < layout.length / length < 1e4), plain[0].header)
    fitting = [layout for layout in plain if layout.header == header]
    expected = " or ".join(f"{layout.length:,}" + f" ({8 * layout.real}-bit)" * (layout.real > 1) for layout in fitting)
    short = whole and length < max(layout.length for layout in fitting)
    cause = "truncated, or its header is wrong" if short else "too long for its header, or is not a grid"
    found = f"{length:,}" if whole else "more"
    return InputError(f"the header gives {header}: expected {expected} {unit}, found {found}. The file is {cause}.")
