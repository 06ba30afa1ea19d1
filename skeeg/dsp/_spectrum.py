"""Power spectra. Every method is a mean of the periodograms of tapered segments."""

import functools
from collections.abc import Iterator
from dataclasses import dataclass
from typing import Any

import numpy as np
from numpy.typing import ArrayLike
from scipy import fft, signal

from skeeg._basics.blocks import spans
from skeeg._basics.checks import (
    TooShortError,
    brief,
    check_choice,
    check_flag,
    check_length,
    check_number,
    check_sfreq,
    count_samples,
)
from skeeg.dsp._arrays import Array, as_rows, as_signals
from skeeg.dsp._bands import check_band, rfft_bins
from skeeg.dsp._segments import large_offsets, mean_power, taper

FOURIER_METHODS = ("periodogram", "welch", "autocorrelation", "multitaper")

_MAX_HALF_BANDWIDTH = 16.0  # in bins; at most 30 tapers
_WORK_SAMPLES = 2**16  # tapered samples held at once: with their FFT they stay in the cache

Window = str | tuple[Any, ...] | None


@dataclass(frozen=True)
class Estimator:
    """A spectrum's settings, resolved for one signal length.

    Settings that a method ignores leave no trace, so equal spectra have equal estimators.
    """

    sfreq: float
    n_times: int
    n_segment: int
    n_fft: int
    window: Window
    half_bandwidth: float | None
    detrend: bool
    scaling: str
    median: bool

    @property
    def df(self) -> float:
        """Distance between bins in Hz."""
        return self.sfreq / self.n_fft

    @property
    def freqs(self) -> Array:
        """Frequency of every bin from 0 to Nyquist."""
        return np.arange(self.n_fft // 2 + 1) * self.sfreq / self.n_fft

    @property
    def bin_weight(self) -> float:
        """What a sum of bins is multiplied by to give power."""
        return self.df if self.scaling == "density" else 1.0

    @property
    def resolution(self) -> str:
        """The bin spacing, as a note for error messages."""
        return f" (resolution {self.df:.4g} Hz)"

    def bins(self, low: float, high: float, what: str, closed: bool = False) -> slice:
        """Return the bins in ``[low, high)``, or two or more in ``[low, high]`` if ``closed``."""
        low, high = check_band(low, high, self.sfreq, what, self.resolution)
        bins = rfft_bins(low, high, self.sfreq, self.n_fft, closed)
        if bins.stop - bins.start <= closed:
            needed = np.ceil((1 + closed) * self.sfreq / (high - low) * self.n_segment / self.n_fft)
            whole = self.n_segment == self.n_times
            raise (TooShortError if whole else ValueError)(
                f"{what} ({low:g} to {high:g} Hz) holds "
                f"{'fewer than the two bins that Simpson needs' if closed else 'no bin'}"
                f"{self.resolution}. Widen it, or use "
                f"{'signals' if whole else 'a segment_length'} of {needed:.0f} samples "
                f"({needed / self.sfreq:.3g} s) instead of {self.n_segment}."
            )
        return bins

    def range(self, fmin: float, fmax: float | None, closed: bool = False) -> slice:
        """Return the bins from ``fmin`` to ``fmax``, which defaults to Nyquist."""
        return self.bins(fmin, self.sfreq / 2 if fmax is None else fmax, "fmin to fmax", closed)

    def __call__(self, x: Array) -> Array:
        """Estimate ``(..., n_bins)`` from C-ordered float64 ``(..., n_times)``."""
        scale = _tapers_and_scale(self)[1]
        rows = as_rows(x)
        power = np.empty((len(rows), len(scale)))
        for part, segments in self._segments(rows):
            spectra = fft.rfft(segments)
            if self.median:
                power[part] = _unbiased_median(spectra.real**2 + spectra.imag**2) * scale
            else:
                mean_power(spectra.view(np.float64), scale, power[part])
        return power.reshape(*x.shape[:-1], len(scale))

    def _segments(self, rows: Array) -> Iterator[tuple[slice, Array]]:
        """Yield a few rows at a time, as ``(n_rows, n_segments * n_tapers, n_fft)``."""
        if self.window == "boxcar" and self.n_fft == self.n_times and self.detrend:
            # Without taper or padding, a mean shows at 0 Hz alone, so most signals need no copy.
            offsets = large_offsets(rows)
            for (part,) in spans(rows.shape, 1):
                own = rows[part] - offsets[part] if offsets[part].any() else rows[part]
                yield part, own[:, None]
            return
        tapers = _tapers_and_scale(self)[0]
        step = self.n_segment - self.n_segment // 2
        n_segments = 1 + (self.n_times - self.n_segment) // step
        chunk = max(1, _WORK_SAMPLES // (n_segments * len(tapers) * self.n_fft))
        for start in range(0, len(rows), chunk):
            part = slice(start, start + chunk)
            yield part, taper(rows[part], tapers, n_segments, step, self.n_fft, self.detrend)


def make_estimator(
    n_times: int,
    sfreq: float,
    *,
    method: str,
    segment_length: float | None,
    window: Window,
    detrend: bool,
    scaling: str,
    average: str,
    bandwidth: float | None,
) -> Estimator:
    """Check the settings of `power_spectrum` and resolve them for signals of ``n_times``."""
    sfreq = check_sfreq(sfreq)
    check_choice("method", method, FOURIER_METHODS)
    check_choice("average", average, ("mean", "median"))
    check_scaling(scaling, method)
    n_segment = n_times
    if segment_length is not None:
        n_segment = min(n_times, count_samples("segment_length", segment_length, sfreq, 2))
    if bandwidth is not None:
        check_number("bandwidth", bandwidth, above=0, below=sfreq)
    if window is not None:
        _check_window(window)
    check_length(n_times, 2, "A spectrum")
    welch, multitaper = method == "welch", method == "multitaper"
    n_segment = n_segment if welch else n_times
    return Estimator(
        sfreq=sfreq,
        n_times=n_times,
        n_segment=n_segment,
        n_fft=2 * n_times if method == "autocorrelation" else n_segment,
        window=None if multitaper else window or ("hann" if welch else "boxcar"),
        half_bandwidth=_half_bandwidth(n_times, sfreq, bandwidth) if multitaper else None,
        detrend=check_flag("detrend", detrend),
        scaling=scaling,
        median=welch and average == "median",
    )


def check_scaling(scaling: str, method: str) -> None:
    """Raise unless ``method`` has this scaling."""
    check_choice("scaling", scaling, ("density", "dft", "power"))
    if scaling != "density" and method not in ("periodogram", "autocorrelation"):
        raise ValueError(
            f"scaling={scaling!r} is for method='periodogram' or 'autocorrelation'; "
            f"with method={method!r}, use scaling='density'."
        )


def power_spectrum(
    x: ArrayLike,
    sfreq: float,
    *,
    method: str = "welch",
    fmin: float = 0,
    fmax: float | None = None,
    segment_length: float | None = 2.0,
    window: Window = None,
    detrend: bool = True,
    scaling: str = "density",
    average: str = "mean",
    bandwidth: float | None = None,
) -> tuple[Array, Array]:
    """Estimate the power spectrum.

    Parameters
    ----------
    x : array_like, shape (..., n_times)
        Signals of at least 2 samples.
    sfreq : float
        Sampling rate in Hz.
    method : {"welch", "periodogram", "autocorrelation", "multitaper"}, default "welch"
        The estimator. "autocorrelation" equals the periodogram zero-padded to twice the length.
    fmin, fmax : float, default 0 and Nyquist
        Bins in ``[fmin, fmax)`` Hz are kept.
    segment_length : float or None, default 2.0
        Seconds in each of Welch's half-overlapping segments, capped at the signal (or None).
    window : str or tuple, optional
        As `scipy.signal.get_window`. By default Hann for Welch and otherwise rectangular.
        Multitaper has its own tapers.
    detrend : bool, default True
        Remove each segment's mean.
    scaling : {"density", "dft", "power"}, default "density"
        One-sided unit²/Hz, ``abs(X)**2 / N`` or ``abs(X)**2 / N**2``. The last two are for the
        periodogram and autocorrelation methods.
    average : {"mean", "median"}, default "mean"
        How Welch's segments are combined.
    bandwidth : float, optional
        Full width of the multitaper smoothing in Hz. By default 2 Hz, held between 4 and 8 bins.
        It is capped at 32 bins, which bounds the number of tapers.

    Returns
    -------
    freqs : ndarray, shape (n_freqs,)
        In Hz.
    power : ndarray, shape (..., n_freqs)

    See Also
    --------
    skeeg.PowerSpectrum : The same as a transformer.
    skeeg.plot.plot_spectrum : Draws the result.

    References
    ----------
    Welch (1967). The use of the fast Fourier transform for the estimation of power spectra. IEEE
    Transactions on Audio and Electroacoustics 15, 70-73.

    Thomson (1982). Spectrum estimation and harmonic analysis. Proceedings of the IEEE 70,
    1055-1096.

    Examples
    --------
    >>> freqs, power = power_spectrum(np.sin(2 * np.pi * 10 * np.arange(800) / 100), 100)
    >>> print(freqs[power.argmax()], round(power.sum() * freqs[1], 6))
    10.0 0.5
    """
    signals = as_signals(x, 2, "A spectrum")
    estimator = make_estimator(
        signals.shape[-1],
        sfreq,
        method=method,
        segment_length=segment_length,
        window=window,
        detrend=detrend,
        scaling=scaling,
        average=average,
        bandwidth=bandwidth,
    )
    bins = estimator.range(fmin, fmax)
    return estimator.freqs[bins], estimator(signals)[..., bins]


def _check_window(window: Any) -> None:
    problem = f"window must be a name or tuple for scipy.signal.get_window, got {brief(window)}."
    if not isinstance(window, str | tuple):
        raise ValueError(problem)
    try:
        hash(window)
        signal.get_window(window, 16)
    except (TypeError, ValueError, IndexError) as error:
        raise ValueError(
            f"{problem} Try 'hann', 'hamming', 'boxcar' or ('tukey', 0.25)."
        ) from error


def _half_bandwidth(n_times: int, sfreq: float, bandwidth: float | None) -> float:
    """Return the time-half-bandwidth product of the DPSS tapers."""
    seconds = n_times / sfreq
    if bandwidth is None:
        product = min(max(seconds, 2.0), 4.0)
    else:
        # Below 1, no taper keeps nine tenths of its energy in the band.
        needed = int(np.ceil(min(2 * sfreq / bandwidth, 1e18) - 1e-9))
        check_length(n_times, needed, f"Multitaper with bandwidth={bandwidth:g} Hz")
        product = min(max(bandwidth * seconds / 2, 1.0), _MAX_HALF_BANDWIDTH)
    check_length(n_times, int(2 * product) + 1, "Multitaper")
    return product


@functools.lru_cache(maxsize=16)
def _tapers_and_scale(estimator: Estimator) -> tuple[Array, Array]:
    """Return ``(n_tapers, n_segment)`` tapers, and the factor of each bin's squared magnitude."""
    if (product := estimator.half_bandwidth) is None:
        tapers = signal.get_window(estimator.window, estimator.n_segment)[None]
        energy = np.sum(tapers**2)
    else:
        tapers, kept = signal.windows.dpss(
            estimator.n_segment, product, int(2 * product), sym=False, return_ratios=True
        )
        # Tapers that leak are dropped and the rest weighted by what they keep, as in MNE.
        tapers = np.ascontiguousarray((tapers * np.sqrt(kept)[:, None])[kept > 0.9])
        energy = kept[kept > 0.9].mean()
    scale = np.full(estimator.n_fft // 2 + 1, 1 / energy)
    if estimator.scaling == "density":
        scale /= estimator.sfreq
        scale[1 : (estimator.n_fft + 1) // 2] *= 2
    elif estimator.scaling == "power":
        scale[:] = 1 / np.sum(tapers) ** 2
    if estimator.detrend and np.all(tapers == 1):
        scale[0] = 0  # only rounding is left at 0 Hz, and its log would depend on the unit
    return tapers, scale


def _unbiased_median(power: Array) -> Array:
    """Take the median over segments, corrected for its bias on noise as in SciPy."""
    even = 2 * np.arange(1, (power.shape[1] - 1) // 2 + 1)
    return np.median(power, axis=1) / (1 + np.sum(1 / (even + 1) - 1 / even))
