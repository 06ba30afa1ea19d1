"""How rhythmic a signal is, and how much of its power lasts."""

import functools
import math
from collections.abc import Sequence

import numpy as np
from numpy.lib.stride_tricks import sliding_window_view
from numpy.typing import ArrayLike
from scipy import fft, ndimage

from skeeg._basics.checks import check_number, check_sfreq
from skeeg.dsp._arrays import Array, as_signals, by_field, centre, finite_log, per_signal
from skeeg.dsp._jit import compiled

_CLIP = 4  # times the median slope; 2.7 standard deviations of Gaussian noise
_AS_HIGH = 0.8  # a rhythm peaks again at twice its period, by chance a little higher
_FASTER = 0.3  # a rebound of this size before the shortest period marks a faster rhythm


def periodicity(
    x: ArrayLike, sfreq: float, fmin: float = 2.0, fmax: float = 8.0, corner: float = 3.0
) -> tuple[Array, Array]:
    """Measure how well a signal repeats itself at some rate from ``fmin`` to ``fmax``.

    The signal's slope is clipped at four times its median size, so that one blink or pop cannot
    rule it. Its power spectrum is divided by ``(1 + (f / corner)**2) * (1 + (f / fmax)**4)`` and
    turned into an autocorrelation. The periodicity is half of that function's largest rebound
    from an earlier trough, at lags from ``1 / fmax`` to ``1 / fmin``. It is 0 if the function
    rebounds by 0.3 to a peak at a shorter lag, as it does for a faster rhythm.

    Parameters
    ----------
    x : array_like, shape (..., n_times)
        Signals at least ``1.5 / fmin`` seconds long.
    sfreq : float
        Sampling rate in Hz.
    fmin, fmax : float, default 2 and 8
        The rates in Hz. ``fmax`` is at most half of ``sfreq``.
    corner : float, default 3
        Below this frequency in Hz the signal counts by its slope, which evens out the 1/f
        background of EEG.

    Returns
    -------
    periodicity : ndarray, shape (...)
        Near 1 for a sine, about 0.2 for 4 s of noise, and 0 for a flat signal.
    rate : ndarray, shape (...)
        The rate in Hz: one over the lag of the first peak that reaches 0.8 of that rebound. It is
        0 where the periodicity is.

    See Also
    --------
    skeeg.features.rhythm.Periodicity : Computes this in a pipeline.

    Examples
    --------
    >>> t = np.arange(1600) / 80
    >>> periodicity(np.sin(2 * np.pi * np.outer([4, 10], t)), 80)[0].round(1)
    array([1., 0.])
    """
    signals, lags = _checked(x, sfreq, fmin, fmax)
    slopes = np.diff(signals)
    middle = slopes.shape[-1] // 2
    limit = _CLIP * np.partition(np.abs(slopes), middle)[..., middle, None]
    clipped = np.minimum(np.maximum(slopes, -limit), limit)
    return _repetition(clipped, sfreq, lags, (check_number("corner", corner, above=0), fmax))


def envelope_periodicity(
    x: ArrayLike, sfreq: float, fmin: float = 0.4, fmax: float = 8.0
) -> tuple[Array, Array]:
    """Measure how regularly a signal's sharp events recur, whatever their shape.

    The envelope is the root of the mean, over an eighth of a second, of the absolute nonlinear
    energy ``x[k]**2 - x[k-1] * x[k+1]`` of the signal less its mean. Its autocorrelation is read
    as in `periodicity`, with no clipping and no weights.

    Parameters
    ----------
    x : array_like, shape (..., n_times)
        Signals at least ``1.5 / fmin`` seconds long.
    sfreq : float
        Sampling rate in Hz.
    fmin, fmax : float, default 0.4 and 8
        The rates in Hz.

    Returns
    -------
    periodicity, rate : ndarray, shape (...)
        As in `periodicity`.

    Examples
    --------
    >>> spikes = np.arange(256) % 16 == 0
    >>> float(envelope_periodicity(spikes, 32)[1])
    2.0
    """
    signals, lags = _checked(x, sfreq, fmin, fmax)
    signals = centre(signals)
    energy = np.abs(signals[..., 1:-1] ** 2 - signals[..., 2:] * signals[..., :-2])
    smooth = ndimage.uniform_filter1d(energy, max(round(sfreq / 8), 1))
    return _repetition(np.sqrt(np.maximum(smooth, 0)), sfreq, lags, None)


