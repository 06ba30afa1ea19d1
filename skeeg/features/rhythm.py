"""How rhythmic each channel is, and how much of its power lasts."""

from collections.abc import Sequence
from typing import Any

import numpy as np

from skeeg._basics.checks import check_flag
from skeeg.dsp._rhythm import envelope_periodicity, periodicity, sustained_power
from skeeg.features._bands import named_bands
from skeeg.features._base import ChannelFeatures
from skeeg.features._docs import fill_doc
from skeeg.features._walk import Extractor

__all__ = ["Periodicity", "SustainedPower"]


@fill_doc
class Periodicity(ChannelFeatures):
    """How well each channel repeats itself, and at what rate.

    The output has shape ``(n_rows, n_channels * 2)``.

    ``periodicity`` is the largest rebound of the signal's autocorrelation, after its 1/f slope
    has been evened out and its transients clipped. It is near 1 for a sine, about 0.2 for 4 s of
    noise, and 0 for a flat signal or one ruled by a rhythm above ``fmax``. ``periodic_rate`` is
    the rhythm's rate in Hz. Neither depends on gain. `skeeg.dsp.periodicity` has the details.

    Parameters
    ----------
    %(sfreq)s
    fmin, fmax : float, default 2 and 8
        The rates of repetition that count, in Hz. Epochs must last ``1.5 / fmin`` seconds.
    corner : float, default 3
        The frequency in Hz below which the spectrum is evened out.
    envelope : bool, default False
        Measure the signal's envelope instead, which finds spikes that recur regularly but differ
        in shape (`skeeg.dsp.envelope_periodicity`). ``corner`` is then not used.
    %(common)s

    Attributes
    ----------
    %(fitted)s

    See Also
    --------
    SustainedPower : Band power that ignores transients.

    Examples
    --------
    >>> t = np.arange(1600) / 80
    >>> Periodicity(80).fit_transform(np.sin(2 * np.pi * np.outer([4, 10], t)))[:, 0].round(1)
    array([1., 0.])
    """

    def __init__(
        self,
        sfreq: float | None = None,
        fmin: float = 2.0,
        fmax: float = 8.0,
        *,
        corner: float = 3.0,
        envelope: bool = False,
        ch_names: Sequence[str] | None = None,
        nan_policy: str = "raise",
        n_jobs: int | None = None,
    ) -> None:
        self.sfreq = sfreq
        self.fmin = fmin
        self.fmax = fmax
        self.corner = corner
        self.envelope = envelope
        self.ch_names = ch_names
        self.nan_policy = nan_policy
        self.n_jobs = n_jobs

    def _feature_names(self) -> list[str]:
        return ["envelope_" * self.envelope + name for name in ("periodicity", "periodic_rate")]

    def _has_unit(self) -> bool:
        return False

    def _extractor(self, n_times: int) -> Extractor:
        settings = self._sfreq, self.fmin, self.fmax
        if check_flag("envelope", self.envelope):
            return lambda block: np.stack(envelope_periodicity(block.data, *settings), axis=-1)
        return lambda block: np.stack(periodicity(block.data, *settings, self.corner), axis=-1)


@fill_doc
class SustainedPower(ChannelFeatures):
    """The power that each band keeps up through an epoch.

    The output has shape ``(n_rows, n_channels * 2 * n_bands)``.

    Band power is taken in windows of 1 s. A band's ``sustained`` column is its mean natural log in
    the weaker half of them, which blinks and electrode pops hardly move. Its ``burstiness`` column
    is the log of the mean power of all windows less that, which they raise.

    Parameters
    ----------
    %(sfreq)s
    bands : sequence or dict, optional
        As in `BandPower`. The bins are about 1 Hz apart, from 1 Hz.
    %(common)s

    Attributes
    ----------
    %(fitted)s

    See Also
    --------
    skeeg.BandPower : The mean power, transients included.

    Examples
    --------
    >>> sine = np.sin(2 * np.pi * 5 * np.arange(640) / 80)
    >>> popped = sine + 100 * (np.arange(640) == 300)
    >>> np.exp(SustainedPower(80, [(3, 8)]).fit_transform([sine, popped])[:, 0]).round(2)
    array([0.5, 0.5])
    """

    def __init__(
        self,
        sfreq: float | None = None,
        bands: Any = None,
        *,
        ch_names: Sequence[str] | None = None,
        nan_policy: str = "raise",
        n_jobs: int | None = None,
    ) -> None:
        self.sfreq = sfreq
        self.bands = bands
        self.ch_names = ch_names
        self.nan_policy = nan_policy
        self.n_jobs = n_jobs

    def _feature_names(self) -> list[str]:
        names = [name for name, _, _ in named_bands(self.bands, self._sfreq)]
        return [f"{name}_{kind}" for kind in ("sustained", "burstiness") for name in names]

    def _extractor(self, n_times: int) -> Extractor:
        sfreq = self._sfreq
        bands = [(low, high) for _, low, high in named_bands(self.bands, sfreq)]
        return lambda block: np.concatenate(sustained_power(block.data, sfreq, bands), axis=-1)
