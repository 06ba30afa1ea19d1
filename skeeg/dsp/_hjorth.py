"""Hjorth's parameters."""

from typing import NamedTuple

import numpy as np
from numpy.typing import ArrayLike

from skeeg.dsp._arrays import Array, as_signals, by_field, per_signal
from skeeg.dsp._jit import vectorised


class Hjorth(NamedTuple):
    """What `hjorth` returns."""

    activity: Array
    mobility: Array
    complexity: Array
    diff_variance: Array
    diff2_variance: Array


def hjorth(x: ArrayLike) -> Hjorth:
    """Compute Hjorth's parameters, and the variances behind them, in one pass.

    Parameters
    ----------
    x : array_like, shape (..., n_times)
        Signals of at least 4 samples, with first difference ``d`` and second ``dd``.

    Returns
    -------
    activity : ndarray, shape (...)
        ``var(x)``, in unit². Variances divide by the count.
    mobility : ndarray, shape (...)
        ``sqrt(var(d) / var(x))``, per sample; 0 for a flat signal.
    complexity : ndarray, shape (...)
        ``sqrt(var(dd) / var(d)) / mobility``; 1 for a sine and 0 for a flat signal.
    diff_variance, diff2_variance : ndarray, shape (...)
        ``var(d)`` and ``var(dd)``, in unit².

    Examples
    --------
    >>> result = hjorth(np.sin(2 * np.pi * np.arange(10_000) / 100))
    >>> print(f"{result.activity:.3f} {result.mobility:.3f} {result.complexity:.3f}")
    0.500 0.063 1.000
    """
    signals = as_signals(x, 4, "A Hjorth parameter or the variance of a difference")
    return Hjorth(*by_field(per_signal(_hjorth, signals)))


@vectorised
def _hjorth(rows: Array) -> Array:
    n = rows.shape[1]
    out = np.zeros((len(rows), 5))
    for i in range(len(rows)):
        x = rows[i]
        # Sums about the first sample lose nothing to an offset. The differences' means
        # telescope, so they are known before the pass.
        origin, first = x[0], x[1] - x[0]
        mean_d = (x[n - 1] - origin) / (n - 1)
        mean_dd = ((x[n - 1] - x[n - 2]) - first) / (n - 2)
        total, squares = first, first * first
        squares_d, squares_dd = (first - mean_d) ** 2, 0.0
        for k in range(n - 2):
            shifted, d = x[k + 2] - origin, x[k + 2] - x[k + 1]
            total += shifted
            squares += shifted * shifted
            squares_d += (d - mean_d) ** 2
            squares_dd += (d - (x[k + 1] - x[k]) - mean_dd) ** 2
        var = squares / n - (total / n) ** 2
        var_d, var_dd = squares_d / (n - 1), squares_dd / (n - 2)
        out[i, 0], out[i, 3], out[i, 4] = var, var_d, var_dd
        if var != 0 and var_d != 0:
            out[i, 1] = np.sqrt(var_d / var)
            out[i, 2] = np.sqrt(var_dd / var_d) / out[i, 1]
    return out
