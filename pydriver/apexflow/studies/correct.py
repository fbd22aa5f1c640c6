"""Corrects the loads of a real test, from its files to a folder of results."""

import math
import warnings
from dataclasses import asdict
from pathlib import Path

from apexflow.analysis.records import write_columns
from apexflow.analysis.tap_files import TapFiles
from apexflow.analysis.tunnel_test import TunnelTest
from apexflow.case.schema import Case
from apexflow.case.tunnel_placing import pivot_of, section_of
from apexflow.errors import ApexflowWarning, InputError
from apexflow.interference.correction import Columns, Model
from apexflow.run import folder as files

CORRECTED = "corrected.csv"


def correct(
    case: Case,
    taps: Path,
    loads: Path,
    folder: Path,
    *,
    positions: Path | None = None,
    chord: float = 1.0,
    dynamic_pressure: float | None = None,
    overwrite: bool = False,
    report: bool = True,
) -> Columns:
    """Writes corrected.csv and report.html, and returns the columns. The case describes the test, and is not solved."""
    if case.tunnel is None or case.wing is None:
        raise InputError("The case must describe the test: add a [tunnel] with its width and height.")
    if case.motion and not case.motion.reduced_frequency:
        raise InputError("Wall corrections need a wing at rest or a sine in pitch; change or leave out [motion].")
    for option, value in (("--chord", chord), ("--dynamic-pressure", dynamic_pressure)):
        if value is not None and not 0.0 < value < math.inf:
            raise InputError(f"{option} is {value:g}; give a number above 0.")
    if files.holds_results(folder) or (folder / files.STUDY).exists():
        raise InputError(f"{folder} holds a run or a study, whose report would be lost. Choose another folder.")
    if (folder / CORRECTED).exists() and not overwrite:
        raise InputError(
            f"{folder / CORRECTED} is already there. Replace it with --overwrite, or choose another folder."
        )
    reference = asdict(case.wing.reference(case.half)) | case.reference.deck_values() | {"half_model": case.half}
    model = Model(case.wing.shape, section_of(case), pivot_of(case), case.flow.alpha, reference)
    tables = TapFiles()
    test = TunnelTest(
        model, case.flow.mach, tables.read_taps(taps, positions, model.walls, chord, dynamic_pressure), taps
    )
    balance = tables.read_loads(loads)
    if case.motion and case.motion.reduced_frequency:
        tables.check_clock()
        columns = test.oscillating(balance, 2.0 * case.motion.reduced_frequency / reference["chord"], loads)
    else:
        columns = test.at_rest(balance)
    for warning in test.warnings:
        warnings.warn(warning, ApexflowWarning, stacklevel=2)
    files.remove_report(folder)
    write_columns(folder / CORRECTED, columns)
    if report:
        from apexflow.report.tunnel_test import write_test_report

        write_test_report(test, columns, folder, tables)
    return columns
