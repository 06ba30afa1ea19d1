"""Filters and resampling."""

from collections.abc import Sequence

from skeeg._basics.checks import at_rate, check_sequence
from skeeg.dsp._filters import Polyphase, ZeroPhase, butterworth, notch, polyphase
from skeeg.preprocessing._time_filter import TimeFilter

__all__ = ["BandpassFilter", "NotchFilter", "Resampler"]


class BandpassFilter(TimeFilter):
    """A zero-phase Butterworth filter, as `scipy.signal.sosfiltfilt` applies it.

    It returns float64 signals of the same shape and unit: a list for a list, a `Recording` for a
    `Recording`, and otherwise an array. Put it before `Epocher`, or in the ``preprocess`` of an
    `EpochSet`, so that only the recording's ends have edge effects. The stretches between a
    recording's joins are filtered one by one.

    Parameters
    ----------
    sfreq : float, optional
        Sampling rate in Hz. By default the one that the input states; a plain array states none.
    fmin, fmax : float or None
        The edges in Hz, where the amplitude is halved. None leaves that side open.
    order : int, default 4
        Order of the filter, at most 20. Running it both ways doubles the slope.
    nan_policy : {"raise", "propagate"}, default "raise"
        On NaN or infinity, raise, or leave NaN there and filter the stretches between on their
        own. A stretch too short for the filter becomes NaN.
    n_jobs : int, optional
        Threads that share the channels and rows; -1 for all cores. They change no value.

    See Also
    --------
    NotchFilter : Removes mains hum.
    EpochSet : Filters before it cuts, if this is its ``preprocess``.

    Examples
    --------
    >>> import numpy as np
    >>> t = np.arange(2560) / 256
    >>> alpha, drift = np.sin(2 * np.pi * 10 * t), 100 + t
    >>> clean = BandpassFilter(256, 3, 30).fit_transform(alpha + drift)
    >>> bool(np.abs(clean - alpha)[512:-512].max() < 0.001)
    True
    """

    def __init__(
        self,
        sfreq: float | None = None,
        fmin: float | None = None,
        fmax: float | None = None,
        *,
        order: int = 4,
        nan_policy: str = "raise",
        n_jobs: int | None = None,
    ) -> None:
        self.sfreq = sfreq
        self.fmin = fmin
        self.fmax = fmax
        self.order = order
        self.nan_policy = nan_policy
        self.n_jobs = n_jobs

    def _design(self, sfreq: float) -> ZeroPhase:
        return butterworth(sfreq, self.fmin, self.fmax, self.order)


class NotchFilter(TimeFilter):
    """A zero-phase notch against mains hum, from `scipy.signal.iirnotch`.

    It returns signals as `BandpassFilter` does.

    Parameters
    ----------
    sfreq : float, optional
        Sampling rate in Hz. By default the one that the input states; a plain array states none.
    freq : float or sequence of float, default 50.0
        The frequency to remove in Hz, or several, such as ``(50, 100)``.
    quality : float, default 30.0
        The frequency over the notch's width: higher is narrower, and rings for longer.
    nan_policy : {"raise", "propagate"}, default "raise"
        On NaN or infinity, raise, or leave NaN there and filter the stretches between on their
        own. A stretch too short for the filter becomes NaN.
    n_jobs : int, optional
        Threads that share the channels and rows; -1 for all cores. They change no value.

    See Also
    --------
    BandpassFilter : Keeps a range of frequencies.

    Examples
    --------
    >>> import numpy as np
    >>> hum = np.sin(2 * np.pi * 50 * np.arange(2560) / 256)
    >>> bool(np.abs(NotchFilter(256).fit_transform(hum))[512:-512].max() < 0.001)
    True
    """

    def __init__(
        self,
        sfreq: float | None = None,
        freq: float | Sequence[float] = 50.0,
        *,
        quality: float = 30.0,
        nan_policy: str = "raise",
        n_jobs: int | None = None,
    ) -> None:
        self.sfreq = sfreq
        self.freq = freq
        self.quality = quality
        self.nan_policy = nan_policy
        self.n_jobs = n_jobs

    def _design(self, sfreq: float) -> ZeroPhase:
        return notch(sfreq, check_sequence("freq", self.freq), self.quality)


class Resampler(TimeFilter):
    """Change the sampling rate, through the anti-aliasing filter of `scipy.signal.resample_poly`.

    ``n_times`` becomes ``ceil(n_times * new_sfreq / sfreq)``, and the first sample keeps its
    time. The filter halves the amplitude at the lower Nyquist frequency; trust the spectrum up to
    0.8 of that. The output carries its new rate, so a later step with the old one is refused.

    Parameters
    ----------
    sfreq : float, optional
        Sampling rate in Hz. By default the one that the input states; a plain array states none.
    new_sfreq : float
        The output's rate in Hz, within 1000 times of the input's. It must be given.
    nan_policy : {"raise", "propagate"}, default "raise"
        On NaN or infinity, raise, or give NaN within about ten samples of it, at the lower rate.
    n_jobs : int, optional
        Threads that share the channels and rows; -1 for all cores. They change no value.

    See Also
    --------
    EpochSet : Resamples before it cuts, if this is its ``preprocess``.

    Examples
    --------
    >>> import numpy as np
    >>> Resampler(173.61, 100).fit_transform(np.ones((2, 17361))).shape
    (2, 10000)
    """

    def __init__(
        self,
        sfreq: float | None = None,
        new_sfreq: float | None = None,
        *,
        nan_policy: str = "raise",
        n_jobs: int | None = None,
    ) -> None:
        self.sfreq = sfreq
        self.new_sfreq = new_sfreq
        self.nan_policy = nan_policy
        self.n_jobs = n_jobs

    def _design(self, sfreq: float) -> Polyphase:
        return polyphase(sfreq, at_rate(self.new_sfreq, sfreq))

    def _sfreq_out(self, sfreq: float) -> float:
        return float(at_rate(self.new_sfreq, sfreq))
