"""The commands that read finished runs."""

from pathlib import Path
from typing import Annotated

import typer

from apexflow.cli.options import Measured, Overwrite
from apexflow.run.folder import POLAR, REFINEMENT

RunFolder = Annotated[Path, typer.Argument(metavar="DIR", help="The folder of a run.")]


def report(folder: RunFolder, measured: Measured = None) -> None:
    """Analyse a run or a study and write report.html."""
    if (folder / REFINEMENT).exists():
        from apexflow.report.compare import write_comparison
        from apexflow.studies.refine import LEVELS

        write_comparison([folder / name for name in LEVELS], folder / "report.html", measured or ())
    elif (folder / POLAR).exists():
        from apexflow.report.polar import write_polar_report

        write_polar_report(folder, measured or ())
    else:
        from apexflow.analysis.result import Result
        from apexflow.analysis.summary import analyse
        from apexflow.report.page import write_report

        result = Result.load(folder)
        analyse(result)
        write_report(result, measured or ())
    print(f"Report: {folder / 'report.html'}")


def compare(
    folders: Annotated[list[Path], typer.Argument(metavar="DIR...", help="The folders of the runs.")],
    output: Annotated[Path, typer.Option("-o", "--output", metavar="FILE", help="The page to write.")] = Path(
        "comparison.html"
    ),
    measured: Measured = None,
) -> None:
    """Write one report that compares runs."""
    from apexflow.report.compare import write_comparison

    write_comparison(folders, output, measured or ())
    print(f"Report: {output}")


def advise(folder: RunFolder) -> None:
    """From a RANS or URANS run, recommend fk, fe and a time step for PANS on its grid."""
    from apexflow.analysis.result import Result
    from apexflow.report.sections.resolution import duration, verdict, write_advice

    advice, page = write_advice(Result.load(folder))
    settings = {"model.pans.fk": advice.fk, "model.pans.fe": advice.fe} if advice.fk < 1 else {}
    settings |= {"time.step": advice.time_step, "time.steps": advice.steps, "output.average_from": advice.average_from}
    print(verdict(advice))
    print(*(f"--set {key}={value}" for key, value in settings.items()))
    print(f"Cost: about {duration(advice.seconds)} on the cores of that run.\nMaps: {page}")


def export(
    folder: RunFolder,
    output: Annotated[Path | None, typer.Option("-o", "--output", metavar="FILE", help="The file to write.")] = None,
    format: Annotated[str | None, typer.Option(metavar="NAME", help="cgns, cgns-surface, vtk, plot3d or csv.")] = None,
    overwrite: Overwrite = False,
) -> None:
    """Write a solution as CGNS, VTK, PLOT3D or surface CSV."""
    from apexflow.formats.export import export as write

    print(f"Wrote {write(folder, format, output, overwrite=overwrite)}")
