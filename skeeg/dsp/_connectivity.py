"""Correlations between the channels of an epoch, in time and over frequency."""

import numpy as np
import scipy.fft
from numpy.typing import ArrayLike, NDArray

from skeeg._basics.checks import check_integer
from skeeg.dsp._arrays import Array, ratio
from skeeg.dsp._jit import compiled, vectorised
from skeeg.dsp._pairs import as_channels, by_pair, standardise
from skeeg.dsp._rescale import RESOLUTION, as_unitless, rescale
from skeeg.dsp._spectrum import power_spectrum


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

    See Also
    --------
    skeeg.ConnectivityFeatures : Computes this in a pipeline.

    Examples
    --------
    >>> correlation([[1, 2, 3], [2, 4, 6], [3, 2, 1]]).round(6)
    array([ 1., -1., -1.])
    """
    epochs, scale = standardise(x, 2, "Correlation")
    first, second = np.triu_indices(epochs.shape[1], 1)
    return by_pair(np.clip(_gram(epochs)[:, first, second], -1, 1), scale)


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

    See Also
    --------
    skeeg.ConnectivityFeatures : Computes this in a pipeline.

    Examples
    --------
    >>> correlation_eigenvalues([[1, 2, 3], [2, 4, 6], [3, 2, 1]]).round(6)
    array([3., 0., 0.])
    """
    epochs, scale = standardise(x, 2, "Correlation")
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

    See Also
    --------
    skeeg.ConnectivityFeatures : Computes this in a pipeline.

    Examples
    --------
    >>> max_cross_correlation([[1, -1, 0, 0, 0], [0, 0, 1, -1, 0]], max_lag=2).round(6)
    array([1.])
    """
    max_lag = check_integer("max_lag", max_lag, 0)
    epochs, scale = standardise(x, max_lag + 2, f"Cross-correlation at lags up to {max_lag}")
    n_fft = scipy.fft.next_fast_len(epochs.shape[-1] + max_lag, real=True)
    spectra = scipy.fft.rfft(epochs, n_fft)
    peaks = []
    for channel in range(epochs.shape[1] - 1):
        cross = _cross_spectra(spectra, channel)
        by_lag = scipy.fft.irfft(cross, n_fft)[..., np.arange(-max_lag, max_lag + 1)]
        peaks.append(np.abs(by_lag).max(axis=-1))
    return by_pair(np.minimum(np.concatenate(peaks, axis=1), 1), scale)


def spectral_correlation(
    x: ArrayLike, sfreq: float, *, segment_length: float | None = None
) -> Array:
    """Correlation over frequency of how each pair of channels stands out from all channels.

    Each bin of the channels' Welch spectra is standardised over the channels, which takes out the
    shape that all spectra share. So every value depends on every channel and its gain, and two
    channels alone always give -1 or 0.

    Parameters
    ----------
    x : array_like of shape (..., n_channels, n_times)
        From 2 to 1,024 channels of at least 4 samples.
    sfreq : float
        Sampling rate in Hz.
    segment_length : float, optional
        Seconds in each of Welch's segments, capped at the signal; 2 by default.

    Returns
    -------
    ndarray of shape (..., n_pairs)
        From -1 to 1, in the order of ``np.triu_indices(n_channels, 1)``. A flat channel gives 0,
        and leaves the other pairs as they are without it.

    See Also
    --------
    skeeg.ConnectivityFeatures : Computes this in a pipeline.

    Examples
    --------
    >>> noise = np.random.default_rng(0).normal(size=(2, 800))
    >>> spectral_correlation(noise[[0, 0, 1]], 100).round(6)
    array([ 1., -1., -1.])
    """
    return correlation(_standard_spectra(x, sfreq, segment_length))


def spectral_correlation_eigenvalues(
    x: ArrayLike, sfreq: float, *, segment_length: float | None = None
) -> Array:
    """Eigenvalues of the matrix of `spectral_correlation`, largest first.

    Parameters
    ----------
    x, sfreq, segment_length
        As in `spectral_correlation`.

    Returns
    -------
    ndarray of shape (..., n_channels)

    See Also
    --------
    skeeg.ConnectivityFeatures : Computes this in a pipeline.

    Examples
    --------
    >>> noise = np.random.default_rng(0).normal(size=(2, 800))
    >>> spectral_correlation_eigenvalues(noise[[0, 0, 1]], 100).round(6)
    array([3., 0., 0.])
    """
    return correlation_eigenvalues(_standard_spectra(x, sfreq, segment_length))


def _standard_spectra(x: ArrayLike, sfreq: float, segment_length: float | None) -> Array:
    """Standardise each bin over the channels that are not flat; NaN spoils a whole epoch."""
    signals, scale = rescale(as_channels(x, 4, "Spectral correlation"))
    seconds = 2.0 if segment_length is None else segment_length
    power = power_spectrum(signals, sfreq, segment_length=seconds)[1]
    live = power.any(axis=-1, keepdims=True)
    gains = scale[..., None] * live
    power = power * ratio(gains, gains.max(axis=-2, keepdims=True)) ** 2
    count = live.sum(axis=-2, keepdims=True)
    mean = ratio(power.sum(axis=-2, keepdims=True), count)
    deviations = (power - mean) * live
    spread = np.sqrt(ratio((deviations**2).sum(axis=-2, keepdims=True), count))
    scores = ratio(deviations, spread * (spread > RESOLUTION * mean))
    # A channel that stands out alike in every bin has only rounding error left to correlate.
    scores *= np.ptp(scores, axis=-1, keepdims=True) > RESOLUTION
    return as_unitless(scores, scale.max(axis=-1)[..., None, None])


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
