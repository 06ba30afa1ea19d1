"""Measures of how alike the channels of an epoch are.

Pairs come in the order of ``np.triu_indices(n_channels, 1)``.
"""

import math
from collections.abc import Sequence

import numpy as np
import scipy.fft
from numpy.lib.stride_tricks import sliding_window_view
from numpy.typing import ArrayLike, NDArray

from skeeg._basics.checks import check_integer, check_length, check_number, check_sfreq
from skeeg.dsp._arrays import Array, as_signals, centre, ratio
from skeeg.dsp._bands import band_bins, check_bands
from skeeg.dsp._jit import compiled, vectorised
from skeeg.dsp._rescale import RESOLUTION, as_unitless, rescale

MAX_CHANNELS = 1024
_MIN_SEGMENT = 4


def correlation(x: ArrayLike) -> Array:
    """Pearson correlation of each pair of channels.

    Parameters
    ----------
    x : array_like of shape (..., n_channels, n_times)
        From 2 to 1,024 channels of at least 2 samples.

    Returns
    -------
    ndarray of shape (..., n_pairs)
        From -1 to 1, in the order of ``np.triu_indices(n_channels, 1)``; 0 with a flat channel.

    Examples
    --------
    >>> correlation([[1, 2, 3], [2, 4, 6], [3, 2, 1]]).round(6)
    array([ 1., -1., -1.])
    """
    epochs, scale = _standardise(x, 2, "Correlation")
    first, second = np.triu_indices(epochs.shape[1], 1)
    return _by_pair(np.clip(_gram(epochs)[:, first, second], -1, 1), scale)


def correlation_eigenvalues(x: ArrayLike) -> Array:
    """Eigenvalues of the channels' correlation matrix, largest first.

    Parameters
    ----------
    x : array_like of shape (..., n_channels, n_times)
        From 2 to 1,024 channels of at least 2 samples.

    Returns
    -------
    ndarray of shape (..., n_channels)
        They sum to the number of channels that are not flat; each flat one adds a 0.

    Examples
    --------
    >>> correlation_eigenvalues([[1, 2, 3], [2, 4, 6], [3, 2, 1]]).round(6)
    array([3., 0., 0.])
    """
    epochs, scale = _standardise(x, 2, "Correlation")
    values = np.maximum(np.linalg.eigvalsh(_gram(epochs))[:, ::-1], 0)
    return as_unitless(values.reshape(scale.shape), scale.max(axis=-1, keepdims=True))


def max_cross_correlation(x: ArrayLike, max_lag: int) -> Array:
    """Largest absolute cross-correlation of each pair of channels within a range of lags.

    At every lag, the sum of products of the centred signals is divided by the product of their
    whole norms, so that lag 0 is `correlation`.

    Parameters
    ----------
    x : array_like of shape (..., n_channels, n_times)
        From 2 to 1,024 channels of at least ``max_lag + 2`` samples.
    max_lag : int
        The largest shift either way, in samples.

    Returns
    -------
    ndarray of shape (..., n_pairs)
        From 0 to 1, in the order of ``np.triu_indices(n_channels, 1)``; 0 with a flat channel.

    Examples
    --------
    >>> max_cross_correlation([[1, -1, 0, 0, 0], [0, 0, 1, -1, 0]], max_lag=2).round(6)
    array([1.])
    """
    max_lag = check_integer("max_lag", max_lag, 0)
    epochs, scale = _standardise(x, max_lag + 2, f"Cross-correlation at lags up to {max_lag}")
    n_fft = scipy.fft.next_fast_len(epochs.shape[-1] + max_lag, real=True)
    spectra = scipy.fft.rfft(epochs, n_fft)
    peaks = []
    for channel in range(epochs.shape[1] - 1):
        cross = _cross_spectra(spectra, channel)
        by_lag = scipy.fft.irfft(cross, n_fft)[..., np.arange(-max_lag, max_lag + 1)]
        peaks.append(np.abs(by_lag).max(axis=-1))
    return _by_pair(np.minimum(np.concatenate(peaks, axis=1), 1), scale)


