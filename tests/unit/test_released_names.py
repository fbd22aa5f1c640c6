"""Programs written against the released version keep working: its imports, members and arguments are all there."""

import inspect
import re
from pathlib import Path
from pkgutil import resolve_name

import pytest

NAMES = Path(__file__).with_name("released_names.txt")


def takes(function, released):
    """Whether the calls that `released` allows still bind: by position, by name, and with the defaults left out."""
    signature = inspect.signature(function)
    signature = signature.replace(parameters=[one for one in signature.parameters.values() if one.name != "self"])
    words = released.split(", ") if released else []
    named = {word.rstrip("="): word.rstrip("=") for word in words if not word.startswith("*")}
    positional = [word.rstrip("=") for word in released.partition("*")[0].split(", ") if word]
    try:
        signature.bind(**named)
        signature.bind(**{name: name for name in named if name in words})
        return signature.bind_partial(*positional).arguments == {name: name for name in positional}
    except TypeError:
        return False


def has(owner, name):
    """The fields of a dataclass or a pydantic model are not attributes of the class."""
    return hasattr(owner, name) or any(name in inspect.get_annotations(base) for base in owner.__mro__)


def test_every_released_name_and_argument_is_kept():
    lost, lines = [], re.findall(r"(?m)^( *)([\w.:]+)(\(.*\))?$", NAMES.read_text())
    for indent, name, arguments in lines:
        if not indent:
            owner = resolve_name(name)
        if (indent and not has(owner, name)) or (
            arguments and not takes(getattr(owner, name) if indent else owner, arguments[1:-1])
        ):
            lost.append(f"{owner.__name__}: {name}{arguments}")
    assert len(lines) > 200 and lost == []


@pytest.mark.parametrize(
    ("function", "is_kept"),
    [
        (lambda case, folder=None, more=None, *, restart=False: None, True),
        (lambda case, path=None, *, restart=False: None, False),
        (lambda case, more=None, folder=None, *, restart=False: None, False),
        (lambda case, folder, *, restart=False: None, False),
        (lambda case, folder=None: None, False),
    ],
)
def test_a_renamed_moved_or_newly_required_argument_is_seen(function, is_kept):
    assert takes(function, "case, folder=, *, restart=") == is_kept
