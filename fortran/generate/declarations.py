"""Reads the keys that pydriver/apexflow/case/tables declares. It parses those files, so pydantic need not be there."""

from __future__ import annotations

import ast
import contextlib
import re
import runpy
from collections.abc import Iterator, Mapping, Sequence
from dataclasses import dataclass, field
from pathlib import Path
from typing import Any

PACKAGE = Path(__file__).resolve().parents[2] / "pydriver" / "apexflow"
CATALOG, TABLES = PACKAGE / "catalog.py", PACKAGE / "case" / "tables"
TYPES = ("float", "int", "bool", "str", "Path", "Vector", "Numbers", "Points")
NAME_LENGTH = 32


class DeclarationError(Exception):
    pass


@dataclass
class Key:
    """The arguments of `key` in case/table.py, with the name and the type that stand before it."""

    name: str
    type: str  # one of TYPES, or the class of an inner table
    meaning: str
    default: Any = ...
    unit: str = ""
    gt: float | None = None
    ge: float | None = None
    lt: float | None = None
    le: float | None = None
    max_length: int | None = None
    choices: Sequence[str] = ()
    in_deck: bool = True
    unset: Any = None
    changes_answer: bool | None = None
    ignored_with: Mapping[str, str] = field(default_factory=dict)

    @property
    def required(self) -> bool:
        return self.default is ...

    @property
    def initial(self) -> Any:
        """What the core holds while the deck is silent. None for a vector that it leaves unallocated."""
        if self.unset is not None:
            return self.unset
        if self.default not in (None, ...):
            return self.default
        return {"float": 0, "int": 0, "bool": False, "str": "", "Path": "", "Vector": None}.get(self.type, ())


class Declarations:
    def __init__(self) -> None:
        self.catalog = runpy.run_path(str(CATALOG))
        self.files = [CATALOG, *sorted(TABLES.glob("*.py"))]
        self._modules = {path: ast.parse(path.read_bytes(), str(path)).body for path in self.files[1:]}
        self._classes = {
            node.name: (path, node)
            for path, module in self._modules.items()
            for node in module
            if isinstance(node, ast.ClassDef)
        }

    def keys(self, table: str) -> list[Key]:
        """Those of a class that reach the deck."""
        if table not in self._classes:
            raise DeclarationError(f"{TABLES} has no class {table}.")
        path, node = self._classes[table]
        constants = _constants(node.body, _constants(self._modules[path], self.catalog))
        keys = []
        for line in _annotated(node):
            try:
                if key := self._key(line, constants):
                    keys.append(key)
            except (DeclarationError, NameError, TypeError) as error:
                raise DeclarationError(f"{path}, line {line.lineno}: {ast.unparse(line.target)}: {error}.") from None
        for key in keys:
            if key.changes_answer is None:
                key.changes_answer = constants.get("changes_answer", True)
        return keys

    def _key(self, line: ast.AnnAssign, constants: dict[str, Any]) -> Key | None:
        call = line.value
        if not isinstance(call, ast.Call) or ast.unparse(call.func) != "key":
            raise DeclarationError("declare it with key(...)")
        if any(ast.unparse(keyword) == "in_deck=False" for keyword in call.keywords):
            return None
        name, kind = ast.unparse(line.target), ast.unparse(line.annotation).removesuffix(" | None")
        arguments = {str(keyword.arg): _value(keyword.value, constants) for keyword in call.keywords}
        if kind.startswith("Literal["):
            kind, arguments["choices"] = "str", ast.literal_eval(kind.removeprefix("Literal"))
        elif kind not in TYPES and kind not in self._classes:
            raise DeclarationError(f"a deck holds no {kind}. Use Literal[...], {', '.join(TYPES)}, or in_deck=False")
        if not re.fullmatch(r"[a-z][a-z0-9_]*", name) or len(name) > NAME_LENGTH:
            raise DeclarationError(f"a key is in lower case, and has at most {NAME_LENGTH} characters")
        if any(len(choice) > NAME_LENGTH or choice != choice.lower() for choice in arguments.get("choices", ())):
            raise DeclarationError(f"a choice is in lower case, and has at most {NAME_LENGTH} characters")
        return Key(name, kind, *(_value(argument, constants) for argument in call.args), **arguments)


def _annotated(table: ast.ClassDef) -> Iterator[ast.AnnAssign]:
    for node in table.body:
        if isinstance(node, ast.AnnAssign) and not ast.unparse(node.annotation).startswith("ClassVar"):
            yield node
        elif isinstance(node, ast.ClassDef) and node.name == "DeckOnly":
            yield from _annotated(node)


def _constants(body: list[ast.stmt], outer: dict[str, Any]) -> dict[str, Any]:
    """The assignments that need nothing but the catalog and each other."""
    constants = dict(outer)
    for node in body:
        if isinstance(node, ast.Assign):
            with contextlib.suppress(NameError):
                exec(ast.unparse(node), constants)
    return constants


def _value(node: ast.expr, constants: dict[str, Any]) -> Any:
    return eval(ast.unparse(node), constants)
