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
from skeeg._basics.columns import looks_joined, named_layout
from skeeg._basics.warnings import warn
from skeeg.dsp._arrays import Array, ratio

__all__ = ["R2Selector", "r_squared"]

_REMEDY = (
    "Join the families with FeatureSet(..., order='channel'), or pass the names on with the "
    "pipeline's set_output(transform='pandas'), and fit again."
)
# More classes than sleep has stages, so small that noise alone scores this much, draw a warning.
_MANY_CLASSES, _HIGH_CHANCE = 6, 0.05


def r_squared(
    X: ArrayLike, y: ArrayLike, *, signed: bool = False, target: str = "classes"
) -> Array:
    """Compute the share of each feature's variance that the target explains.

    For classes, that is the between-class sum of squares over the total. It also serves as the
    ``score_func`` of `sklearn.feature_selection.SelectKBest`.

    Parameters
    ----------
    X : array_like, shape (n_rows, ...)
        Finite features, in any unit.
    y : array_like, shape (n_rows,)
        Two or more classes, of any sizes; or numbers, for a continuous target.
    signed : bool, default False
        For two classes, negate the score where the first, in sorted order, has the larger mean.
        For a continuous target, give it the sign of the correlation.
    target : {"classes", "continuous"}, default "classes"
        With "continuous", as for ages or doses, the score is Pearson's correlation squared.

    Returns
    -------
    ndarray, shape (...)
        From 0 to 1 in magnitude; 0 for a constant feature.

    Warns
    -----
    UserWarning
        If ``y`` holds more than six classes, so small that noise would score above 0.05. Noise
        scores ``(n_classes - 1) / (n_rows - 1)`` on average.

    See Also
    --------
    R2Selector : Selects by R² inside a pipeline.
    skeeg.plot.plot_r2_map : Draws R² by channel and frequency.

    Examples
    --------
    >>> print(round(float(r_squared([1, 2, 3, 5, 7], [0, 0, 0, 1, 1])) * 29, 9))
    24.0
    >>> print(r_squared([9, 7, 5], [20, 30, 40], target="continuous", signed=True).round(9))
    -1.0
    """
    X = np.atleast_1d(X)
    table = X.reshape(len(X), math.prod(X.shape[1:]))
    table, labels = check_X_y(table, y, dtype=np.float64, ensure_all_finite=False)
    _check_finite(table)
    by_class = check_choice("target", target, ("classes", "continuous")) == "classes"
    signed = check_flag("signed", signed)
    centred = table - table[0]  # first, so that a constant feature is exactly 0
    centred -= centred.mean(axis=0)
    explained, direction = (
        _between(centred, labels, signed) if by_class else _along(centred, labels)
    )
    scores = np.minimum(ratio(explained, (centred**2).sum(axis=0)), 1)
    return (scores * np.sign(direction) if signed else scores).reshape(X.shape[1:])


def _between(centred: Array, y: NDArray[Any], signed: bool) -> tuple[Array, Array]:
    """Return the between-class sum of squares, and the second class's mean less the first's."""
    if y.dtype.kind == "f" and (y % 1).any():
        raise ValueError(
            "Unknown label type: y holds continuous values, not classes. For the squared "
            "correlation with them, pass target='continuous'."
        )
    classes, codes, counts = np.unique(y, return_inverse=True, return_counts=True)
    check_classification_targets(classes[:2])  # all of y would draw a vaguer warning than ours
    if len(classes) < 2:
        raise ValueError(f"R² needs two or more classes in y, got 1 class: {classes[0]}.")
    if signed and len(classes) > 2:
        raise ValueError(f"signed=True needs two classes, got {len(classes)}: use signed=False.")
    chance = (len(classes) - 1) / (len(y) - 1)
    if len(classes) > _MANY_CLASSES and chance > _HIGH_CHANCE:
        warn(
            f"y holds {len(classes)} classes in {len(y)} rows, so noise alone scores an R² of "
            f"about {chance:.2f}. If y is a quantity, such as age, pass target='continuous'.",
            stacklevel=3,
        )
    means = np.array([centred[codes == code].mean(axis=0) for code in range(len(classes))])
    return (counts[:, None] * means**2).sum(axis=0), means[1] - means[0]


def _along(centred: Array, y: NDArray[Any]) -> tuple[Array, Array]:
    """Return the sum of squares that a line in ``y`` explains, and a multiple of its slope."""
    try:
        values = y.astype(np.float64)
    except (TypeError, ValueError):
        raise ValueError(f"target='continuous' needs numbers in y, got {y.dtype}.") from None
    if not 0 < np.ptp(values) < np.inf:
        raise ValueError(
            f"target='continuous' needs finite values in y that differ; its {len(y)} sample(s) "
            f"run from {values.min():g} to {values.max():g}."
        )
    values -= values.mean()
    projection = values @ centred / np.linalg.norm(values)
    return projection**2, projection


