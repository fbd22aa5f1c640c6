"""Means, confidence intervals and spectra of the histories of a time-accurate run."""

from dataclasses import dataclass

import numpy as np
import scipy  # its subpackages load on first use, which spares a steady run half a second

from apexflow.grid.model import Array

FEWEST_SAMPLES = 16


@dataclass(frozen=True)
class Average:
    """The true mean lies within `half_width` of `mean` with 95% confidence, if the signal is stationary."""

    mean: float
    rms: float  # about the mean
    half_width: float
    independent_samples: float
    drifts: bool  # whether its first and last quarters differ by more than its fluctuations explain


def average(values: Array) -> Average:
    """Allows for autocorrelation, summed as far as Geyer's (1992) initial positive sequence goes."""
    mean, rms, count = float(values.mean()), float(values.std()), len(values)
    if rms <= 1e-13 * abs(mean):
        return Average(mean, 0.0, 0.0, float(count), False)
    fluctuations = (values - mean) / rms
    correlation = scipy.signal.fftconvolve(fluctuations, fluctuations[::-1])[count - 1 :] / count
    pairs = correlation[: count - count % 2].reshape(-1, 2).sum(axis=1)
    positive = np.logical_and.accumulate(pairs > 0)
    samples = max(count / max(2 * float(pairs[positive].sum()) - 1, 1.0), 2.0)
    # A correlation time from few samples is itself uncertain, so they count for less than their number.
    half_width = float(scipy.stats.t.ppf(0.975, max(samples / 2 - 1, 1.0)) * rms / np.sqrt(samples - 1))
    drifts = abs(fluctuations[: count // 4].mean() - fluctuations[-(count // 4) :].mean()) > 1.8
    return Average(mean, rms, half_width, samples, bool(drifts))


def evenly_spaced(time: Array, values: Array) -> Array:
    """The values at as many equal steps, since a restart may have changed the step."""
    return np.asarray(np.interp(np.linspace(time[0], time[-1], len(time)), time, values))


def spectrum(time: Array, values: Array) -> tuple[Array, Array]:
    """Frequencies, and the power density whose integral over them is the variance (Welch 1967)."""
    length = len(time) if len(time) < 1024 else len(time) // 2
    rate = (len(time) - 1) / (time[-1] - time[0])
    frequencies, power = scipy.signal.welch(evenly_spaced(time, values), rate, nperseg=length)
    return frequencies[1:], power[1:]


def peak_frequency(time: Array, values: Array) -> float | None:
    """Of the strongest oscillation; None unless the record holds three of its periods."""
    fluctuations = scipy.signal.detrend(evenly_spaced(time, values))
    if fluctuations.std() <= 1e-9 * max(float(np.abs(values).max()), 1.0):
        return None
    padding = 64 if len(time) < 20_000 else 4
    heights = np.abs(np.fft.rfft(fluctuations * np.hanning(len(time)), padding * len(time)))
    periods = int(heights.argmax()) / padding
    return periods * (len(time) - 1) / (len(time) * float(time[-1] - time[0])) if periods >= 3 else None
