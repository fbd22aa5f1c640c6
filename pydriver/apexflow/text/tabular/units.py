"""What counts as a unit: a whole text that is one, and never a word inside a remark."""

import math
import re
import unicodedata
from enum import Enum, auto
from functools import lru_cache
from typing import NamedTuple


class Dimension(Enum):
    NONE = auto()
    ANGLE = auto()
    PERCENT = auto()
    CHORDS = auto()
    COUNTS = auto()
    LENGTH = auto()
    TIME = auto()
    PRESSURE = auto()
    MULTIPLIER = auto()  # as in CD (x 10^4), which some write for a product and others for a quotient
    OTHER = auto()


class Unit(NamedTuple):
    """`factor` gives degrees or a plain ratio. Lengths, times and pressures are not converted."""

    text: str
    dimension: Dimension
    factor: float = 1.0
    size: float = 1.0  # of a length, time or pressure in SI, to tell whether two spellings are one unit

    def same_as(self, other: "Unit") -> bool:
        return self[1:] == other[1:]


_REFERENCE = r"((root|local|mean) ?)?(chords?|cr?|mac|(semi-? ?)?span|s|b/2)"
_CONVERTED = (
    (
        r"-+|—|1|/|n/?a|none|nd|(non-?|no ?)(dim\.?|dimensional|units?)|(dimension|unit)less|coeff?(\.|icient)?",
        "NONE",
        1,
    ),
    (r"[cl] ?/ ?[uv](inf|∞)?|convective( times?| units?)?", "NONE", 1),
    (r"°|º|degs?\.?|degrees?|grad|degr[eé]s?|grados|gradi|graden|grader", "ANGLE", 1),
    (r"rads?\.?|radians?|radiant", "ANGLE", math.degrees(1)),
    (r"mrad|milliradians?", "ANGLE", math.degrees(1e-3)),
    (r"arc ?min(utes?)?", "ANGLE", 1 / 60),
    (r"arc ?sec(onds?)?", "ANGLE", 1 / 3600),
    (r"gon", "ANGLE", 0.9),
    (r"%|per ?cent|pct", "PERCENT", 0.01),
    (rf"(%|per ?cent|pct) ?(of )?(the )?{_REFERENCE}", "CHORDS", 0.01),
    (r"(root )?chords|grid (lengths|units)", "CHORDS", 1),
    (r"(drag )?counts?|cts", "COUNTS", 1e-4),
    (r"[x×*·/] ?(10+|10 ?(\^|\*\*)? ?[+-]?\d|1(\.0)?e[+-]?0?\d)|10 ?(\^|\*\*) ?[+-]?[1-5]|10-\d", "MULTIPLIER", 1),
    (r"1?e[+-]?0?[1-5]|1/10+|10+ ?[x×]", "MULTIPLIER", 1),
)
_SIZED = {
    Dimension.LENGTH: {
        r"m|met(er|re)s?": 1.0,
        r"cm|centimet(er|re)s?": 0.01,
        r"mm|millimet(er|re)s?": 0.001,
        r"in\.?|inch(es)?": 0.0254,
        r"ft|feet|foot": 0.3048,
    },
    Dimension.TIME: {
        r"s|secs?\.?|seconds?": 1.0,
        r"ms|msec|milliseconds?": 1e-3,
        r"[μu]s": 1e-6,
        r"min|minutes?": 60.0,
    },
    Dimension.PRESSURE: {
        r"pa|pascals?|n/m\^?2": 1.0,
        r"hpa|mbar": 100.0,
        r"kpa": 1e3,
        r"bar": 1e5,
        r"mpa": 1e6,
        r"atm": 101325.0,
        r"psi[adg]?": 6894.76,
        r"psf[adg]?|lbf?/ft\^?2": 47.8803,
        r"mm ?(h2o|wc|ws|wg)": 9.80665,
        r"in\.? ?(h2o|wc|wg)": 249.089,
        r"mm ?hg|torr": 133.322,
        r"in\.? ?hg": 3386.39,
    },
}
# Forces, moments, signals, temperatures, speeds and rates: products and quotients of these.
_FACTOR = (
    r"(?:[kmc]?n|dan|(?:kilo)?newtons?|lb[fs]?|pounds?|force|k?gf?|grams?|kp|ozf?|dynes?|kips?|tonnes?|tons?|[mc]?m|met(?:er|re)s?"
    r"|in|inch|ft|foot|s|sec|m?v|volts?|k|°[cf]|deg ?[cf]|hz|rpm|rad|deg|°|kts?|mph)(?:\^?-?[123])?"
)
_COMPOUND = re.compile(rf"(?:1? ?/ ?|per )?{_FACTOR}(?:(?: ?[·⋅*./_-] ?| per | )?{_FACTOR}){{0,2}}\.?")
_WORDS = {
    "forces",
    "sin",
    "inn",
    "ink",
    "inks",
    "ins",
    "sink",
    "kin",
    "skin",
    "sing",
    "sims",
    "rads",
    "vs",
    "ss",
    "sv",
    "ns",
}


@lru_cache(maxsize=1024)
def unit_of(text: str) -> Unit | None:
    """The unit that the whole of `text` is, such as `rad`, `[N m]` or `in % chord`."""
    text = text.strip().strip("\"'")
    if text[:1] + text[-1:] in ("()", "[]", "{}", "<>"):
        text = text[1:-1].strip()
    if len(text) > 30:
        return None
    powers = re.sub("[⁻⁰¹²³⁴-⁹]+", r"^\g<0>", text.replace("º", "°"))
    plain = " ".join(unicodedata.normalize("NFKC", powers).replace("−", "-").casefold().split())
    for spelling in dict.fromkeys((plain, plain.removeprefix("in "))):
        for pattern, name, factor in _CONVERTED:
            if re.fullmatch(pattern, spelling):
                return Unit(text, Dimension[name], factor)
        for dimension, sizes in _SIZED.items():
            for pattern, size in sizes.items():
                if re.fullmatch(pattern, spelling):
                    return Unit(text, dimension, size=size)
    if plain not in _WORDS and _COMPOUND.fullmatch(plain.removeprefix("in ")):
        return Unit(text, Dimension.OTHER)
    return None
