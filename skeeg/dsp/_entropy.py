"""Entropies of a signal's amplitudes, ordinal patterns, singular values and binary phrases."""

import math

import numpy as np
from numpy.typing import ArrayLike, NDArray

from skeeg._basics.checks import check_flag, check_integer
from skeeg.dsp._arrays import Array, as_signals, finite_log, per_signal, ratio
from skeeg.dsp._jit import compiled
from skeeg.dsp._phrases import count_phrases
from skeeg.dsp._rescale import RESOLUTION, as_unitless, rescale
from skeeg.dsp._scan import extremes
from skeeg.dsp._svd import singular_values

_FEW_SYMBOLS = 8  # a vectorised count of each is quicker than one tally of all
_MAX_BINS = 2**16
_MAX_PATTERN_ORDER = 10  # 3.6 million patterns
_MAX_SVD_ORDER = 100


def shannon_entropy(x: ArrayLike, n_bins: int = 16, normalize: bool = False) -> Array:
    """Shannon entropy of the amplitude histogram.

    Parameters
    ----------
    x : array_like of shape (..., n_times)
        Signals of at least 2 samples.
    n_bins : int, default=16
        Equal bins between each signal's minimum and maximum, from 2 to 65,536. A sample that lies
        on an edge but for rounding goes to the upper bin.
    normalize : bool, default=False
        Divide by ``log2(n_bins)``, for a value from 0 to 1.

    Returns
    -------
    ndarray of shape (...)
        In bits; 0 for a flat signal.

    See Also
    --------
    skeeg.ComplexityFeatures : Computes this in a pipeline.

    Examples
    --------
    >>> float(shannon_entropy(range(64)))
    4.0
    """
    n_bins = check_integer("n_bins", n_bins, 2, _MAX_BINS)
    normalize = check_flag("normalize", normalize)
    signals, scale = rescale(as_signals(x, 2, "shannon_entropy"))
    bits = per_signal(_amplitude_entropy, signals, n_bins)
    return as_unitless(_normalized(bits, n_bins) if normalize else bits, scale)


def permutation_entropy(
    x: ArrayLike, order: int = 3, delay: int = 1, normalize: bool = False
) -> Array:
    """Shannon entropy of the orders in which neighbouring samples rank.

    Of two equal samples, the earlier ranks lower.

    Parameters
    ----------
    x : array_like of shape (..., n_times)
        Signals of at least ``(order - 1) * delay + 2`` samples.
    order : int, default=3
        Samples in a pattern, from 2 to 10.
    delay : int, default=1
        The step between them, in samples.
    normalize : bool, default=False
        Divide by ``log2(order!)``, for a value from 0 to 1.

    Returns
    -------
    ndarray of shape (...)
        In bits; 0 for a flat or monotonic signal.

    See Also
    --------
    skeeg.ComplexityFeatures : Computes this in a pipeline.

    References
    ----------
    Bandt and Pompe (2002). Permutation entropy: a natural complexity measure for time series.
    Physical Review Letters 88, 174102.

    Examples
    --------
    >>> float(permutation_entropy([0, 1, 0, 1, 0], order=2))
    1.0
    """
    order = check_integer("order", order, 2, _MAX_PATTERN_ORDER)
    delay = check_integer("delay", delay)
    normalize = check_flag("normalize", normalize)
    what = f"permutation_entropy with order={order} and delay={delay}"
    signals, scale = rescale(as_signals(x, (order - 1) * delay + 2, what))
    n_patterns = math.factorial(order)
    bits = per_signal(_pattern_entropy, signals, order, delay, n_patterns)
    return as_unitless(_normalized(bits, n_patterns) if normalize else bits, scale)


def svd_entropy(x: ArrayLike, order: int = 3, delay: int = 1, normalize: bool = False) -> Array:
    """Shannon entropy of the singular values of the delay embedding, scaled to sum to 1.

    The mean is kept, as the usual definition has it, so an offset lowers the value: high-pass
    filter first.

    Parameters
    ----------
    x : array_like of shape (..., n_times)
        Signals of at least ``(order - 1) * delay + order`` samples.
    order : int, default=3
        Delayed copies in the embedding, from 2 to 100.
    delay : int, default=1
        The step between them, in samples.
    normalize : bool, default=False
        Divide by ``log2(order)``, for a value from 0 to 1.

    Returns
    -------
    ndarray of shape (...)
        In bits; 0 for a flat signal.

    See Also
    --------
    skeeg.ComplexityFeatures : Computes this in a pipeline.

    Examples
    --------
    A sine spans two dimensions:

    >>> round(float(svd_entropy([0, 1, 0, -1] * 50, order=4)), 3)
    1.0
    """
    normalize = check_flag("normalize", normalize)
    return SingularShares(x, order, delay).entropy(normalize)


def svd_fisher_info(x: ArrayLike, order: int = 3, delay: int = 1) -> Array:
    """Fisher information of the singular values of the delay embedding.

    With the falling singular values ``p`` scaled to sum to 1, it is the sum of
    ``(p[i + 1] - p[i])**2 / p[i]``. The mean is kept, as in `svd_entropy`, so an offset raises
    the value: high-pass filter first.

    Parameters
    ----------
    x : array_like of shape (..., n_times)
        Signals of at least ``(order - 1) * delay + order`` samples.
    order : int, default=3
        Delayed copies in the embedding, from 2 to 100.
    delay : int, default=1
        The step between them, in samples.

    Returns
    -------
    ndarray of shape (...)
        From 0 (white noise) to 1, without unit; 0 for a flat signal.

    See Also
    --------
    skeeg.ComplexityFeatures : Computes this in a pipeline.

    Examples
    --------
    >>> round(float(svd_fisher_info([0, 1, 0, -1] * 50, order=4)), 2)
    0.5
    """
    return SingularShares(x, order, delay).fisher_info()


