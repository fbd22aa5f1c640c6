"""Fills a Fortran template from the declared keys: `settings.py TEMPLATE OUTPUT DEPFILE`. See docs/developer/keys.md.

A line `@name arguments@` of the template gives way to the lines of the method `name` of `Writer`.
"""

from __future__ import annotations

import re
import sys
import textwrap
import unicodedata
from collections.abc import Iterator, Sequence
from dataclasses import replace
from pathlib import Path
from typing import Any

from declarations import NAME_LENGTH, TYPES, DeclarationError, Declarations, Key

# It also says which class gives the keys of each type, and which group fills each component of `settings_t`.
TYPES_TEMPLATE = Path(__file__).resolve().parents[1] / "base" / "settings.f90.in"
WIDTH = 120


class Writer:
    def __init__(self) -> None:
        self.declared = Declarations()
        template = TYPES_TEMPLATE.read_text(encoding="utf-8")
        bodies = dict(re.findall(r"(?s)type, public :: (\w+)(.*?)end type", template))
        tables = {name: found[1] for name, body in bodies.items() if (found := re.search(r"@components (\w+)@", body))}
        self._types = {table: name for name, table in tables.items()}
        parts = re.findall(r"type\((\w+)\) :: (\w+)", bodies["settings_t"])
        self._group_types = {"deck": "settings_t"} | {group: name for name, group in parts}
        # Each group's keys, and the variable that holds them.
        self._groups = {
            group: (self._flat(tables[name]), "settings" if group == "deck" else f"settings%{group}")
            for group, name in self._group_types.items()
        }

    def _flat(self, table: str) -> dict[str, Key]:
        """By their components. A deck need not give an inner table, whose keys are `table_key`."""
        keys = {}
        for key in self.declared.keys(table):
            if key.type in TYPES:
                keys[key.name] = key
                continue
            for component, inner in self._flat(key.type).items():
                default = None if inner.required else inner.default
                keys[f"{key.name}%{component}"] = replace(inner, name=f"{key.name}_{inner.name}", default=default)
        return keys

    def name_length(self) -> Iterator[str]:
        yield f"integer, parameter, public :: name_length = {NAME_LENGTH}"

    def components(self, table: str) -> Iterator[str]:
        for key in self.declared.keys(table):
            yield from _comment(key)
            yield _component(key) if key.type in TYPES else f"type({self._types[key.type]}) :: {key.name}"

    def use_settings(self) -> Iterator[str]:
        yield f"use apexflow_settings, only: patch_t, {', '.join(self._group_types.values())}"

    def group_names(self) -> Iterator[str]:
        yield f"character(*), parameter, public :: group_names(*) = {_names([*self._groups, 'boundary', 'join'])}"

    def catalog_names(self, constant: str, *expression: str) -> Iterator[str]:
        """A list of names, from a Python expression in the catalog's terms."""
        names = eval(" ".join(expression), self.declared.catalog)
        yield f"character(*), parameter, public :: {constant}(*) = {_names(names)}"

    def allocate_defaults(self) -> Iterator[str]:
        for keys, holder in self._groups.values():
            for component, key in keys.items():
                if key.type == "Path" and key.initial:
                    yield f"{holder}%{component} = path_from(settings%folder, {_literal(key)})"
                elif key.type in ("Path", "Numbers", "Points") or (key.type == "str" and not key.choices):
                    yield f"{holder}%{component} = {_literal(key)}"

    def select_group(self) -> Iterator[str]:
        for group, (_, holder) in self._groups.items():
            yield f'case ("{group}")'
            yield f"  call read_{group}(group, {holder})"

    def readers(self) -> Iterator[str]:
        for group, (keys, holder) in self._groups.items():
            variable = holder.rpartition("%")[2]
            yield ""
            yield f"subroutine read_{group}(group, {variable})"
            yield "  type(group_t), intent(inout) :: group"
            yield f"  type({self._group_types[group]}), intent(inout) :: {variable}"
            yield ""
            yield from (f"  {line}" for line in _reader(keys, variable))
            yield f"end subroutine read_{group}"

    def read_boundary_values(self) -> Iterator[str]:
        keys = self._flat("BoundaryTable")
        yield from _reader(keys, "patch")
        for name, key in keys.items():
            types = self.declared.catalog["taking"](name, self.declared.catalog["BOUNDARY_TYPES"])
            if types:
                taken = f"any(patch%type == {_names(types)})"
                default = f"as_text(patch%{name}) == as_text({_literal(key)})"
                problem = _quoted(f"applies only to {' and '.join(types)}: leave it out")
                yield f'call group%check({taken} .or. {default}, "{name}", {problem})'

    def describe_settings(self) -> Iterator[str]:
        """In alphabetical order, which no rearranging of the declarations changes."""
        for group, (keys, holder) in sorted(self._groups.items()):
            yield from _description(group, keys, holder)

    def describe_boundary(self) -> Iterator[str]:
        return _description("boundary", self._flat("BoundaryTable"), "patch")


