"""The base classes of steps that return signals."""

import math
from abc import ABC, abstractmethod
from typing import Any, Self

import numpy as np
from numpy.typing import NDArray
from sklearn.base import BaseEstimator, TransformerMixin
from sklearn.utils import Tags

from skeeg._basics.blocks import spans
from skeeg._basics.checks import check_size
from skeeg._basics.names import default_names
from skeeg._signals.channels import check_channels, check_input_features, remember_channels
from skeeg._signals.gate import (
    NonFiniteError,
    Signals,
    is_mne_epochs,
    own_events,
    propagates_nan,
    read_signals,
)
from skeeg._signals.labelled import labelled
from skeeg.dsp._arrays import Array
from skeeg.dsp._filters import Polyphase, ZeroPhase
from skeeg.recording import Recording


class SignalStep(TransformerMixin, BaseEstimator, auto_wrap_output_keys=None):  # type: ignore[call-arg]
    """A step that returns signals, which no DataFrame can hold."""

    n_features_in_: int

    def __init_subclass__(cls, **kwargs: Any) -> None:
        super().__init_subclass__(auto_wrap_output_keys=None, **kwargs)  # it is not inherited

    def set_output(self, *, transform: str | None = None) -> Self:
        """Do nothing, so that a pipeline's later steps can return DataFrames."""
        return self

    def __sklearn_tags__(self) -> Tags:
        tags = super().__sklearn_tags__()
        tags.input_tags.three_d_array = True
        tags.input_tags.allow_nan = getattr(self, "nan_policy", None) != "raise"
        return tags


class StatelessStep(SignalStep, ABC):
    """A step that keeps its channels and learns nothing."""

    def fit(self, X: Any, y: Any = None) -> Self:
        """Check the settings against ``X`` and note its channels.

        Parameters
        ----------
        X : array_like, Recording, MNE object or list of them
            Signals with time as the last axis.
        y : ignored

        Returns
        -------
        self
        """
        signals = read_signals(X)
        self._fit(signals, y)
        self._check_samples(signals)
        return self

    def transform(self, X: Any) -> Any:
        """Apply the step. It needs no `fit`; after one, the channels must be the same.

        Parameters
        ----------
        X : array_like, Recording, MNE object or list of them
            Signals with time as the last axis. They are never written to.

        Returns
        -------
        ndarray, Recording or list
            As the class describes.
        """
        signals = read_signals(X)
        check_channels(self, signals, self._count_channels(signals))
        with signals.suggesting_transpose():
            self._check(signals)
        return self._transform(signals)

    def fit_transform(self, X: Any, y: Any = None) -> Any:
        """Call `fit` and `transform`, checking ``X`` once."""
        signals = read_signals(X)
        self._fit(signals, y)
        return self._transform(signals)

    def get_feature_names_out(self, input_features: Any = None) -> NDArray[np.object_] | None:
        """Pass channel names on to the next step: those given, those seen in `fit`, or None."""
        names = check_input_features(self, input_features)
        return (
            getattr(self, "feature_names_in_", None) if names is None else np.array(names, object)
        )

    def __sklearn_tags__(self) -> Tags:
        tags = super().__sklearn_tags__()
        tags.requires_fit = False
        return tags

    @abstractmethod
    def _check(self, signals: Signals) -> None:
        """Raise unless the settings are valid and suit the input's rate and shape."""

    @abstractmethod
    def _transform(self, signals: Signals) -> Any:
        """Return the output for checked input."""

    def _check_samples(self, signals: Signals) -> None:
        """Raise if the values would make `transform` fail."""

    def _count_channels(self, signals: Signals) -> int | None:
        return signals.n_channels

    def _fit(self, signals: Signals, y: Any) -> None:
        with signals.suggesting_transpose():
            self._check(signals)
        remember_channels(self, signals, self._count_channels(signals))


class TimeFilter(StatelessStep):
    """A step that runs one linear filter along each signal."""

    sfreq: float
    nan_policy: str

    @abstractmethod
    def _design(self) -> ZeroPhase | Polyphase:
        """Check the settings and return the filter."""

    def _sfreq_out(self, signals: Signals) -> float | None:
        return signals.sfreq

    def _count_channels(self, signals: Signals) -> int | None:
        # The rows of a 2-D array may be examples, whose number changes from fold to fold.
        return None if signals.is_bare_matrix else signals.n_channels

    def _check(self, signals: Signals) -> None:
        propagates_nan(self.nan_policy)
        signals.check_sfreq(self.sfreq)
        self._design().check_length(signals.lengths[0])

    def _check_samples(self, signals: Signals) -> None:
        for row, part in enumerate(signals.parts()):
            for span in spans(part.shape, 1):
                self._find_gaps(part[span], row, span, signals)

    def _transform(self, signals: Signals) -> Any:
        design = self._design()
        shapes = [(*x.shape[:-1], design.n_times_out(x.shape[-1])) for x in signals.arrays]
        check_size(sum(map(math.prod, shapes)), "The output", "Use extract_features, in pieces.")
        results, labels = [], (self._sfreq_out(signals), signals.ch_names)
        for row, (part, shape) in enumerate(zip(signals.parts(), shapes, strict=True)):
            out = np.empty((*part.shape[:-1], shape[-1]))
            for span in spans(part.shape, 1):
                block = np.asarray(part[span], dtype=np.float64)
                gaps = self._find_gaps(block, row, span, signals)
                out[span] = design(np.where(gaps[..., None], 0.0, block) if gaps.any() else block)
                for index in zip(*np.nonzero(gaps), strict=True):
                    out[span][index] = design.with_gaps(block[index])
            results.append(like_source(signals.sources[row], out.reshape(shape), *labels))
        return like_input(signals.sources, results, signals.listed)

    def _find_gaps(
        self, block: NDArray[Any], first_row: int, span: tuple[slice, ...], signals: Signals
    ) -> NDArray[np.bool_]:
        """Mark the signals of a block that are not finite, or raise if there may be none."""
        gaps = ~np.isfinite(block).all(axis=-1)
        if gaps.any() and self.nan_policy == "raise":
            row, _, channel = np.argwhere(gaps)[0] + [axis.start for axis in span]
            names = signals.ch_names or default_names(signals.n_channels)
            if signals.is_bare_matrix:
                raise NonFiniteError(channel, f"{names[channel]} if the rows of X are channels")
            raise NonFiniteError(first_row + row, names[channel])
        return gaps


def like_source(source: Any, array: Array, sfreq: float | None, ch_names: list[str] | None) -> Any:
    """Return a Recording for a Recording, and otherwise an array that keeps what is known."""
    if isinstance(source, Recording):
        return Recording(array, sfreq or source.sfreq, ch_names, source.events)
    return labelled(array, sfreq, ch_names, own_events(source))


def like_input(sources: list[Any], results: list[Any], listed: bool) -> Any:
    """Return a list for a list, unless it is MNE Epochs that cross-validation has cut up."""
    first = results[0]
    if not listed:
        return first
    if all(map(is_mne_epochs, sources)) and {x.shape for x in results} == {first.shape[-2:]}:
        return labelled(np.stack(results), first.sfreq, first.ch_names)
    return results