def lempel_ziv(x: ArrayLike, normalize: bool = False) -> Array:
    """Lempel-Ziv (1976) complexity of the sequence ``x > median(x)``.

    The sequence is cut, from its start, into the shortest phrases that have not occurred before.

    Parameters
    ----------
    x : array_like of shape (..., n_times)
        Signals of at least 2 samples.
    normalize : bool, default=False
        Divide by ``n_times / log2(n_times)``, so that long white noise is near 1.

    Returns
    -------
    ndarray of shape (...)
        The number of phrases; 2 for a flat signal.

    See Also
    --------
    skeeg.ComplexityFeatures : Computes this in a pipeline.

    References
    ----------
    Lempel and Ziv (1976). On the complexity of finite sequences. IEEE Transactions on Information
    Theory 22, 75-81.

    Examples
    --------
    >>> float(lempel_ziv([0, 1] * 50))  # 0, 1, 0101...
    3.0
    """
    normalize = check_flag("normalize", normalize)
    signals, scale = rescale(as_signals(x, 2, "lempel_ziv"))
    n_times = signals.shape[-1]
    # No sample lies between the lower middle one and the median, so either splits them alike.
    middle = (n_times - 1) // 2
    above = signals > np.partition(signals, middle)[..., middle, None]
    phrases = per_signal(count_phrases, above.view(np.uint8))
    return as_unitless(phrases * math.log2(n_times) / n_times if normalize else phrases, scale)


def _normalized(bits: Array, n_outcomes: int) -> Array:
    return np.minimum(bits / math.log2(n_outcomes), 1.0)


class SingularShares:
    """The falling singular values of delay embeddings, over their sum; 0 if flat."""

    def __init__(self, x: ArrayLike, order: int = 3, delay: int = 1) -> None:
        order = check_integer("order", order, 2, _MAX_SVD_ORDER)
        delay = check_integer("delay", delay)
        what = f"svd_entropy or svd_fisher_info with order={order} and delay={delay}"
        signals, self._scale = rescale(as_signals(x, (order - 1) * delay + order, what))
        values = np.sort(per_signal(singular_values, signals, order, delay))[..., ::-1]
        self._shares = ratio(values, values.sum(axis=-1, keepdims=True))

    def entropy(self, normalize: bool = False) -> Array:
        """Return what `svd_entropy` does."""
        shares = self._shares
        bits = -(shares * finite_log(shares)).sum(axis=-1) / math.log(2)
        return as_unitless(_normalized(bits, shares.shape[-1]) if normalize else bits, self._scale)

    def fisher_info(self) -> Array:
        """Return what `svd_fisher_info` does."""
        terms = ratio(np.diff(self._shares) ** 2, self._shares[..., :-1])
        return as_unitless(terms.sum(axis=-1), self._scale)


@compiled
def _symbol_entropy(symbols: NDArray[np.uint32], counts: NDArray[np.int64]) -> float:
    """Return the entropy of ``symbols`` in bits. ``counts`` is all 0 before and after."""
    if len(counts) <= _FEW_SYMBOLS:
        for k in range(len(counts)):
            count = np.uint32(0)
            for i in range(symbols.size):
                count = np.uint32(count + (symbols[i] == np.uint32(k)))
            counts[k] = count
    else:
        for i in range(symbols.size):
            counts[symbols[i]] += 1
    bits = 0.0
    # Go through the shorter list: the symbols that there could be, or those that there are.
    for k in range(min(len(counts), symbols.size)):
        symbol = k if len(counts) <= symbols.size else int(symbols[k])
        if counts[symbol]:
            share = counts[symbol] / symbols.size
            bits -= share * math.log2(share)
            counts[symbol] = 0
    return bits


@compiled
def _amplitude_entropy(rows: Array, n_bins: int) -> Array:
    out = np.zeros(len(rows))
    bins = np.empty(rows.shape[1], np.uint32)
    counts = np.zeros(n_bins, np.int64)
    for row in range(len(rows)):
        x = rows[row]
        low, high = extremes(x)
        if high > low:
            per_unit = n_bins / (high - low)
            for i in range(x.size):
                bins[i] = min(int((x[i] - low) * per_unit + n_bins * RESOLUTION), n_bins - 1)
            out[row] = _symbol_entropy(bins, counts)
    return out


@compiled
def _pattern_entropy(rows: Array, order: int, delay: int, n_patterns: int) -> Array:
    out = np.empty(len(rows))
    n = rows.shape[1] - (order - 1) * delay
    codes = np.empty(n, np.uint32)
    counts = np.zeros(n_patterns, np.int64)
    for row in range(len(rows)):
        # A pattern's digit of weight k! counts the earlier samples that exceed its kth.
        codes[:] = 0
        weight = 1
        for k in range(1, order):
            weight *= k
            later = rows[row, k * delay :]
            for j in range(k):
                earlier = rows[row, j * delay :]
                for i in range(n):
                    codes[i] += weight * (earlier[i] > later[i])
        out[row] = _symbol_entropy(codes, counts)
    return out
