"""The processes that one start of mpirun leaves on this machine, and how to stop them.

Launchers differ in what they pass on, and Intel's is a shell script that dies of any signal while its ranks run on.
So the ranks are found, asked to stop and waited for directly.
"""

import os
import signal
import subprocess
import time
import uuid
from collections.abc import Iterator
from contextlib import contextmanager, suppress
from pathlib import Path
from typing import IO, NamedTuple

_MARK = "APEXFLOW_JOB"
_SECONDS_FOR_LAST_OUTPUT = 5.0
# Waits in the background, and interrupts the process group $0 if its input ends with no line.
_WATCHDOG = 'exec 3<&0; (read _ <&3 || kill -s INT -- "-$0") &'


class _Process(NamedTuple):
    pid: int
    is_rank: bool
    in_launcher_group: bool
    catches_request: bool


class LaunchedJob:
    def __init__(self, command: list[str], solver: str, environment: dict[str, str], out: IO[str], errors: IO[str]):
        """`solver` is the file name of the ranks' program."""
        mark = uuid.uuid4().hex
        self._mark, self._solver, self._ranks_asked = f"{_MARK}={mark}".encode(), solver, False
        self.launcher = subprocess.Popen(
            command,
            env=environment | {_MARK: mark},
            stdin=subprocess.DEVNULL,
            stdout=out,
            stderr=errors,
            start_new_session=True,  # Ctrl-C must reach us alone: mpirun answers it by killing the ranks
            preexec_fn=_block_termination,
        )

    def ask_to_stop(self) -> None:
        """One rank is enough, since it tells the others. If none is here, a launcher that can pass it on is asked."""
        ready = [process for process in self._processes() if process.catches_request]
        asked = [process for process in ready if process.is_rank]
        self._ranks_asked |= bool(asked)
        if not self._ranks_asked:
            asked = [process for process in ready if process.in_launcher_group][:1]
        for process in asked:
            with suppress(ProcessLookupError):
                os.kill(process.pid, signal.SIGUSR1)

    @contextmanager
    def tied_to_this_process(self) -> Iterator[None]:
        """No rank outlives the block, even if this process is killed in it."""
        reader, writer = os.pipe()
        try:
            quiet = subprocess.DEVNULL
            watchdog = ["/bin/sh", "-c", _WATCHDOG, str(self.launcher.pid)]
            subprocess.run(watchdog, stdin=reader, stdout=quiet, stderr=quiet, start_new_session=True, check=True)
            yield
        finally:
            self._end()
            os.write(writer, b"\n")
            os.close(reader)
            os.close(writer)

    def _end(self) -> None:
        if self.launcher.poll() is None:
            os.killpg(self.launcher.pid, signal.SIGINT)
            self.launcher.wait()
        # A script may have died and left the ranks, or the launcher of ranks that are elsewhere.
        while any(each.is_rank or (each.in_launcher_group and each.catches_request) for each in self._processes()):
            self.ask_to_stop()
            time.sleep(0.1)
        # What the ranks wrote last may still be on its way.
        deadline = time.monotonic() + _SECONDS_FOR_LAST_OUTPUT
        while time.monotonic() < deadline and any(process.in_launcher_group for process in self._processes()):
            time.sleep(0.05)

    def _processes(self) -> Iterator[_Process]:
        """Known by a mark in their environment, since a scheduler's daemon may be the parent of the ranks."""
        for pid in sorted(int(name) for name in os.listdir("/proc") if name.isdigit()):
            with suppress(OSError):
                if self._mark not in Path(f"/proc/{pid}/environ").read_bytes().split(b"\0"):
                    continue
                lines = Path(f"/proc/{pid}/status").read_text(errors="replace").splitlines()
                status = {name: value.strip() for name, _, value in (line.partition(":") for line in lines)}
                catches = bool(int(status["SigCgt"], 16) >> (signal.SIGUSR1 - 1) & 1)
                yield _Process(pid, status["Name"] == self._solver, os.getpgid(pid) == self.launcher.pid, catches)


def _block_termination() -> None:
    """A scheduler sends SIGTERM to every process of a job, and mpirun would not wait for the ranks' checkpoint."""
    signal.pthread_sigmask(signal.SIG_BLOCK, [signal.SIGTERM])
