"""Writes what the parts found: the table of verdicts, each part's results, and its section of the docs."""

import re

from apexflow import InputError
from apexflow.run.folder import write_text
from validation.part import table

HEADINGS = ["Check", "Criterion", "Found", "Verdict"]


def listing(parts):
    """The parts with their checks, as they are declared."""
    sections = []
    for part in parts:
        groups = f"{part.page}, quick" if part.quick else part.page
        lines = [f"{part.name} (in {groups}; about {part.minutes:g} min on one core)"]
        lines += [f"    reads DATA/{name}" for name in part.data]
        for check, criterion in part.checks.items():
            lines.append(f"    {check}: {criterion.text}" + " (a known miss)" * (check in part.known_misses))
        sections.append("\n".join(lines))
    return "\n\n".join(sections)


def verdict_table(all_findings):
    verdicts = [(findings.part.name, verdict) for findings in all_findings for verdict in findings.verdicts]
    missed = [verdict for _, verdict in verdicts if not verdict.is_met]
    known = sum(verdict.is_known_miss for verdict in missed)
    count = f"Checks met: {len(verdicts) - len(missed)}. Known misses: {known}. New misses: {len(missed) - known}."
    return f"{table(['Part', *HEADINGS], [[name, *_row(verdict)] for name, verdict in verdicts])}\n\n{count}"


def section(findings):
    part = findings.part
    command = f"    make validate PARTS={part.name}" + " DATA=/path/to/data" * bool(part.data)
    return "\n\n".join([command, table(HEADINGS, map(_row, findings.verdicts)), *findings.paragraphs])


def write_results(findings, output):
    """The output folder is laid out as docs/ is, so that the same links lead to the plots."""
    _write_pictures(findings, output)
    write_text(output / findings.part.name / "results.md", f"# {findings.part.name}\n\n{section(findings)}\n")


def update_docs(findings, docs):
    name, page = findings.part.name, docs / "validation" / f"{findings.part.page}.md"
    block = f"<!-- {name} -->\n{section(findings)}\n<!-- /{name} -->"
    before = page.read_text(encoding="utf-8") if page.is_file() else ""
    after, count = re.subn(f"<!-- {name} -->.*?<!-- /{name} -->", lambda _: block, before, flags=re.DOTALL)
    if not count:
        raise InputError(f"{page} has no place for {name}. Add the lines <!-- {name} --> and <!-- /{name} -->.")
    _write_pictures(findings, docs)
    write_text(page, after)


def _row(verdict):
    return [verdict.check, verdict.criterion, verdict.found, verdict.word]


def _write_pictures(findings, folder):
    for name, content in findings.pictures.items():
        (folder / "figures").mkdir(exist_ok=True)
        (folder / "figures" / name).write_bytes(content)
