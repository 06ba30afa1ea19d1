"""The brain symmetry index."""

from collections.abc import Sequence
from typing import Any

import numpy as np

from skeeg._basics.checks import brief, check_flag, check_integer, check_sequence
from skeeg._basics.electrodes import mirror_pairs
from skeeg._basics.names import find_channel
from skeeg._signals.gate import Signals
from skeeg.dsp._arrays import Array
from skeeg.dsp._spectral import integrate_bands
from skeeg.dsp._spectrum import make_estimator
from skeeg.dsp._symmetry import asymmetry
from skeeg.features._bands import named_bands
from skeeg.features._base import FeatureTransformer
from skeeg.features._block import Block
from skeeg.features._docs import fill_doc
from skeeg.features._walk import Extractor, Mask

__all__ = ["BrainSymmetry"]


@fill_doc
class BrainSymmetry(FeatureTransformer):
    """The revised brain symmetry index of each band, from 0 (alike) to 1 (one side silent).

    With ``L`` and ``R`` the mean Welch spectra of the left and right channels, it is the mean of
    ``abs(L - R) / (L + R)`` over the band's bins. Chance differences keep it above 0, the more so
    the shorter the epoch, so compare only equal lengths. Columns are named like ``bsi_delta``.

    A pair with a flat channel, or one that is marked bad, is left out; with no pair left, the index
    is 0. Under ``nan_policy="propagate"``, NaN in a channel spoils every column that uses it.

    Parameters
    ----------
    %(sfreq)s
    bands : sequence or dict, optional
        As in `BandPower`; by default delta to gamma, cut to Nyquist.
    pairs : sequence of (left, right), optional
        Channels by name or position. By default all that mirror each other by their 10-20 names,
        such as C3 and C4, or F3-C3 and F4-C4.
    by_pair : bool, default False
        Give each pair its own columns, named like ``C3_C4_bsi_delta``.
    segment_length : float or None, default 2.0
        Seconds in each of Welch's half-overlapping segments, capped at the epoch (or None).
    %(common)s

    Attributes
    ----------
    pairs_ : ndarray of int, shape (n_pairs, 2)
        The positions of the left and right channels.
    bands_ : list of (name, low, high)
        The bands in column order.
    %(fitted)s

    See Also
    --------
    ConnectivityFeatures : Other features of pairs of channels.

    References
    ----------
    van Putten (2007). The revised brain symmetry index. Clinical Neurophysiology 118, 2362-2367.

    Examples
    --------
    Twice the amplitude is four times the power, and (4 - 1) / (4 + 1) is 0.6:

    >>> x = np.random.default_rng(0).normal(size=800)
    >>> BrainSymmetry(100, [(1, 25)], ch_names=["C3", "Cz", "C4"]).fit_transform([[x, x, 2 * x]])
    array([[0.6]])
    """

    _flat_outcome = "There, its pair is left out, and an index of no pair is 0."
    _bad_outcome = "Its pair is left out, and an index of no pair is 0."

    def __init__(
        self,
        sfreq: float | None = None,
        bands: Any = None,
        *,
        pairs: Sequence[tuple[str | int, str | int]] | None = None,
        by_pair: bool = False,
        segment_length: float | None = 2.0,
        ch_names: Sequence[str] | None = None,
        nan_policy: str = "raise",
        n_jobs: int | None = None,
    ) -> None:
        self.sfreq = sfreq
        self.bands = bands
        self.pairs = pairs
        self.by_pair = by_pair
        self.segment_length = segment_length
        self.ch_names = ch_names
        self.nan_policy = nan_policy
        self.n_jobs = n_jobs

    def _has_unit(self) -> bool:
        return False

    def _learn(self, signals: Signals) -> None:
        if self.n_features_in_ < 2:
            raise ValueError(
                "BrainSymmetry needs at least 2 channels, got 1 (n_features=1). Pass "
                "(n_rows, n_channels, n_times); if time is not last, transpose."
            )
        self.bands_ = named_bands(self.bands, self._sfreq)
        if self.pairs is not None:
            pairs = [self._find_pair(pair) for pair in check_sequence("pairs", self.pairs)]
        elif not (pairs := mirror_pairs(self.ch_names_)):
            raise ValueError(
                f"No two of the channels {brief(self.ch_names_)} mirror each other by their names, "
                "as C3 and C4 do. Give ch_names, or pairs=[(left, right), ...]."
            )
        self.pairs_ = np.array(pairs)

    def _find_pair(self, pair: Any) -> tuple[int, int]:
        if not isinstance(pair, list | tuple | np.ndarray) or len(pair) != 2:
            raise ValueError(f"pairs must hold (left, right) channels, got the item {brief(pair)}.")
        left, right = (
            find_channel(channel, self.ch_names_)
            if isinstance(channel, str)
            else check_integer("A position in pairs", channel, 0, self.n_features_in_ - 1)
            for channel in pair
        )
        if left == right:
            raise ValueError(f"pairs has one channel on both sides of {brief(pair)}.")
        return left, right

    def _extractor(self, n_times: int) -> Extractor:
        estimator = make_estimator(
            n_times,
            self._sfreq,
            method="welch",
            segment_length=self.segment_length,
            window=None,
            detrend=True,
            scaling="density",
            average="mean",
            bandwidth=None,
        )
        slices = [estimator.bins(low, high, f"band {name!r}") for name, low, high in self.bands_]
        bins = np.array([(part.start, part.stop) for part in slices])
        # Each row of these is one index, made from the pairs along it.
        sides = self.pairs_[:, None] if check_flag("by_pair", self.by_pair) else self.pairs_[None]

        def extract(block: Block) -> Array:
            power = block.shared(estimator)
            if block.bads is not None:
                power = power * ~block.bads[:, None]
            by_bin = asymmetry(power[:, sides[..., 0]], power[:, sides[..., 1]])
            return integrate_bands(np.ascontiguousarray(by_bin), bins, "mean", 1.0)

        return extract

    def _column_names(self, ch_names: Sequence[str]) -> list[str]:
        pairs = [f"{ch_names[left]}_{ch_names[right]}_" for left, right in self.pairs_]
        prefixes = pairs if self.by_pair else [""]
        return [f"{prefix}bsi_{name}" for prefix in prefixes for name, _, _ in self.bands_]

    def _spoilt_columns(self, bad: Mask) -> Mask:
        pairs = bad[:, self.pairs_[:, 0]] | bad[:, self.pairs_[:, 1]]
        spoilt = pairs if self.by_pair else pairs.any(axis=1, keepdims=True)
        return np.repeat(spoilt, len(self.bands_), axis=1)
