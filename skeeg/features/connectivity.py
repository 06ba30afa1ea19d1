"""Features of pairs of channels."""

import itertools
import math
from collections.abc import Callable, Sequence
from typing import Any, NamedTuple

import numpy as np
from sklearn.utils.validation import check_is_fitted

from skeeg import dsp
from skeeg._basics.checks import check_integer, check_number, check_sfreq
from skeeg._signals.gate import Signals
from skeeg.dsp._arrays import Array
from skeeg.dsp._pairs import MAX_CHANNELS
from skeeg.features._bands import Band, named_bands
from skeeg.features._base import FeatureTransformer
from skeeg.features._block import Block
from skeeg.features._docs import fill_doc
from skeeg.features._table import choose
from skeeg.features._walk import Extractor, Mask

__all__ = ["ConnectivityFeatures"]

MAX_COLUMNS = 20_000_000  # their names alone take 2 GB


class _Measure(NamedTuple):
    func: Callable[..., Array]
    settings: tuple[str, ...] = ()  # passed by name; "bands" gives a column a band
    by_pair: bool = True  # or else as many columns as channels
    uses_all: bool = False  # whether each column depends on every channel


_SPECTRA = ("sfreq", "segment_length")
_CONNECTIVITY = {
    "correlation": _Measure(dsp.correlation),
    "correlation_eigenvalues": _Measure(dsp.correlation_eigenvalues, by_pair=False, uses_all=True),
    "max_cross_correlation": _Measure(dsp.max_cross_correlation, ("max_lag",)),
    "coherence": _Measure(dsp.coherence, (*_SPECTRA, "bands")),
    "imaginary_coherence": _Measure(dsp.imaginary_coherence, (*_SPECTRA, "bands")),
    "weighted_phase_lag_index": _Measure(dsp.weighted_phase_lag_index, (*_SPECTRA, "bands")),
    "phase_locking_value": _Measure(dsp.phase_locking_value, ("sfreq", "bands")),
    "spectral_correlation": _Measure(dsp.spectral_correlation, _SPECTRA, uses_all=True),
    "spectral_correlation_eigenvalues": _Measure(
        dsp.spectral_correlation_eigenvalues, _SPECTRA, by_pair=False, uses_all=True
    ),
    "nonlinear_interdependence": _Measure(
        dsp.nonlinear_interdependence, ("order", "delay", "n_neighbors")
    ),
}


