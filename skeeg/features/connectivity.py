"""Features of pairs of channels."""

import itertools
from collections.abc import Callable, Sequence
from typing import Any, NamedTuple

import numpy as np

from skeeg import dsp
from skeeg._basics.checks import check_number, check_sfreq
from skeeg._signals.gate import Signals
from skeeg.dsp._arrays import Array
from skeeg.dsp._pairs import MAX_CHANNELS
from skeeg.features._bands import named_bands
from skeeg.features._base import FeatureTransformer
from skeeg.features._block import Block
from skeeg.features._docs import fill_doc
from skeeg.features._table import choose
from skeeg.features._walk import Extractor, Mask

__all__ = ["ConnectivityFeatures"]


class _Measure(NamedTuple):
    func: Callable[..., Array]
    settings: tuple[str, ...] = ()  # passed by name; "bands" gives a column a band
    by_pair: bool = True  # or else one column a channel, each made from all channels


_CONNECTIVITY = {
    "correlation": _Measure(dsp.correlation),
    "correlation_eigenvalues": _Measure(dsp.correlation_eigenvalues, by_pair=False),
    "max_cross_correlation": _Measure(dsp.max_cross_correlation, ("max_lag",)),
    "coherence": _Measure(dsp.coherence, ("sfreq", "bands", "segment_length")),
    "phase_locking_value": _Measure(dsp.phase_locking_value, ("sfreq", "bands")),
}


@fill_doc
class ConnectivityFeatures(FeatureTransformer):
    """Coupling between channels, ``(n_rows, n_columns)``, feature by feature and pair by pair.

    Columns are named like ``O1_O2_correlation`` and ``O1_O2_coherence_alpha``. None has a unit.
    A flat channel gives 0 with every partner. Under ``nan_policy="propagate"`` a bad channel
    spoils its own pairs and all eigenvalues.

    Parameters
    ----------
    %(sfreq)s
    features : sequence of str, default ("correlation", "coherence")
        "correlation" and "max_cross_correlation" by pair; "coherence" and "phase_locking_value"
        by pair and band; "correlation_eigenvalues", as many as channels, falling.
    bands : sequence or dict, optional
        As in `BandPower`; by default delta to gamma, cut to Nyquist.
    max_lag : float, default 0.1
        The longest lag that "max_cross_correlation" tries, in seconds.
    segment_length : float, optional
        Seconds in each Welch segment of "coherence". By default short enough for several.
    %(common)s

    Attributes
    ----------
    %(fitted)s

    Examples
    --------
    >>> import numpy as np
    >>> x = np.random.default_rng(0).normal(size=256)
    >>> ConnectivityFeatures(128, ["correlation"]).fit_transform([[x, 2 * x, -x]]).round(3)
    array([[ 1., -1., -1.]])
    """

    def __init__(
        self,
        sfreq: float | None = None,
        features: Sequence[str] = ("correlation", "coherence"),
        *,
        bands: Any = None,
        max_lag: float = 0.1,
        segment_length: float | None = None,
        ch_names: Sequence[str] | None = None,
        nan_policy: str = "raise",
        n_jobs: int | None = None,
    ) -> None:
        self.sfreq = sfreq
        self.features = features
        self.bands = bands
        self.max_lag = max_lag
        self.segment_length = segment_length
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

    def _has_unit(self) -> bool:
        return False

    def _extractor(self, n_times: int) -> Extractor:
        sfreq = check_sfreq(self._sfreq)
        settings = {
            "sfreq": sfreq,
            "bands": [band[1:] for band in named_bands(self.bands, sfreq)],
            "max_lag": round(check_number("max_lag", self.max_lag, at_least=0, below=1e9) * sfreq),
            "segment_length": self.segment_length,
        }
        measures = [_CONNECTIVITY[name] for name in choose(self.features, _CONNECTIVITY)]

        def extract(block: Block) -> Array:
            values = [
                measure.func(block.data, **{name: settings[name] for name in measure.settings})
                for measure in measures
            ]
            return np.hstack([value.reshape(len(value), -1) for value in values])

        return extract

    def _layout(self) -> list[tuple[str, bool, list[str]]]:
        """Return each feature's name, whether it is by pair, and a suffix for each of its bands."""
        bands = [f"_{name}" for name, _, _ in named_bands(self.bands, self._sfreq)]
        chosen = {name: _CONNECTIVITY[name] for name in choose(self.features, _CONNECTIVITY)}
        return [
            (name, measure.by_pair, bands if "bands" in measure.settings else [""])
            for name, measure in chosen.items()
        ]

    def _column_names(self, ch_names: Sequence[str]) -> list[str]:
        columns: list[str] = []
        for name, by_pair, suffixes in self._layout():
            if by_pair:
                pairs = itertools.combinations(ch_names, 2)
                columns += (f"{a}_{b}_{name}{suffix}" for a, b in pairs for suffix in suffixes)
            else:
                columns += (f"{name}_{index + 1}" for index in range(len(ch_names)))
        return columns

    def _spoilt_columns(self, bad: Mask) -> Mask:
        first, second = np.triu_indices(bad.shape[1], 1)
        pairs, anywhere = bad[:, first] | bad[:, second], bad | bad.any(axis=1, keepdims=True)
        return np.hstack(
            [
                np.repeat(pairs, len(suffixes), axis=1) if by_pair else anywhere
                for _, by_pair, suffixes in self._layout()
            ]
        )
