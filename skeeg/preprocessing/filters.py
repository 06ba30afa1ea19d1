"""Filters and resampling."""

from collections.abc import Sequence

from skeeg._basics.checks import check_sequence
from skeeg._signals.gate import Signals
from skeeg.dsp._filters import Polyphase, ZeroPhase, butterworth, notch, polyphase
from skeeg.preprocessing._base import TimeFilter

__all__ = ["BandpassFilter", "NotchFilter", "Resampler"]


class BandpassFilter(TimeFilter):
    """A zero-phase Butterworth filter, as `scipy.signal.sosfiltfilt` applies it.

    It returns float64 signals of the same shape and unit: a list for a list, a `Recording` for a
    `Recording`, and otherwise an array. Put it before `Epocher`, so that only the recording's
    ends have edge effects.

    Parameters
    ----------
    sfreq : float
        Sampling rate in Hz.
    fmin, fmax : float or None
        The edges in Hz, where the amplitude is halved. None leaves that side open.
    order : int, default 4
        Order of the filter, at most 20. Running it both ways doubles the slope.
    nan_policy : {"raise", "propagate"}, default "raise"
        On NaN or infinity, raise, or leave NaN there and filter the stretches between on their
        own. A stretch too short for the filter becomes NaN.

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
        sfreq: float,
        fmin: float | None,
        fmax: float | None,
        *,
        order: int = 4,
        nan_policy: str = "raise",
    ) -> None:
        self.sfreq = sfreq
        self.fmin = fmin
        self.fmax = fmax
        self.order = order
        self.nan_policy = nan_policy

    def _design(self) -> ZeroPhase:
        return butterworth(self.sfreq, self.fmin, self.fmax, self.order)


class NotchFilter(TimeFilter):
    """A zero-phase notch against mains hum, from `scipy.signal.iirnotch`.

    It returns signals as `BandpassFilter` does.

    Parameters
    ----------
    sfreq : float
        Sampling rate in Hz.
    freq : float or sequence of float, default 50.0
        The frequency to remove in Hz, or several, such as ``(50, 100)``.
    quality : float, default 30.0
        The frequency over the notch's width: higher is narrower, and rings for longer.
    nan_policy : {"raise", "propagate"}, default "raise"
        On NaN or infinity, raise, or leave NaN there and filter the stretches between on their
        own. A stretch too short for the filter becomes NaN.

    Examples
    --------
    >>> import numpy as np
    >>> hum = np.sin(2 * np.pi * 50 * np.arange(2560) / 256)
    >>> bool(np.abs(NotchFilter(256).fit_transform(hum))[512:-512].max() < 0.001)
    True
    """

    def __init__(
        self,
        sfreq: float,
        freq: float | Sequence[float] = 50.0,
        *,
        quality: float = 30.0,
        nan_policy: str = "raise",
    ) -> None:
        self.sfreq = sfreq
        self.freq = freq
        self.quality = quality
        self.nan_policy = nan_policy

    def _design(self) -> ZeroPhase:
        return notch(self.sfreq, check_sequence("freq", self.freq), self.quality)


class Resampler(TimeFilter):
    """Change the sampling rate, through the anti-aliasing filter of `scipy.signal.resample_poly`.

    ``n_times`` becomes ``ceil(n_times * new_sfreq / sfreq)``, and the first sample keeps its
    time. The filter halves the amplitude at the lower Nyquist frequency; trust the spectrum up to
    0.8 of that. The output carries its new rate, so a later step with the old one is refused.

    Parameters
    ----------
    sfreq, new_sfreq : float
        The input's and the output's rate in Hz, within 1000 times of each other.
    nan_policy : {"raise", "propagate"}, default "raise"
        On NaN or infinity, raise, or give NaN within about ten samples of it, at the lower rate.

    Examples
    --------
    >>> import numpy as np
    >>> Resampler(173.61, 100).fit_transform(np.ones((2, 17361))).shape
    (2, 10000)
    """

    def __init__(self, sfreq: float, new_sfreq: float, *, nan_policy: str = "raise") -> None:
        self.sfreq = sfreq
        self.new_sfreq = new_sfreq
        self.nan_policy = nan_policy

    def _design(self) -> Polyphase:
        return polyphase(self.sfreq, self.new_sfreq)

    def _sfreq_out(self, signals: Signals) -> float:
        return float(self.new_sfreq)
