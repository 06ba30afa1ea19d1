"""Power in frequency bands."""

import copy
from collections.abc import Callable, Sequence
from typing import Any

import numpy as np
from numpy.typing import NDArray

from skeeg._basics.checks import brief, check_choice, check_flag, check_sfreq
from skeeg._signals.gate import Signals
from skeeg.dsp._arrays import Array, finite_log, ratio
from skeeg.dsp._bands import check_band
from skeeg.dsp._dwt import dwt_band_power
from skeeg.dsp._hilbert import hht_band_power
from skeeg.dsp._morlet import morlet_band_power
from skeeg.dsp._spectral import integrate_bands
from skeeg.dsp._spectrum import FOURIER_METHODS, Window, check_scaling
from skeeg.features._bands import Band, named_bands
from skeeg.features._base import ChannelFeatures
from skeeg.features._block import Block
from skeeg.features._docs import fill_doc
from skeeg.features._fourier import FourierMixin
from skeeg.features._walk import Extractor

__all__ = ["BandPower"]

# Methods that give band power without a spectrum, and the parameters that each takes.
_DIRECT: dict[str, tuple[Callable[..., Array], tuple[str, ...]]] = {
    "morlet": (morlet_band_power, ("n_cycles",)),
    "dwt": (dwt_band_power, ("wavelet", "level")),
    "hht": (hht_band_power, ("max_modes",)),
}


