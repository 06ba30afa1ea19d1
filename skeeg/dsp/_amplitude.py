"""How a signal's amplitude varies over an epoch: range-EEG and the envelope."""

from typing import NamedTuple

import numpy as np
import scipy.fft
from numpy.typing import ArrayLike

from skeeg._basics.checks import check_sfreq, count_samples
from skeeg.dsp._arrays import Array, as_signals, centre, ratio
from skeeg.dsp._rescale import RESOLUTION, as_unitless, rescale


class RangeEEG(NamedTuple):
    """What `range_eeg` returns."""

    mean: Array
    median: Array
    lower_margin: Array
    upper_margin: Array
    width: Array
    std: Array
    cv: Array
    asymmetry: Array


class Envelope(NamedTuple):
    """What `envelope_statistics` returns."""

    mean: Array
    std: Array
    cv: Array


def range_eeg(x: ArrayLike, sfreq: float, window_length: float = 2.0) -> RangeEEG:
    """Summarise range-EEG, the peak-to-peak amplitude of consecutive windows.

    Parameters
    ----------
    x : array_like, shape (..., n_times)
        Signals of at least 2 samples. Drift counts as amplitude, so filter them first.
    sfreq : float
        Sampling rate in Hz.
    window_length : float, default 2.0
        In seconds, capped at the signal. Samples after the last whole window are dropped.

    Returns
    -------
    mean, median, lower_margin, upper_margin, width, std : ndarray, shape (...)
        In the signal's unit. The margins are the 5th and 95th percentiles, by NumPy's "hazen"
        method, and the width is the distance between them.
    cv, asymmetry : ndarray, shape (...)
        ``std / mean``, and ``(upper_margin + lower_margin - 2 * median) / width``, from -1 to 1.
        They are 0 where all windows are alike.

    See Also
    --------
    skeeg.AmplitudeFeatures : Computes this in a pipeline.

    References
    ----------
    O'Reilly, Navakatikyan, Filip, Greene and Van Marter (2012). Peak-to-peak amplitude in neonatal
    brain monitoring of premature infants. Clinical Neurophysiology 123, 2139-2153.

    O'Toole and Boylan (2017). NEURAL: quantitative features for newborn EEG using Matlab.
    arXiv:1704.05694.

    Examples
    --------
    >>> ranges = range_eeg([0, 10, 0, 20, 0, 50], sfreq=1)
    >>> print(ranges.lower_margin, ranges.median, ranges.upper_margin, ranges.asymmetry)
    10.0 20.0 50.0 0.5
    """
    signals, scale = rescale(as_signals(x, 2, "Range-EEG"))
    n_times = signals.shape[-1]
    size = min(n_times, count_samples("window_length", window_length, check_sfreq(sfreq), 2))
    windows = signals[..., : n_times - n_times % size].reshape(*scale.shape, n_times // size, size)
    ranges = np.ptp(windows, axis=-1)
    lower, median, upper = np.quantile(ranges, [0.05, 0.5, 0.95], axis=-1, method="hazen")
    mean, std, width = ranges.mean(axis=-1), ranges.std(axis=-1), upper - lower
    asymmetry = ratio(upper + lower - 2 * median, width * (width > RESOLUTION * upper))
    return RangeEEG(
        *(value * scale for value in (mean, median, lower, upper, width, std)),
        *(as_unitless(value, scale) for value in (ratio(std, mean), asymmetry)),
    )


def envelope_statistics(x: ArrayLike) -> Envelope:
    """Summarise the envelope: the magnitude of the analytic signal, after the mean is removed.

    Parameters
    ----------
    x : array_like, shape (..., n_times)
        Signals of at least 3 samples. Drift counts as amplitude, so filter them first.

    Returns
    -------
    mean, std : ndarray, shape (...)
        In the signal's unit.
    cv : ndarray, shape (...)
        ``std / mean``: 0 for a steady sine or a flat signal, 0.52 for Gaussian noise, and more for
        bursts.

    See Also
    --------
    skeeg.AmplitudeFeatures : Computes this in a pipeline.

    Examples
    --------
    >>> envelope = envelope_statistics(3 * np.sin(2 * np.pi * np.arange(100) / 10))
    >>> print(envelope.mean.round(6), envelope.cv.round(6))
    3.0 0.0
    """
    signals, scale = rescale(as_signals(x, 3, "An envelope"))
    signals = centre(signals)
    # The Hilbert transform turns each bin by a quarter cycle; irfft drops those that cannot turn.
    turned = scipy.fft.irfft(-1j * scipy.fft.rfft(signals), signals.shape[-1])
    envelope = np.sqrt(signals**2 + turned**2)
    mean, std = envelope.mean(axis=-1), envelope.std(axis=-1)
    return Envelope(mean * scale, std * scale, as_unitless(ratio(std, mean), scale))
