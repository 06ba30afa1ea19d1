"""Energy by discrete wavelets: by level, and by band through wavelet packets."""

import functools
import math
from collections.abc import Sequence
from typing import Any

import numpy as np
import pywt
from numpy.typing import ArrayLike

from skeeg._basics.checks import check_integer, check_sfreq
from skeeg.dsp._arrays import Array, as_signals, centre, per_signal
from skeeg.dsp._band_weights import check_table_size, weigh_squares
from skeeg.dsp._bands import check_bands
from skeeg.dsp._rescale import as_power, rescale

_MAX_LEVEL = 30
_MODE = "periodization"  # the one extension that keeps the transform orthogonal
_NODE_WIDTH = 0.5  # Hz


def dwt_band_power(
    x: ArrayLike,
    sfreq: float,
    bands: Sequence[tuple[float, float]],
    *,
    wavelet: str = "db16",
    level: int | None = None,
) -> Array:
    """Band power from the energy of wavelet-packet coefficients.

    The centred signal is split into ``2**level`` nodes of equal width in frequency. A band takes
    from each node the share of its width that it covers, so 0 Hz to Nyquist holds the variance.

    Parameters
    ----------
    x : array_like of shape (..., n_times)
        Signals of at least 2 samples, or ``2**level`` if that is given.
    sfreq : float
        Sampling rate in Hz.
    bands : sequence of (low, high)
        Band edges in Hz, from 0 to Nyquist.
    wavelet : str, default="db16"
        An orthogonal wavelet of PyWavelets. Shorter ones are faster and leak more between bands.
    level : int, optional
        Depth of the tree. By default the first whose nodes are at most 0.5 Hz wide, or the
        deepest that the length allows.

    Returns
    -------
    ndarray of shape (..., n_bands)
        In unit²; 0 for a flat signal.

    Examples
    --------
    >>> import numpy as np
    >>> x = 2 * np.sin(2 * np.pi * 10 * np.arange(1024) / 128)
    >>> dwt_band_power(x, 128, [(0, 4), (4, 16)]).round(1)
    array([0., 2.])
    """
    sfreq = check_sfreq(sfreq)
    bands = check_bands(bands, sfreq)
    filters = _check_wavelet(wavelet)
    if level is None:
        signals = as_signals(x, 2, "Wavelet-packet band power")
        resolving = math.ceil(math.log2(sfreq / 2 / _NODE_WIDTH))
        level = max(1, min(resolving, signals.shape[-1].bit_length() - 1))
    else:
        level = check_integer("level", level, 1, _MAX_LEVEL)
        signals = as_signals(x, 2**level, f"Wavelet-packet band power with level={level}")
    n_times = signals.shape[-1]
    weights = _band_weights(n_times, sfreq, bands, level)
    signals, scale = rescale(signals)
    # Zeros add no energy, and let every level halve the length exactly.
    nodes = np.zeros((*signals.shape[:-1], 1, weights.shape[1]))
    nodes[..., 0, :n_times] = centre(signals)
    for _ in range(level):
        low, high = pywt.dwt(nodes, filters, _MODE)
        nodes = np.empty((*low.shape[:-2], 2 * low.shape[-2], low.shape[-1]))
        # Decimation has mirrored the spectrum of every second node, so its halves swap places.
        nodes[..., 0::4, :], nodes[..., 1::4, :] = low[..., 0::2, :], high[..., 0::2, :]
        nodes[..., 2::4, :], nodes[..., 3::4, :] = high[..., 1::2, :], low[..., 1::2, :]
    coefficients = nodes.reshape(*signals.shape[:-1], weights.shape[1])
    return as_power(per_signal(weigh_squares, coefficients, weights), scale)