def _comment(key: Key) -> Iterator[str]:
    words = re.sub(r"\[(.*?)\]\(.*?\)", r"\1", key.meaning).replace("`", "")
    words += f" In {key.unit}." if key.unit else ""
    if key.type in TYPES and (key.default is None or key.unset is not None):
        words += " Unallocated if not given." if key.initial is None else ""
        words += f" It is {_literal(key).replace('_dp', '')} if not given." if key.initial not in (None, ()) else ""
    words = unicodedata.normalize("NFKD", words).encode("ascii", "ignore").decode()
    return (f"!> {line}" for line in textwrap.wrap(words, WIDTH - 8))


def _component(key: Key) -> str:
    if key.type in ("Numbers", "Points") or key.initial is None:
        return f"real(dp), allocatable :: {key.name}(:)"
    if key.type in ("Path", "str") and not key.choices:
        return f"character(:), allocatable :: {key.name}"
    kind = {"int": "integer", "bool": "logical", "str": "character(name_length)"}.get(key.type, "real(dp)")
    return f"{kind} :: {key.name}{'(3)' if key.type == 'Vector' else ''} = {_literal(key)}"


def _reader(keys: dict[str, Key], holder: str) -> Iterator[str]:
    later = []  # checks that look at other keys
    for component, key in keys.items():
        name, value = _quoted(key.name), f"{holder}%{component}"
        if key.required:
            yield f"call group%need({name})"
        yield f"call group%{_getter(key)}({name}, {value})"
        checks = [f"call group%check({holds}, {name}, {_quoted(problem)})" for holds, problem in _limits(key, value)]
        if key.choices:
            checks.append(f"call group%check_choice({name}, {value}, {_names(key.choices)})")
        if key.ignored_with:
            used = " .and. ".join(f"{holder}%{other} /= {_quoted(word)}" for other, word in key.ignored_with.items())
            later += [f"if ({used}) then", *(f"  {check}" for check in checks), "end if"]
        else:
            yield from checks
    yield from later


def _getter(key: Key) -> str:
    if key.initial is None:
        return "get_vector"
    if key.type == "str" and not key.choices:
        return "get_text"
    return {"Path": "get_path", "Numbers": "get_list", "Points": "get_list"}.get(key.type, "get")


def _limits(key: Key, value: str) -> Iterator[tuple[str, str]]:
    """Each condition, and what to say if it fails."""
    if key.type == "Points":
        yield f"modulo(size({value}), 3) == 0", "takes x, y and z for each point"
    if key.max_length is not None:
        each, what = (3, "points") if key.type == "Points" else (1, "values")
        yield f"size({value}) <= {each * key.max_length}", f"takes at most {key.max_length} {what}"
    bounds = [(">", key.gt, "above"), (">=", key.ge, "at least"), ("<", key.lt, "below"), ("<=", key.le, "at most")]
    given = [(sign, bound, word) for sign, bound, word in bounds if bound is not None]
    if not given:
        return
    holds = " .and. ".join(f"{value} {sign} {_number(bound, key.type)}" for sign, bound, _ in given)
    if key.default is None and key.initial == 0 and (key.gt == 0 or (key.type == "int" and key.ge == 1)):
        holds = re.sub(r">=? \S+", ">= 0", holds)  # a deck may write the 0 that stands for "not given"
    if len(given) == 1 and key.ge == 0:
        yield holds, "must not be negative"
    elif key.ge is not None and key.le is not None:
        yield holds, f"must lie between {key.ge:g} and {key.le:g} {key.unit}".strip()
    else:
        unit = key.unit if any(bound for _, bound, _ in given) else ""
        yield holds, f"must be {' and '.join(f'{word} {bound:g}' for _, bound, word in given)} {unit}".strip()