def sustained_power(
    x: ArrayLike, sfreq: float, bands: Sequence[tuple[float, float]]
) -> tuple[Array, Array]:
    """Measure the power that each band keeps up through a signal, and how bursty the band is.

    Band power is taken in Hann windows of 1 s, a quarter of a second apart, each less its mean.

    Parameters
    ----------
    x : array_like, shape (..., n_times)
        Signals of at least 1 s.
    sfreq : float
        Sampling rate in Hz.
    bands : sequence of (low, high)
        Half-open ranges in Hz. The bins are about 1 Hz apart, and each band must hold one.

    Returns
    -------
    level : ndarray, shape (..., n_bands)
        The mean natural log of the power, in unit², in the weaker half of the windows. Blinks
        and pops hardly move it.
    burstiness : ndarray, shape (..., n_bands)
        The log of the mean power of all windows, less ``level``. It is 0 for a steady rhythm.

    See Also
    --------
    skeeg.features.rhythm.SustainedPower : Computes this in a pipeline.

    Examples
    --------
    >>> level, burstiness = sustained_power(np.sin(np.arange(320) * np.pi / 8), 80, [(3, 8)])
    >>> np.exp(level).round(2), np.abs(burstiness).round(2)
    (array([0.5]), array([0.]))
    """
    width = round(check_number("sfreq", sfreq, at_least=4))
    hop = round(width / 4)
    signals = as_signals(x, width, "sustained_power")
    bins = np.array([_bins(low, high, width, sfreq) for low, high in bands])
    # The mean and the Hann window are both applied to the spectrum, where they touch few values.
    spectra = fft.rfft(sliding_window_view(signals, width, axis=-1)[..., ::hop, :])
    power = _hann_bands(spectra.reshape(-1, *spectra.shape[-2:]), bins) * (16 / 3 / width**2)
    power = np.sort(power).reshape(*signals.shape[:-1], len(bins), -1)
    level = finite_log(power[..., : max(power.shape[-1] // 2, 1)]).mean(axis=-1)
    return level, finite_log(power.mean(axis=-1)) - level


def _checked(x: ArrayLike, sfreq: float, fmin: float, fmax: float) -> tuple[Array, tuple[int, int]]:
    """Return the signals, and the shortest and the longest period in samples."""
    fmax = check_number("fmax", fmax, above=0, at_most=check_sfreq(sfreq) / 2)
    longest = round(sfreq / check_number("fmin", fmin, above=0, below=fmax))
    signals = as_signals(x, max(3 * longest // 2, 4), f"Periodicity down to {fmin:g} Hz")
    return signals, (round(sfreq / fmax), longest)


def _repetition(
    x: Array, sfreq: float, lags: tuple[int, int], corners: tuple[float, float] | None
) -> tuple[Array, Array]:
    n_fft = fft.next_fast_len(x.shape[-1] + lags[1], real=True)
    spectrum = fft.rfft(x - x.mean(axis=-1, keepdims=True), n_fft)
    power = spectrum.real**2 + spectrum.imag**2
    if corners is not None:
        power *= _weights(n_fft, sfreq, *corners)
    share, rate = by_field(per_signal(_rebound, fft.irfft(power, n_fft), *lags))
    return share, rate * sfreq


def _bins(low: float, high: float, width: int, sfreq: float) -> tuple[int, int]:
    first, stop = (math.ceil(edge * width / sfreq - 0.01) for edge in (low, high))
    first, stop = max(first, 1), min(stop, width // 2)
    if first >= stop:
        raise ValueError(
            f"The band {low:g}-{high:g} Hz holds none of the bins, which are about 1 Hz apart from "
            f"1 Hz to below {sfreq / 2:g} Hz. Widen it, or leave it out."
        )
    return first, stop


@functools.lru_cache(maxsize=16)
def _weights(n_fft: int, sfreq: float, corner: float, fmax: float) -> Array:
    freqs = fft.rfftfreq(n_fft, 1 / sfreq)
    return 1 / (1 + (freqs / corner) ** 2) / (1 + (freqs / fmax) ** 4)


@compiled
def _rebound(correlations: Array, shortest: int, longest: int) -> Array:
    """Return each autocorrelation's periodicity, and its rate in cycles a sample."""
    out, rebounds = np.zeros((len(correlations), 2)), np.zeros(longest + 2)
    for row, values in enumerate(correlations):
        trough = values[0]
        for lag in range(1, longest + 1):
            trough = min(trough, values[lag])
            rebounds[lag] = values[lag] - trough
        best, lag, is_faster = rebounds[shortest:].max(), shortest, False
        for early in range(1, shortest):
            is_faster |= rebounds[early] >= max(_FASTER * values[0], rebounds[early + 1])
        if best > 0 and not is_faster:
            while rebounds[lag] < max(_AS_HIGH * best, rebounds[lag + 1]):
                lag += 1
            out[row] = best / (2 * values[0]), 1 / lag
    return out


@compiled
def _hann_bands(spectra: np.ndarray, bins: np.ndarray) -> Array:
    """Turn ``(n_signals, n_windows, n_bins)`` into powers, ``(n_signals, n_bands, n_windows)``."""
    out = np.zeros((len(spectra), len(bins), spectra.shape[1]))
    for row, windows in enumerate(spectra):
        for window, spectrum in enumerate(windows):
            for band in range(len(bins)):
                total = 0.0
                for k in range(bins[band, 0], bins[band, 1]):
                    below = spectrum[k - 1] if k > 1 else 0j
                    value = 0.5 * spectrum[k] - 0.25 * (below + spectrum[k + 1])
                    total += value.real**2 + value.imag**2
                out[row, band, window] = total
    return out
