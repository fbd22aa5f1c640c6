"""What a check asks of a figure. A figure that is missing or not a number meets no criterion."""

from collections.abc import Callable
from dataclasses import dataclass

import numpy as np


@dataclass(frozen=True)
class Criterion:
    """`judge` takes what a part has found, and gives whether it meets the criterion and how to show it."""

    text: str
    judge: Callable[..., tuple[bool, str]]


def within(fraction, source):
    """A relative difference from a reference. Takes (found, reference); of several values the worst counts."""
    return _near(f"{100 * fraction:g}%", source, fraction, lambda found, reference: found / reference - 1, "{:+.2%}")


def within_distance(distance, source, unit=""):
    """As `within`, for an absolute difference."""
    return _near(f"{distance:g}{unit}", source, distance, np.subtract, "{:+.3g}" + unit)


def between(low, high, shape="{:.3g}"):
    """Takes one value or several, which must all be in the range."""
    return _in_range(f"from {shape.format(low)} to {shape.format(high)}", low, high, shape)


def at_least(low, shape="{:.3g}"):
    return _in_range(f"at least {shape.format(low)}", low, np.inf, shape)


def at_most(high, shape="{:.3g}"):
    return _in_range(f"at most {shape.format(high)}", -np.inf, high, shape)


def holds(statement):
    """A criterion in words. Takes (whether it holds, what was seen)."""
    return Criterion(statement, lambda is_true, seen: (bool(is_true), str(seen)))


def _near(tolerance, source, limit, difference, shape):
    def judge(found, reference):
        found, reference = (values.ravel() for values in np.broadcast_arrays(_numbers(found), _numbers(reference)))
        with np.errstate(all="ignore"):
            errors = difference(found, reference)
        if not errors.size or not np.isfinite(errors).all():
            return False, "no value"
        worst = np.abs(errors).argmax()
        error = shape.format(errors[worst])
        seen = f"{found[0]:#.4g} against {reference[0]:#.4g} ({error})"
        if errors.size > 1:
            seen = f"at worst {error}" if errors.any() else "no difference"
        return bool(abs(errors[worst]) <= limit), seen

    return Criterion(f"within {tolerance} of {source}", judge)


def _in_range(text, low, high, shape):
    def judge(found):
        values = _numbers(found)
        if not values.size or not np.isfinite(values).all():
            return False, "no value"
        extremes = dict.fromkeys(shape.format(value) for value in (values.min(), values.max()))
        return bool(low <= values.min() and values.max() <= high), " to ".join(extremes)

    return Criterion(text, judge)


def _numbers(values):
    return np.atleast_1d(np.array(values, float))  # None becomes NaN
