"""Predicts the limit cycle of a wing that is free to roll, from a few forced runs.

A forced run gives the air's stiffness and damping at one amplitude. Its frequency is made that at which the wing would
oscillate on that stiffness and its spring; the limit cycle is where air and bearings together then do no work. This is
the method of the describing function (Krylov and Bogoliubov 1937).
"""

import json
import math
import tempfile
from collections.abc import Sequence
from dataclasses import asdict, dataclass
from itertools import pairwise
from pathlib import Path

import numpy as np

from apexflow.analysis.result import Result
from apexflow.case.schema import Case
from apexflow.errors import ApexflowError, InputError
from apexflow.run import folder as files
from apexflow.run.folder import PREDICTION
from apexflow.run.single import Launch
from apexflow.run.solver import Solver
from apexflow.studies.study import Study

AMPLITUDES = (5.0, 15.0, 30.0, 45.0)
FIRST_STIFFNESS = 0.1  # about that of the air on a slender delta at high incidence; it only picks the first frequency
FREQUENCY_TOLERANCE, MOST_TRIES = 0.05, 3
LEAD_IN = 4.0  # reference chords that the stream travels before a cycle counts


@dataclass(frozen=True)
class ForcedRun:
    """Croll = -stiffness * angle - damping * rate. `net_damping` adds the bearings; below zero the motion grows."""

    amplitude: float
    period: float
    stiffness: float
    damping: float
    net_damping: float


@dataclass(frozen=True)
class Prediction:
    """Amplitude in degrees, and period in grid lengths over U; None where `verdict` says why."""

    verdict: str
    amplitude: float | None
    period: float | None
    runs: list[ForcedRun]


def predict_rock(
    case: Case,
    folder: str | Path,
    amplitudes: Sequence[float] = AMPLITUDES,
    *,
    threads: int | None = None,
    ranks: int = 1,
    overwrite: bool = False,
    progress: bool = False,
) -> Prediction:
    """Forces a free-roll case at rising amplitudes until the oscillation would stop growing. Writes rock.json."""
    if (
        not case.motion
        or case.motion.type != "free-roll"
        or case.deformation
        or (case.flaps and case.flaps.law != "fixed")
    ):
        raise InputError(
            'A prediction needs [motion] type = "free-roll", on a wing with no moving flaps or deformation.'
        )
    if not amplitudes or not all(0 < amplitude <= 90 for amplitude in amplitudes):
        raise InputError("Give amplitudes above 0 and up to 90 degrees, such as 5,15,30.")
    folder = Path(folder)
    with files.claim(folder):
        launch = Launch(None, threads, ranks, False, progress)
        forcing = _Forcing(
            case, folder, Study(case, folder, "rock prediction", launch, restart=False, overwrite=overwrite)
        )
        (folder / PREDICTION).unlink(missing_ok=True)
        for amplitude in sorted(set(amplitudes)):
            forcing.add(amplitude)
            if limit := _limit_cycle(forcing.runs):
                forcing.add(round(limit[0], 1) or limit[0])
                break
        prediction = _conclude(forcing.runs)
        files.write_text(folder / PREDICTION, json.dumps(asdict(prediction), indent=2) + "\n")
    return prediction


class _Forcing:
    def __init__(self, case: Case, folder: Path, study: Study) -> None:
        self._case, self._folder, self._study = case, folder, study
        self.runs: list[ForcedRun] = []
        # The solver knows the axle in its own units, and the reference chord.
        with tempfile.TemporaryDirectory(dir=folder) as scratch:
            Solver(case.with_settings({"time.steady_iterations": 0}), scratch, threads=1).close()
            summary = files.read_json(Path(scratch) / files.SUMMARY)
        self._axle, self._chord = summary["axle"], summary["reference"]["chord"]
        self._frequency = self._natural(FIRST_STIFFNESS)

    def _natural(self, stiffness: float) -> float:
        return math.sqrt(max(stiffness + self._axle["stiffness"], 0.0) / self._axle["inertia"])

    def add(self, amplitude: float) -> None:
        for _ in range(MOST_TRIES):
            forced = self._frequency
            stiffness, damping = self._force(amplitude, forced)
            if not (natural := self._natural(stiffness)):
                break
            self._frequency = natural
            if abs(natural / forced - 1) < FREQUENCY_TOLERANCE:
                break
        period = 2 * math.pi / natural if natural else 0.0
        run = ForcedRun(amplitude, period, stiffness, damping, damping + self._axle["damping"])
        self.runs = sorted([*self.runs, run], key=lambda run: run.amplitude)

    def _force(self, amplitude: float, frequency: float) -> tuple[float, float]:
        """With about the case's own time step, so that both have the same error."""
        case, period = self._case, 2 * math.pi / frequency
        assert case.motion and case.time and case.time.step
        steps = min(max(round(period / case.time.step), 24), 100)
        motion = case.motion.model_dump(include={"center", "moving_grid", "core_station"}, exclude_unset=True) | {
            "type": "roll",
            "amplitude": amplitude,
            "reduced_frequency": frequency * self._chord / 2,
        }
        cycles = 1 + max(LEAD_IN * self._chord / period, 0.5)
        clock = {"time.step": period / steps, "time.steps": math.ceil(cycles * steps)}
        forced = case.with_settings({"motion": None}).with_settings({"motion": motion} | clock)
        name = f"roll_{amplitude:g}_period_{period:.4g}"
        self._study.solve(name, amplitude, forced, None)
        if self._study.summary(name).get("status") != "finished":
            raise ApexflowError(f"The prediction stopped in {name}. Give the same command again to go on.")
        last = {key: column[-steps:] for key, column in Result.load(self._folder / name).history.items()}
        angle, rate = np.radians(last["roll"]), np.radians(last["roll_rate"])
        return -float(last["Croll"] @ angle / (angle @ angle)), -float(last["Croll"] @ rate / (rate @ rate))


def _limit_cycle(runs: list[ForcedRun]) -> tuple[float, float] | None:
    """Amplitude and period where the damping first rises through zero."""
    for low, high in pairwise(runs):
        if low.net_damping < 0 <= high.net_damping and low.period and high.period:
            fraction = low.net_damping / (low.net_damping - high.net_damping)
            return low.amplitude + fraction * (high.amplitude - low.amplitude), low.period + fraction * (
                high.period - low.period
            )
    return None


def _conclude(runs: list[ForcedRun]) -> Prediction:
    if limit := _limit_cycle(runs):
        return Prediction("limit cycle", *limit, runs)
    if loose := [run.amplitude for run in runs if not run.period]:
        verdict = f"no restoring moment at {loose[0]:g} degrees, so the wing rolls away"
    elif runs[-1].net_damping < 0:
        verdict = f"still growing at {runs[-1].amplitude:g} degrees"
    else:
        verdict = f"damped from {runs[0].amplitude:g} to {runs[-1].amplitude:g} degrees"
    return Prediction(verdict, None, None, runs)
