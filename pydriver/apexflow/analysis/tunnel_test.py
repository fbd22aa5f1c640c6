"""The wall corrections of a real test in a tunnel. See docs/guide/wind-tunnel.md."""

from dataclasses import dataclass, field, replace
from pathlib import Path

import numpy as np
from scipy.optimize import minimize_scalar

from apexflow.analysis.tap_files import Readings, place_of
from apexflow.errors import InputError
from apexflow.grid.model import Array
from apexflow.interference.correction import Columns, Model, corrected, corrections, signature_warnings
from apexflow.interference.signature import Complex
from apexflow.interference.taps import FEWEST_TAPS, TapFit, coverage_warnings, fit_taps

SAME_ANGLE = 0.25  # degrees
HARMONICS = 3


@dataclass
class TunnelTest:
    """Call one of `at_rest` and `oscillating`. `fits` then holds the taps' Cp and their fit at each angle."""

    model: Model
    mach: float
    readings: Readings
    taps_file: Path
    fits: dict[float, tuple[Complex, TapFit]] = field(default_factory=dict)
    warnings: list[str] = field(default_factory=list)

    def at_rest(self, loads: Columns) -> Columns:
        """Between the angles of the taps, the corrections are interpolated."""
        readings, alpha = self.readings, loads["alpha"]
        if "alpha" not in readings.when and np.ptp(alpha) > SAME_ANGLE:
            raise InputError(
                f"{self.taps_file}: the loads are at several angles, so the taps need a column alpha. "
                "If the wing oscillated, give the case its [motion]."
            )
        angles = readings.when.get("alpha", np.full(len(readings.cp), alpha.mean()))
        rows, remaining = [], np.unique(angles)
        while len(remaining):
            chosen = (angles >= remaining[0]) & (angles <= remaining[0] + SAME_ANGLE)
            remaining = remaining[remaining > remaining[0] + SAME_ANGLE]
            model = replace(self.model, alpha=float(angles[chosen].mean()))
            fit = self._fit(model, self._series(np.ones((len(angles), 1)), chosen), 0.0)
            rows.append(corrections(fit.signature, model, np.array([model.alpha]), np.zeros(1)))
        known = np.array(list(self.fits))
        if len(outside := alpha[(alpha < known[0] - 2 * SAME_ANGLE) | (alpha > known[-1] + 2 * SAME_ANGLE)]):
            raise InputError(
                f"{self.taps_file}: the taps cover alpha from {known[0]:g} to {known[-1]:g}, but there are loads at "
                f"{outside[0]:g}. Add the taps there, or leave those loads out."
            )
        found = {name: np.interp(alpha, known, [row[name].item() for row in rows]) for name in rows[0]}
        return corrected(loads, found, self.model, self.mach)

    def oscillating(self, loads: Columns, frequency: float, loads_file: Path) -> Columns:
        """The two files share a clock, in any unit. `frequency` is omega in U over the root chord."""
        for path, columns in ((loads_file, loads), (self.taps_file, self.readings.when)):
            if "time" not in columns:
                raise InputError(f"{path}: the case has a [motion], so this file needs a column time.")
        omega = _frequency(loads["time"], loads["alpha"], loads_file)
        phases = omega * self.readings.when["time"]
        distinct = len(np.unique(np.round(phases / (2.0 * np.pi) * 32) % 32))
        if distinct < 4 or np.ptp(phases) * distinct / (distinct - 1) < 1.9 * np.pi:
            raise InputError(f"{self.taps_file}: the taps must cover a whole cycle, in four scans or more.")
        terms = _fourier_terms(phases, min(HARMONICS, distinct // 4))
        mean = np.linalg.lstsq(_fourier_terms(omega * loads["time"], 1), loads["alpha"])[0][0]
        model = replace(self.model, alpha=float(mean))
        fit = self._fit(model, self._series(terms, np.ones(len(terms), bool)), frequency)
        found = corrections(fit.signature, model, loads["alpha"], omega * loads["time"] / frequency)
        return corrected(loads, found, model, self.mach)

    def _series(self, terms: Array, chosen: Array) -> Complex:
        """(term, tap), by least squares; NaN for a tap that gave under half of its readings."""
        readings, count = self.readings, terms.shape[1] // 2
        series = np.full((count + 1, len(readings.places)), np.nan, complex)
        for tap in range(len(readings.places)):
            own = chosen & (readings.tap == tap)
            good = own & np.isfinite(readings.cp)
            if good.sum() >= max(own.sum() / 2, terms.shape[1]):
                found = np.linalg.lstsq(terms[good], readings.cp[good])[0]
                series[:, tap] = found[: count + 1] - 1j * np.append(0.0, found[count + 1 :])
        return series

    def _fit(self, model: Model, cp: Complex, frequency: float) -> TapFit:
        places = self.readings.places
        if (count := np.isfinite(cp[0]).sum()) < FEWEST_TAPS:
            raise InputError(
                f"{self.taps_file}: at alpha = {model.alpha:.4g} there are {count} live taps, too few to go on. "
                f"Give {FEWEST_TAPS} or more, as Cp, or as pressures with --dynamic-pressure."
            )
        fit = fit_taps(model, places, cp, self.mach, frequency)
        self.fits[model.alpha] = cp, fit
        found = [
            f"The tap at {place_of(tap)} is dead or at odds with the rest, so it is left out."
            for tap in places[~fit.live]
        ]
        if np.linalg.norm((cp - fit.fitted)[0, fit.live]) > 0.2 * np.linalg.norm(cp[0, fit.live]) + 0.002 * count**0.5:
            found.append(
                "The taps fit the wing's field poorly. Check their places, and take off the empty tunnel's Cp."
            )
        found += coverage_warnings(model, places[fit.live]) + signature_warnings(fit.signature)
        self.warnings = list(dict.fromkeys(self.warnings + found))
        return fit


def _fourier_terms(phases: Array, count: int) -> Array:
    angles = np.outer(phases, np.arange(count + 1))
    return np.hstack([np.cos(angles), np.sin(angles[:, 1:])])


def _frequency(time: Array, alpha: Array, path: Path) -> float:
    """Of the sine that fits alpha best."""

    def misfit(omega: float) -> float:
        terms = _fourier_terms(omega * time, 1)
        return float(np.linalg.norm(terms @ np.linalg.lstsq(terms, alpha)[0] - alpha))

    if len(time) >= 6 and np.ptp(time) > 0 and np.ptp(alpha) > 0:
        order, count = np.argsort(time), len(time)
        even = np.interp(np.linspace(time.min(), time.max(), count), time[order], alpha[order])
        step = 2.0 * np.pi * (count - 1) / (count * np.ptp(time))
        peak = step * np.abs(np.fft.rfft(even - even.mean(), 8 * count)).argmax() / 8
        best = minimize_scalar(
            misfit, bounds=(max(peak - step / 2, step / 4), peak + step / 2), options={"xatol": 1e-7 * step}
        )
        if best.fun < 0.3 * np.linalg.norm(alpha - alpha.mean()):
            return float(best.x)
    raise InputError(f"{path}: alpha is not a sine in time. Give a cycle or more, or leave [motion] out of the case.")
