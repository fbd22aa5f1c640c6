"""Checks Apexflow against theory, measurements and other codes.

The exit status is 0 if every check is met, 1 if one is missed or lacks its data, and 2 for bad input.
"""

import argparse
import sys
import traceback
import warnings
from pathlib import Path

from apexflow import ApexflowError, ApexflowWarning, InputError
from apexflow.report.drawing import style
from apexflow.run.folder import claim, write_text
from validation import ROOT, pages
from validation.digests import source_digest
from validation.part import Findings
from validation.runs import Runs, SourceChangedError


def main(words, parts):
    options = parser().parse_args(words)
    try:
        chosen = choose(options.parts, parts)
        if options.list:
            print(pages.listing(chosen))
            return 0
        if options.docs and (options.trial or options.set):
            raise InputError("The docs show the cases as they are declared, so --docs takes no --trial or --set.")
        skipped = lacking_data(chosen, options.data, bool(options.parts))
        return validate([part for part in chosen if part.name not in skipped], skipped, options)
    except ApexflowError as error:
        print(f"error: {error}", file=sys.stderr)
        return 2
    except KeyboardInterrupt:
        print("Interrupted. Give the same command again to go on.", file=sys.stderr)
        return 130


def parser():
    parser = argparse.ArgumentParser("python -m validation", description=__doc__)
    add = parser.add_argument
    add("parts", nargs="*", help="parts, pages of docs/validation, or quick; by default all (make: PARTS)")
    add("--data", type=Path, help="the folder of reference data (make: DATA)")
    add("--output", type=Path, default=Path("runs/validation"), help="where runs and results go (make: OUTPUT)")
    add("--list", action="store_true", help="show the parts, their data files and their checks, and solve nothing")
    add("--threads", type=int, default=1)
    add("--ranks", type=int, default=1)
    add("--set", action="append", default=[], metavar="KEY=VALUE", help="change a key in every case")
    add("--trial", action="store_true", help="only see that the parts run, on shrunken cases")
    add("--docs", action="store_true", help="also write the results into docs/validation")
    return parser


def choose(names, parts):
    """The cheapest come first."""

    def labels(part):
        return {part.name, part.page, *["quick"] * part.quick}

    names = [name for text in names for name in text.split(",") if name]
    known = set().union(*map(labels, parts))
    if unknown := [name for name in names if name not in known]:
        raise InputError(f"There is no part '{unknown[0]}'. Choose from {', '.join(sorted(known))}.")
    return sorted((part for part in parts if not names or labels(part) & set(names)), key=lambda part: part.minutes)


def lacking_data(parts, folder, are_named):
    """The parts that cannot run, found before the first run so that no missing file comes to light after hours.

    The whole validation goes on without them, unless the folder serves no part at all.
    """
    cure = "docs/validation/README.md says where the files come from. PARTS=quick needs none."
    needy = [part for part in parts if part.data]
    if needy and folder is None:
        names = ", ".join(part.name for part in needy)
        raise InputError(f"Give the folder of reference data as DATA=FOLDER, for {names}. {cure}")
    missing = [(name, part) for part in needy for name in part.data if not (folder / name).exists()]
    lacking = {part.name for _, part in missing}
    if missing:
        files = "".join(f"    {name} ({part.name})\n" for name, part in missing)
        message = f"{folder} lacks these files:\n{files}{cure}"
        if are_named or len(lacking) == len(needy):
            raise InputError(message)
        print(f"warning: {message}", file=sys.stderr)
    return sorted(lacking)


def validate(parts, skipped, options):
    output = (options.output / "trial" if options.trial else options.output).resolve()
    source, done = source_digest(), []
    data = options.data and options.data.resolve()
    conditions = [f"Not run for lack of data: {', '.join(skipped)}."] * bool(skipped)
    conditions += [f"Source {source[:12]}, threads {options.threads}, ranks {options.ranks}."]
    conditions += [f"Every case has {setting}." for setting in options.set]
    conditions += ["This is a trial on shrunken cases, so its verdicts mean nothing."] * options.trial

    def write_verdicts():
        waiting = [f"Not yet run: {', '.join(part.name for part in parts[len(done) :])}."] * (len(done) < len(parts))
        text = f"{pages.verdict_table(done)} {' '.join([*waiting, *conditions])}\n"
        write_text(output / "verdicts.md", text)
        return text

    with claim(output):
        for part in parts:
            write_verdicts()
            runs = Runs(output / part.name, source, options.threads, options.ranks, options.set, options.trial)
            runs.folder.mkdir(exist_ok=True)
            done.append(findings := measure(part, runs, data))
            pages.write_results(findings, output)
            if options.docs and findings.is_complete:
                pages.update_docs(findings, ROOT / "docs")
        print(f"\n{write_verdicts()}This table, and each part's results.md, are in {output}.")
    if skipped:
        return 1
    if options.trial:
        return int(not all(findings.is_complete for findings in done))
    return int(not all(verdict.is_met for findings in done for verdict in findings.verdicts))


def measure(part, runs, data):
    """A part that fails is a miss, and the others go on."""
    findings = Findings(part, data)
    try:
        with style(), warnings.catch_warnings():
            warnings.simplefilter("ignore", ApexflowWarning)
            part.measure(runs, findings)
    except SourceChangedError:
        raise
    except ApexflowError as error:
        findings.failure = str(error)
    except Exception as error:
        traceback.print_exc()
        findings.failure = f"{type(error).__name__}: {error}"
    return findings
