"""The power spectrum, and features of its shape."""

from collections.abc import Callable, Sequence
from typing import Any

from skeeg._basics.checks import check_flag, check_shares
from skeeg._signals.gate import Signals
from skeeg.dsp import _spectral
from skeeg.dsp._arrays import finite_log
from skeeg.dsp._spectral_hjorth import spectral_hjorth
from skeeg.dsp._spectrum import Window
from skeeg.features._base import ChannelFeatures
from skeeg.features._block import Block
from skeeg.features._docs import fill_doc
from skeeg.features._fourier import BinsMixin, FourierMixin
from skeeg.features._table import Feature, TableFeatures, percent_columns
from skeeg.features._walk import Extractor

__all__ = ["PowerSpectrum", "SpectralFeatures"]

# These functions take the spectrum and its bins in place of the signals.
_SPECTRAL = {
    "total_power": Feature(_spectral.shape, "total"),
    "mean_frequency": Feature(_spectral.shape, "mean_frequency"),
    "bandwidth": Feature(_spectral.shape, "bandwidth"),
    "peak_frequency": Feature(_spectral.shape, "peak_frequency"),
    "edge_frequency": Feature(
        _spectral.edge_frequency, settings=("edges",), columns=percent_columns("edge_frequency")
    ),
    "spectral_entropy": Feature(_spectral.entropy),
    "flatness": Feature(_spectral.flatness),
    "slope": Feature(_spectral.power_law, "slope"),
    "intercept": Feature(_spectral.power_law, "intercept"),
    "spectral_mobility": Feature(spectral_hjorth, "mobility"),
    "spectral_complexity": Feature(spectral_hjorth, "complexity"),
}


@fill_doc
class PowerSpectrum(BinsMixin, ChannelFeatures):
    """Each channel's power spectrum.

    The output has shape ``(n_rows, n_channels * n_freqs)``.

    Parameters
    ----------
    %(sfreq)s
    method : {"welch", "periodogram", "autocorrelation", "multitaper"}, default "welch"
        The spectrum estimator.
    log : bool, default False
        Take the natural log.
    fmin, fmax : float, default 0 and Nyquist
        Bins in ``[fmin, fmax)`` Hz are kept.
    %(spectrum)s
    %(common)s

    Attributes
    ----------
    freqs_ : ndarray, shape (n_freqs,)
        The frequency of each bin in Hz.
    n_times_ : int
        The epoch length in samples, which `transform` needs too.
    %(fitted)s

    See Also
    --------
    BandPower, SpectralFeatures, PSDPCA : Summaries of the spectrum in fewer columns.
    skeeg.dsp.power_spectrum : The same for an array.

    Examples
    --------
    >>> import numpy as np
    >>> sine = np.sin(2 * np.pi * 10 * np.arange(800) / 100)
    >>> spectrum = PowerSpectrum(100)
    >>> peak = spectrum.fit_transform([sine]).argmax()
    >>> spectrum.get_feature_names_out()[peak]
    'ch0_psd_10Hz'
    """

    def __init__(
        self,
        sfreq: float | None = None,
        *,
        method: str = "welch",
        log: bool = False,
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
        self.method = method
        self.log = log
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

    def _learn(self, signals: Signals) -> None:
        self._learn_bins(signals)
        self._check_n_times(signals.lengths[-1])

    def _feature_names(self) -> list[str]:
        return [f"psd_{freq:g}Hz" for freq in self.freqs_]

    def _extractor(self, n_times: int) -> Extractor:
        estimator, bins = self._fitted_bins(n_times)
        if check_flag("log", self.log):
            return lambda block: finite_log(block.shared(estimator)[..., bins])
        return lambda block: block.shared(estimator)[..., bins]


@fill_doc
class SpectralFeatures(FourierMixin, TableFeatures):
    """Summaries of each channel's spectrum.

    The output has shape ``(n_rows, n_channels * n_features)``.

    Parameters
    ----------
    %(sfreq)s
    features : sequence of str, default the first five
        "total_power" (unit²); "mean_frequency", "bandwidth", "peak_frequency" and
        "edge_frequency" (Hz); "spectral_entropy" (bits); "flatness"; the "slope" and
        "intercept" of a line through log10 power against log10 frequency; and Hjorth's
        "spectral_mobility" (Hz) and "spectral_complexity", from the spectrum's moments.
    edges : sequence of float, default (0.8, 0.9, 0.95)
        The shares of the total power that "edge_frequency" gives a column each.
    method : {"periodogram", "welch", "autocorrelation", "multitaper"}, default "periodogram"
        The spectrum estimator.
    fmin, fmax : float, default 0 and Nyquist
        Features are computed over the bins in ``[fmin, fmax)`` Hz.
    %(spectrum)s
    %(common)s

    Attributes
    ----------
    %(fitted)s

    See Also
    --------
    BandPower : The power in bands.
    PowerSpectrum : The spectrum itself.

    Examples
    --------
    >>> import numpy as np
    >>> sine = np.sin(2 * np.pi * 10 * np.arange(800) / 100)
    >>> SpectralFeatures(100, ["total_power", "peak_frequency"]).fit_transform([sine])
    array([[ 0.5, 10. ]])
    """

    _table = _SPECTRAL

    def __init__(
        self,
        sfreq: float | None = None,
        features: Sequence[str] = (
            "total_power",
            "mean_frequency",
            "bandwidth",
            "peak_frequency",
            "edge_frequency",
        ),
        *,
        edges: Sequence[float] = (0.8, 0.9, 0.95),
        method: str = "periodogram",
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
        self.features = features
        self.edges = edges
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

    def _settings(self) -> dict[str, Any]:
        return {"edges": check_shares("edges", self.edges)}

    def _evaluator(self, n_times: int) -> Callable[[Block, Feature, tuple[Any, ...]], Any]:
        estimator = self._estimator(n_times)
        bins = estimator.range(self.fmin, self._fmax)
        used = _spectral.Bins(estimator.freqs, bins.start, bins.stop, estimator.bin_weight)

        def evaluate(block: Block, feature: Feature, args: tuple[Any, ...]) -> Any:
            return block.once(
                (feature.func, used, args),
                lambda: feature.func(block.shared(estimator), used, *args),
            )

        return evaluate
