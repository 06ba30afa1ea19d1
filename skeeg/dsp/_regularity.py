"""Sample and approximate entropy: how often stretches that match go on matching."""

import math

import numpy as np
from numpy.typing import ArrayLike, NDArray

from skeeg._basics.checks import check_integer, check_number
from skeeg.dsp._arrays import Array, as_rows, as_signals, centre, per_signal
from skeeg.dsp._jit import compiled, vectorised
from skeeg.dsp._lanes import LANES, bits, count_bits, load, whole_lanes
from skeeg.dsp._rescale import as_unitless, rescale

_MAX_ORDER = 32
_MAX_TIMES = 2**19  # the work grows with the square of the length
_SHORT = 2048  # up to this length, comparing every pair is quicker than sorting first


def sample_entropy(x: ArrayLike, order: int = 2, tolerance: float = 0.2) -> Array:
    """Sample entropy, ``ln(B / A)``.

    B pairs of stretches of ``order`` samples match, and A of them still match one sample later.
    Two stretches match if no two of their samples differ by more than the tolerance.

    Parameters
    ----------
    x : array_like of shape (..., n_times)
        Signals of ``order + 2`` to 524,288 samples.
    order : int, default=2
        Samples in a stretch, from 1 to 32.
    tolerance : float, default=0.2
        The largest difference that matches, as a share of the signal's standard deviation.

    Returns
    -------
    ndarray of shape (...)
        In nats; 0 for a flat signal. Where A is 0, the result is the largest that the length
        allows, ``ln(n * (n - 1) / 2)`` with ``n = n_times - order``, in place of infinity.

    See Also
    --------
    skeeg.ComplexityFeatures : Computes this in a pipeline.

    References
    ----------
    Richman and Moorman (2000). Physiological time-series analysis using approximate entropy and
    sample entropy. American Journal of Physiology: Heart and Circulatory Physiology 278,
    H2039-H2049.

    Examples
    --------
    >>> float(sample_entropy([0, 1, 2] * 20))
    0.0
    """
    return _match_entropy(x, order, tolerance, approximate=False)


def approximate_entropy(x: ArrayLike, order: int = 2, tolerance: float = 0.2) -> Array:
    """Approximate entropy, ``phi(order) - phi(order + 1)``.

    ``phi(m)`` is the mean, over the stretches of m samples, of the log of the share of stretches
    that match it, itself included.

    Parameters
    ----------
    x : array_like of shape (..., n_times)
        Signals of ``order + 2`` to 524,288 samples.
    order : int, default=2
        Samples in a stretch, from 1 to 32.
    tolerance : float, default=0.2
        The largest difference that matches, as a share of the signal's standard deviation.

    Returns
    -------
    ndarray of shape (...)
        In nats; 0 for a flat signal. Short signals can give slightly negative values.

    See Also
    --------
    skeeg.ComplexityFeatures : Computes this in a pipeline.

    References
    ----------
    Richman and Moorman (2000). Physiological time-series analysis using approximate entropy and
    sample entropy. American Journal of Physiology: Heart and Circulatory Physiology 278,
    H2039-H2049.

    Examples
    --------
    >>> round(float(approximate_entropy([0, 1] * 100)), 3)
    0.0
    """
    return _match_entropy(x, order, tolerance, approximate=True)


def _match_entropy(x: ArrayLike, order: int, tolerance: float, approximate: bool) -> Array:
    order = check_integer("order", order, 1, _MAX_ORDER)
    tolerance = check_number("tolerance", tolerance, above=0)
    what = f"{'approximate' if approximate else 'sample'}_entropy with order={order}"
    signals = as_signals(x, order + 2, what)
    n_times = signals.shape[-1]
    if n_times > _MAX_TIMES:
        raise ValueError(
            f"{what} takes at most {_MAX_TIMES} samples, but the signals have {n_times}. "
            "Cut them into epochs."
        )
    if not signals.any():  # fit tries zeros, and need not wait for the compiler
        return np.zeros(signals.shape[:-1])[()]
    signals, scale = rescale(signals)
    signals = centre(signals)
    if n_times <= _SHORT and not approximate:
        return as_unitless(per_signal(_short_sample_entropy, signals, order, tolerance), scale)
    # Sample entropy leaves out the last stretch, which has no next sample.
    n_stretches = n_times - order + approximate
    starts = np.argsort(as_rows(signals)[:, :n_stretches], axis=-1)
    kernel = _approximate_entropy if approximate else _sample_entropy
    return as_unitless(per_signal(kernel, signals, starts, order, tolerance), scale)


@vectorised
def _radius(centred: Array, tolerance: float) -> float:
    squares = 0.0
    for i in range(len(centred)):
        squares += centred[i] * centred[i]
    return tolerance * math.sqrt(squares / len(centred))