def wavelet_energy(x: ArrayLike, *, wavelet: str = "db4", level: int) -> Array:
    """Sum of the squared wavelet coefficients at each level.

    The mean is removed and the signal is taken as periodic. If ``2**level`` divides the length,
    the energies add up to ``n_times`` times the variance.

    Parameters
    ----------
    x : array_like of shape (..., n_times)
        Signals of at least ``2**level`` times the filter's length less one: 7 for db4, and never
        under 3.
    wavelet : str, default="db4"
        An orthogonal wavelet of PyWavelets.
    level : int
        Number of detail levels. Level k covers about ``sfreq / 2**(k + 1)`` to ``sfreq / 2**k``.

    Returns
    -------
    ndarray of shape (..., level + 1)
        The details from finest to coarsest, then the approximation. In unit²; 0 if flat.

    Examples
    --------
    >>> wavelet_energy([1, -1] * 50, level=2).round(6)
    array([100., 0., 0.])
    """
    levels, scale = _decompose(x, wavelet, level)
    return as_power(np.stack([(c * c).sum(axis=-1) for c in levels], axis=-1), scale)


def wavelet_teager_energy(x: ArrayLike, *, wavelet: str = "db4", level: int) -> Array:
    """Mean Teager-Kaiser energy, ``c[k]**2 - c[k - 1] * c[k + 1]``, of each level's coefficients.

    Parameters
    ----------
    x : array_like of shape (..., n_times)
        Signals as long as `wavelet_energy` needs.
    wavelet : str, default="db4"
        An orthogonal wavelet of PyWavelets.
    level : int
        Number of detail levels.

    Returns
    -------
    ndarray of shape (..., level + 1)
        The details from finest to coarsest, then the approximation. In unit², and possibly
        negative; 0 if flat.

    Examples
    --------
    >>> wavelet_teager_energy([1, -1, 0, 0, -1, 1, 0, 0] * 8, wavelet="haar", level=1).round(6)
    array([2., 0.])
    """
    levels, scale = _decompose(x, wavelet, level)
    means = [(c[..., 1:-1] ** 2 - c[..., :-2] * c[..., 2:]).mean(axis=-1) for c in levels]
    return as_power(np.stack(means, axis=-1), scale)


def max_wavelet_level(n_times: int, wavelet: str) -> int:
    """Return the deepest level that `wavelet_energy` takes at this length; 0 if there is none."""
    return max(0, (int(n_times) // _min_coefficients(_check_wavelet(wavelet))).bit_length() - 1)


def _min_coefficients(filters: Any) -> int:
    """With fewer, the ends affect every coefficient, or Teager energy is undefined."""
    return max(filters.dec_len - 1, 3)


def _decompose(x: ArrayLike, wavelet: str, level: int) -> tuple[list[Array], Array]:
    filters = _check_wavelet(wavelet)
    level = check_integer("level", level, 1, _MAX_LEVEL)
    what = f"wavelet={wavelet!r} with level={level}"
    signals, scale = rescale(as_signals(x, _min_coefficients(filters) * 2**level, what))
    return pywt.wavedec(centre(signals), filters, _MODE, level)[::-1], scale


def _check_wavelet(wavelet: str) -> Any:
    if not isinstance(wavelet, str) or wavelet not in _orthogonal_wavelets():
        raise ValueError(
            "wavelet must be orthogonal, so that it keeps energy: one of 'haar', 'db1' to 'db38', "
            f"'sym2' to 'sym20' or 'coif1' to 'coif17'; got {wavelet!r}."
        )
    return pywt.Wavelet(wavelet)


@functools.cache
def _orthogonal_wavelets() -> frozenset[str]:
    families = ("haar", "db", "sym", "coif")
    return frozenset(name for family in families for name in pywt.wavelist(family))


@functools.lru_cache(maxsize=16)
def _band_weights(
    n_times: int, sfreq: float, bands: tuple[tuple[float, float], ...], level: int
) -> Array:
    """Weigh each squared coefficient, with nodes in frequency order, for each band."""
    check_table_size("bands", len(bands), n_times)
    n_nodes = 2**level
    edges = np.array(bands)[..., None] * n_nodes / (sfreq / 2)
    below = np.clip(edges - np.arange(n_nodes), 0, 1)
    return ((below[:, 1] - below[:, 0]) / n_times).repeat(math.ceil(n_times / n_nodes), axis=1)
