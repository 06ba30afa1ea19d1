"""What a signal's past says about its next sample."""

from collections.abc import Sequence
from typing import Any

import numpy as np
from numpy.typing import ArrayLike
from scipy import fft

from skeeg._basics.checks import check_integer, check_sequence
from skeeg.dsp._arrays import Array, as_signals, centre, per_signal
from skeeg.dsp._jit import vectorised

MAX_ORDER = 1000


def decorrelation_time(x: ArrayLike) -> Array:
    """Find the first lag at which the autocorrelation reaches zero.

    Parameters
    ----------
    x : array_like, shape (..., n_times)
        Signals of at least 2 samples. The mean is removed.

    Returns
    -------
    ndarray, shape (...)
        The lag in samples; 0 for a flat signal.

    See Also
    --------
    skeeg.TimeDomainFeatures : Computes this in a pipeline.

    Examples
    --------
    A quarter of a period of 42 samples:

    >>> float(decorrelation_time(np.sin(2 * np.pi * np.arange(4200) / 42)))
    11.0
    """
    signals = centre(as_signals(x, 2, "decorrelation_time"))
    n_times = signals.shape[-1]
    n_fft = fft.next_fast_len(2 * n_times - 1, real=True)
    products = fft.irfft(np.abs(fft.rfft(signals, n_fft)) ** 2, n_fft)[..., :n_times]
    # A lag that is zero but for the FFT's rounding counts as zero.
    lags = np.argmax(products <= 1e-12 * products[..., :1], axis=-1)
    return np.where(np.isnan(products[..., 0]), np.nan, lags)


def ar_error(x: ArrayLike, orders: Sequence[int]) -> Array:
    """Compute the share of the variance that autoregressive models leave unpredicted.

    The models solve the Yule-Walker equations on the biased autocorrelation.

    Parameters
    ----------
    x : array_like, shape (..., n_times)
        Signals of at least ``max(orders) + 2`` samples. The mean is removed.
    orders : sequence of int
        Model orders, from 1 to 1000.

    Returns
    -------
    ndarray, shape (..., n_orders)
        One-step prediction error variance over signal variance: near 1 for white noise, near 0
        for a rhythm, and 0 for a flat signal.

    See Also
    --------
    skeeg.TimeDomainFeatures : Computes this in a pipeline.

    Examples
    --------
    >>> ar_error(np.sin(np.pi / 2 * np.arange(4000)), orders=[1, 2]).round(2)
    array([1., 0.])
    """
    orders = check_orders("orders", orders)
    signals = as_signals(x, max(orders) + 2, f"ar_error of order {max(orders)}")
    return per_signal(_levinson, centre(signals), max(orders))[..., list(orders)]


def check_orders(name: str, orders: Any) -> tuple[int, ...]:
    """Check a list of autoregressive orders."""
    items = check_sequence(name, orders)
    return tuple(check_integer(f"Each of {name}", order, 1, MAX_ORDER) for order in items)


@vectorised
def _levinson(rows: Array, max_order: int) -> Array:
    out = np.zeros((len(rows), max_order + 1))
    products = np.empty(max_order + 1)
    weights, previous = np.empty(max_order + 1), np.empty(max_order + 1)
    for i in range(len(rows)):
        for lag in range(max_order + 1):
            x, lagged, total = rows[i], rows[i, lag:], 0.0
            for k in range(len(lagged)):
                total += x[k] * lagged[k]
            products[lag] = total
        error = products[0]
        for order in range(1, max_order + 1):
            if error <= 0:
                break
            residual = products[order]
            for k in range(1, order):
                residual -= weights[k] * products[order - k]
                previous[k] = weights[k]
            weights[order] = reflection = residual / error
            for k in range(1, order):
                weights[k] -= reflection * previous[order - k]
            error *= 1 - reflection * reflection
            out[i, order] = 0.0 if error < 0 else error / products[0]
    return out
