"""A support vector machine that can take part in a soft vote."""

from typing import Any, Self

import numpy as np
from numpy.typing import ArrayLike, NDArray
from scipy.special import softmax
from sklearn import config_context
from sklearn.base import BaseEstimator, ClassifierMixin
from sklearn.multiclass import OneVsRestClassifier
from sklearn.svm import SVC
from sklearn.utils.multiclass import check_classification_targets
from sklearn.utils.validation import check_is_fitted, validate_data

from skeeg._basics.checks import check_number
from skeeg.dsp._arrays import Array

__all__ = ["SoftmaxSVC"]

_SLOPE = 1.5  # of two classes, a row on the margin gets 0.95


class SoftmaxSVC(ClassifierMixin, BaseEstimator):
    """A support vector classifier that gives probabilities without inner folds.

    It fits a class-balanced RBF machine for each class, and turns their margins into probabilities
    with a softmax. The slope of the softmax is fixed, so the probabilities are not calibrated.
    Calibration needs inner folds, which a class of one or two rows cannot fill, and it can reverse
    the ranking when rows are few.

    Parameters
    ----------
    C : float, default 1.0
        As in `sklearn.svm.SVC`: larger fits the training rows more closely.

    Attributes
    ----------
    estimator_ : OneVsRestClassifier
        The fitted machines.
    classes_ : ndarray, shape (n_classes,)
        The labels, in the order of the probabilities' columns.

    See Also
    --------
    skeeg.presets.seizure_pipeline : Uses it as one of three voters.

    Examples
    --------
    >>> SoftmaxSVC(C=10).fit([[0], [1]], ["a", "b"]).predict_proba([[0], [0.5]]).round(2)
    array([[0.95, 0.05],
           [0.5 , 0.5 ]])
    """

    def __init__(self, C: float = 1.0) -> None:
        self.C = C

    def fit(self, X: ArrayLike, y: ArrayLike, sample_weight: ArrayLike | None = None) -> Self:
        """Fit to standardised ``(n_rows, n_columns)`` features and ``(n_rows,)`` classes.

        A row's weight scales ``C`` for it, as in `sklearn.svm.SVC`, on top of the class balance.
        """
        machine = SVC(C=check_number("C", self.C, above=0), class_weight="balanced")
        X, y = validate_data(self, X, y)
        check_classification_targets(y)
        if len(classes := np.unique(y)) < 2:
            raise ValueError(f"y must hold two or more classes, got 1 class: {classes[0]}.")
        weights = {} if sample_weight is None else {"sample_weight": sample_weight}
        with config_context(enable_metadata_routing=True):  # the only way through to the machines
            machines = OneVsRestClassifier(machine.set_fit_request(sample_weight=True))
            self.estimator_ = machines.fit(X, y, **weights)
        self.classes_ = classes
        return self

    def predict_proba(self, X: ArrayLike) -> Array:
        """Return each row's probabilities, ``(n_rows, n_classes)``."""
        check_is_fitted(self, "estimator_")
        margins = self.estimator_.decision_function(validate_data(self, X, reset=False))
        return softmax(
            _SLOPE * (np.c_[-margins, margins] if margins.ndim == 1 else margins), axis=1
        )

    def predict(self, X: ArrayLike) -> NDArray[Any]:
        """Return each row's most probable class, ``(n_rows,)``."""
        best = self.predict_proba(X).argmax(axis=1)
        return self.classes_[best]