@fill_doc
class ConnectivityFeatures(FeatureTransformer):
    """Coupling between channels.

    The output has shape ``(n_rows, n_columns)``, feature by feature and pair by pair.

    Columns are named like ``O1_O2_correlation`` and ``O1_O2_coherence_alpha``. None has a unit.
    A flat channel gives 0 with every partner. Under ``nan_policy="propagate"`` a bad channel
    spoils its own pairs, all eigenvalues and all spectral correlations. There may be at most 1,024
    channels and 20 million columns.

    Parameters
    ----------
    %(sfreq)s
    features : sequence of str, default ("correlation", "coherence")
        By pair: "correlation", "max_cross_correlation", "spectral_correlation" and
        "nonlinear_interdependence", whose cost grows with the square of the length.
        By pair and band: "coherence", "imaginary_coherence", "weighted_phase_lag_index" and
        "phase_locking_value". As many as channels, falling: "correlation_eigenvalues" and
        "spectral_correlation_eigenvalues". Each is the function of that name in `skeeg.dsp`.
    bands : sequence or dict, optional
        As in `BandPower`; by default delta to gamma, cut to Nyquist.
    max_lag : float, default 0.1
        The longest lag that "max_cross_correlation" tries, in seconds.
    segment_length : float, optional
        Seconds in each Welch segment. By default short enough for several, or for the spectral
        correlations, 2.
    embedding_order, delay, n_neighbors : int, default 10, 2 and 5
        For "nonlinear_interdependence": the samples in a state, the samples between those, and
        how many of the nearest states count.
    %(common)s

    Attributes
    ----------
    bands_ : list of (name, low, high)
        The bands in column order.
    %(fitted)s

    See Also
    --------
    skeeg.dsp.coherence, skeeg.dsp.phase_locking_value : Some of the formulas.
    BrainSymmetry : Compares the power of the two hemispheres.

    Examples
    --------
    >>> import numpy as np
    >>> x = np.random.default_rng(0).normal(size=256)
    >>> ConnectivityFeatures(128, ["correlation"]).fit_transform([[x, 2 * x, -x]]).round(3)
    array([[ 1., -1., -1.]])
    """

    embedding_order, delay, n_neighbors = 10, 2, 5  # for pickles from before the parameters

    def __init__(
        self,
        sfreq: float | None = None,
        features: Sequence[str] = ("correlation", "coherence"),
        *,
        bands: Any = None,
        max_lag: float = 0.1,
        segment_length: float | None = None,
        embedding_order: int = 10,
        delay: int = 2,
        n_neighbors: int = 5,
        ch_names: Sequence[str] | None = None,
        nan_policy: str = "raise",
        n_jobs: int | None = None,
    ) -> None:
        self.sfreq = sfreq
        self.features = features
        self.bands = bands
        self.max_lag = max_lag
        self.segment_length = segment_length
        self.embedding_order = embedding_order
        self.delay = delay
        self.n_neighbors = n_neighbors
        self.ch_names = ch_names
        self.nan_policy = nan_policy
        self.n_jobs = n_jobs

    def _learn(self, signals: Signals) -> None:
        if not 2 <= self.n_features_in_ <= MAX_CHANNELS:
            raise ValueError(
                f"ConnectivityFeatures needs from 2 to {MAX_CHANNELS} channels, got "
                f"{self.n_features_in_} (n_features={self.n_features_in_}). Pass "
                "(n_rows, n_channels, n_times); if time is not last, transpose."
            )

    @property
    def bands_(self) -> list[Band]:
        """The bands in column order."""
        check_is_fitted(self)
        return named_bands(self.bands, self._sfreq)

    def _has_unit(self) -> bool:
        return False

    def _extractor(self, n_times: int) -> Extractor:
        sfreq = check_sfreq(self._sfreq)
        self._widths()
        settings = {
            "sfreq": sfreq,
            "bands": [band[1:] for band in named_bands(self.bands, sfreq)],
            "max_lag": round(check_number("max_lag", self.max_lag, at_least=0, below=1e9) * sfreq),
            "segment_length": self.segment_length,
            "order": check_integer("embedding_order", self.embedding_order),
            "delay": check_integer("delay", self.delay),
            "n_neighbors": check_integer("n_neighbors", self.n_neighbors),
        }
        measures = [_CONNECTIVITY[name] for name in choose(self.features, _CONNECTIVITY)]

        def extract(block: Block) -> Array:
            values = [
                measure.func(block.data, **{name: settings[name] for name in measure.settings})
                for measure in measures
            ]
            return np.hstack([value.reshape(len(value), -1) for value in values])

        return extract

    def _layout(self) -> list[tuple[str, _Measure, list[str]]]:
        """Return each feature's name, its measure, and a suffix for each of its bands."""
        bands = [f"_{name}" for name, _, _ in named_bands(self.bands, self._sfreq)]
        chosen = {name: _CONNECTIVITY[name] for name in choose(self.features, _CONNECTIVITY)}
        return [
            (name, measure, bands if "bands" in measure.settings else [""])
            for name, measure in chosen.items()
        ]

    def _widths(self) -> list[int]:
        """Count each feature's columns, or raise if they are absurdly many."""
        n = self.n_features_in_
        widths = [math.comb(n, 2) * len(own) if m.by_pair else n for _, m, own in self._layout()]
        if sum(widths) > MAX_COLUMNS:
            raise ValueError(
                f"These features and bands give {sum(widths):,} columns for {n} channels; the "
                f"limit is {MAX_COLUMNS:,}. Use fewer channels or bands."
            )
        return widths

    def _column_names(self, ch_names: Sequence[str]) -> list[str]:
        self._widths()
        columns: list[str] = []
        for name, measure, suffixes in self._layout():
            if measure.by_pair:
                pairs = itertools.combinations(ch_names, 2)
                columns += (f"{a}_{b}_{name}{suffix}" for a, b in pairs for suffix in suffixes)
            else:
                columns += (f"{name}_{index + 1}" for index in range(len(ch_names)))
        return columns

    def _spoilt_columns(self, bad: Mask) -> Mask:
        first, second = np.triu_indices(bad.shape[1], 1)
        pairs, anywhere = bad[:, first] | bad[:, second], bad.any(axis=1, keepdims=True)
        masks = [anywhere if measure.uses_all else pairs for _, measure, _ in self._layout()]
        return np.hstack(
            [
                np.repeat(mask, width // mask.shape[1], axis=1)
                for mask, width in zip(masks, self._widths(), strict=True)
            ]
        )
