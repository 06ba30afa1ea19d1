"""Fractal dimensions and scaling exponents."""

import functools
import math

import numpy as np
from numpy.typing import ArrayLike, NDArray

from skeeg._basics.checks import check_integer
from skeeg.dsp._arrays import Array, as_signals, centre, finite_log, per_signal, ratio
from skeeg.dsp._jit import compiled, vectorised
from skeeg.dsp._rescale import RESOLUTION, as_unitless, rescale
from skeeg.dsp._scan import extremes

_MAX_LAG = 1000


def higuchi_fd(x: ArrayLike, kmax: int = 10) -> Array:
    """Higuchi's fractal dimension: how fast the curve shortens as samples are skipped.

    It is the slope of log curve length against ``log(1 / k)``, for steps k from 1 to ``kmax``.
    A step at which the signal repeats exactly has no length, and is left out of the fit.

    Parameters
    ----------
    x : array_like of shape (..., n_times)
        Signals of at least ``2 * kmax`` samples.
    kmax : int, default=10
        The largest step in samples, from 2 to 1,000.

    Returns
    -------
    ndarray of shape (...)
        About 1 for a smooth curve and 2 for white noise; 1 for a flat signal.

    See Also
    --------
    skeeg.ComplexityFeatures : Computes this in a pipeline.

    References
    ----------
    Higuchi (1988). Approach to an irregular time series on the basis of the fractal theory. Physica
    D 31, 277-283.

    Examples
    --------
    >>> round(float(higuchi_fd(range(100))), 6)
    1.0
    """
    kmax = check_integer("kmax", kmax, 2, _MAX_LAG)
    signals, scale = rescale(as_signals(x, 2 * kmax, f"higuchi_fd with kmax={kmax}"))
    steps = np.arange(1.0, kmax + 1)
    distances = per_signal(_mean_distances, signals, kmax)
    usable = distances > RESOLUTION * distances[..., :1]
    return as_unitless(_log_slope(1 / steps, distances / steps**2, usable, 1.0), scale)


def katz_fd(x: ArrayLike) -> Array:
    """Katz's fractal dimension, ``log(n_times - 1) / log(d / a)``.

    ``a`` is the mean absolute difference of neighbours and ``d`` the largest absolute difference
    from the first sample.

    Parameters
    ----------
    x : array_like of shape (..., n_times)
        Signals of at least 3 samples.

    Returns
    -------
    ndarray of shape (...)
        1 for a monotonic or flat signal, and more for a rougher one. The formula has a pole at
        ``d == a``, as when two values alternate: there the result is 0.

    See Also
    --------
    skeeg.ComplexityFeatures : Computes this in a pipeline.

    Examples
    --------
    >>> round(float(katz_fd(range(100))), 6)
    1.0
    """
    signals, scale = rescale(as_signals(x, 3, "katz_fd"))
    reach = per_signal(_reach, signals)
    extent = finite_log(ratio(reach, per_signal(_mean_distances, signals, 1)[..., 0]))
    dimension = ratio(math.log(signals.shape[-1] - 1), extent * (np.abs(extent) > RESOLUTION))
    return as_unitless(np.where(reach > 0, dimension, 1.0), scale)


def petrosian_fd(x: ArrayLike) -> Array:
    """Petrosian's fractal dimension, ``log(N) / (log(N) + log(N / (N + 0.4 * turns)))``.

    N is the length, and ``turns`` counts the changes between falling and not falling.

    Parameters
    ----------
    x : array_like of shape (..., n_times)
        Signals of at least 3 samples.

    Returns
    -------
    ndarray of shape (...)
        1 for a flat or strictly monotonic signal, and slightly more for a rougher one.

    See Also
    --------
    skeeg.ComplexityFeatures : Computes this in a pipeline.

    References
    ----------
    Petrosian (1995). Kolmogorov complexity of finite sequences and recognition of different
    preictal EEG patterns. Proceedings of the Eighth IEEE Symposium on Computer-Based Medical
    Systems, 212-217.

    Examples
    --------
    >>> float(petrosian_fd(range(100)))
    1.0
    """
    signals, scale = rescale(as_signals(x, 3, "petrosian_fd"))
    n = signals.shape[-1]
    turns = per_signal(_count_turns, signals)
    return as_unitless(math.log(n) / (math.log(n) + np.log(n / (n + 0.4 * turns))), scale)


def dfa(x: ArrayLike) -> Array:
    """Scaling exponent by detrended fluctuation analysis.

    The running sum of the centred signal is cut into boxes, and a line is fitted in each. The
    exponent is the log-log slope of the RMS residual against the box size. Sizes grow by a factor
    of 1.2 from 4 samples to a tenth of the signal, and always include 4 and 5.

    Parameters
    ----------
    x : array_like of shape (..., n_times)
        Signals of at least 20 samples. Below a few hundred, the estimate is rough.

    Returns
    -------
    ndarray of shape (...)
        About 0.5 for white noise, 1 for pink and 1.5 for a random walk; 0 for a flat signal.

    See Also
    --------
    skeeg.ComplexityFeatures : Computes this in a pipeline.

    References
    ----------
    Peng et al. (1994). Mosaic organization of DNA nucleotides. Physical Review E 49(2).

    Examples
    --------
    >>> import numpy as np
    >>> round(float(dfa(np.random.default_rng(0).normal(size=20_000))), 1)
    0.5
    """
    signals, scale = rescale(as_signals(x, 20, "dfa"))
    signals = centre(signals)
    n_sizes = max(3, 1 + math.floor(math.log(0.1 * signals.shape[-1] / 4, 1.2)))
    sizes = np.unique((4 * 1.2 ** np.arange(n_sizes)).astype(np.int64))
    fluctuations = per_signal(_fluctuations, np.cumsum(signals, axis=-1), sizes)
    usable = fluctuations > RESOLUTION * np.ptp(signals, axis=-1, keepdims=True)
    return as_unitless(_log_slope(sizes, fluctuations, usable, 0.0), scale)


