"""Arguments that several commands share."""

import functools
import inspect
from collections.abc import Callable
from pathlib import Path
from typing import Annotated, Any

from typer import Argument, Option

CaseFile = Annotated[Path, Argument(metavar="CASE", help="The case file.")]
Folder = Annotated[
    Path | None, Option("-o", "--output", metavar="DIR", help="Where to write. By default runs/ and the case's name.")
]
Settings = Annotated[
    list[str] | None, Option("--set", metavar="TABLE.KEY=VALUE", help="Change a key of the case. May be repeated.")
]
Threads = Annotated[
    int | None,
    Option(min=1, max=4096, metavar="N", help="Threads on each rank. By default it suits the grid."),
]
Ranks = Annotated[int, Option(min=1, metavar="N", help="MPI ranks, started with mpirun.")]
Restart = Annotated[bool, Option("--restart", help="Go on from the folder's checkpoint.")]
Overwrite = Annotated[bool, Option("--overwrite", help="Replace earlier results.")]
NoReport = Annotated[bool, Option("--no-report", help="Write no report.html.")]
Measured = Annotated[
    list[Path] | None, Option(metavar="CSV", help="Measured data to lay over the plots. May be repeated.")
]


def with_launch_options(command: Callable[..., None]) -> Callable[..., None]:
    """Gives a command the options of a solve. Its `**launch` gets them as the keywords of `apexflow.run`."""

    def launched(
        *arguments: Any,
        threads: Threads = None,
        ranks: Ranks = 1,
        restart: Restart = False,
        overwrite: Overwrite = False,
        no_report: NoReport = False,
        **own: Any,
    ) -> None:
        launch = {"threads": threads, "ranks": ranks, "restart": restart, "overwrite": overwrite}
        command(*arguments, **own, **launch, report=not no_report, progress=True)

    parameters = [item for part in (command, launched) for item in inspect.signature(part).parameters.values()]
    signature = inspect.Signature(
        [item for item in parameters if item.kind not in (item.VAR_POSITIONAL, item.VAR_KEYWORD)]
    )
    annotations = {name: item.annotation for name, item in signature.parameters.items()}
    functools.update_wrapper(launched, command)
    launched.__signature__, launched.__annotations__ = signature, annotations  # type: ignore[attr-defined]
    return launched
