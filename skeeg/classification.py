"""Classifying rows by their epochs."""

import inspect
from collections.abc import Callable
from typing import Any, Self

import numpy as np
from numpy.typing import ArrayLike, NDArray
from sklearn import get_config
from sklearn.base import BaseEstimator, ClassifierMixin, MetaEstimatorMixin, clone
from sklearn.model_selection import FixedThresholdClassifier, TunedThresholdClassifierCV
from sklearn.pipeline import Pipeline
from sklearn.utils import Tags, get_tags
from sklearn.utils.metaestimators import available_if
from sklearn.utils.multiclass import check_classification_targets
from sklearn.utils.validation import check_is_fitted, column_or_1d

from skeeg._basics.checks import brief, check_size
from skeeg._signals.channels import check_channels, remember_channels, seen_by
from skeeg._signals.gate import Signals, read_rows
from skeeg._signals.given import as_rows
from skeeg._signals.labelled import described
from skeeg._signals.lazy import LazyArray
from skeeg.dsp._arrays import Array

__all__ = ["EpochClassifier"]


def _estimator_has(method: str) -> Callable[[Any], bool]:
    return lambda self: hasattr(getattr(self, "estimator_", self.estimator), method)


class EpochClassifier(ClassifierMixin, MetaEstimatorMixin, BaseEstimator):
    """Train on every epoch of a batch from `Epocher`, and answer once for each row.

    Each epoch takes its row's label and weight. A row's answer comes from the mean of its epochs'
    probabilities. If the estimator gives none, its decision values are averaged, and if it has
    neither, the epochs vote. Epochs also vote if the estimator has its own threshold; to threshold
    the mean, wrap this class instead.

    Parameters
    ----------
    estimator : classifier
        Takes ``(n_epochs, n_channels, n_times)``: usually a pipeline of features and a model.

    Attributes
    ----------
    estimator_ : classifier
        The fitted clone.
    classes_ : ndarray, shape (n_classes,)
        The labels, in the order of the probabilities' columns.
    n_features_in_ : int
        The number of channels.

    See Also
    --------
    Epocher : Cuts each row into epochs.

    Examples
    --------
    >>> from sklearn.naive_bayes import GaussianNB
    >>> from sklearn.pipeline import make_pipeline
    >>> from skeeg import Epocher, TimeDomainFeatures
    >>> X = np.random.default_rng(0).normal(size=(2, 1, 1000)) * [[[1]], [[10]]]
    >>> epochs = EpochClassifier(make_pipeline(TimeDomainFeatures(), GaussianNB()))
    >>> make_pipeline(Epocher(100, length=1), epochs).fit(X, ["calm", "loud"]).predict(X)
    array(['calm', 'loud'], dtype='<U4')
    """

    def __init__(self, estimator: Any) -> None:
        self.estimator = estimator

    def fit(self, X: Any, y: ArrayLike, sample_weight: ArrayLike | None = None) -> Self:
        """Fit a clone of the estimator to all epochs, which are copied into one table.

        Parameters
        ----------
        X : array_like, list or EpochSet
            ``(n_rows, n_epochs, n_channels, n_times)``, or a list of such rows with any number of
            epochs. Input with fewer axes has one epoch a row.
        y : array_like, shape (n_rows,)
            Classes.
        sample_weight : array_like, shape (n_rows,), optional
            Passed to the estimator, or to a pipeline's last step, for each of the row's epochs.

        Returns
        -------
        self
        """
        signals = read_rows(X)
        if y is None:
            raise ValueError("EpochClassifier requires y to be passed, but the target y is None.")
        labels = column_or_1d(y, warn=True)
        check_classification_targets(labels)
        if not hasattr(self.estimator, "fit"):
            raise ValueError(f"estimator must be a classifier, got {brief(self.estimator)}.")
        epochs, counts = _stack(signals)
        estimator, params = clone(self.estimator), {}
        if sample_weight is not None:
            weights = _repeat("sample_weight", np.asarray(sample_weight, np.float64), counts)
            params[_weight_parameter(estimator)] = weights
        self.estimator_ = estimator.fit(epochs, _repeat("y", labels, counts), **params)
        self.classes_ = self.estimator_.classes_
        remember_channels(self, signals, signals.n_row_channels)
        return self

    @available_if(_estimator_has("predict_proba"))
    def predict_proba(self, X: Any) -> Array:
        """Return each row's mean probabilities, ``(n_rows, n_classes)``."""
        return self._mean(X, lambda epochs: self.estimator_.predict_proba(epochs))

    @available_if(_estimator_has("decision_function"))
    def decision_function(self, X: Any) -> Array:
        """Return each row's mean decision values, ``(n_rows,)`` or ``(n_rows, n_classes)``."""
        return self._mean(X, lambda epochs: self.estimator_.decision_function(epochs))

    def predict(self, X: Any) -> NDArray[Any]:
        """Return each row's class, ``(n_rows,)``."""
        check_is_fitted(self, "estimator_")
        method = next((m for m in ("predict_proba", "decision_function") if hasattr(self, m)), None)
        if method and not _has_own_rule(self.estimator_):
            scores = getattr(self, method)(X)
        else:
            scores = self._mean(X, lambda x: self.estimator_.predict(x)[:, None] == self.classes_)
        return self.classes_[
            (scores > 0).astype(int) if scores.ndim == 1 else scores.argmax(axis=1)
        ]

    def __sklearn_tags__(self) -> Tags:
        tags = super().__sklearn_tags__()
        tags.input_tags.three_d_array = True
        tags.input_tags.allow_nan = get_tags(self.estimator).input_tags.allow_nan
        return tags

    def _mean(self, X: Any, score: Callable[[Any], Any]) -> Array:
        check_is_fitted(self, "estimator_")
        signals = read_rows(X).in_unit(seen_by(self).unit)
        check_channels(self, signals, signals.n_row_channels)
        epochs, counts = _stack(signals)
        scores = np.asarray(score(epochs), dtype=np.float64)
        return (np.add.reduceat(scores, np.cumsum(counts) - counts).T / counts).T


