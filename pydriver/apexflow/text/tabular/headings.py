"""From a heading to a quantity, a sign and a unit, in the words of one kind of table."""

import re
from collections.abc import Callable, Iterator, Sequence
from dataclasses import dataclass, field
from typing import NamedTuple

from apexflow.text.tabular.numbers import is_number, is_value
from apexflow.text.tabular.units import Dimension, Unit, unit_of

_BRACKETS = re.compile(r"\((?:[^()]|\([^()]*\))*\)|\[[^\[\]]*\]")
_GLUED_UNIT = re.compile(r"(.+?)[\s_,/.-]*(°|%|deg|degrees?|rad|radians?)", re.I)
_SCATTER = re.compile(r"(% ?)?(err(or)?|std\.?( ?dev\.?)?|stdev|sd|sigma|σ|uncertainty|±|\+/?-)( ?%)?", re.I)
_PERCENT_OF = re.compile(r"(in )?(%|per ?cent) \D*", re.I)


class Kind(NamedTuple):
    """The units that a quantity may come in, and what to do about any other."""

    dimensions: tuple[Dimension, ...]
    cure: str
    small: bool = False  # never as large as a thousand, so that 1,074 can only be a fraction
    text: bool = False


ANGLE = Kind((Dimension.ANGLE,), "Give it in degrees or radians", small=True)
TEXT = Kind((), "", text=True)


class Heading(NamedTuple):
    text: str
    quantity: str | None = None
    name: str = ""  # the text, less its sign, unit and remarks
    sign: float = 1.0
    unit: Unit | None = None
    rank: int = 0  # of two headings for one quantity, the lower is the plainer

    @property
    def factor(self) -> float:
        return self.sign * (self.unit.factor if self.unit else 1.0)

    def described(self) -> str:
        """Such as 'alpha' in rad × 57.2958."""
        unit = self.unit.text if self.unit and self.unit.dimension is not Dimension.NONE else ""
        from_row = f" in {unit}" if unit and unit not in self.text.replace(self.name, "", 1) else ""
        return repr(self.text) + from_row + (f" × {self.factor:.6g}" if self.factor != 1 else "")


@dataclass(frozen=True)
class Vocabulary:
    """`named` gives the quantity that a bare name stands for. `advice` tells how to write a header.

    `ambiguity` is given a heading, its whole header, the sizes of its numbers and the text of the file's notes. It
    gives any reason to leave the column out.
    """

    named: Callable[[str], str | None]
    kind: Callable[[str], Kind]
    advice: str
    ambiguity: Callable[[Heading, Sequence[Heading], Sequence[float], str], str] = lambda *_: ""
    _known: dict[str, Heading] = field(default_factory=dict, compare=False)

    def heading(self, text: str) -> Heading:
        if is_value(text):  # a tap's name may be a number
            return Heading(text, self.named(text) if is_number(text) else None, text)
        if text not in self._known:
            self._known[text] = self._parse(text) if len(text) <= 80 else Heading(text)
        return self._known[text]

    def _parse(self, text: str) -> Heading:
        whole = text.strip("\"' ").lstrip("#%!/ ")
        sign = -1.0 if whole.startswith("-") else 1.0
        whole = whole.removeprefix("-").strip()
        remarks = [part.strip() for found in _BRACKETS.findall(whole) for part in re.split("[,;]", found[1:-1])]
        bare = _BRACKETS.sub(" ", whole).strip(" .:")
        if any(map(_SCATTER.fullmatch, remarks)):
            return Heading(text, name=bare)
        for name, suffix, rank in _readings(whole, bare):
            quantity = self.named(name)
            if quantity and (not suffix or unit_of(suffix)):
                symbols = [remark for remark in remarks if len(remark) > 1 and self.named(remark) == quantity]
                symbols = [symbol for symbol in symbols if symbol[0] == "C" and name != symbol]  # Moment (Cm)
                unit = self._unit_among([part for part in (suffix, *remarks) if part not in symbols], quantity)
                name = (symbols or [name])[0].strip()
                return Heading(text, quantity, name, sign, unit, rank + (len(name) == 1))
        return Heading(text, name=bare)

    def _unit_among(self, parts: list[str], quantity: str) -> Unit | None:
        if Dimension.CHORDS in self.kind(quantity).dimensions:  # as in x/c (% from the apex)
            parts = ["%" if _PERCENT_OF.fullmatch(part) else part for part in parts]
        return min(filter(None, map(unit_of, parts)), key=lambda unit: unit.dimension is Dimension.NONE, default=None)


def _readings(whole: str, bare: str) -> Iterator[tuple[str, str, int]]:
    """The ways to part a heading into a name and a unit outside brackets, each with its rank."""
    if "/(" in whole:  # y/(b/2) is a name
        yield from ((whole[: found.end()], "", 0) for found in _BRACKETS.finditer(whole))
    if glued := _GLUED_UNIT.fullmatch(bare):
        yield glued[1], glued[2], 0
    yield bare, "", 0
    if len(_BRACKETS.findall(whole)) == 1:  # two may belong to two headings
        yield whole, "", 0
    for cut in reversed(list(re.finditer(r"[\s_,/-]+|(?=[×*])", bare))):
        yield bare[: cut.start()], bare[cut.end() :], 2
