"""The base class of every feature transformer."""

import itertools
from abc import ABC, abstractmethod
from collections.abc import Sequence
from typing import Any, Self

import numpy as np
from numpy.typing import NDArray
from sklearn.base import BaseEstimator, TransformerMixin
from sklearn.utils import Tags
from sklearn.utils.validation import check_is_fitted

from skeeg._basics.blocks import count_threads
from skeeg._basics.names import default_names, make_unique
from skeeg._basics.warnings import Flat, warn
from skeeg._signals.channels import (
    check_channels,
    check_input_features,
    given_names,
    remember_channels,
)
from skeeg._signals.gate import Signals, propagates_nan, read_rows
from skeeg.dsp._arrays import Array
from skeeg.features._block import Block
from skeeg.features._walk import Extractor, Mask, Walk


class FeatureTransformer(TransformerMixin, BaseEstimator, ABC):
    """Input checks, block walking and column names.

    A family supplies an `_extractor` and names, and `_learn` if it has fitted state.
    """

    ch_names: Sequence[str] | None
    nan_policy: str
    n_jobs: int | None
    n_features_in_: int

    def fit(self, X: Any, y: Any = None) -> Self:
        """Check the settings and the signals, and learn whatever the features need.

        Parameters
        ----------
        X : array_like, list, Recording or mne.Epochs
            ``(n_rows, n_channels, n_times)`` or a list of such rows; ``(n_rows, n_times)`` for
            one channel; or a batch from `Epocher`.
        y : ignored

        Returns
        -------
        self
        """
        signals = read_rows(X)
        self._fit(signals)
        if not self._propagates_nan():
            check_only = dict.fromkeys(signals.lengths, lambda block: block.data[..., :0])
            self._walk(check_only, 0)(signals.parts(matrix_holds_rows=True))
        return self

    def transform(self, X: Any) -> Array:
        """Compute each row's features; for a batch from `Epocher`, the mean over its epochs.

        Parameters
        ----------
        X : array_like, list, Recording or mne.Epochs
            As in `fit`, with the same channels.

        Returns
        -------
        ndarray, shape (n_rows, n_columns)
            The columns that `get_feature_names_out` names.
        """
        return self._transform(self._read_fitted(X))

    def fit_transform(self, X: Any, y: Any = None) -> Array:
        """Fit to ``X`` and transform it, checking it once.

        Parameters
        ----------
        X : array_like, list, Recording or mne.Epochs
            As in `fit`.
        y : ignored

        Returns
        -------
        ndarray, shape (n_rows, n_columns)
        """
        signals = read_rows(X)
        self._fit(signals)
        return self._transform(signals)

    def get_feature_names_out(self, input_features: Any = None) -> NDArray[np.object_]:
        """Name the columns, as in ``O1_alpha``.

        Parameters
        ----------
        input_features : sequence of str, optional
            Channel names, as an earlier step gives them. ``ch_names`` comes first if it is set.

        Returns
        -------
        ndarray of str, shape (n_columns,)
        """
        check_is_fitted(self)
        offered = check_input_features(self, input_features)
        names = offered if offered and self._named_channels() is None else self.ch_names_
        return np.array(make_unique(self._column_names(names)), dtype=object)

    def __sklearn_is_fitted__(self) -> bool:
        return getattr(self, "_is_fitted", False)

    def __sklearn_tags__(self) -> Tags:
        tags = super().__sklearn_tags__()
        tags.input_tags.three_d_array = True
        tags.input_tags.allow_nan = self.nan_policy == "propagate"
        return tags

    @abstractmethod
    def _extractor(self, n_times: int) -> Extractor:
        """Check the settings and return what computes a block's features, in column order."""

    @abstractmethod
    def _column_names(self, ch_names: Sequence[str]) -> list[str]:
        """Name every column."""

    @abstractmethod
    def _spoilt_columns(self, bad: Mask) -> Mask:
        """Mark the columns that depend on the ``(n_epochs, n_channels)`` signals marked ``bad``."""

    def _learn(self, signals: Signals) -> None:
        """Set the family's fitted attributes."""

    def _check_signals(self, signals: Signals) -> None:
        """Raise if the input does not suit the settings."""
        if hasattr(self, "sfreq"):
            signals.check_sfreq(self.sfreq)

    def _named_channels(self) -> Sequence[str] | None:
        return self.ch_names

    def _propagates_nan(self) -> bool:
        return propagates_nan(self.nan_policy)

    def _count_threads(self) -> int:
        return count_threads(self.n_jobs)

    def _fit(self, signals: Signals) -> None:
        self._is_fitted = False  # a failed fit must not leave a mix of two fits in use
        n_channels = signals.n_row_channels
        names = given_names(self._named_channels(), signals, n_channels)
        self.ch_names_ = names or default_names(n_channels)
        remember_channels(self, signals, n_channels)
        self._propagates_nan()
        self._count_threads()
        with signals.suggesting_transpose():
            self._check_signals(signals)
            self._learn(signals)
            # The array functions check their own settings and lengths, so try them once.
            n_times = signals.lengths[0]
            self._extractor(n_times)(Block(np.zeros((1, n_channels, n_times))))
        self._is_fitted = True

    def _read_fitted(self, X: Any) -> Signals:
        check_is_fitted(self)
        signals = read_rows(X)
        stated = None if self._named_channels() is None else self.ch_names_
        check_channels(self, signals, signals.n_row_channels, stated)
        self._check_signals(signals)
        return signals

    def _transform(self, signals: Signals) -> Array:
        with signals.suggesting_transpose():
            extractors = {n_times: self._extractor(n_times) for n_times in signals.lengths}
            walk = self._walk(extractors, len(self._column_names(self.ch_names_)))
            table, flat = walk(signals.parts(matrix_holds_rows=True))
        self._warn_of_flat(flat, "There, powers and ratios are 0 and the log of 0 is -708.4.")
        return table

    def _warn_of_flat(self, flat: Mask, outcome: str) -> None:
        if flat.any():
            warn(Flat(tuple(itertools.compress(self.ch_names_, flat)), outcome), stacklevel=5)

    def _walk(self, extractors: dict[int, Extractor], n_columns: int) -> Walk:
        spoilt = self._spoilt_columns if self._propagates_nan() else None
        return Walk(extractors, n_columns, self.ch_names_, spoilt, self._count_threads())


class ChannelFeatures(FeatureTransformer):
    """A family with the same features for each channel, which come channel by channel."""

    @abstractmethod
    def _feature_names(self) -> list[str]:
        """Name one channel's features."""

    def _column_names(self, ch_names: Sequence[str]) -> list[str]:
        features = self._feature_names()
        return [f"{channel}_{feature}" for channel in ch_names for feature in features]

    def _spoilt_columns(self, bad: Mask) -> Mask:
        return np.repeat(bad, len(self._feature_names()), axis=1)