def _description(group: str, keys: dict[str, Key], holder: str) -> Iterator[str]:
    for component, key in sorted(keys.items()):
        name, value = _quoted(f"{group}.{key.name}"), f"{holder}%{component}"
        if not key.changes_answer:
            continue
        if key.type == "Path":  # run folders move
            yield f'call add(lines, {name}, as_text({value} /= ""), as_text(.false.))'
        elif key.initial is None:
            yield f'if (allocated({value})) call add(lines, {name}, as_text({value}), "")'
        else:
            yield f"call add(lines, {name}, as_text({value}), as_text({_literal(key)}))"


def _literal(key: Key) -> str:
    if key.type == "bool":
        return ".true." if key.initial else ".false."
    if key.type in ("str", "Path"):
        return _quoted(key.initial)
    if key.type in ("int", "float"):
        return _number(key.initial, key.type)
    numbers = [number for point in key.initial for number in point] if key.type == "Points" else key.initial
    return f"[{', '.join(_number(number, 'float') for number in numbers) or 'real(dp) ::'}]"


def _number(value: Any, kind: str) -> str:
    return str(int(value)) if kind == "int" else f"{float(value)!r}_dp"


def _quoted(words: str) -> str:
    return '"' + unicodedata.normalize("NFKD", words).replace('"', '""') + '"'


def _names(names: Sequence[str]) -> str:
    return f"[character({max(map(len, names), default=1)}) :: {', '.join(map(_quoted, names))}]"


def _continued(line: str) -> Iterator[str]:
    """Breaks a long statement after a comma or an operator that stands outside quotes."""
    indent = " " * (len(line) - len(line.lstrip()) + 4)
    while len(line) > WIDTH and not line.lstrip().startswith("!"):
        places = [found.end() for found in re.finditer(r'"[^"]*"|(,|\.and\.|\.or\.) ', line) if found[1]]
        if not places:
            break
        place = max((place for place in places if place < WIDTH), default=places[0])
        yield line[:place] + "&"
        line = indent + line[place:]
    yield line.rstrip()


def fill(template: Path, writer: Writer) -> str:
    lines = [f"! Generated from {template.name} and the keys of pydriver/apexflow/case/tables. Edit those."]
    for line in template.read_text(encoding="utf-8").splitlines():
        if found := re.fullmatch(r"( *)@(.+)@", line):
            method, *arguments = found[2].split()
            lines += [part for new in getattr(writer, method)(*arguments) for part in _continued(found[1] + new)]
        else:
            lines.append(line)
    return "\n".join(lines) + "\n"


def main(template: Path, output: Path, depfile: Path) -> None:
    try:
        writer = Writer()
        source = fill(template, writer)
    except DeclarationError as error:
        sys.exit(f"error: {error}")
    if not output.exists() or output.read_text(encoding="utf-8") != source:  # else nothing need be compiled again
        output.write_text(source, encoding="utf-8")
    files = [output, TYPES_TEMPLATE, *writer.declared.files]
    target, *inputs = (re.sub(r"([ #])", r"\\\1", str(path)).replace("$", "$$") for path in files)
    depfile.write_text(f"{target}: {' '.join(inputs)}\n", encoding="utf-8")


if __name__ == "__main__":
    main(*map(Path, sys.argv[1:]))
