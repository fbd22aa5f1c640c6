"""Every module of this folder may list its parts in `PARTS`."""

from importlib import import_module
from pkgutil import iter_modules

PARTS = [
    part
    for module in iter_modules(__path__)
    for part in getattr(import_module(f"{__name__}.{module.name}"), "PARTS", ())
]
