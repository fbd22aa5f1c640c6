"""The list of commands, and how errors become messages and exit statuses."""

import errno
import functools
import logging
import signal
import sys
import time
import warnings
from collections.abc import Callable
from typing import Annotated, Any

import typer

import apexflow
from apexflow.cli import grids, results, solving
from apexflow.cli.correct import correct
from apexflow.cli.example import example
from apexflow.errors import ApexflowError, ApexflowWarning, DivergedError, InputError
from apexflow.run.launcher import launched_rank
from apexflow.run.signals import Interrupted

_BAD_PATH = (errno.ENOENT, errno.ENOTDIR, errno.EISDIR, errno.EEXIST, errno.EACCES, errno.EROFS, errno.ENAMETOOLONG)

app = typer.Typer(
    add_completion=False,
    no_args_is_help=True,
    pretty_exceptions_enable=False,
    rich_markup_mode=None,
    context_settings={"help_option_names": ["-h", "--help"]},
)

COMMANDS = (
    example,
    solving.run,
    solving.sweep,
    solving.refine,
    solving.rock,
    solving.prepare,
    grids.grid,
    grids.inspect,
    results.report,
    results.compare,
    results.advise,
    results.export,
    correct,
)


def _print_version(asked: bool) -> None:
    if asked:
        print(f"apexflow {apexflow.__version__}")
        raise typer.Exit


@app.callback()
def _options(
    version: Annotated[
        bool, typer.Option("--version", callback=_print_version, is_eager=True, help="Print the version.")
    ] = False,
) -> None:
    """Vortex flow over delta, diamond and swept wings. Begin with: apexflow example delta70"""


def _with_exit_status(command: Callable[..., None]) -> Callable[..., None]:
    @functools.wraps(command)
    def guarded(**arguments: Any) -> None:
        try:
            command(**arguments)
        except Interrupted as stop:
            _leave(str(stop), 128 + stop.signal)
        except KeyboardInterrupt:
            _leave("Interrupted.", 128 + signal.SIGINT)
        except ApexflowError as error:
            _leave(
                f"error: {error}", 2 if isinstance(error, InputError) else 3 if isinstance(error, DivergedError) else 1
            )
        except BrokenPipeError:
            raise
        except OSError as error:
            place = f"{error.filename}: " if error.filename else ""
            _leave(f"error: {place}{error.strerror or error}", 2 if error.errno in _BAD_PATH else 1)
        except MemoryError:
            _leave("error: Out of memory. Use a smaller grid.", 1)

    return guarded


def _leave(message: str, status: int) -> None:
    if launched_rank() == 0:
        print(message, file=sys.stderr)
    elif "mpi4py.MPI" not in sys.modules:
        time.sleep(3)  # mpirun kills all ranks when one fails, and the first may not have spoken yet
    raise typer.Exit(status)


def _show_warning(message: Warning | str, *details: Any) -> None:
    print(f"warning: {message}", file=sys.stderr)


for _command in COMMANDS:
    app.command()(_with_exit_status(_command))


def main() -> None:
    warnings.showwarning = _show_warning  # type: ignore[assignment]
    warnings.simplefilter("default", ApexflowWarning)
    log = logging.getLogger("apexflow")  # how each table was read
    log.addHandler(logging.StreamHandler())
    log.setLevel(logging.INFO)
    app(prog_name="apexflow")