def hurst(x: ArrayLike) -> Array:
    """Hurst exponent by rescaled range, corrected for short windows.

    The rescaled range of a window is the range of its centred running sum over its standard
    deviation. It is averaged over windows of 8, 16, 32... samples, up to half the signal, and
    divided by its expected value for white Gaussian noise (the Anis-Lloyd correction). The
    exponent is 0.5 plus the log-log slope of that against the size. Flat windows are left out.

    Parameters
    ----------
    x : array_like of shape (..., n_times)
        Signals of at least 32 samples. Below a few hundred, the estimate is rough.

    Returns
    -------
    ndarray of shape (...)
        About 0.5 for white noise, and more for a persistent signal; 0 for a flat one.

    See Also
    --------
    skeeg.ComplexityFeatures : Computes this in a pipeline.

    Examples
    --------
    >>> import numpy as np
    >>> round(float(hurst(np.random.default_rng(0).normal(size=20_000))), 1)
    0.5
    """
    signals, scale = rescale(as_signals(x, 32, "hurst"))
    sizes = 2 ** np.arange(3, signals.shape[-1].bit_length() - 1)
    ranges = per_signal(_rescaled_ranges, signals, sizes)
    expected = np.array([_white_rescaled_range(int(size)) for size in sizes])
    corrected = ranges / expected * np.sqrt(sizes)
    return as_unitless(_log_slope(sizes, corrected, ranges > 0, 0.0), scale)


@functools.cache
def _white_rescaled_range(n: int) -> float:
    i = np.arange(1, n)
    factor = math.exp(math.lgamma((n - 1) / 2) - math.lgamma(n / 2)) / math.sqrt(math.pi)
    return factor * float(np.sqrt((n - i) / i).sum())


def _log_slope(sizes: ArrayLike, values: Array, usable: NDArray[np.bool_], flat: float) -> Array:
    """Fit the log-log slope through the usable values; ``flat`` where there are not two."""
    n_usable = usable.sum(axis=-1, keepdims=True)
    logs = np.log(sizes) * usable
    logs = (logs - ratio(logs.sum(axis=-1, keepdims=True), n_usable)) * usable
    slope = ratio((logs * finite_log(values)).sum(axis=-1), (logs * logs).sum(axis=-1))
    return np.where(n_usable[..., 0] > 1, slope, flat)


@vectorised
def _mean_distances(rows: Array, kmax: int) -> Array:
    """Mean of ``abs(x[i + k] - x[i])`` for each step k, weighing the k starting points alike."""
    out = np.empty((len(rows), kmax))
    n = rows.shape[1]
    weights = np.empty(n)
    for k in range(1, kmax + 1):
        # Each of the first `n_longer` starting points takes one step more than the others.
        n_steps, n_longer = divmod(n - k, k)
        for start in range(k):
            weights[start::k] = 1 / (k * (n_steps + (start < n_longer)))
        for row in range(len(rows)):
            x, later, total = rows[row], rows[row, k:], 0.0
            for i in range(n - k):
                total += abs(later[i] - x[i]) * weights[i]
            out[row, k - 1] = total
    return out


@compiled
def _reach(rows: Array) -> Array:
    out = np.empty(len(rows))
    for row in range(len(rows)):
        low, high = extremes(rows[row])
        out[row] = max(high - rows[row, 0], rows[row, 0] - low)
    return out


@compiled
def _count_turns(rows: Array) -> Array:
    out = np.empty(len(rows))
    for row in range(len(rows)):
        x = rows[row]
        turns = 0
        for i in range(x.size - 2):
            turns += (x[i + 1] < x[i]) != (x[i + 2] < x[i + 1])
        out[row] = turns
    return out


@vectorised
def _fluctuations(walks: Array, sizes: NDArray[np.int64]) -> Array:
    out = np.empty((len(walks), sizes.size))
    for k, size in enumerate(sizes):
        times = np.arange(size) - (size - 1) / 2
        spread = (times * times).sum()
        n_boxes = walks.shape[1] // size
        for row in range(len(walks)):
            squares = 0.0
            for box in range(n_boxes):
                y = walks[row, box * size :]
                total = moment = 0.0
                for i in range(size):
                    total += y[i]
                    moment += y[i] * times[i]
                mean, slope = total / size, moment / spread
                for i in range(size):
                    squares += (y[i] - mean - slope * times[i]) ** 2
            out[row, k] = math.sqrt(squares / (n_boxes * size))
    return out


@compiled
def _rescaled_ranges(rows: Array, sizes: NDArray[np.int64]) -> Array:
    out = np.zeros((len(rows), sizes.size))
    for row in range(len(rows)):
        for k, size in enumerate(sizes):
            total, n_windows = 0.0, 0
            for window in range(rows.shape[1] // size):
                x = rows[row, window * size :]
                # Measuring from the first sample leaves a flat window exactly 0.
                mean = 0.0
                for i in range(size):
                    mean += x[i] - x[0]
                mean /= size
                walk = low = high = squares = 0.0
                for i in range(size):
                    deviation = x[i] - x[0] - mean
                    walk += deviation
                    squares += deviation * deviation
                    low, high = min(low, walk), max(high, walk)
                if squares > 0:
                    total += (high - low) / math.sqrt(squares) * math.sqrt(size)
                    n_windows += 1
            if n_windows:
                out[row, k] = total / n_windows
    return out
