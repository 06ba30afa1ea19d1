"""Coupling between the channels of an epoch, from the cross-spectra of Welch's segments."""

from collections.abc import Sequence

import numpy as np
import scipy.fft
from numpy.lib.stride_tricks import sliding_window_view
from numpy.typing import ArrayLike, NDArray

from skeeg._basics.checks import brief, check_length, check_number, check_sfreq
from skeeg.dsp._arrays import Array, centre, ratio
from skeeg.dsp._bands import check_bands
from skeeg.dsp._jit import compiled
from skeeg.dsp._pairs import bin_range, by_pair, standardise
from skeeg.dsp._rescale import RESOLUTION

_MIN_SEGMENT = 4
_SQUARED, _IMAGINARY, _LAG_INDEX = range(3)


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

    See Also
    --------
    skeeg.ConnectivityFeatures : Computes this in a pipeline.

    Examples
    --------
    >>> import numpy as np
    >>> noise = np.random.default_rng(0).normal(size=800)
    >>> coherence([noise, -3 * noise], 100, [(4, 8), (8, 13)]).round(6)
    array([[1., 1.]])
    """
    return _measure(x, sfreq, bands, segment_length, _SQUARED, "Coherence")


def imaginary_coherence(
    x: ArrayLike,
    sfreq: float,
    bands: Sequence[tuple[float, float]],
    *,
    segment_length: float | None = None,
) -> Array:
    """Imaginary part of each pair's coherency, averaged over each band's bins above 0 Hz.

    One source that reaches two electrodes at once, by volume conduction, has no imaginary part.

    Parameters
    ----------
    x, sfreq, bands, segment_length
        As in `coherence`.

    Returns
    -------
    ndarray of shape (..., n_pairs, n_bands)
        From -1 to 1, in the order of ``np.triu_indices(n_channels, 1)``. It is positive where the
        pair's first channel leads by less than half a cycle, and 0 with a flat channel.

    See Also
    --------
    skeeg.ConnectivityFeatures : Computes this in a pipeline.

    References
    ----------
    Nolte et al. (2004). Identifying true brain interaction from EEG data using the imaginary part
    of coherency. Clinical Neurophysiology 115, 2292-2307.

    Examples
    --------
    >>> turns = 2 * np.pi * 10 * np.arange(800) / 100
    >>> imaginary_coherence([np.cos(turns), np.sin(turns)], 100, [(9.5, 11)]).round(6)
    array([[1.]])
    """
    return _measure(x, sfreq, bands, segment_length, _IMAGINARY, "Imaginary coherence")


def weighted_phase_lag_index(
    x: ArrayLike,
    sfreq: float,
    bands: Sequence[tuple[float, float]],
    *,
    segment_length: float | None = None,
) -> Array:
    """How consistently one channel of each pair leads, averaged over each band's bins above 0 Hz.

    With ``s`` the imaginary part of each segment's cross-spectrum, a bin's value is
    ``abs(sum(s)) / sum(abs(s))``. Unrelated channels read higher the fewer segments there are, so
    compare only values from equal settings.

    Parameters
    ----------
    x, sfreq, bands, segment_length
        As in `coherence`.

    Returns
    -------
    ndarray of shape (..., n_pairs, n_bands)
        From 0 to 1, in the order of ``np.triu_indices(n_channels, 1)``; 0 with a flat channel, and
        for copies of one signal.

    See Also
    --------
    skeeg.ConnectivityFeatures : Computes this in a pipeline.

    References
    ----------
    Vinck et al. (2011). An improved index of phase-synchronization for electrophysiological data in
    the presence of volume-conduction, noise and sample-size bias. NeuroImage 55, 1548-1565.

    Examples
    --------
    >>> turns = 2 * np.pi * 10 * np.arange(800) / 100
    >>> x = [np.sin(turns), np.sin(turns + 0.1), 3 * np.sin(turns)]
    >>> weighted_phase_lag_index(x, 100, [(9.5, 11)]).round(6).ravel()
    array([1., 0., 1.])
    """
    return _measure(x, sfreq, bands, segment_length, _LAG_INDEX, "The weighted phase-lag index")


def _measure(
    x: ArrayLike,
    sfreq: float,
    bands: Sequence[tuple[float, float]],
    segment_length: float | None,
    kind: int,
    what: str,
) -> Array:
    sfreq = check_sfreq(sfreq)
    bands = check_bands(bands, sfreq)
    epochs, scale = standardise(x, 2 * _MIN_SEGMENT, what, len(bands))
    n = _segment_samples(segment_length, sfreq, epochs.shape[-1])
    remedy = "Widen the band, or use longer signals or a longer segment_length."
    lowest = 0 if kind == _SQUARED else 1  # 0 Hz has no phase
    limits = np.array([bin_range(band, sfreq, n, lowest, 1, what, remedy) for band in bands])
    segments = sliding_window_view(epochs, n, axis=-1)[..., :: n - n // 2, :]
    hann = np.sin(np.pi * np.arange(n) / n) ** 2
    spectra = scipy.fft.rfft(centre(np.ascontiguousarray(segments)) * hann)[..., : limits.max()]
    norms = np.sqrt((spectra.real**2 + spectra.imag**2).sum(axis=2, keepdims=True))
    gains = ratio(norms > RESOLUTION, norms)
    values = _band_means(spectra.real * gains, spectra.imag * gains, limits, kind, RESOLUTION)
    return by_pair(np.clip(values, -1, 1), scale)


def _segment_samples(segment_length: float | None, sfreq: float, n_times: int) -> int:
    if segment_length is None:
        wanted = min(max(n_times / 4, 0.5 * sfreq), 2 * sfreq, n_times / 2)
        return max(_MIN_SEGMENT, 2 * int(wanted / 2))  # even, so that half overlap wastes nothing
    seconds = check_number("segment_length", segment_length, above=0, below=2**53 / sfreq)
    n = round(seconds * sfreq)
    if n < _MIN_SEGMENT:
        raise ValueError(
            f"segment_length must span at least {_MIN_SEGMENT} samples "
            f"({_MIN_SEGMENT / sfreq:g} s), got {brief(segment_length)}."
        )
    what = f"One segment always gives a coherence of 1, so segment_length={seconds:g}"
    check_length(n_times, 2 * n - n // 2, what)
    return n


@compiled
def _band_means(
    real: Array, imag: Array, limits: NDArray[np.int64], kind: int, floor: float
) -> Array:
    """Average a measure over bands, from segment spectra that have norm 1 over the segments."""
    n_epochs, n_channels, n_segments, n_bins = real.shape
    out = np.empty((n_epochs, n_channels * (n_channels - 1) // 2, len(limits)))
    in_phase, lagged, weight = np.empty(n_bins), np.empty(n_bins), np.empty(n_bins)
    for epoch in range(n_epochs):
        re, im = real[epoch], imag[epoch]
        pair = 0
        for a in range(n_channels):
            for b in range(a + 1, n_channels):
                in_phase[:] = lagged[:] = weight[:] = 0.0
                for s in range(n_segments):
                    for i in range(n_bins):
                        part = im[a, s, i] * re[b, s, i] - re[a, s, i] * im[b, s, i]
                        lagged[i] += part
                        if kind == _LAG_INDEX:
                            weight[i] += abs(part)
                        else:
                            in_phase[i] += re[a, s, i] * re[b, s, i] + im[a, s, i] * im[b, s, i]
                for band in range(len(limits)):
                    start, stop = limits[band, 0], limits[band, 1]
                    total = 0.0
                    for i in range(start, stop):
                        if kind == _SQUARED:
                            total += in_phase[i] ** 2 + lagged[i] ** 2
                        elif kind == _IMAGINARY:
                            total += lagged[i]
                        elif weight[i] > floor:
                            total += abs(lagged[i]) / weight[i]
                    out[epoch, pair, band] = total / (stop - start)
                pair += 1
    return out
