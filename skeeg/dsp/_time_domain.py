"""Amplitude and shape of a signal in time."""

from typing import NamedTuple

import numpy as np
from numpy.typing import ArrayLike

from skeeg.dsp._arrays import Array, as_signals, by_field, per_signal
from skeeg.dsp._jit import compiled, vectorised
from skeeg.dsp._lanes import LANES, bits, count_bits, load, whole_lanes
from skeeg.dsp._scan import Energy, Sums

# Rounding error of a second difference, as a share of the samples that it is made from.
_ROUNDING = 4 * np.finfo(np.float64).eps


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

    See Also
    --------
    skeeg.TimeDomainFeatures : Computes this in a pipeline.

    Examples
    --------
    >>> float(energy_measures([0, 3, 1, 1]).line_length)
    5.0
    """
    signals = as_signals(x, 3, "line_length, rms or nonlinear_energy")
    return Sums(signals).energy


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

    See Also
    --------
    skeeg.TimeDomainFeatures : Computes this in a pipeline.

    Examples
    --------
    >>> [float(value) for value in moments([1, 3, 1, 3])]
    [2.0, 1.0, 0.0, -2.0]
    """
    signals = as_signals(x, 2, "mean, std, skewness or kurtosis")
    return Moments(*by_field(per_signal(_moments, signals)))


@vectorised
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
            out[i, 2] = m3 / n / (m2 * out[i, 1])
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

    See Also
    --------
    skeeg.TimeDomainFeatures : Computes this in a pipeline.

    Examples
    --------
    >>> [float(count) for count in crossings([1, 0, -1, -1, 2, 1])]
    [2.0, 2.0, 1.0, 1.0]
    """
    signals = as_signals(x, 4, "Counting zero crossings or extrema")
    return Crossings(*by_field(per_signal(_crossings, signals)))


@compiled
def _crossings(rows: Array) -> Array:
    n = rows.shape[1]
    out = np.empty((len(rows), 4))
    series = np.zeros((3, whole_lanes(n)))  # zeros at the end cross nothing
    samples, rises, bends = series[0], series[1], series[2]
    for i in range(len(rows)):
        x, n_extrema, n_nan = rows[i], 0, 0
        for k in range(n):
            samples[k] = x[k]
            n_nan += np.isnan(x[k])
        for k in range(n - 1):
            rises[k] = x[k + 1] - x[k]
        for k in range(n - 2):
            previous, rise = rises[k], rises[k + 1]
            # Quantised EEG has straight runs, which rounding must not bend in volts alone.
            error = _ROUNDING * (abs(x[k + 2]) + abs(x[k + 1]) + abs(x[k]))
            bends[k] = 0.0 if abs(rise - previous) <= error else rise - previous
            n_extrema += ((rise > 0) & (previous < 0)) | ((rise < 0) & (previous > 0))
        for k in range(3):
            out[i, k] = _sign_changes(series[k])
        out[i, 3] = n_extrema
        if n_nan:
            out[i] = np.nan
    return out


@compiled
def _sign_changes(x: Array) -> int:
    """Count changes of sign without a branch, with a bit for each sample of a vector."""
    count = after_positive = after_negative = 0
    for start in range(0, len(x), LANES):
        values = load(x, start)
        positive, negative = bits(values > 0), bits(values < 0)
        zero = (positive | negative) ^ (2**LANES - 1)
        # Each sign moves on by one sample. Adding the zeros carries it over them, to the next
        # sample that has a sign, or out of the top and so into the next vector.
        after_positive = (after_positive >> LANES) + (positive << 1) + zero
        after_negative = (after_negative >> LANES) + (negative << 1) + zero
        count += count_bits((after_positive & negative) | (after_negative & positive))
    return count


def peak_to_peak(x: Array) -> Array:
    """Return the largest sample minus the smallest."""
    return np.ptp(x, axis=-1)


def quantiles(x: Array, q: tuple[float, ...]) -> Array:
    """Return linearly interpolated quantiles, ``(..., len(q))``."""
    return np.moveaxis(np.quantile(x, q, axis=-1), 0, -1)