@compiled
def _from_counts(short: float, long: float, n_stretches: int) -> float:
    return math.log(short / long if long else n_stretches * (n_stretches - 1) / 2)


@compiled
def _short_sample_entropy(rows: Array, order: int, tolerance: float) -> Array:
    """Slide each signal along itself. Stretches match where close pairs follow each other."""
    n = rows.shape[1]
    size = whole_lanes((n + 1 - np.arange(1, n, LANES)).sum())
    exists, close = np.zeros(size + order, np.uint8), np.zeros(size + order, np.uint8)
    padded, matched = np.full(n + LANES, np.nan), np.empty(size, np.uint8)
    padded[:n] = 0.0
    _mark_close_pairs(padded, 0.0, exists)
    out = np.zeros(len(rows))
    for row in range(len(rows)):
        if not rows[row].any():  # flat
            continue
        for i in range(n):
            padded[i] = rows[row, i]
        _mark_close_pairs(padded, _radius(rows[row], tolerance), close)
        matched[:] = 255
        for k in range(order):
            _keep(matched, close[k:])
        short = _keep(matched, exists[order:])  # the last stretch has no next sample
        out[row] = _from_counts(short, _keep(matched, close[order:]), n - order)
    return out


@compiled
def _mark_close_pairs(padded: Array, radius: float, marks: NDArray[np.uint8]) -> None:
    """Give each sample a byte, whose bits compare it with later samples at eight lags.

    The next eight lags follow after an empty byte. ``padded`` ends in eight NaN.
    """
    n, start = len(padded) - LANES, 0
    for lag in range(1, n, LANES):
        part = marks[start:]
        for i in range(n - lag):
            part[i] = bits(abs(load(padded, i + lag) - padded[i]) <= radius)
        start += n - lag + 1


@compiled
def _keep(marks: NDArray[np.uint8], others: NDArray[np.uint8]) -> int:
    """Clear the bits that ``others`` lacks, and count those that are left."""
    for i in range(len(marks)):
        marks[i] &= others[i]
    words, count = marks.view(np.int64), 0
    for i in range(len(words)):
        count += count_bits(words[i])
    return count


@compiled
def _count_matches(x: Array, starts: NDArray[np.intp], order: int, tolerance: float) -> Array:
    """Count the other stretches that match each one, over ``order`` samples and over one more.

    ``starts`` sorts the stretches by first sample, so that each is compared only with the short,
    contiguous run of those whose first sample matches.
    """
    n = starts.size
    radius = _radius(x, tolerance)
    samples = np.empty((order + 1, n))
    for lag in range(order + 1):
        for i in range(n):
            samples[lag, i] = x[starts[i] + lag] if starts[i] + lag < x.size else np.nan
    counts = np.zeros((2, n))
    matching = np.ones(n)
    stop = 0
    for i in range(n):
        while stop < n and samples[0, stop] - samples[0, i] <= radius:
            stop += 1
        # Unsigned indices cannot wrap around, which lets these loops use SIMD.
        run = range(np.uint64(i + 1), np.uint64(stop))
        for lag in range(1, order - 1):
            own = samples[lag, i]
            for j in run:
                matching[j] = (lag == 1 or matching[j] > 0) & (abs(samples[lag, j] - own) <= radius)
        last, following = samples[order - 1, i], samples[order, i]
        n_short = n_long = 0
        for j in run:
            short = (matching[j] > 0) & (abs(samples[order - 1, j] - last) <= radius)
            long = short & (abs(samples[order, j] - following) <= radius)
            counts[0, j] += short
            counts[1, j] += long
            n_short += short
            n_long += long
        counts[0, i] += n_short
        counts[1, i] += n_long
    return counts


@compiled
def _sample_entropy(rows: Array, starts: NDArray[np.intp], order: int, tolerance: float) -> Array:
    out = np.zeros(len(rows))
    n = starts.shape[1]
    for row in range(len(rows)):
        if not rows[row].any():  # flat: every pair would match, which is the most work
            continue
        counts = _count_matches(rows[row], starts[row], order, tolerance)
        out[row] = _from_counts(counts[0].sum(), counts[1].sum(), n)
    return out


@compiled
def _approximate_entropy(
    rows: Array, starts: NDArray[np.intp], order: int, tolerance: float
) -> Array:
    out = np.zeros(len(rows))
    n = starts.shape[1]
    logs = np.log(np.arange(1.0, n + 1))
    for row in range(len(rows)):
        if not rows[row].any():  # flat: every pair would match, which is the most work
            continue
        counts = _count_matches(rows[row], starts[row], order, tolerance)
        short = long = 0.0
        for i in range(n):
            short += logs[int(counts[0, i])] - logs[n - 1]
            if starts[row, i] < n - 1:
                long += logs[int(counts[1, i])] - logs[n - 2]
        out[row] = short / n - long / (n - 1)
    return out
