"""The command that corrects a real wind-tunnel test."""

from pathlib import Path
from typing import Annotated

from typer import Option

import apexflow
from apexflow.cli.options import CaseFile, Folder, NoReport, Overwrite, Settings

_MOST_ROWS = 40
_SHOWN = {
    "alpha": "alpha",
    "delta_alpha": "upwash",
    "classical_delta_alpha": "classical",
    "q_ratio": "q ratio",
    "classical_q_ratio": "classical",
    **{f"corrected_{name}": name for name in ("alpha", "CL", "CD", "Cm")},
}


def correct(
    case: CaseFile,
    taps: Annotated[Path, Option(metavar="CSV", help="Wall pressures: x, y, z and Cp, with alpha or time.")],
    loads: Annotated[Path, Option(metavar="CSV", help="Balance loads: alpha, CL, CD and Cm, and time if it pitched.")],
    output: Folder = None,
    positions: Annotated[
        Path | None, Option(metavar="CSV", help="Tap, x, y and z, if the pressures have a column for each tap.")
    ] = None,
    chord: Annotated[float, Option(metavar="LENGTH", help="The root chord, in the unit of x, y and z.")] = 1.0,
    dynamic_pressure: Annotated[
        float | None, Option(metavar="Q", help="If the taps give pressures above the reference static, and not Cp.")
    ] = None,
    settings: Settings = None,
    overwrite: Overwrite = False,
    no_report: NoReport = False,
) -> None:
    """Correct measured loads for the walls of a closed tunnel."""
    from apexflow.studies.correct import CORRECTED
    from apexflow.studies.correct import correct as correct_test

    folder = output or Path("runs") / f"{case.stem}_corrected"
    columns = correct_test(
        apexflow.Case.load(case, settings or ()),
        taps,
        loads,
        folder,
        positions=positions,
        chord=chord,
        dynamic_pressure=dynamic_pressure,
        overwrite=overwrite,
        report=not no_report,
    )
    names, count = [name for name in _SHOWN if name in columns], len(columns["alpha"])
    print(f"{'':10}{'corrections (angles in degrees)':>40}{'corrected':>20}")
    print("".join(f"{_SHOWN[name]:>10}" for name in names))
    for row in range(min(count, _MOST_ROWS)):
        print("".join(f"{columns[name][row]:z10.4f}" for name in names))
    print(f"{'All' if count > _MOST_ROWS else 'The'} {count} corrected rows: {folder / CORRECTED}")
    if not no_report:
        print(f"Report: {folder / 'report.html'}")
