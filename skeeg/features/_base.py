"""The base class of every feature transformer."""

import itertools
from abc import ABC, abstractmethod
from collections.abc import Sequence
from contextlib import AbstractContextManager, nullcontext
from typing import Any, Self

import numpy as np
from numpy.typing import NDArray
from sklearn.base import BaseEstimator, TransformerMixin
from sklearn.utils import Tags
from sklearn.utils.validation import check_is_fitted

from skeeg._basics.blocks import count_threads
from skeeg._basics.fingerprint import fingerprint
from skeeg._basics.names import default_names, make_unique
from skeeg._basics.warnings import Flat, warn
from skeeg._signals.channels import (
    check_channels,
    check_input_features,
    given_names,
    remember_channels,
    seen_by,
)
from skeeg._signals.description import Description, same_rate
from skeeg._signals.gate import Signals, propagates_nan, read_rows
from skeeg._signals.traits import Traits
from skeeg.dsp._arrays import Array
from skeeg.features._block import Block
from skeeg.features._recall import tabulate
from skeeg.features._walk import Columns, Extractor, Mask, Scan, Walk

OTHER_UNIT = 300  # the nearest units are 1000 apart; people and states stay well within this
_MUCH_LONGER = 10


class FeatureTransformer(TransformerMixin, BaseEstimator, ABC):
    """Input checks, block walking and column names.

    A family supplies an `_extractor` and names, and `_learn` if it has fitted state.
    """

    ch_names: Sequence[str] | None
    nan_policy: str
    n_jobs: int | None
    n_features_in_: int
    _seen: dict[str, Any]

    _learns = False  # whether the values seen in fit shape the output
    _flat_outcome = "There, powers and ratios are 0 and the log of 0 is -708.4."
    _bad_outcome: str | None = "Its features are kept; Montage(channels=...) leaves it out."

    def fit(self, X: Any, y: Any = None) -> Self:
        """Check the settings and the signals, and learn whatever the features need.

        Parameters
        ----------
        X : array_like, list, EpochSet, Recording or mne.Epochs
            ``(n_rows, n_channels, n_times)`` or a list of such rows; ``(n_rows, n_times)`` for
            one channel; or a batch from `Epocher`.
        y : ignored

        Returns
        -------
        self
        """
        signals = read_rows(X)
        self._fit(signals)
        self._note(signals, y, self._tabulate(signals, [])[1])
        return self

    def transform(self, X: Any) -> Array:
        """Compute each row's features; for a batch from `Epocher`, the mean over its epochs.

        Parameters
        ----------
        X : array_like, list, EpochSet, Recording or mne.Epochs
            As in `fit`, with the same channels.

        Returns
        -------
        ndarray, shape (n_rows, n_columns)
            The columns that `get_feature_names_out` names.
        """
        table, scan = self._transform(self._read_fitted(X))
        self._warn_of_amplitude(scan.amplitude)
        return table

    def fit_transform(self, X: Any, y: Any = None) -> Array:
        """Fit to ``X`` and transform it, checking it once.

        Parameters
        ----------
        X : array_like, list, EpochSet, Recording or mne.Epochs
            As in `fit`.
        y : ignored

        Returns
        -------
        ndarray, shape (n_rows, n_columns)
        """
        signals = read_rows(X)
        with self._fitting_and_transforming():
            self._fit(signals)
            table, scan = self._transform(signals)
        self._note(signals, y, scan)
        return table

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

    def __skeeg_traits__(self, signals: Description) -> Traits:
        return Traits("features", learns=self._learns)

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

    def _fitting_and_transforming(self) -> AbstractContextManager[None]:
        """Return a context in which `_learn` may leave work for the transform that follows."""
        return nullcontext()

    def _check_signals(self, signals: Signals) -> None:
        """Raise if the input does not suit the settings."""
        if hasattr(self, "sfreq"):
            fitted = seen_by(self).sfreq
            rate = signals.rate(self.sfreq, fitted)
            if self.sfreq is None and fitted and not same_rate(rate, fitted):
                raise ValueError(
                    f"{type(self).__name__} was fitted at sfreq={fitted:.10g} Hz, but the input is "
                    f"sampled at {rate:.10g} Hz. Resample it first, or fit again."
                )

    @property
    def _sfreq(self) -> Any:
        """The ``sfreq`` argument, or if that is None, the rate of the input to `fit`."""
        given = getattr(self, "sfreq", None)
        return seen_by(self).sfreq if given is None else given

    def _has_unit(self) -> bool:
        """Tell whether any column may depend on the signals' unit."""
        return True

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
            self._try_out(signals.lengths[0])
        self._is_fitted = True

    def _note(self, signals: Signals, y: Any, scan: Scan) -> None:
        self._seen["amplitude"] = scan.amplitude
        if y is not None:  # a model follows, which knows rows of these lengths only
            self._seen["longest_row"] = signals.longest_row

    def _try_out(self, n_times: int) -> None:
        """Run once on flat signals: the array functions check their own settings and lengths."""
        self._extractor(n_times)(Block(np.zeros((1, self.n_features_in_, n_times))))

    def _read_fitted(self, X: Any) -> Signals:
        check_is_fitted(self)
        signals, seen = read_rows(X), seen_by(self)
        stated = None if self._named_channels() is None else self.ch_names_
        check_channels(self, signals, signals.n_row_channels, stated)
        self._check_signals(signals)
        if seen.longest_row and signals.longest_row > _MUCH_LONGER * seen.longest_row:
            warn(
                f"A row has {signals.longest_row:,} samples, but the longest in fit had "
                f"{seen.longest_row:,}, and each row gets one answer. To find events in a long "
                "recording use EventDetector, or cut it with EpochSet.",
                stacklevel=4,
            )
        return signals.in_unit(seen.unit)

    def _transform(self, signals: Signals) -> tuple[Array, Scan]:
        with signals.suggesting_transpose():
            table, scan = self._table_of(signals)
        if scan.flat.any():
            flat = tuple(itertools.compress(self.ch_names_, scan.flat))
            warn(Flat(flat, self._flat_outcome), stacklevel=4)
        if (bads := signals.description.bads) and self._bad_outcome:
            warn(f"Channel {', '.join(bads)} is marked bad. {self._bad_outcome}", stacklevel=4)
        return table, scan

    def _table_of(self, signals: Signals) -> tuple[Array, Scan]:
        return self._tabulate(signals, [self._columns(signals)])

    def _columns(self, signals: Signals) -> Columns:
        extractors = {n_times: self._extractor(n_times) for n_times in signals.lengths}
        count = len(self._column_names(self.ch_names_))
        key = None if signals.rows is None or self._learns else fingerprint(self)
        return Columns(extractors, count, self._spoilt_columns, key)

    def _tabulate(
        self, signals: Signals, columns: list[Columns], by_epoch: bool = False
    ) -> tuple[Array, Scan]:
        walk = Walk(columns, self.ch_names_, self._propagates_nan(), self._count_threads())
        return tabulate(walk, signals, by_epoch)

    def _warn_of_amplitude(self, amplitude: float | None) -> None:
        fitted = seen_by(self).amplitude
        ratio = amplitude / fitted if amplitude and fitted else 1.0
        if max(ratio, 1 / ratio) > OTHER_UNIT and self._has_unit():
            warn(
                f"The amplitude of X is about {ratio:.0e} times that seen in fit. If its unit is "
                "another, such as volts for µV, convert it, or state the unit of both with "
                "Recording(..., unit=...).",
                stacklevel=4,
            )


class ChannelFeatures(FeatureTransformer):
    """A family with the same features for each channel, which come channel by channel."""

    @abstractmethod
    def _feature_names(self) -> list[str]:
        """Name one channel's features."""

    def _try_out(self, n_times: int) -> None:
        n_channels = self.n_features_in_ if self._learns else 1  # unless it learns, all are alike
        self._extractor(n_times)(Block(np.zeros((1, n_channels, n_times))))

    def _column_names(self, ch_names: Sequence[str]) -> list[str]:
        features = self._feature_names()
        return [f"{channel}_{feature}" for channel in ch_names for feature in features]

    def _spoilt_columns(self, bad: Mask) -> Mask:
        return np.repeat(bad, len(self._feature_names()), axis=1)