class R2Selector(SelectorMixin, BaseEstimator):
    """Keep the features, channels or frequencies with the largest R² against the target.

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
        The number of channels in the table. Needed unless ``by="feature"``. See the notes.
    target : {"classes", "continuous"}, default "classes"
        What ``y`` holds, as in `r_squared`.

    Attributes
    ----------
    scores_ : ndarray, shape (n_columns,)
        Each column's R².
    map_ : ndarray, shape (n_channels, n_features)
        The scores by channel and frequency; one row without ``n_channels``.
    support_ : ndarray of bool, shape (n_columns,)
        The columns kept.

    See Also
    --------
    skeeg.plot.plot_r2_map : Draws a fitted selector.

    Notes
    -----
    Columns with names such as ``O1_alpha``, which a pipeline passes on after
    ``set_output(transform="pandas")``, may come in any order. A plain array does not say which
    column is whose, so it must come channel by channel, as from one feature transformer or from
    ``FeatureSet(order="channel")``. If it comes family by family, as from a ``FeatureUnion``,
    `fit` warns when the sizes of the values show it, and `get_feature_names_out` always raises.

    Examples
    --------
    >>> X = [[0, 5, 1], [1, 5, 0], [8, 5, 1], [9, 5, 0]]
    >>> R2Selector(k=1).fit(X, [0, 0, 1, 1]).get_support()
    array([ True, False, False])
    """

    target = "classes"  # for pickles from before the parameter

    def __init__(
        self,
        k: int | str = 10,
        *,
        threshold: float | None = None,
        by: str = "feature",
        n_channels: int | None = None,
        target: str = "classes",
    ) -> None:
        self.k = k
        self.threshold = threshold
        self.by = by
        self.n_channels = n_channels
        self.target = target

    def fit(self, X: ArrayLike, y: ArrayLike) -> Self:
        """Score the columns and choose among them.

        Parameters
        ----------
        X : array_like, shape (n_rows, n_columns)
            A feature table.
        y : array_like, shape (n_rows,)
            Classes, or numbers for a continuous target.

        Returns
        -------
        self
        """
        by = check_choice("by", self.by, ("feature", "channel", "frequency"))
        k = None if self.k == "all" else check_integer("k", self.k)
        if self.n_channels is None and by != "feature":
            raise ValueError(f"by={by!r} needs n_channels, the number of channels in the table.")
        table, y = validate_data(self, X, y, ensure_all_finite=False)
        self.scores_ = r_squared(table, y, target=self.target)
        columns = self._arrange(table)
        self.map_ = self.scores_[columns]
        within = {"feature": (), "channel": (1,), "frequency": (0,)}[by]
        scores = self.map_.max(axis=within, keepdims=True)
        if self.threshold is None:
            kept = np.zeros(scores.shape, dtype=bool)
            kept.flat[np.argsort(-scores, axis=None, kind="stable")[:k]] = True
        else:
            kept = scores >= check_number("threshold", self.threshold, at_least=0, at_most=1)
        self.support_ = np.empty(self.n_features_in_, dtype=bool)
        self.support_[columns] = kept
        return self

    def get_feature_names_out(self, input_features: Any = None) -> NDArray[np.object_]:
        """Name the columns kept.

        Parameters
        ----------
        input_features : sequence of str, optional
            The names of all columns. If they show that `fit` took a plain array's channels
            wrongly, that is an error.

        Returns
        -------
        ndarray of str, shape (n_kept,)
        """
        kept = super().get_feature_names_out(input_features)
        was_unnamed = not hasattr(self, "feature_names_in_")
        if was_unnamed and input_features is not None and self.by != "feature":
            columns = named_layout(input_features, len(self.map_))
            if columns is not None and (np.diff(columns.ravel()) != 1).any():
                raise ValueError(
                    "By their names, the columns do not come channel by channel, so "
                    f"by={self.by!r} has grouped the wrong ones. {_REMEDY}"
                )
        return kept

    def _arrange(self, table: Array) -> NDArray[np.intp]:
        """Return the position of each column by channel and feature."""
        count = 1 if self.n_channels is None else check_integer("n_channels", self.n_channels)
        if self.n_features_in_ % count:
            raise ValueError(
                f"n_channels={count} does not divide the table's {self.n_features_in_} columns. "
                "Give the number of channels that the features were computed from."
            )
        columns = named_layout(getattr(self, "feature_names_in_", ()), count)
        if columns is not None:
            return columns
        if count > 1 and looks_joined(table, count):
            warn(
                f"The table's columns are taken as n_channels={count} channels, one after another, "
                "but by their sizes they seem to come family by family, as from a union. If so, "
                f"the channels are mixed up. {_REMEDY}",
                stacklevel=3,
            )
        return np.arange(self.n_features_in_).reshape(count, -1)

    def _get_support_mask(self) -> NDArray[np.bool_]:
        check_is_fitted(self, "support_")
        return self.support_

    def __sklearn_tags__(self) -> Tags:
        tags = super().__sklearn_tags__()
        tags.target_tags.required = True
        tags.transformer_tags.preserves_dtype = ["float64", "float32"]
        return tags


def _check_finite(table: Any) -> None:
    for row, column in np.argwhere(~np.isfinite(table))[:1]:
        raise ValueError(
            f"X holds NaN or infinity in row {row}, column {column}. Drop or impute it first, "
            "for example with sklearn.impute.SimpleImputer."
        )
