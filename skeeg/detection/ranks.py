"""Scaling for features that span many decades."""

from typing import Any, Self

import numpy as np
from numpy.typing import ArrayLike
from sklearn.base import BaseEstimator, OneToOneFeatureMixin, TransformerMixin
from sklearn.preprocessing import QuantileTransformer
from sklearn.utils.validation import check_is_fitted, validate_data

from skeeg.dsp._arrays import Array

__all__ = ["RankScaler"]


class RankScaler(OneToOneFeatureMixin, TransformerMixin, BaseEstimator):
    """Replace each value by the normal score of its rank in training, from -3 to 3, times a weight.

    No artifact can then outweigh the other columns, and a penalised linear model leans on the
    columns with the larger weights where they will do.

    Parameters
    ----------
    weights : array_like, shape (n_columns,), optional
        1 for every column by default.

    Attributes
    ----------
    ranks_ : sklearn.preprocessing.QuantileTransformer
        It holds up to 200 quantiles of each column.

    Examples
    --------
    >>> RankScaler([0.1]).fit_transform([[1], [2], [1000]]).ravel().round(2)
    array([-0.3,  0. ,  0.3])
    """

    def __init__(self, weights: ArrayLike | None = None) -> None:
        self.weights = weights

    def fit(self, X: ArrayLike, y: Any = None) -> Self:
        """Note the quantiles of a table ``(n_rows, n_columns)``. ``y`` is ignored."""
        table = validate_data(self, X, dtype=np.float64)
        if self.weights is not None and np.shape(self.weights) != table.shape[1:]:
            raise ValueError(
                f"weights has shape {np.shape(self.weights)}, but X has {table.shape[1]} columns. "
                "Give one weight a column, or None."
            )
        ranks = QuantileTransformer(
            n_quantiles=min(len(table), 200), output_distribution="normal", subsample=None
        )
        self.ranks_ = ranks.set_output(transform="default").fit(table)
        return self

    def transform(self, X: ArrayLike) -> Array:
        """Return the weighted scores, in the shape of ``X``."""
        check_is_fitted(self, "ranks_")
        scores = self.ranks_.transform(validate_data(self, X, dtype=np.float64, reset=False))
        return scores.clip(-3, 3) * (1 if self.weights is None else np.asarray(self.weights))
