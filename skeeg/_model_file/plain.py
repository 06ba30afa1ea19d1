"""Estimators to and from the values that JSON has.

Only the classes named here are ever made, and no function can be stored. scikit-learn's classes
are named without their private modules, which move.
"""

import importlib
import inspect
import math
import re
import warnings
from typing import Any

import numpy as np
from sklearn.base import BaseEstimator

from skeeg._model_file import trees
from skeeg._signals.description import Description

# Kernel SVMs and boosting are absent: their compiled code follows stored indices unchecked.
_SKLEARN = {
    name: f"sklearn.{module}"
    for module, names in {
        "pipeline": "Pipeline FeatureUnion",
        "preprocessing": "StandardScaler RobustScaler MinMaxScaler QuantileTransformer",
        "decomposition": "PCA",
        "linear_model": "LogisticRegression",
        "svm": "LinearSVC",
        "discriminant_analysis": "LinearDiscriminantAnalysis",
        "naive_bayes": "GaussianNB",
        "tree": "DecisionTreeClassifier ExtraTreeClassifier",
        "ensemble": "RandomForestClassifier ExtraTreesClassifier",
    }.items()
    for name in names.split()
}
_OURS = re.compile(
    r"skeeg\.(features|preprocessing|detection|selection|classification|svm)(\.\w+)+"
)
_DTYPE = re.compile(r"bool|u?int(8|16|32|64)|float(32|64)|str|object")
_CONTAINERS: dict[str, Any] = {
    "tuple": tuple,
    "dict": dict,
    "slice": lambda items: slice(*items),
    "description": lambda items: Description(*items),
}
# Folders of cached results. A file must not choose where its user reads or writes.
_FOLDERS = {"EventDetector": "cache", "Pipeline": "memory"}
# What forests keep of their training rows, which only their out-of-bag scores need.
_UNSTORED = ("_sklearn_version", "_sample_weight")
_MOST_PROBED = 100_000  # columns


def to_plain(value: Any) -> Any:
    """Return a value as lists, numbers, texts, and dicts whose first key says what they are."""
    if isinstance(value, np.generic):
        value = value.item()
    if isinstance(value, float) and not math.isfinite(value):
        return {"float": repr(value)}
    if value is None or type(value) in (bool, int, float, str):
        return value
    if type(value) in (list, range):
        return [to_plain(item) for item in value]
    if type(value) is np.ndarray:
        dtype = "str" if value.dtype.kind == "U" else value.dtype.name
        if _DTYPE.fullmatch(dtype):
            flat = value.ravel().tolist()
            is_plain = value.dtype.kind != "O" and (
                value.dtype.kind != "f" or np.isfinite(value).all()
            )
            return {
                "array": flat if is_plain else to_plain(flat),
                "dtype": dtype,
                "shape": value.shape,
            }
    if type(value) is tuple:
        return {"tuple": to_plain(list(value))}
    if type(value) is dict:
        return {"dict": [to_plain(list(pair)) for pair in value.items()]}
    if type(value) is slice:
        return {"slice": to_plain([value.start, value.stop, value.step])}
    if type(value) is Description:
        return {"description": to_plain([value.sfreq, value.ch_names, value.unit, value.bads])}
    return _estimator_to_plain(value)


def from_plain(plain: Any) -> Any:
    """Return the value that `to_plain` was given."""
    if isinstance(plain, list):
        return [from_plain(item) for item in plain]
    if not isinstance(plain, dict):
        return plain
    kind = next(iter(plain), None)
    if kind == "float":
        return float(plain[kind])
    if kind in _CONTAINERS:
        return _CONTAINERS[kind](from_plain(plain[kind]))
    if kind == "array" and _DTYPE.fullmatch(plain["dtype"]):
        items, dtype = from_plain(plain[kind]), plain["dtype"]
        flat = np.fromiter(items, object) if dtype == "object" else np.array(items, dtype)
        return flat.reshape(plain["shape"])
    if kind == "class":
        return _estimator_from_plain(plain)
    raise ValueError(f"It holds a value of an unknown kind, {str(kind)[:40]!r}.")


def _class(name: str) -> Any:
    """Return the class of that name if it is allowed, or else None."""
    if name in _SKLEARN:
        return getattr(importlib.import_module(_SKLEARN[name]), name)
    if not _OURS.fullmatch(name):
        return None
    module, _, last = name.rpartition(".")
    try:
        found = getattr(importlib.import_module(module), last, None)
    except ModuleNotFoundError:
        return None
    is_estimator = isinstance(found, type) and issubclass(found, BaseEstimator)
    return found if is_estimator and found.__module__.startswith("skeeg.") else None


def _estimator_to_plain(value: Any) -> dict[str, Any]:
    cls = type(value)
    name = cls.__name__ if cls.__name__ in _SKLEARN else f"{cls.__module__}.{cls.__name__}"
    if _class(name) is not cls:
        raise ValueError(
            f"A model file cannot hold a {cls.__name__}. It holds skeeg's steps and these of "
            f"scikit-learn's: {', '.join(_SKLEARN)}. Use those, or keep this detector with "
            "joblib.dump, whose files are safe only if you made them."
        )
    state = {key: item for key, item in value.__getstate__().items() if key not in _UNSTORED}
    if cls.__name__ in _FOLDERS:
        state[_FOLDERS[cls.__name__]] = None
    if "tree_" in state:
        state["tree_"] = trees.to_arrays(state["tree_"])
    plain = {"class": name, "state": {key: to_plain(item) for key, item in state.items()}}
    if (output := _probe(value)) is not None:
        plain["probe"] = to_plain(output)
    return plain


def _estimator_from_plain(plain: dict[str, Any]) -> Any:
    if (cls := _class(name := plain["class"])) is None:
        raise ValueError(f"It names the class {name[:80]!r}, which this skeeg does not allow.")
    # A parameter that was added since the file was written takes its default.
    parameters = inspect.signature(cls).parameters.values()
    state = {own.name: own.default for own in parameters if own.default is not own.empty}
    state.update({key: from_plain(item) for key, item in plain["state"].items()})
    if cls.__name__ in _FOLDERS:
        state[_FOLDERS[cls.__name__]] = None
    if "tree_" in state:
        state["tree_"] = trees.from_arrays(state["tree_"], state["n_features_in_"])
    estimator = cls.__new__(cls)
    if name in _SKLEARN:
        vars(estimator).update(state)
    else:
        estimator.__setstate__(state)
    if "probe" in plain:
        now, then = _probe(estimator), from_plain(plain["probe"])
        if np.shape(now) != then.shape or not np.allclose(now, then, 1e-5, 1e-9, equal_nan=True):
            raise ValueError(
                f"Its {name} no longer gives the outputs that were saved with it. Install the "
                "scikit-learn that it was made with, or train it again."
            )
    return estimator


def _probe(estimator: Any) -> Any:
    """Return a fitted scikit-learn step's output for a few fixed rows.

    scikit-learn makes no promise about the attributes of another version, so this is compared.
    """
    width = vars(estimator).get("n_features_in_")
    if type(estimator).__name__ not in _SKLEARN or not width or width > _MOST_PROBED:
        return None
    methods = ("decision_function", "predict_proba", "transform")
    method = next(getattr(estimator, name) for name in methods if hasattr(estimator, name))
    with warnings.catch_warnings():
        warnings.filterwarnings("ignore", "X does not have valid feature names")
        return np.asarray(method(np.sin(np.outer([1, 2], np.arange(1, width + 1)))))