def coherence(
    x: ArrayLike,
    sfreq: float,
    bands: Sequence[tuple[float, float]],
    *,
    segment_length: float | None = None,
) -> Array:
    """Magnitude-squared coherence of each pair of channels, averaged over each band's bins.

    It is Welch's estimate, from centred Hann segments that overlap by half. Unrelated channels
    read about 1 over the number of segments, so compare only values from equal settings.

    Parameters
    ----------
    x : array_like of shape (..., n_channels, n_times)
        From 2 to 1,024 channels of at least 8 samples, and long enough for two segments.
    sfreq : float
        Sampling rate in Hz.
    bands : sequence of (low, high)
        Half-open bands in Hz. Each must hold a bin; bins are ``1 / segment_length`` apart.
    segment_length : float, optional
        In seconds. By default a quarter of the signal, kept between 0.5 and 2 s, and never more
        than half the signal.

    Returns
    -------
    ndarray of shape (..., n_pairs, n_bands)
        From 0 to 1, in the order of ``np.triu_indices(n_channels, 1)``. A bin in which either
        channel has no power counts as 0, so a flat channel gives 0.

    Examples
    --------
    >>> import numpy as np
    >>> noise = np.random.default_rng(0).normal(size=800)
    >>> coherence([noise, -3 * noise], 100, [(4, 8), (8, 13)]).round(6)
    array([[1., 1.]])
    """
    sfreq = check_sfreq(sfreq)
    bands = check_bands(bands, sfreq)
    epochs, scale = _standardise(x, 2 * _MIN_SEGMENT, "Coherence")
    n = _segment_samples(segment_length, sfreq, epochs.shape[-1])
    remedy = "Widen the band, or use longer signals or a longer segment_length."
    limits = np.array([_bin_range(band, sfreq, n, 0, 1, "Coherence", remedy) for band in bands])
    segments = sliding_window_view(epochs, n, axis=-1)[..., :: n - n // 2, :]
    hann = np.sin(np.pi * np.arange(n) / n) ** 2
    spectra = scipy.fft.rfft(centre(np.ascontiguousarray(segments)) * hann)[..., : limits.max()]
    norms = np.sqrt((spectra.real**2 + spectra.imag**2).sum(axis=2, keepdims=True))
    gains = ratio(norms > RESOLUTION, norms)
    values = _mean_coherence(spectra.real * gains, spectra.imag * gains, limits)
    return _by_pair(np.minimum(values, 1), scale)


def phase_locking_value(x: ArrayLike, sfreq: float, bands: Sequence[tuple[float, float]]) -> Array:
    """How steady the phase difference of each pair of channels is over time, in each band.

    It is ``abs(mean(exp(1j * (phase_a - phase_b))))``. Phases are those of the analytic signal
    made of the band's DFT bins. Unrelated channels read higher the fewer bins a band has, so
    compare only values from equal bands and lengths.

    Parameters
    ----------
    x : array_like of shape (..., n_channels, n_times)
        From 2 to 1,024 channels of at least 5 samples.
    sfreq : float
        Sampling rate in Hz.
    bands : sequence of (low, high)
        Half-open bands in Hz. Each must hold two bins above 0 Hz, since one bin is always locked;
        bins are ``sfreq / n_times`` apart.

    Returns
    -------
    ndarray of shape (..., n_pairs, n_bands)
        From 0 to 1, in the order of ``np.triu_indices(n_channels, 1)``; 0 with a channel that
        is flat or has no power in the band.

    Examples
    --------
    >>> import numpy as np
    >>> turns = 2 * np.pi * np.arange(800) / 100
    >>> x = [np.sin(10 * turns), np.cos(10 * turns), np.sin(11 * turns)]
    >>> phase_locking_value(x, 100, [(8, 13)]).round(6).ravel()
    array([1., 0., 0.])
    """
    sfreq = check_sfreq(sfreq)
    bands = check_bands(bands, sfreq)
    what, remedy = "The phase-locking value", "Widen the band or use longer signals."
    epochs, scale = _standardise(x, 5, what)
    n = epochs.shape[-1]
    limits = [_bin_range(band, sfreq, n, 1, 2, what, remedy) for band in bands]
    spectra = scipy.fft.rfft(epochs)
    # Moving a band down to 0 Hz turns every channel's phase alike, so differences are kept.
    values = [
        _locking(scipy.fft.ifft(spectra[..., start:stop], n, norm="ortho"))
        for start, stop in limits
    ]
    return _by_pair(np.minimum(np.stack(values, axis=-1), 1), scale)


def _standardise(x: ArrayLike, min_times: int, what: str) -> tuple[Array, Array]:
    """Return ``(n_epochs, n_channels, n_times)`` with mean 0 and norm 1 (or 0), and the scales."""
    signals = as_signals(x, min_times, what)
    if signals.ndim < 2 or not 2 <= signals.shape[-2] <= MAX_CHANNELS:
        raise ValueError(
            f"{what} needs from 2 to {MAX_CHANNELS} channels, as (..., n_channels, n_times), "
            f"got shape {signals.shape}."
        )
    signals, scale = rescale(signals)
    epochs = centre(signals).reshape(-1, *signals.shape[-2:])
    epochs *= ratio(1, np.sqrt((epochs * epochs).sum(axis=-1, keepdims=True)))
    return epochs, scale


def _by_pair(values: Array, scale: Array) -> Array:
    """Give ``(n_epochs, n_pairs, ...)`` the input's leading axes, and NaN where it had any."""
    first, second = np.triu_indices(scale.shape[-1], 1)
    scale = np.maximum(scale[..., first], scale[..., second])
    trailing = values.shape[2:]
    values = values.reshape(scale.shape + trailing)
    return as_unitless(values, scale.reshape(scale.shape + (1,) * len(trailing)))


def _segment_samples(segment_length: float | None, sfreq: float, n_times: int) -> int:
    if segment_length is None:
        wanted = min(max(n_times / 4, 0.5 * sfreq), 2 * sfreq, n_times / 2)
        return max(_MIN_SEGMENT, 2 * int(wanted / 2))  # even, so that half overlap wastes nothing
    seconds = check_number("segment_length", segment_length, above=0, below=2**53 / sfreq)
    n = round(seconds * sfreq)
    if n < _MIN_SEGMENT:
        raise ValueError(
            f"segment_length must span at least {_MIN_SEGMENT} samples "
            f"({_MIN_SEGMENT / sfreq:g} s), got {segment_length!r}."
        )
    what = f"One segment always gives a coherence of 1, so segment_length={seconds:g}"
    check_length(n_times, 2 * n - n // 2, what)
    return n


def _bin_range(
    band: tuple[float, float],
    sfreq: float,
    n: int,
    lowest: int,
    needed: int,
    what: str,
    remedy: str,
) -> tuple[int, int]:
    """Return the start and stop of a band's bins from ``lowest`` on, if there are enough."""
    bins = band_bins(*band, sfreq / n, n // 2 + 1)
    start, stop = max(bins.start, lowest), bins.stop
    if stop - start < needed:
        raise ValueError(
            f"{what} needs {needed} or more frequency bins in the band {band[0]:g}-{band[1]:g} Hz, "
            f"which holds {max(stop - start, 0)} at a resolution of {sfreq / n:g} Hz. {remedy}"
        )
    return start, stop


@vectorised
def _gram(epochs: Array) -> Array:
    n_epochs, n_channels, n_times = epochs.shape
    out = np.empty((n_epochs, n_channels, n_channels))
    for epoch in range(n_epochs):
        for a in range(n_channels):
            for b in range(a, n_channels):
                total = 0.0
                for i in range(n_times):
                    total += epochs[epoch, a, i] * epochs[epoch, b, i]
                out[epoch, a, b] = out[epoch, b, a] = total
    return out


@compiled
def _cross_spectra(spectra: NDArray[np.complex128], channel: int) -> NDArray[np.complex128]:
    """Pair ``channel`` with each later one. NumPy's complex product may round by batch size."""
    n_epochs, n_channels, n_bins = spectra.shape
    out = np.empty((n_epochs, n_channels - channel - 1, n_bins), np.complex128)
    for epoch in range(n_epochs):
        for k in range(out.shape[1]):
            own, other = spectra[epoch, channel], spectra[epoch, channel + 1 + k]
            for i in range(n_bins):
                out[epoch, k, i] = own[i] * other[i].conjugate()
    return out


@compiled
def _mean_coherence(real: Array, imag: Array, limits: NDArray[np.int64]) -> Array:
    """Average over bands, from segment spectra that have norm 1 over the segments."""
    n_epochs, n_channels, n_segments, n_bins = real.shape
    out = np.empty((n_epochs, n_channels * (n_channels - 1) // 2, len(limits)))
    cross = np.empty((2, n_bins))
    for epoch in range(n_epochs):
        re, im = real[epoch], imag[epoch]
        pair = 0
        for a in range(n_channels):
            for b in range(a + 1, n_channels):
                cross[:] = 0.0
                for s in range(n_segments):
                    for i in range(n_bins):
                        cross[0, i] += re[a, s, i] * re[b, s, i] + im[a, s, i] * im[b, s, i]
                        cross[1, i] += im[a, s, i] * re[b, s, i] - re[a, s, i] * im[b, s, i]
                for band in range(len(limits)):
                    start, stop = limits[band, 0], limits[band, 1]
                    total = 0.0
                    for i in range(start, stop):
                        total += cross[0, i] ** 2 + cross[1, i] ** 2
                    out[epoch, pair, band] = total / (stop - start)
                pair += 1
    return out


@vectorised
def _locking(analytic: NDArray[np.complex128]) -> Array:
    n_epochs, n_channels, n_times = analytic.shape
    out = np.empty((n_epochs, n_channels * (n_channels - 1) // 2))
    re, im = np.empty((n_channels, n_times)), np.empty((n_channels, n_times))
    floor = RESOLUTION / math.sqrt(n_times)  # of the RMS; weaker samples have no phase
    for epoch in range(n_epochs):
        for a in range(n_channels):
            for i in range(n_times):
                z = analytic[epoch, a, i]
                amplitude = math.sqrt(z.real**2 + z.imag**2)
                gain = 1 / amplitude if amplitude > floor else 0.0
                re[a, i], im[a, i] = z.real * gain, z.imag * gain
        pair = 0
        for a in range(n_channels):
            for b in range(a + 1, n_channels):
                cosines = sines = 0.0
                for i in range(n_times):
                    cosines += re[a, i] * re[b, i] + im[a, i] * im[b, i]
                    sines += im[a, i] * re[b, i] - re[a, i] * im[b, i]
                out[epoch, pair] = math.hypot(cosines, sines) / n_times
                pair += 1
    return out