def _has_own_rule(model: Any) -> bool:
    """Tell whether the final model predicts otherwise than by its largest score."""
    if isinstance(model, Pipeline) or hasattr(model, "best_estimator_"):
        return _has_own_rule(model[-1] if isinstance(model, Pipeline) else model.best_estimator_)
    by_pair = getattr(model, "decision_function_shape", None) == "ovo" and len(model.classes_) > 2
    return by_pair or isinstance(model, FixedThresholdClassifier | TunedThresholdClassifierCV)


def _stack(signals: Signals) -> tuple[Any, NDArray[np.int64]]:
    """Return all epochs as one table, and how many each row has."""
    if len(signals.lengths) > 1:
        raise ValueError(
            f"Epochs must have one length, got {signals.lengths[0]} to {signals.lengths[-1]} "
            "samples. Put an Epocher before EpochClassifier."
        )
    if signals.rows:
        flat, counts = signals.rows.flat()
        return LazyArray(flat), counts
    parts = signals.parts(matrix_holds_rows=True)
    counts = np.concatenate([np.full(len(part), part.shape[1]) for part in parts])
    if signals.bads_differ:
        return LazyArray(as_rows([part[0] for part in parts], signals.row_descriptions())), counts
    epochs = signals.arrays[0]
    if signals.listed or not (epochs.ndim == 3 or signals.is_bare_matrix):
        check_size(sum(part.size for part in parts), "The epochs", "Use less overlap.")
        epochs = np.concatenate([row for part in parts for row in part])
    return described(epochs, signals.description), counts


def _repeat(name: str, values: NDArray[Any], counts: NDArray[np.int64]) -> NDArray[Any]:
    if values.shape != counts.shape:
        raise ValueError(
            f"{name} has shape {values.shape}, but X has {len(counts)} rows. Give one value a row."
        )
    return np.repeat(values, counts)


def _weight_parameter(estimator: Any) -> str:
    """Name the argument through which weights reach the final model."""
    if get_config()["enable_metadata_routing"]:
        return "sample_weight"
    if isinstance(estimator, Pipeline):
        name, last = estimator.steps[-1]
        return f"{name}__{_weight_parameter(last)}"
    # A voting model or a search hands its keyword arguments on to the models inside it.
    parameters = inspect.signature(estimator.fit).parameters.values()
    if any(p.name == "sample_weight" or p.kind is p.VAR_KEYWORD for p in parameters):
        return "sample_weight"
    raise ValueError(
        f"sample_weight was given, but {type(estimator).__name__}.fit does not take it. "
        "Leave it out, or use a model that does."
    )
