"""Power by complex Morlet wavelets."""

import functools
import math
from collections.abc import Sequence

import numpy as np
import scipy.fft
import scipy.integrate
import scipy.special
from numpy.typing import ArrayLike

from skeeg._basics.checks import TooShortError, brief, check_number, check_sfreq
from skeeg.dsp._arrays import Array, as_signals
from skeeg.dsp._band_weights import check_table_size, detrend, mirrored_band_power
from skeeg.dsp._bands import check_bands
from skeeg.dsp._rescale import RESOLUTION, as_power, rescale

_DEFAULT_CYCLES = 7.0


def morlet_band_power(
    x: ArrayLike,
    sfreq: float,
    bands: Sequence[tuple[float, float]],
    *,
    n_cycles: float | None = None,
) -> Array:
    """Mean energy of Morlet coefficients, integrated over each band's centre frequencies.

    The signal's linear trend counts as power at 0 Hz, and the rest is mirrored at both ends, so
    that drift does not leak into the bands. By Parseval's theorem one cosine transform gives the
    result. The wavelets are scaled so that 0 Hz to Nyquist holds the variance.

    Parameters
    ----------
    x : array_like of shape (..., n_times)
        Signals of at least 2 samples.
    sfreq : float
        Sampling rate in Hz.
    bands : sequence of (low, high)
        Band edges in Hz, from 0 to Nyquist.
    n_cycles : float, optional
        Cycles in a wavelet, from 1 to 1,000; more give sharper band edges. That many cycles of
        each band's low edge must fit in the signal, unless the band is the whole spectrum.
        By default 7, or at low frequencies as many as fit.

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
    >>> x = 2 * np.sin(2 * np.pi * 10 * np.arange(800) / 100)
    >>> morlet_band_power(x, 100, [(1, 6), (6, 20)]).round(1)
    array([0., 2.])
    """
    sfreq = check_sfreq(sfreq)
    bands = check_bands(bands, sfreq)
    signals = as_signals(x, 2, "Morlet band power")
    n_times = signals.shape[-1]
    lows = [low for low, high in bands if low > 0 or high < sfreq / 2 * (1 - RESOLUTION)]
    cycles = _check_cycles(n_cycles, min(lows, default=math.inf), sfreq, n_times)
    return mirrored_band_power(signals, bands, _band_shares(n_times, sfreq, bands, cycles))


def morlet_power(
    x: ArrayLike, sfreq: float, freqs: ArrayLike, *, n_cycles: float | None = None
) -> Array:
    """Power in time and frequency, by convolution with complex Morlet wavelets.

    The wavelet at frequency f has a Gaussian envelope whose standard deviation is
    ``n_cycles / (2 * pi * f)`` seconds. The linear trend is removed and the signal is mirrored
    at both ends. Within about ``n_cycles / (2 * f)`` seconds of an end a rhythm meets its own
    image, and reads from none to twice its power, depending on its phase.

    Parameters
    ----------
    x : array_like of shape (..., n_times)
        Signals of at least 2 samples.
    sfreq : float
        Sampling rate in Hz.
    freqs : array_like of shape (n_freqs,)
        Centre frequencies in Hz, above 0 and up to Nyquist.
    n_cycles : float, optional
        Cycles in a wavelet, from 1 to 1,000. That many cycles of the lowest frequency must fit in
        the signal. By default 7, or at low frequencies as many as fit.

    Returns
    -------
    ndarray of shape (..., n_freqs, n_times)
        In unit²: a sine of amplitude A reads A²/2 at its own frequency.

    See Also
    --------
    morlet_band_power : One value for each band.
    skeeg.plot.plot_time_frequency : Draws the result.

    Examples
    --------
    >>> import numpy as np
    >>> x = 2 * np.sin(2 * np.pi * 10 * np.arange(800) / 100)
    >>> morlet_power(x, 100, [5, 10, 20])[:, 400].round(2)
    array([0., 2., 0.])
    """
    sfreq = check_sfreq(sfreq)
    if np.ndim(freqs) != 1 or np.size(freqs) == 0:
        raise ValueError(f"freqs must be a sequence of frequencies in Hz, got {brief(freqs)}.")
    centres = [
        check_number("each of freqs", freq, above=0, at_most=sfreq / 2)
        for freq in np.asarray(freqs).tolist()
    ]
    signals = as_signals(x, 2, "Morlet power")
    n_times = signals.shape[-1]
    cycles = _check_cycles(n_cycles, min(centres), sfreq, n_times)
    check_table_size("freqs", len(centres), n_times)
    signals, scale = rescale(signals)
    rest, _ = detrend(signals)
    # The signal and its mirror image are one period of a signal without jumps.
    spectra = scipy.fft.fft(np.concatenate([rest, rest[..., ::-1]], axis=-1))
    lags = scipy.fft.fftfreq(2 * n_times, 1 / (2 * n_times))
    power = np.empty((*signals.shape[:-1], len(centres), n_times))
    for k, freq in enumerate(centres):
        spread = min(cycles * sfreq / freq, n_times) / (2 * np.pi)
        envelope = np.exp(-0.5 * (lags / spread) ** 2)
        wavelet = envelope / envelope.sum() * np.exp(2j * np.pi * freq / sfreq * lags)
        response = scipy.fft.fft(wavelet).real
        coefficients = scipy.fft.ifft(spectra * response)[..., :n_times]
        power[..., k, :] = as_power(2 * (coefficients.real**2 + coefficients.imag**2), scale)
    return power


