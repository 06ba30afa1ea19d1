"""The base classes of steps that return signals."""

import copy
from abc import ABC, abstractmethod
from typing import Any, Self

import numpy as np
from numpy.typing import NDArray
from sklearn.base import BaseEstimator, TransformerMixin
from sklearn.utils import Tags

from skeeg._basics.fingerprint import fingerprint
from skeeg._signals import mne
from skeeg._signals.channels import check_channels, check_input_features, remember_channels, seen_by
from skeeg._signals.description import Description
from skeeg._signals.events import Timeline
from skeeg._signals.gate import Signals, read_signals
from skeeg._signals.labelled import described
from skeeg._signals.lazy import with_rows
from skeeg._signals.recording import Recording, but
from skeeg._signals.rows import Rows
from skeeg._signals.traits import Traits, output_of
from skeeg.dsp._arrays import Array


class SignalStep(TransformerMixin, BaseEstimator, ABC, auto_wrap_output_keys=None):  # type: ignore[call-arg]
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

    @abstractmethod
    def __skeeg_traits__(self, signals: Description) -> Traits:
        """Declare what the step makes of such signals."""

    def _deferred(self, source: Any, rows: Rows) -> Any:
        """Return an EpochSet whose rows go through this step when they are read."""
        step = copy.deepcopy(self)  # a later fit or setting must not reach what has been returned
        name = fingerprint(step)
        return with_rows(source, rows.changed(name, step._change, step._output))

    def _change(self, data: Array, signals: Description) -> Array:
        return np.asarray(self.transform(described(data, signals)))

    def _output(self, signals: Description, n_times: int) -> tuple[Description, int]:
        return output_of(self.__skeeg_traits__(signals), signals, n_times)


class StatelessStep(SignalStep):
    """A step that keeps its channels and learns nothing."""

    def fit(self, X: Any, y: Any = None) -> Self:
        """Check the settings against ``X`` and note its channels.

        Parameters
        ----------
        X : array_like, EpochSet, Recording, MNE object or list of them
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
        X : array_like, EpochSet, Recording, MNE object or list of them
            Signals with time as the last axis. They are never written to.

        Returns
        -------
        ndarray, EpochSet, Recording or list
            As the class describes.
        """
        signals = read_signals(X).in_unit(seen_by(self).unit)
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

    def _rate(self, signals: Signals) -> float:
        """Return the ``sfreq`` argument, or else the input's rate, or else the one seen in fit."""
        return signals.rate(getattr(self, "sfreq", None), seen_by(self).sfreq)

    def _count_channels(self, signals: Signals) -> int | None:
        return signals.n_channels

    def _fit(self, signals: Signals, y: Any) -> None:
        self.__dict__.pop("_seen", None)  # an earlier fit's rate is not this input's
        with signals.suggesting_transpose():
            self._check(signals)
        remember_channels(self, signals, self._count_channels(signals))


def like_source(source: Any, array: Array, signals: Description, marks: Timeline | None) -> Any:
    """Return a Recording for a Recording, and otherwise an array that keeps what is known."""
    if not isinstance(source, Recording):
        return described(array, signals, marks)
    return but(
        source,
        data=array,
        sfreq=signals.sfreq,
        ch_names=signals.ch_names,
        unit=signals.unit,
        bads=signals.bads,
        events=marks.events if marks else (),
        joins=marks.joins if marks else (),
    )


def like_input(sources: list[Any], results: list[Any], listed: bool) -> Any:
    """Return a list for a list, unless it is MNE Epochs that cross-validation has cut up."""
    first = results[0]
    if not listed:
        return first
    if all(map(mne.is_epochs, sources)) and {x.shape for x in results} == {first.shape[-2:]}:
        return described(np.stack(results), first.description)
    return results
