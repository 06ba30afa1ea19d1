"""Settings as plain data that is equal from run to run, and digests of them."""

import functools
import hashlib
import importlib.metadata
import json
import math
import types
from collections.abc import Mapping
from pathlib import Path
from typing import Any

import joblib
import numpy as np
from sklearn.base import BaseEstimator

# These change how fast a step runs, what it warns of or what holds its values, but no value.
_IDLE = ("n_jobs", "memory", "verbose", "_sklearn_output_config", "_seen")
_LONGEST_LISTED = 1000
# Code from these changes only with an upgrade. What other code does cannot be told from outside.
_LIBRARIES = ("builtins", "numpy", "scipy", "sklearn", "skeeg", "pywt", "mne", "pyriemann")
_DISTRIBUTIONS = ("numpy", "scipy", "numba", "PyWavelets", "mne")
_UNKNOWN = " (your own code)"

THIS_PROCESS = "<this process>"  # in a fingerprint, it keeps the result off the disk


def is_own(kind: type) -> bool:
    """Tell whether a class is one of skeeg's."""
    return kind.__module__.partition(".")[0] == "skeeg"


def describe(value: Any, trusting: bool = False) -> Any:
    """Return ``value`` as JSON data. What is large becomes a digest, and a user's code its name.

    If ``trusting``, code that the user has vouched for is known by its identity in this process.
    """
    if value is None or type(value) in (str, int, bool):
        return value
    if isinstance(value, np.ndarray) and value.size > _LONGEST_LISTED and value.dtype != object:
        return f"{value.dtype}{value.shape} {hashlib.sha256(value.tobytes()).hexdigest()}"
    if isinstance(value, np.ndarray | np.generic):
        value = value.tolist()
    if isinstance(value, float) and not math.isfinite(value):
        return repr(value)
    if isinstance(value, float):
        return int(value) if value.is_integer() else float(value)
    if isinstance(value, str | int):
        return value
    if isinstance(value, list | tuple | range):
        return [describe(item, trusting) for item in value]
    if isinstance(value, set | frozenset):
        return sorted(map(describe, value), key=repr)
    if isinstance(value, Mapping):
        return {str(key): describe(item, trusting) for key, item in value.items()}
    if isinstance(value, BaseEstimator):
        return _describe_estimator(value, trusting)
    if isinstance(value, functools.partial):
        return describe([value.func, value.args, value.keywords])
    if not _is_from_library(value):
        return getattr(value, "__qualname__", type(value).__qualname__) + _UNKNOWN
    if isinstance(value, types.FunctionType):
        return f"{value.__module__}.{value.__qualname__}"
    return f"{type(value).__name__} {joblib.hash(value)}"


def is_complete(description: Any) -> bool:
    """Tell whether equal descriptions mean equal values: not if a user's code is part of one."""
    return _UNKNOWN not in json.dumps(description)


def digest(value: Any, trusting: bool = False) -> str:
    """Digest the description of ``value``, keeping the mark of a user's code."""
    text = json.dumps(describe(value, trusting), sort_keys=True)
    return hashlib.sha256(text.encode()).hexdigest() + _UNKNOWN * (_UNKNOWN in text)


def fingerprint(value: Any) -> str | None:
    """Return a text that differs whenever ``value`` would act differently, or None."""
    text = json.dumps(
        describe(value, trusting=True)
    )  # unsorted: a dict's order may be that of columns
    if _UNKNOWN in text:
        return None
    return hashlib.sha256(text.encode()).hexdigest() + THIS_PROCESS * (THIS_PROCESS in text)


@functools.cache
def code_fingerprint() -> str:
    """Digest skeeg's source and the versions of the libraries that compute its values."""
    total = hashlib.sha256()
    for path in sorted(Path(__file__).parents[1].rglob("*.py")):
        total.update(path.read_bytes())
    for name in _DISTRIBUTIONS:
        for found in importlib.metadata.distributions(name=name):
            total.update(found.version.encode())
    return total.hexdigest()


def _is_from_library(value: Any) -> bool:
    if isinstance(value, np.ufunc):  # numpy.frompyfunc makes these too
        return getattr(np, value.__name__, None) is value
    if isinstance(value, types.FunctionType):  # a wrapper may have borrowed a library's name
        module = None if value.__closure__ else value.__globals__.get("__name__")
    elif isinstance(value, np.vectorize | types.MethodType | types.ModuleType):
        module = None
    else:
        module = (value if isinstance(value, type) else type(value)).__module__
    return str(module).partition(".")[0] in _LIBRARIES


def _describe_estimator(estimator: BaseEstimator, trusting: bool) -> dict[str, Any]:
    kind = type(estimator)
    params = {k: v for k, v in estimator.get_params(deep=False).items() if k not in _IDLE}
    # While a Pipeline fits a step, scikit-learn hangs its callbacks' context on it.
    state = {
        name: value
        for name, value in vars(estimator).items()
        if name not in params and name not in _IDLE and "callback" not in name
    }
    if trusting:
        params |= getattr(estimator, "__skeeg_vouched__", dict)()
    described = {"class": kind.__name__, **describe(params, trusting)}
    if is_own(kind):
        # A parameter that came later has a class attribute for older pickles. At that value it
        # leaves no trace, so older tables still match.
        for name in [name for name in params if hasattr(kind, name)]:
            if described[name] == describe(getattr(kind, name)):
                del described[name]
        described |= getattr(estimator, "__skeeg_settings__", dict)()
    elif not _is_from_library(estimator):
        described["code"] = kind.__qualname__ + _UNKNOWN
    return described | ({"fitted": digest(state, trusting)} if state else {})