def _check_cycles(n_cycles: float | None, lowest: float, sfreq: float, n_times: int) -> float:
    if n_cycles is None:
        return _DEFAULT_CYCLES
    cycles = check_number("n_cycles", n_cycles, at_least=1, at_most=1000)
    remedy = "or leave n_cycles=None, which shortens the wavelets to fit."
    if lowest == 0:
        raise ValueError(
            f"With n_cycles={cycles:g}, a band from 0 Hz needs signals of infinite length. Start "
            f"it at {cycles * sfreq / n_times:g} Hz or above, {remedy}"
        )
    needed = np.ceil(cycles * sfreq / lowest * (1 - RESOLUTION))
    if n_times < needed:
        raise TooShortError(
            f"A Morlet wavelet with n_cycles={cycles:g} at {lowest:g} Hz needs at least "
            f"{needed:.0f} samples ({cycles / lowest:g} s), but the signals have {n_times}. "
            f"Use longer signals, fewer cycles or higher frequencies, {remedy}"
        )
    return cycles


@functools.lru_cache(maxsize=16)
def _band_shares(
    n_times: int, sfreq: float, bands: tuple[tuple[float, float], ...], cycles: float
) -> Array:
    """Return the share of each cosine's power that each band takes."""
    check_table_size("bands", len(bands), n_times)
    bins = np.arange(1, n_times) / 2
    edges = np.array(bands)[..., None] * n_times / sfreq
    energy = _energy_below(edges, bins, cycles)
    shares = np.maximum(energy[:, 1] - energy[:, 0], 0) / _energy_below(n_times / 2, bins, cycles)
    return np.pad(shares, ((0, 0), (1, 0)))


def _energy_below(edge: Array | float, bins: Array, cycles: float) -> Array:
    """Integrate, over centre frequencies up to ``edge``, the energy that wavelets take from bins.

    Frequencies are counted in bins. The unit-energy wavelet at f takes
    ``exp(-((f - bin) / width)**2) / (width * sqrt(pi))``, with ``width = max(f / cycles, 1)``.
    """
    # Up to f = cycles the wavelets span the signal, and also reach the negative frequencies.
    knee = np.minimum(edge, cycles)
    spanning = (scipy.special.erf(knee - bins) + scipy.special.erf(knee + bins)) / 2
    # Beyond, all have one shape in log(f / bin), so one table of its integral serves every bin.
    stop = -math.log(max(1 - 8 / cycles, 1 / (bins[-1] + 1)))
    logs = np.linspace(-math.log1p(8 / cycles), stop, 2**15)
    density = cycles / math.sqrt(math.pi) * np.exp(-((cycles * np.expm1(-logs)) ** 2))
    table = scipy.integrate.cumulative_trapezoid(density, logs, initial=0)
    upper, lower = (
        np.interp(np.log(limit / bins), logs, table) for limit in (np.maximum(edge, cycles), cycles)
    )
    return spanning + (upper - lower)
