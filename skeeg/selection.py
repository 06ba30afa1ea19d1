"""Choosing the features that tell classes apart, by R²."""

import math
from typing import Any, Self

import numpy as np
from numpy.typing import ArrayLike, NDArray
from sklearn.base import BaseEstimator
from sklearn.feature_selection import SelectorMixin
from sklearn.utils import Tags
from sklearn.utils.multiclass import check_classification_targets
from sklearn.utils.validation import check_is_fitted, check_X_y, validate_data

from skeeg._basics.checks import check_choice, check_flag, check_integer, check_number
from skeeg.dsp._arrays import Array, ratio

__all__ = ["R2Selector", "r_squared"]


def r_squared(X: ArrayLike, y: ArrayLike, *, signed: bool = False) -> Array:
    """Compute the share of each feature's variance that the classes explain.

    That is the between-class sum of squares over the total. It also serves as the ``score_func``
    of `sklearn.feature_selection.SelectKBest`.

    Parameters
    ----------
    X : array_like, shape (n_rows, ...)
        Finite features, in any unit.
    y : array_like, shape (n_rows,)
        Two or more classes, of any sizes.
    signed : bool, default False
        For two classes, negate the score where the first, in sorted order, has the larger mean.

    Returns
    -------
    ndarray, shape (...)
        From 0 to 1 in magnitude; 0 for a constant feature.

    Examples
    --------
    >>> print(round(float(r_squared([1, 2, 3, 5, 7], [0, 0, 0, 1, 1])) * 29, 9))
    24.0
    """
    X = np.atleast_1d(X)
    table = X.reshape(len(X), math.prod(X.shape[1:]))
    table, y = check_X_y(table, y, dtype=np.float64, ensure_all_finite=False)
    _check_finite(table)
    check_classification_targets(y)
    classes, codes, counts = np.unique(y, return_inverse=True, return_counts=True)
    if len(classes) < 2:
        raise ValueError(f"R² needs two or more classes in y, got 1 class: {classes[0]}.")
    if check_flag("signed", signed) and len(classes) > 2:
        raise ValueError(f"signed=True needs two classes, got {len(classes)}: use signed=False.")
    centred = table - table[0]  # first, so that a constant feature is exactly 0
    centred -= centred.mean(axis=0)
    means = np.array([centred[codes == code].mean(axis=0) for code in range(len(classes))])
    between = (counts[:, None] * means**2).sum(axis=0)
    scores = np.minimum(ratio(between, (centred**2).sum(axis=0)), 1)
    if signed:
        scores *= np.sign(means[1] - means[0])
    return scores.reshape(X.shape[1:])


class R2Selector(SelectorMixin, BaseEstimator):
    """Keep the features, channels or frequencies with the largest R² against the classes.

    It learns from labels, so keep it inside the pipeline that is cross-validated.

    Parameters
    ----------
    k : int or "all", default 10
        How many to keep; all, if there are fewer. Ties go to the first.
    threshold : float, optional
        Keep all that score at least this, from 0 to 1, instead of ``k``.
    by : {"feature", "channel", "frequency"}, default "feature"
        Keep single columns, whole channels, or a frequency (or other feature) in every channel.
        A channel or frequency scores as its best column.
    n_channels : int, optional
        The number of channels of a table whose columns come channel by channel, as from one
        feature transformer or ``FeatureSet(order="channel")``, but not from a ``FeatureUnion``.
        Needed unless ``by="feature"``.

    Attributes
    ----------
    scores_ : ndarray, shape (n_columns,)
        Each column's R².
    map_ : ndarray, shape (n_channels, n_features)
        The scores by channel and frequency; one row without ``n_channels``.
    support_ : ndarray of bool, shape (n_columns,)
        The columns kept.

    Examples
    --------
    >>> X = [[0, 5, 1], [1, 5, 0], [8, 5, 1], [9, 5, 0]]
    >>> R2Selector(k=1).fit(X, [0, 0, 1, 1]).get_support()
    array([ True, False, False])
    """

    def __init__(
        self,
        k: int | str = 10,
        *,
        threshold: float | None = None,
        by: str = "feature",
        n_channels: int | None = None,
    ) -> None:
        self.k = k
        self.threshold = threshold
        self.by = by
        self.n_channels = n_channels

    def fit(self, X: ArrayLike, y: ArrayLike) -> Self:
        """Score the columns and choose among them.

        Parameters
        ----------
        X : array_like, shape (n_rows, n_columns)
            A feature table.
        y : array_like, shape (n_rows,)
            Classes.

        Returns
        -------
        self
        """
        by = check_choice("by", self.by, ("feature", "channel", "frequency"))
        k = None if self.k == "all" else check_integer("k", self.k)
        if self.n_channels is None and by != "feature":
            raise ValueError(f"by={by!r} needs n_channels, the number of channels in the table.")
        X, y = validate_data(self, X, y, ensure_all_finite=False)
        n_channels = self._count_channels()
        self.scores_ = r_squared(X, y)
        self.map_ = self.scores_.reshape(n_channels, -1)
        within = {"feature": (), "channel": (1,), "frequency": (0,)}[by]
        scores = self.map_.max(axis=within, keepdims=True)
        if self.threshold is None:
            kept = np.zeros(scores.shape, dtype=bool)
            kept.flat[np.argsort(-scores, axis=None, kind="stable")[:k]] = True
        else:
            kept = scores >= check_number("threshold", self.threshold, at_least=0, at_most=1)
        self.support_ = np.broadcast_to(kept, self.map_.shape).flatten()
        return self

    def _count_channels(self) -> int:
        count = 1 if self.n_channels is None else check_integer("n_channels", self.n_channels)
        if self.n_features_in_ % count:
            raise ValueError(
                f"n_channels={count} does not divide the table's {self.n_features_in_} columns. "
                "Give the number of channels that the features were computed from."
            )
        names = [name.split("__")[-1] for name in getattr(self, "feature_names_in_", [])]
        if count > 1 and _contradict(names, count):
            raise ValueError(
                f"By their names, the columns are not n_channels={count} channels with the same "
                "features each. Check the count, and join families with "
                "FeatureSet(..., order='channel')."
            )
        return count

    def _get_support_mask(self) -> NDArray[np.bool_]:
        check_is_fitted(self, "support_")
        return self.support_

    def __sklearn_tags__(self) -> Tags:
        tags = super().__sklearn_tags__()
        tags.target_tags.required = True
        tags.transformer_tags.preserves_dtype = ["float64", "float32"]
        return tags


def _contradict(names: list[str], n_channels: int) -> bool:
    """Tell whether names like ``O1_alpha`` show another layout than channel by channel."""
    if not all("_" in name for name in names) or len({n.split("_")[0] for n in names}) < 2:
        return False
    features = set()
    for row in np.reshape(names, (n_channels, -1)):
        words = [tuple(name.split("_")) for name in row]
        while all(len(name) > 1 and name[0] == words[0][0] for name in words):
            words = [name[1:] for name in words]  # the channel's name may hold underscores
        features.add(tuple(words))
    return len(features) > 1


def _check_finite(table: Any) -> None:
    for row, column in np.argwhere(~np.isfinite(table))[:1]:
        raise ValueError(
            f"X holds NaN or infinity in row {row}, column {column}. Drop or impute it first, "
            "for example with sklearn.impute.SimpleImputer."
        )
