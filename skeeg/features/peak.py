"""How far a rhythm stands out of the spectrum."""

from collections.abc import Sequence
from typing import Any

import numpy as np

from skeeg.dsp._arrays import Array, finite_log
from skeeg.dsp._spectrum import Window
from skeeg.features._bands import named_bands
from skeeg.features._base import ChannelFeatures
from skeeg.features._block import Block
from skeeg.features._docs import fill_doc
from skeeg.features._fourier import FourierMixin
from skeeg.features._walk import Extractor

__all__ = ["PeakProminence"]


@fill_doc
class PeakProminence(FourierMixin, ChannelFeatures):
    """The height of each band's peak above the spectrum.

    The output has shape ``(n_rows, n_channels * n_bands)``.

    It is the natural log of the band's largest bin, less the mean log of the bins in
    ``[fmin, fmax)``. It has no unit, and is 0 for a flat signal. Unlike relative power, it does not
    depend on where in the band a person's rhythm lies, and blinks move it little.

    Parameters
    ----------
    %(sfreq)s
    bands : sequence or dict, default alpha, 7-14 Hz
        As in `BandPower`.
    method : {"welch", "periodogram", "autocorrelation", "multitaper"}, default "welch"
        The spectrum estimator.
    fmin, fmax : float, default 0 and Nyquist
        The range in Hz that peaks are measured against. Keep it within the signal's pass band.
    %(spectrum)s
    %(common)s

    Attributes
    ----------
    %(fitted)s

    See Also
    --------
    skeeg.presets.alpha_pipeline : A classifier built on it.

    Examples
    --------
    >>> noise = np.random.default_rng(0).normal(size=60_000)
    >>> rhythm = np.sin(2 * np.pi * 10 * np.arange(60_000) / 100)
    >>> PeakProminence(100).fit_transform([noise, noise + rhythm]).round()
    array([[0.],
           [3.]])
    """

    def __init__(
        self,
        sfreq: float | None = None,
        bands: Any = (("alpha", 7, 14),),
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
        ch_names: Sequence[str] | None = None,
        nan_policy: str = "raise",
        n_jobs: int | None = None,
    ) -> None:
        self.sfreq = sfreq
        self.bands = bands
        self.method = method
        self.fmin = fmin
        self.fmax = fmax
        self.segment_length = segment_length
        self.window = window
        self.detrend = detrend
        self.scaling = scaling
        self.average = average
        self.bandwidth = bandwidth
        self.ch_names = ch_names
        self.nan_policy = nan_policy
        self.n_jobs = n_jobs

    def _has_unit(self) -> bool:
        return False

    def _feature_names(self) -> list[str]:
        return [f"{name}_prominence" for name, _, _ in named_bands(self.bands, self._sfreq)]

    def _extractor(self, n_times: int) -> Extractor:
        estimator = self._estimator(n_times)
        whole = estimator.range(self.fmin, self._fmax)
        bands = named_bands(self.bands, self._sfreq, estimator.resolution)
        parts = [estimator.bins(low, high, f"band {name!r}") for name, low, high in bands]

        def extract(block: Block) -> Array:
            spectrum = block.shared(estimator)
            peaks = np.stack([spectrum[..., part].max(axis=-1) for part in parts], axis=-1)
            logs = finite_log(spectrum[..., whole])
            # Subtracting before the mean leaves a flat signal exactly 0.
            first = logs[..., :1]
            return finite_log(peaks) - first - (logs - first).mean(axis=-1, keepdims=True)

        return extract
