"""How rhythmic a signal is, and how much of its power lasts."""

import functools
import math
from collections.abc import Sequence

import numpy as np
from numpy.lib.stride_tricks import sliding_window_view
from numpy.typing import ArrayLike
from scipy import fft

from skeeg._basics.checks import check_number, check_sfreq
from skeeg.dsp._arrays import Array, as_signals, by_field, finite_log, per_signal
from skeeg.dsp._jit import compiled

_CLIP = 4  # times the median slope; 2.7 standard deviations of Gaussian noise
_AS_HIGH = 0.8  # a rhythm peaks again at twice its period, by chance a little higher
_FASTER = 0.3  # a rebound of this size before the shortest period marks a faster rhythm


def periodicity(
    x: ArrayLike, sfreq: float, fmin: float = 1.45, fmax: float = 8.0, corner: float = 3.0
) -> tuple[Array, Array, Array]:
    """Measure how well a signal repeats itself at some rate from ``fmin`` to ``fmax``.

    The signal's slope is clipped at four times its median size, so that one blink or pop cannot
    rule it. Its power spectrum is divided by ``(1 + (f / corner)**2) * (1 + (f / fmax)**4)`` and
    turned into an autocorrelation. The periodicity is half of that function's largest rebound
    from an earlier trough, at lags from ``1 / fmax`` to ``1 / fmin``. It is 0 if the function
    rebounds by 0.3 to a peak at a shorter lag, as it does for a faster rhythm.

    Parameters
    ----------
    x : array_like, shape (..., n_times)
        Signals at least ``2 / fmin`` seconds long.
    sfreq : float
        Sampling rate in Hz.
    fmin, fmax : float, default 1.45 and 8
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
    slope : ndarray, shape (...)
        The median size of the slope, in the signal's unit a second.

    Examples
    --------
    >>> t = np.arange(1600) / 80
    >>> periodicity(np.sin(2 * np.pi * np.outer([4, 10], t)), 80)[0].round(1)
    array([1., 0.])
    """
    sfreq = check_sfreq(sfreq)
    fmax = check_number("fmax", fmax, above=0, at_most=sfreq / 2)
    fmin = check_number("fmin", fmin, above=0, below=fmax)
    shortest, longest = round(sfreq / fmax), round(sfreq / fmin)
    slopes = np.diff(as_signals(x, 2 * longest, f"periodicity down to {fmin:g} Hz"))
    middle = slopes.shape[-1] // 2
    size = np.partition(np.abs(slopes), middle)[..., middle, None]
    slopes = np.minimum(np.maximum(slopes, -_CLIP * size), _CLIP * size)
    slopes -= slopes.mean(axis=-1, keepdims=True)
    n_fft = fft.next_fast_len(slopes.shape[-1] + longest, real=True)
    spectrum = fft.rfft(slopes, n_fft)
    power = spectrum.real**2 + spectrum.imag**2
    power *= _weights(n_fft, sfreq, check_number("corner", corner, above=0), fmax)
    share, rate = by_field(per_signal(_rebound, fft.irfft(power, n_fft), shortest, longest))
    return share, rate * sfreq, size[..., 0] * sfreq


def sustained_power(
    x: ArrayLike, sfreq: float, bands: Sequence[tuple[float, float]]
) -> tuple[Array, Array]:
    """Measure the power that each band keeps up through a signal, and how bursty the band is.

    Band power is taken in Hann windows of 1 s, a quarter of a second apart, each less its mean.

    Parameters
    ----------
    x : array_like, shape (..., n_times)
        Signals of at least 1.25 s.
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

    Examples
    --------
    >>> level, burstiness = sustained_power(np.sin(np.arange(320) * np.pi / 8), 80, [(3, 8)])
    >>> np.exp(level).round(2), np.abs(burstiness).round(2)
    (array([0.5]), array([0.]))
    """
    width = round(check_number("sfreq", sfreq, at_least=4))
    hop = round(width / 4)
    signals = as_signals(x, width + hop, "sustained_power")
    bins = np.array([_bins(low, high, width, sfreq) for low, high in bands])
    # The mean and the Hann window are both applied to the spectrum, where they touch few values.
    spectra = fft.rfft(sliding_window_view(signals, width, axis=-1)[..., ::hop, :])
    power = _hann_bands(spectra.reshape(-1, *spectra.shape[-2:]), bins) * (16 / 3 / width**2)
    power = np.sort(power).reshape(*signals.shape[:-1], len(bins), -1)
    level = finite_log(power[..., : power.shape[-1] // 2]).mean(axis=-1)
    return level, finite_log(power.mean(axis=-1)) - level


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
