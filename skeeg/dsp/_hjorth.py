"""Hjorth's parameters."""

from numpy.typing import ArrayLike

from skeeg.dsp._arrays import as_signals
from skeeg.dsp._scan import Hjorth, Sums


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

    See Also
    --------
    skeeg.HjorthTransformer : Computes this in a pipeline.

    References
    ----------
    Hjorth (1970). EEG analysis based on time domain properties. Electroencephalography and Clinical
    Neurophysiology 29, 306-310.

    Examples
    --------
    >>> import numpy as np
    >>> result = hjorth(np.sin(2 * np.pi * np.arange(10_000) / 100))
    >>> print(f"{result.activity:.3f} {result.mobility:.3f} {result.complexity:.3f}")
    0.500 0.063 1.000
    """
    signals = as_signals(x, 4, "A Hjorth parameter or the variance of a difference")
    return Sums(signals).hjorth
