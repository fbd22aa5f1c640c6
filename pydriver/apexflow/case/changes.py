"""How a case differs from the one that a folder keeps."""

import os
from collections.abc import Iterator, Mapping
from pathlib import Path
from typing import Any

_FILES = ("wing.section", "grid.file", "grid.map", "motion.file")


def changes(before: Mapping[str, Any], now: Mapping[str, Any], prefix: str = "") -> Iterator[str]:
    """In words. A key that only one of them has comes from another release, and does not count."""
    for key in filter(now.__contains__, before):
        name, old, new = prefix + key, before[key], now[key]
        if isinstance(old, dict) and isinstance(new, dict):
            yield from changes(old, new, f"{name}.")
        elif old == new or (name in _FILES and old and new and _is_one_file(Path(old), Path(new))):
            continue
        elif name == "boundary":
            yield "[[boundary]] has changed"
        elif isinstance(old, dict) or isinstance(new, dict):
            yield f"{name} is {'new' if old is None else 'gone'}"
        else:
            yield f"{name} was {_shown(old)} and is now {_shown(new)}"


def _is_one_file(old: Path, new: Path) -> bool:
    """Reached by another way, or moved with its project, as to a cluster and back."""
    return old.resolve() == new.resolve() or (old.name == new.name and not os.path.exists(old))


def _shown(value: Any) -> Any:
    return "left out" if value is None else value
