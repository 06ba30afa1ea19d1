"""Subclasses through which scikit-learn's checks, which feed small tables, reach signal estimators.

Each cell becomes a waveform, so a column is a channel. Anything that is not a table of real numbers
goes to the estimator as it is, which must refuse it itself.
"""

import inspect
import re

import numpy as np
from sklearn.utils.validation import check_array, validate_data

from skeeg._signals.labelled import labelled
from tests.estimators import SIGNAL_ESTIMATORS, STEPS, eeg

CARRIER, BACKGROUND = eeg(2, 256)


def to_signals(X):
    try:
        table = np.asarray(X)
        table = table.astype(float) if table.dtype == object else table
    except (TypeError, ValueError):
        return X
    if table.ndim != 2 or table.dtype.kind not in "iuf":
        return X
    columns = list(getattr(X, "columns", []))
    names = columns if columns and all(isinstance(name, str) for name in columns) else None
    gain = table.astype(float)[..., None]
    with np.errstate(invalid="ignore"):
        gain = gain / np.hypot(gain, 10)  # monotonic and bounded; infinity becomes NaN
    return labelled((1 + gain) * CARRIER + 0.1 * BACKGROUND, None, names)


def call(estimator, cls, name, X, *args):
    """Call the real method. Where it refuses the channels, put that in scikit-learn's words."""
    method = getattr(cls, name)
    if "transform" in name:  # the subclass makes the DataFrame, with the table's index
        method = inspect.unwrap(method)
    try:
        output = method(estimator, to_signals(X), *args)
    except ValueError as error:
        if re.match(r"X has (\d+ )?channels", str(error)):
            validate_data(estimator, X, reset=False, skip_check_array=True)
        if re.match(r"X has shape \(\d+, 0, ", str(error)):
            check_array(np.empty(np.shape(X)[:2]))
        raise
    if cls in STEPS and name != "fit":
        return np.reshape(output, (len(output), -1)).astype(float)
    return output


def adapt(cls):
    class Transformer(cls):
        def fit(self, X, y=None):
            return call(self, cls, "fit", X, y)

        def transform(self, X):
            return call(self, cls, "transform", X)

        def fit_transform(self, X, y=None):
            return call(self, cls, "fit_transform", X, y)

    class Classifier(cls):
        def fit(self, X, y, sample_weight=None):
            return call(self, cls, "fit", X, y, sample_weight)

        # `predict` goes through these two.
        def predict_proba(self, X):
            return call(self, cls, "predict_proba", X)

        def decision_function(self, X):
            return call(self, cls, "decision_function", X)

    adapted = Classifier if hasattr(cls, "predict") else Transformer
    adapted.__name__ = adapted.__qualname__ = cls.__name__
    return adapted


ADAPTED = {cls: adapt(cls) for cls in SIGNAL_ESTIMATORS}
globals().update({cls.__name__: adapted for cls, adapted in ADAPTED.items()})  # for pickle
