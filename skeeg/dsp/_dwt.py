"""Energy by discrete wavelets: by level, and by band through wavelet packets."""

import functools
import math
from collections.abc import Sequence
from typing import Any

import numpy as np
import pywt
import scipy.fft
from numpy.typing import ArrayLike

from skeeg._basics.checks import brief, check_choice, check_integer, check_sfreq
from skeeg.dsp._arrays import Array, as_signals, centre
from skeeg.dsp._band_weights import check_table_size, mirrored_band_power
from skeeg.dsp._bands import check_bands, nominal_rate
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

    The signal's linear trend counts as power at 0 Hz, and the rest is mirrored at both ends, so
    that drift does not leak into the bands. It is split into ``2**level`` nodes of equal width in
    frequency, whose energy is averaged over every shift in time (the maximal-overlap transform).
    A band takes from each node the share of its width that it covers, so 0 Hz to Nyquist holds
    the variance.

    Parameters
    ----------
    x : array_like of shape (..., n_times)
        Signals of at least 2 samples, or ``2**level`` if that is given.
    sfreq : float
        Sampling rate in Hz.
    bands : sequence of (low, high)
        Band edges in Hz, from 0 to Nyquist.
    wavelet : str, default="db16"
        An orthogonal wavelet of PyWavelets. Shorter ones leak more between bands.
    level : int, optional
        Depth of the tree. By default the first whose nodes are at most 0.5 Hz wide, or the
        deepest that the length allows.

    Returns
    -------
    ndarray of shape (..., n_bands)
        In unit²; 0 for a flat signal.

    See Also
    --------
    skeeg.BandPower : Computes this in a pipeline.

    Examples
    --------
    >>> import numpy as np
    >>> x = 2 * np.sin(2 * np.pi * 10 * np.arange(1024) / 128)
    >>> dwt_band_power(x, 128, [(0, 4), (4, 16)]).round(1)
    array([0., 2.])
    """
    sfreq = check_sfreq(sfreq)
    bands = check_bands(bands, sfreq)
    _check_wavelet(wavelet)
    if level is None:
        signals = as_signals(x, 2, "Wavelet-packet band power")
        resolving = math.ceil(math.log2(nominal_rate(sfreq) / 2 / _NODE_WIDTH))
        level = max(1, min(resolving, signals.shape[-1].bit_length() - 1))
    else:
        level = check_integer("level", level, 1, _MAX_LEVEL)
        signals = as_signals(x, 2**level, f"Wavelet-packet band power with level={level}")
    shares = _band_shares(signals.shape[-1], sfreq, bands, wavelet, level)
    return mirrored_band_power(signals, bands, shares)


def wavelet_energy(
    x: ArrayLike, *, wavelet: str = "db4", level: int, extension: str = "periodic"
) -> Array:
    """Sum of the squared wavelet coefficients at each level.

    The mean is removed. If ``2**level`` divides the length, the energies add up to ``n_times``
    times the variance.

    Parameters
    ----------
    x : array_like of shape (..., n_times)
        Signals of at least ``2**level`` times the filter's length less one: 7 for db4, and never
        under 3.
    wavelet : str, default="db4"
        An orthogonal wavelet of PyWavelets.
    level : int
        Number of detail levels. Level k covers about ``sfreq / 2**(k + 1)`` to ``sfreq / 2**k``.
    extension : {"periodic", "mirror"}, default="periodic"
        What lies beyond the ends. "periodic" is PyWavelets' periodization, which joins the last
        sample to the first. On EEG that drifts, that jump can outweigh the rhythms at every level:
        high-pass filter the recording first, or use "mirror".

    Returns
    -------
    ndarray of shape (..., level + 1)
        The details from finest to coarsest, then the approximation. In unit²; 0 if flat.

    See Also
    --------
    skeeg.WaveletFeatures : Computes this in a pipeline.

    Examples
    --------
    >>> wavelet_energy([1, -1] * 50, level=2).round(6)
    array([100., 0., 0.])
    """
    levels, scale = _decompose(x, wavelet, level, extension)
    energy = np.stack([(c * c).sum(axis=-1) for c in levels], axis=-1)
    return as_power(energy / 2 if extension == "mirror" else energy, scale)


def wavelet_teager_energy(
    x: ArrayLike, *, wavelet: str = "db4", level: int, extension: str = "periodic"
) -> Array:
    """Mean Teager-Kaiser energy, ``c[k]**2 - c[k - 1] * c[k + 1]``, of each level's coefficients.

    Parameters
    ----------
    x : array_like of shape (..., n_times)
        Signals as long as `wavelet_energy` needs.
    wavelet : str, default="db4"
        An orthogonal wavelet of PyWavelets.
    level : int
        Number of detail levels.
    extension : {"periodic", "mirror"}, default="periodic"
        What lies beyond the ends, as in `wavelet_energy`.

    Returns
    -------
    ndarray of shape (..., level + 1)
        The details from finest to coarsest, then the approximation. In unit², and possibly
        negative; 0 if flat.

    See Also
    --------
    skeeg.WaveletFeatures : Computes this in a pipeline.

    Examples
    --------
    >>> wavelet_teager_energy([1, -1, 0, 0, -1, 1, 0, 0] * 8, wavelet="haar", level=1).round(6)
    array([2., 0.])
    """
    levels, scale = _decompose(x, wavelet, level, extension)
    means = [(c[..., 1:-1] ** 2 - c[..., :-2] * c[..., 2:]).mean(axis=-1) for c in levels]
    return as_power(np.stack(means, axis=-1), scale)


def max_wavelet_level(n_times: int, wavelet: str) -> int:
    """Return the deepest level that `wavelet_energy` takes at this length; 0 if there is none."""
    return max(0, (int(n_times) // _min_coefficients(_check_wavelet(wavelet))).bit_length() - 1)


def _min_coefficients(filters: Any) -> int:
    """With fewer, the ends affect every coefficient, or Teager energy is undefined."""
    return max(filters.dec_len - 1, 3)


def _decompose(x: ArrayLike, wavelet: str, level: int, extension: str) -> tuple[list[Array], Array]:
    check_choice("extension", extension, ("periodic", "mirror"))
    filters = _check_wavelet(wavelet)
    level = check_integer("level", level, 1, _MAX_LEVEL)
    what = f"wavelet={wavelet!r} with level={level}"
    signals, scale = rescale(as_signals(x, _min_coefficients(filters) * 2**level, what))
    if extension == "mirror":
        signals = np.concatenate([signals, signals[..., ::-1]], axis=-1)
    return pywt.wavedec(centre(signals), filters, _MODE, level)[::-1], scale


def _check_wavelet(wavelet: str) -> Any:
    if not isinstance(wavelet, str) or wavelet not in _orthogonal_wavelets():
        raise ValueError(
            "wavelet must be orthogonal, so that it keeps energy: one of 'haar', 'db1' to 'db38', "
            f"'sym2' to 'sym20' or 'coif1' to 'coif17'; got {brief(wavelet)}."
        )
    return pywt.Wavelet(wavelet)


@functools.cache
def _orthogonal_wavelets() -> frozenset[str]:
    families = ("haar", "db", "sym", "coif")
    return frozenset(name for family in families for name in pywt.wavelist(family))


@functools.lru_cache(maxsize=16)
def _band_shares(
    n_times: int, sfreq: float, bands: tuple[tuple[float, float], ...], wavelet: str, level: int
) -> Array:
    """Return the share of each cosine's power that each band takes.

    Averaged over shifts, a node's energy is the spectrum weighed by the squared gains of the
    filters that lead to the node, so no coefficient has to be computed.
    """
    check_table_size("bands", len(bands), n_times)
    taps, period = np.array(pywt.Wavelet(wavelet).dec_lo), 2 * n_times
    wrapped = np.bincount(np.arange(len(taps)) % period, taps, period)
    low_pass = np.abs(scipy.fft.fft(wrapped)) ** 2 / 2
    # Each edge goes down the tree, and gathers the nodes that it leaves below itself.
    place = np.array(bands)[..., None] / (sfreq / 2)  # within its node, from 0 to 1
    upper = np.zeros(place.shape, dtype=bool)
    below, inside, cosines = np.zeros(1), np.ones(1), np.arange(n_times)
    for _ in range(level):
        # Decimation mirrors the spectrum of an upper half, so that its own halves swap places.
        lower_half = inside * np.where(upper, 1 - low_pass[cosines], low_pass[cosines])
        upper = place >= 0.5
        below = below + upper * lower_half
        inside = np.where(upper, inside - lower_half, lower_half)
        place, cosines = 2 * place - upper, 2 * cosines % period
    below = below + place * inside
    return np.maximum(below[:, 1] - below[:, 0], 0)
