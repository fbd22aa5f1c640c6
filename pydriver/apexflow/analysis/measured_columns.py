"""The units that each measured quantity may come in, and how a coefficient is told from a dimensional load."""

import re
from collections.abc import Sequence

import numpy as np

from apexflow.analysis.quantities import QUANTITIES
from apexflow.text.tabular.headings import ANGLE, TEXT, Heading, Kind
from apexflow.text.tabular.table import Table
from apexflow.text.tabular.units import Dimension

_LOADS = ("CL", "CD", "CY", "CN", "Cm", "Croll", "Cyaw")
_LARGEST_COEFFICIENT = 10.0
_LARGEST_UNNAMED = 5.0  # under a heading such as Lift, which does not say that it is a coefficient
_FORCE_UNIT = re.compile(r"(?i:\b(newtons?|lbf|kgf|in (pounds|lbs?|kg|grams))\b)|(\bin |[(\[])(k|da)?N\b")
_AS_COEFFICIENT = "Divide it by the dynamic pressure and the reference area"
_FORCE = Kind((Dimension.PERCENT,), _AS_COEFFICIENT, small=True)
_MOMENT = _FORCE._replace(cure=f"{_AS_COEFFICIENT} and length")
_RATIO = Kind((Dimension.PERCENT,), "Give it without dimensions", small=True)
_PLACE = Kind((Dimension.PERCENT, Dimension.CHORDS), "Give it as a fraction of the chord or the semispan", small=True)
_ANY = Kind(tuple(Dimension), "")
_KINDS = {
    **dict.fromkeys(("alpha", "beta", "sweep", "roll", "roll_rate", "delta_alpha"), ANGLE),
    **dict.fromkeys(("CL", "CY", "CN"), _FORCE),
    **dict.fromkeys(("Cm", "Croll", "Cyaw"), _MOMENT),
    **dict.fromkeys(("span_fraction", "breakdown_x", "onset_x"), _PLACE),
    **dict.fromkeys("xyz", Kind((*_PLACE.dimensions, Dimension.LENGTH), "Give it as a length")),
    **dict.fromkeys(("iteration", "y_plus"), _RATIO._replace(small=False)),
    "CD": _FORCE._replace(dimensions=(Dimension.PERCENT, Dimension.COUNTS)),
    "cp": _RATIO._replace(cure="Head a pressure 'p', or divide it by the dynamic pressure"),
    "label": TEXT,
    "time": Kind((Dimension.TIME,), "Give it as a time"),
}


def kind_of(quantity: str) -> Kind:
    return _KINDS.get(quantity, _RATIO if quantity in QUANTITIES else _ANY)


def ambiguity_of(heading: Heading, header: Sequence[Heading], sizes: Sequence[float], notes: str) -> str:
    """Why a column may not be the angle or the coefficient that its heading seems to name."""
    if heading.quantity in ("alpha", "beta") and sizes and np.median(sizes) > 360:
        return f"'{heading.text}' reaches {max(sizes):g} degrees. Check its unit."
    if heading.quantity not in _LOADS:
        return ""
    if moment := _lateral_moment(heading, header):
        return f"'{heading.text}' beside these other loads may be a moment. Head it {moment} or {heading.quantity}."
    cure = f"{kind_of(heading.quantity).cure}, and head it {heading.quantity}."
    if _says_coefficient(heading):
        too_large = bool(sizes and np.median(sizes) > _LARGEST_COEFFICIENT)
    else:
        if force := _FORCE_UNIT.search(f"{heading.text} {notes}"):
            return f"the file says '{force[0]}', so '{heading.text}' is not taken for a coefficient. {cure}"
        too_large = max(sizes, default=0.0) > _LARGEST_UNNAMED
        for other in header:
            unit = other.unit if other.quantity in _LOADS and not _says_coefficient(other) else None
            if unit and unit.dimension not in (Dimension.NONE, *kind_of(other.quantity or "").dimensions):
                return f"'{heading.text}' stands beside '{other.text}', so it is not taken for a coefficient. {cure}"
    return f"'{heading.text}' reaches {max(sizes):g}, which is too large for a coefficient. {cure}" if too_large else ""


def load_warnings(table: Table) -> list[str]:
    warnings = []
    for name in (name for name in _LOADS if name in table.columns):
        warnings += [
            f"{table.path}: '{heading.text}' does not say that it is a coefficient, but is taken for {name}. "
            f"If it is one, head it {name}."
            for heading in dict.fromkeys(table.sources[name])
            if not _says_coefficient(heading)
        ]
        if lines := table.lines_where(np.abs(table.columns[name]) > _LARGEST_COEFFICIENT):
            warnings.append(
                f"{table.path}, line {lines}: {name} is too large for a coefficient. If that is a logger's "
                "code for no reading, empty the cell."
            )
    moments = [text for text, has_numbers in table.unused.items() if has_numbers and re.match(r"C_?m", text, re.I)]
    if moments and "Cm" not in table.columns and "Cm" not in table.rejected:
        warnings.append(f"{table.path}: '{moments[0]}' is not used. If it is about the moment centre, head it Cm.")
    return warnings


def _says_coefficient(heading: Heading) -> bool:
    by_unit = heading.unit is not None and heading.unit.dimension is Dimension.NONE
    return by_unit or _symbol(heading)[:1] in "cC" or "coef" in heading.text.casefold()


def _symbol(heading: Heading) -> str:
    return re.sub(r"[\W_]", "", heading.name)


def _lateral_moment(heading: Heading, header: Sequence[Heading]) -> str:
    """A six-component balance has Cl and Cn for its moments, beside CL, CN and CY for its forces."""
    symbols = set(map(_symbol, header))
    quantities = {other.quantity for other in header}
    in_sideslip = "beta" in quantities and "Cn" in symbols and "CD" not in quantities
    rolls = "Cl" in symbols and (in_sideslip or bool(symbols & {"CL", "CN", "CY"}))
    yaws = rolls or bool(symbols & {"CN", "CY"})
    return {"Cl": "Croll" * rolls, "Cn": "Cyaw" * yaws}.get(_symbol(heading), "")
