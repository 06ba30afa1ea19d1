"""Principal components of the log spectrum."""

import math
from collections.abc import Iterator, Sequence
from contextlib import contextmanager

import numpy as np

from skeeg._basics.blocks import spans
from skeeg._basics.checks import check_choice, check_integer, check_number
from skeeg._signals.gate import Signals
from skeeg.dsp._arrays import Array, finite_log
from skeeg.dsp._pca import MATRICES, log_ratio, principal_components, project
from skeeg.dsp._spectrum import FOURIER_METHODS, Window
from skeeg.features._base import ChannelFeatures
from skeeg.features._block import Block
from skeeg.features._docs import fill_doc
from skeeg.features._fourier import BinsMixin
from skeeg.features._walk import Columns, Extractor, Scan, add_in_order

__all__ = ["PSDPCA"]

_RELATIVE_EPS = 1e-12


@fill_doc
class PSDPCA(BinsMixin, ChannelFeatures):
    """The principal components of each channel's log spectrum.

    The output has shape ``(n_rows, n_channels * n_components)``, and holds the weight of each
    component.

    For each channel, ``Z = ln(PSD + eps) - ln(mean training PSD + eps)``. `fit` finds the
    eigenvectors ``V`` of a matrix of ``Z``, from every epoch, and `transform` gives ``Z @ V``.

    Parameters
    ----------
    %(sfreq)s
    n_components : int, default 3
        Q, the components kept a channel; at most the number of epochs and of bins.
    matrix : {"autocorrelation", "autocovariance", "pearson"}, default "autocorrelation"
        ``Z.T @ Z / n_epochs``; the same with each bin's mean removed; or the bins' correlation
        coefficients. Under all three, `transform` neither centres nor scales ``Z``.
    method : str, default "autocorrelation"
        The spectrum: "autocorrelation", "periodogram", "welch" or "multitaper". With
        "precomputed", X is ``(n_rows, n_channels, n_freqs)`` power, and every bin is used.
    eps : float, optional
        Added before the log, in the spectrum's unit. By default 1e-12 of the channel's mean
        training power, so that volts and µV give the same weights.
    fmin, fmax : float, default 0 and Nyquist
        The bins in ``[fmin, fmax)`` Hz are used.
    %(spectrum)s
    %(common)s

    Attributes
    ----------
    log_mean_ : ndarray, shape (n_channels, n_freqs)
        ``ln(mean training PSD + eps)``.
    components_ : ndarray, shape (n_channels, Q, n_freqs)
        Unit eigenvectors, each with its largest element positive. One that the data do not
        determine, as on a flat channel, is all 0.
    eigenvalues_ : ndarray, shape (n_channels, Q)
        Falling.
    explained_variance_ratio_ : ndarray, shape (n_channels, Q)
        Each eigenvalue's share of the sum of all.
    eps_ : ndarray, shape (n_channels,)
        The ``eps`` in use.
    freqs_ : ndarray, shape (n_freqs,)
        In Hz; bin numbers for precomputed spectra.
    n_times_ : int
        The length of the last axis, which `transform` needs too.
    %(fitted)s

    See Also
    --------
    PowerSpectrum : The spectrum itself.
    skeeg.plot.plot_components : Draws the components.

    Examples
    --------
    Epochs that differ only in gain need one component:

    >>> import numpy as np
    >>> X = np.outer([1, 2, 4, 8], np.random.default_rng(0).normal(size=256))
    >>> PSDPCA(128, n_components=2).fit(X).explained_variance_ratio_.round(3)
    array([[1., 0.]])
    """

    _learns = True

    _kept: list[tuple[Array, Scan]] | None = None  # the training spectra, during fit_transform

    def __init__(
        self,
        sfreq: float | None = None,
        n_components: int = 3,
        *,
        matrix: str = "autocorrelation",
        method: str = "autocorrelation",
        eps: float | None = None,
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
        self.n_components = n_components
        self.matrix = matrix
        self.method = method
        self.eps = eps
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

    @contextmanager
    def _fitting_and_transforming(self) -> Iterator[None]:
        self._kept = []  # so that each spectrum is computed once
        try:
            yield
        finally:
            del self._kept

    def _check_signals(self, signals: Signals) -> None:
        if self.method != "precomputed":
            super()._check_signals(signals)

    def _learn(self, signals: Signals) -> None:
        check_choice("method", self.method, [*FOURIER_METHODS, "precomputed"])
        check_choice("matrix", self.matrix, MATRICES)
        check_integer("n_components", self.n_components)
        if self.eps is not None:
            check_number("eps", self.eps, at_least=0)
        if self.method == "precomputed":
            self.n_times_ = signals.lengths[0]
            self.freqs_ = np.arange(self.n_times_, dtype=np.float64)
        else:
            self._learn_bins(signals)
        spectra = self._training_spectra(signals)
        learned = [
            self._learn_channel(spectra[:, i], name) for i, name in enumerate(self.ch_names_)
        ]
        (
            self.eps_,
            self.log_mean_,
            self.components_,
            self.eigenvalues_,
            self.explained_variance_ratio_,
        ) = map(np.array, zip(*learned, strict=True))

    def _training_spectra(self, signals: Signals) -> Array:
        """Return ``(n_epochs, n_channels, n_freqs)``, with NaN for signals that are not finite."""
        n_channels, n_freqs = self.n_features_in_, len(self.freqs_)
        extractors = {n_times: self._spectrum(n_times) for n_times in signals.lengths}
        columns = Columns(extractors, n_channels * n_freqs, lambda bad: np.repeat(bad, n_freqs, 1))
        table, scan = self._tabulate(signals, [columns], by_epoch=True)
        spectra = table.reshape(-1, n_channels, n_freqs)
        if self._kept is not None and signals.rows is None:  # an EpochSet keeps spectra itself
            self._kept.append((spectra, scan))
        return spectra

    def _table_of(self, signals: Signals) -> tuple[Array, Scan]:
        if not self._kept:
            return super()._table_of(signals)
        spectra, scan = self._kept.pop()
        lines = np.concatenate([self._project(spectra[span]) for span in spans(spectra.shape, 2)])
        shapes = [part.shape[:2] for part in signals.parts(matrix_holds_rows=True)]
        by_part = np.split(lines, np.cumsum([math.prod(shape) for shape in shapes])[:-1])
        means = [
            add_in_order(own.reshape(*shape, -1))[:, 0] / shape[1]
            for own, shape in zip(by_part, shapes, strict=True)
        ]
        return np.concatenate(means), scan

    def _learn_channel(self, power: Array, name: str) -> tuple[float, Array, Array, Array, Array]:
        if (spoilt := np.isnan(power[:, 0])).any():
            power = power[~spoilt]
        if self.n_components > min(power.shape):
            raise ValueError(
                f"n_components={self.n_components} needs as many training epochs and bins, but "
                f"channel {name} has {len(power)} usable epochs (n_samples={len(power)}) and "
                f"{power.shape[1]} bins. Lower n_components."
            )
        mean = power.mean(axis=0)
        eps = _RELATIVE_EPS * mean.mean() if self.eps is None else float(self.eps)
        log_mean = finite_log(mean + eps)
        z = log_ratio(power, eps, log_mean)
        return eps, log_mean, *principal_components(z, self.n_components, self.matrix)

    def _spectrum(self, n_times: int) -> Extractor:
        if self.method == "precomputed":
            self._check_n_times(n_times)
            return _precomputed
        estimator, bins = self._fitted_bins(n_times)
        return lambda block: block.shared(estimator)[..., bins]

    def _feature_names(self) -> list[str]:
        return [f"pc{index + 1}" for index in range(self.components_.shape[1])]

    def _extractor(self, n_times: int) -> Extractor:
        spectrum = self._spectrum(n_times)
        return lambda block: self._project(spectrum(block))

    def _project(self, spectra: Array) -> Array:
        return project(log_ratio(spectra, self.eps_[:, None], self.log_mean_), self.components_)


def _precomputed(block: Block) -> Array:
    if (lowest := block.data.min()) < 0:
        raise ValueError(
            f"method='precomputed' takes power, which is never negative, but X holds {lowest:g}. "
            "Pass spectra that are not in logs or dB, or choose a method that takes signals."
        )
    return block.data