@fill_doc
class BandPower(FourierMixin, ChannelFeatures):
    """Power in frequency bands.

    The output has shape ``(n_rows, n_channels * (n_bands + n_ratios))``.

    Every method gives power in the square of the signal's unit, so a sine of amplitude A has a
    power of A²/2. A band includes its lower edge and leaves out its upper one, so the powers of
    neighbouring bands add up.

    Parameters
    ----------
    %(sfreq)s
    bands : sequence or dict, optional
        ``(name, low, high)`` or ``(low, high)`` items in Hz, or a dict of ``name: (low, high)``,
        whose columns come in order of frequency. By default delta 0.5-4, theta 4-8, alpha 8-13,
        beta 13-30 and gamma 30-100 Hz, cut to ``[fmin, fmax)``; names such as
        ``["alpha", "beta"]`` pick from those.
    method : str, default "welch"
        A spectrum ("welch", "periodogram", "autocorrelation", "multitaper"), Morlet wavelets
        ("morlet"), wavelet packets ("dwt") or the Hilbert-Huang transform ("hht"). Each ignores
        the others' settings. The last three always remove the mean.
    integration : {"sum", "simpson", "mean"}, default "sum"
        The sum of the band's bins, Simpson's rule over them with both edges included, or their
        mean (unit²/Hz). Without a spectrum the first two are the same, and "mean" is the power
        over the band's width.
    relative : bool, default False
        Divide by the same integration over ``[fmin, fmax)``, not by the sum of the bands.
    log : bool, default False
        Take the natural log last, of ratios too.
    ratios : sequence, default ()
        More columns, each given as ``("theta", "beta")`` or ``"theta/beta"``.
    fmin, fmax : float, default 0 and Nyquist
        The range in Hz that relative power refers to, and that default bands are cut to.
    %(spectrum)s
    n_cycles : float, optional
        Cycles in each Morlet wavelet. By default it adapts to the frequency and the epoch.
    wavelet : str, default "db16"
        The orthogonal wavelet of "dwt". Shorter ones leak more between bands.
    level : int, optional
        Depth of the wavelet packets. By default deep enough to resolve the bands.
    max_modes : int, optional
        The most modes that "hht" sifts out. By default all.
    %(common)s

    Attributes
    ----------
    bands_ : list of (name, low, high)
        The bands in column order.
    %(fitted)s

    See Also
    --------
    sliding_bands : Many bands of one width.
    PowerSpectrum : The power at every frequency.
    SpectralFeatures : Other summaries of the spectrum.

    Examples
    --------
    >>> import numpy as np
    >>> t = np.arange(800) / 100
    >>> x = 2 * np.sin(2 * np.pi * 6 * t) + np.sin(2 * np.pi * 20 * t)
    >>> power = BandPower(100, ratios=["theta/beta"])
    >>> power.fit_transform([x]).round(3)
    array([[0. , 2. , 0. , 0.5, 0. , 4. ]])
    >>> power.dominant_band([x])
    array([['theta']], dtype=object)
    """

    def __init__(
        self,
        sfreq: float | None = None,
        bands: Any = None,
        *,
        method: str = "welch",
        integration: str = "sum",
        relative: bool = False,
        log: bool = False,
        ratios: Sequence[Any] = (),
        fmin: float = 0,
        fmax: float | None = None,
        segment_length: float | None = 2.0,
        window: Window = None,
        detrend: bool = True,
        scaling: str = "density",
        average: str = "mean",
        bandwidth: float | None = None,
        n_cycles: float | None = None,
        wavelet: str = "db16",
        level: int | None = None,
        max_modes: int | None = None,
        ch_names: Sequence[str] | None = None,
        nan_policy: str = "raise",
        n_jobs: int | None = None,
    ) -> None:
        self.sfreq = sfreq
        self.bands = bands
        self.method = method
        self.integration = integration
        self.relative = relative
        self.log = log
        self.ratios = ratios
        self.fmin = fmin
        self.fmax = fmax
        self.segment_length = segment_length
        self.window = window
        self.detrend = detrend
        self.scaling = scaling
        self.average = average
        self.bandwidth = bandwidth
        self.n_cycles = n_cycles
        self.wavelet = wavelet
        self.level = level
        self.max_modes = max_modes
        self.ch_names = ch_names
        self.nan_policy = nan_policy
        self.n_jobs = n_jobs

    def dominant_band(self, X: Any) -> NDArray[np.object_]:
        """Name the band with the most power. Like `transform`, it needs a fitted transformer.

        Parameters
        ----------
        X : array_like, list, Recording or mne.Epochs
            As in `transform`.

        Returns
        -------
        ndarray of str, shape (n_rows, n_channels)
            A band's name; "" where no band has any power or the signal is not finite.
        """
        linear = copy.copy(self).set_params(log=False)  # the mean of logs could rank otherwise
        table, _ = linear._transform(linear._read_fitted(X))
        names = np.array([name for name, _, _ in self._bands()], dtype=object)
        power = table.reshape(len(table), self.n_features_in_, -1)[..., : len(names)]
        return np.where(power.max(axis=-1) > 0, names[power.argmax(axis=-1)], "")

    def __skeeg_settings__(self) -> dict[str, int]:
        """Set apart the tables of the methods whose edges were corrected."""
        return {"revision": 2} if self.method in ("morlet", "dwt") else {}

    def _range(self, note: str = "") -> tuple[float, float]:
        sfreq = check_sfreq(self._sfreq)
        fmax = sfreq / 2 if self.fmax is None else self._fmax
        return check_band(self.fmin, fmax, sfreq, "fmin to fmax", note)

    def _bands(self, note: str = "") -> list[Band]:
        return named_bands(self.bands, self._sfreq, note, self._range(note))

    def _has_unit(self) -> bool:
        return not self.relative

    def _learn(self, signals: Signals) -> None:
        self._extractor(signals.lengths[0])  # its errors can state the resolution
        self.bands_ = self._bands()

    def _feature_names(self) -> list[str]:
        names = [name for name, _, _ in self._bands()]
        return names + [f"{names[a]}/{names[b]}" for a, b in _ratio_indices(self.ratios, names)]

    def _extractor(self, n_times: int) -> Extractor:
        check_choice("method", self.method, [*FOURIER_METHODS, *_DIRECT])
        check_choice("integration", self.integration, ("sum", "simpson", "mean"))
        relative, log = check_flag("relative", self.relative), check_flag("log", self.log)
        note = "" if self.method in _DIRECT else self._estimator(n_times).resolution
        bands, whole = self._bands(note), self._range(note)
        pairs = _ratio_indices(self.ratios, [name for name, _, _ in bands])
        tops, bottoms = [a for a, _ in pairs], [b for _, b in pairs]
        ranges = [(low, high, f"band {name!r}") for name, low, high in bands]
        if relative:
            ranges.append((*whole, "fmin to fmax"))
        measure = self._direct(ranges) if self.method in _DIRECT else self._fourier(ranges, n_times)

        def extract(block: Block) -> Array:
            power = measure(block)
            values = ratio(power[..., :-1], power[..., -1:]) if relative else power
            if pairs:
                ratios = ratio(power[..., tops], power[..., bottoms])
                values = np.concatenate([values, ratios], axis=-1)
            return finite_log(values) if log else values

        return extract

    def _fourier(self, ranges: list[tuple[float, float, str]], n_times: int) -> Extractor:
        estimator, integration = self._estimator(n_times), self.integration
        slices = [estimator.bins(*band, closed=integration == "simpson") for band in ranges]
        bins = np.array([(part.start, part.stop) for part in slices])
        weight = estimator.bin_weight
        return lambda block: integrate_bands(block.shared(estimator), bins, integration, weight)

    def _direct(self, ranges: list[tuple[float, float, str]]) -> Extractor:
        check_scaling(self.scaling, self.method)
        func, parameters = _DIRECT[self.method]
        settings = {name: getattr(self, name) for name in parameters}
        edges = [(low, high) for low, high, _ in ranges]
        width = np.diff(edges)[:, 0] if self.integration == "mean" else 1.0
        return lambda block: func(block.data, self._sfreq, edges, **settings) / width


def _ratio_indices(ratios: Any, names: list[str]) -> list[tuple[int, int]]:
    """Return the positions of each ratio's two bands."""
    form = "ratios must be a list of ('theta', 'beta') pairs or 'theta/beta' strings"
    ratios = [ratios] if isinstance(ratios, str) else () if ratios is None else ratios
    if not isinstance(ratios, list | tuple | np.ndarray):
        raise ValueError(f"{form}; got {brief(ratios)}.")
    pairs = []
    for item in ratios:
        pair = item.split("/") if isinstance(item, str) else item
        if not isinstance(pair, list | tuple | np.ndarray) or len(pair) != 2:
            raise ValueError(f"{form}; got the item {brief(item)}.")
        top, bottom = (names.index(check_choice("A band in ratios", name, names)) for name in pair)
        pairs.append((top, bottom))
    return pairs
