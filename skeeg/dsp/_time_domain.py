"""Amplitude and shape of a signal in time."""

from typing import NamedTuple

import numpy as np
from numpy.typing import ArrayLike

from skeeg.dsp._arrays import Array, as_signals, by_field, per_signal
from skeeg.dsp._jit import compiled, vectorised

# Rounding error of a second difference, as a share of the samples that it is made from.
_ROUNDING = 4 * np.finfo(np.float64).eps


class Energy(NamedTuple):
    """What `energy_measures` returns."""

    line_length: Array
    rms: Array
    nonlinear_energy: Array


class Moments(NamedTuple):
    """What `moments` returns."""

    mean: Array
    std: Array
    skewness: Array
    kurtosis: Array


class Crossings(NamedTuple):
    """What `crossings` returns."""

    signal: Array
    diff: Array
    diff2: Array
    extrema: Array


def energy_measures(x: ArrayLike) -> Energy:
    """Compute line length, RMS and nonlinear energy in one pass.

    Parameters
    ----------
    x : array_like, shape (..., n_times)
        Signals of at least 3 samples.

    Returns
    -------
    line_length : ndarray, shape (...)
        ``sum(abs(diff(x)))``, in the unit of ``x``.
    rms : ndarray, shape (...)
        ``sqrt(mean(x**2))``, in the unit of ``x``.
    nonlinear_energy : ndarray, shape (...)
        Mean of ``x[k]**2 - x[k-1] * x[k+1]`` over the inner samples, in unit².

    Examples
    --------
    >>> float(energy_measures([0, 3, 1, 1]).line_length)
    5.0
    """
    signals = as_signals(x, 3, "line_length, rms or nonlinear_energy")
    return Energy(*by_field(per_signal(_energy, signals)))


@vectorised
def _energy(rows: Array) -> Array:
    n = rows.shape[1]
    out = np.empty((len(rows), 3))
    for i in range(len(rows)):
        x = rows[i]
        length = abs(x[1] - x[0])
        squares = x[0] * x[0] + x[n - 1] * x[n - 1]
        nonlinear = 0.0
        for k in range(n - 2):
            before, now, after = x[k], x[k + 1], x[k + 2]
            length += abs(after - now)
            squares += now * now
            nonlinear += now * now - before * after
        out[i, 0] = length
        out[i, 1] = np.sqrt(squares / n)
        out[i, 2] = nonlinear / (n - 2)
    return out


def moments(x: ArrayLike) -> Moments:
    """Compute the mean, standard deviation, skewness and excess kurtosis.

    Parameters
    ----------
    x : array_like, shape (..., n_times)
        Signals of at least 2 samples.

    Returns
    -------
    mean, std : ndarray, shape (...)
        In the unit of ``x``. The variance divides by the count.
    skewness, kurtosis : ndarray, shape (...)
        As `scipy.stats.skew` and `scipy.stats.kurtosis`; 0 for a flat signal.

    Examples
    --------
    >>> [float(value) for value in moments([1, 3, 1, 3])]
    [2.0, 1.0, 0.0, -2.0]
    """
    signals = as_signals(x, 2, "mean, std, skewness or kurtosis")
    return Moments(*by_field(per_signal(_moments, signals)))


@compiled
def _moments(rows: Array) -> Array:
    n = rows.shape[1]
    out = np.zeros((len(rows), 4))
    for i in range(len(rows)):
        x = rows[i]
        shift = 0.0
        for k in range(n):
            shift += x[k] - x[0]
        mean = x[0] + shift / n
        m2 = m3 = m4 = 0.0
        for k in range(n):
            d = x[k] - mean
            m2 += d * d
            m3 += d * d * d
            m4 += (d * d) * (d * d)
        m2 /= n
        out[i, 0] = mean
        out[i, 1] = np.sqrt(m2)
        if m2 != 0:
            out[i, 2] = m3 / n / m2**1.5
            out[i, 3] = m4 / n / m2**2 - 3
    return out


def crossings(x: ArrayLike) -> Crossings:
    """Count the zero crossings of a signal and of both differences, and its extrema.

    A crossing is a change of sign; zeros in between are passed over.

    Parameters
    ----------
    x : array_like, shape (..., n_times)
        Signals of at least 4 samples. The mean is not removed.

    Returns
    -------
    signal, diff, diff2 : ndarray, shape (...)
        Crossings of ``x``, of its first difference and of its second.
    extrema : ndarray, shape (...)
        Samples strictly above, or strictly below, both neighbours.

    Examples
    --------
    >>> [float(count) for count in crossings([1, 0, -1, -1, 2, 1])]
    [2.0, 2.0, 1.0, 1.0]
    """
    signals = as_signals(x, 4, "Counting zero crossings or extrema")
    return Crossings(*by_field(per_signal(_crossings, signals)))


@compiled
def _cross(value: float, last: float, count: int) -> tuple[float, int]:
    sign = (value > 0) - (value < 0.0)
    return (sign if sign else last), count + (sign * last < 0)


@compiled
def _crossings(rows: Array) -> Array:
    out = np.empty((len(rows), 4))
    for i in range(len(rows)):
        x = rows[i]
        sign0, count0 = _cross(x[1], np.sign(x[0]), 0)
        sign1, count1 = np.sign(x[1] - x[0]), 0
        sign2, count2, extrema = 0.0, 0, 0
        for k in range(2, len(x)):
            rise, previous = x[k] - x[k - 1], x[k - 1] - x[k - 2]
            bend = rise - previous
            # Quantised EEG has straight runs, which rounding must not bend in volts alone.
            if abs(bend) <= _ROUNDING * (abs(x[k]) + abs(x[k - 1]) + abs(x[k - 2])):
                bend = 0.0
            sign0, count0 = _cross(x[k], sign0, count0)
            sign1, count1 = _cross(rise, sign1, count1)
            sign2, count2 = _cross(bend, sign2, count2)
            extrema += ((rise > 0) & (previous < 0)) | ((rise < 0) & (previous > 0))
        out[i, 0], out[i, 1], out[i, 2], out[i, 3] = count0, count1, count2, extrema
        if np.isnan(x).any():
            out[i] = np.nan
    return out


def peak_to_peak(x: Array) -> Array:
    """Return the largest sample minus the smallest."""
    return np.ptp(x, axis=-1)


def quantiles(x: Array, q: tuple[float, ...]) -> Array:
    """Return linearly interpolated quantiles, ``(..., len(q))``."""
    return np.moveaxis(np.quantile(x, q, axis=-1), 0, -1)
