"""What the measures of pairs of channels share.

Pairs come in the order of ``np.triu_indices(n_channels, 1)``.
"""

import math

import numpy as np
from numpy.typing import ArrayLike

from skeeg._basics.checks import check_size
from skeeg.dsp._arrays import Array, as_signals, centre, ratio
from skeeg.dsp._bands import rfft_bins
from skeeg.dsp._rescale import as_unitless, rescale

MAX_CHANNELS = 1024


def as_channels(x: ArrayLike, min_times: int, what: str, n_bands: int = 1) -> Array:
    """Return ``(..., n_channels, n_times)`` signals whose pairs are not absurdly many."""
    signals = as_signals(x, min_times, what)
    if signals.ndim < 2 or not 2 <= signals.shape[-2] <= MAX_CHANNELS:
        raise ValueError(
            f"{what} needs from 2 to {MAX_CHANNELS} channels, as (..., n_channels, n_times), "
            f"got shape {signals.shape}."
        )
    n_pairs = math.prod(signals.shape[:-2]) * math.comb(signals.shape[-2], 2)
    check_size(n_pairs * n_bands, f"{what} of {n_pairs:,} pairs", "Use fewer channels or bands.")
    return signals


def standardise(x: ArrayLike, min_times: int, what: str, n_bands: int = 1) -> tuple[Array, Array]:
    """Return ``(n_epochs, n_channels, n_times)`` with mean 0 and norm 1 (or 0), and the scales."""
    signals, scale = rescale(as_channels(x, min_times, what, n_bands))
    epochs = centre(signals).reshape(-1, *signals.shape[-2:])
    epochs *= ratio(1, np.sqrt((epochs * epochs).sum(axis=-1, keepdims=True)))
    return epochs, scale


def by_pair(values: Array, scale: Array) -> Array:
    """Give ``(n_epochs, n_pairs, ...)`` the input's leading axes, and NaN where it had any."""
    first, second = np.triu_indices(scale.shape[-1], 1)
    scale = np.maximum(scale[..., first], scale[..., second])
    trailing = values.shape[2:]
    values = values.reshape(scale.shape + trailing)
    return as_unitless(values, scale.reshape(scale.shape + (1,) * len(trailing)))


def bin_range(
    band: tuple[float, float],
    sfreq: float,
    n: int,
    lowest: int,
    needed: int,
    what: str,
    remedy: str,
) -> tuple[int, int]:
    """Return the start and stop of a band's bins from ``lowest`` on, if there are enough."""
    bins = rfft_bins(*band, sfreq, n)
    start, stop = max(bins.start, lowest), bins.stop
    if stop - start < needed:
        raise ValueError(
            f"{what} needs {needed} or more frequency bins in the band {band[0]:g}-{band[1]:g} Hz, "
            f"which holds {max(stop - start, 0)} at a resolution of {sfreq / n:g} Hz. {remedy}"
        )
    return start, stop
