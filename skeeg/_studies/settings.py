"""Settings as plain data that is equal from run to run, and where two of them differ."""

import functools
import hashlib
import json
import math
import types
from collections.abc import Mapping
from typing import Any

import joblib
import numpy as np
from sklearn.base import BaseEstimator

# These change how fast a step runs, or what it prints or returns its values in, but no value.
_IDLE = ("n_jobs", "memory", "verbose", "_sklearn_output_config")
_LONGEST_LISTED = 1000


def describe(value: Any) -> Any:
    """Return ``value`` as JSON data; what is large or opaque becomes a digest."""
    if isinstance(value, np.ndarray) and value.size > _LONGEST_LISTED and value.dtype != object:
        return f"{value.dtype}{value.shape} {hashlib.sha256(value.tobytes()).hexdigest()}"
    if isinstance(value, np.ndarray | np.generic):
        value = value.tolist()
    if isinstance(value, float) and not math.isfinite(value):
        return repr(value)
    if isinstance(value, float):
        return int(value) if value.is_integer() else float(value)
    if value is None or isinstance(value, str | int):
        return value
    if isinstance(value, list | tuple | range):
        return [describe(item) for item in value]
    if isinstance(value, set | frozenset):
        return sorted(map(describe, value), key=repr)
    if isinstance(value, Mapping):
        return {str(key): describe(item) for key, item in value.items()}
    if isinstance(value, BaseEstimator):
        return _describe_estimator(value)
    if isinstance(value, functools.partial):
        return describe([value.func, value.args, value.keywords])
    if isinstance(value, types.FunctionType):
        return _describe_function(value)
    if isinstance(value, types.CodeType):
        return [value.co_code.hex(), describe(value.co_consts), describe(value.co_names)]
    if isinstance(value, types.ModuleType):
        return value.__name__
    return f"{type(value).__name__} {joblib.hash(value)}"


def difference(old: Any, new: Any, where: str = "") -> str | None:
    """Say where two descriptions first differ, or return None if they are equal."""
    if old == new:
        return None
    if isinstance(old, dict) and isinstance(new, dict):
        if old.get("class") != new.get("class"):
            return f"a step was {old.get('class')}, and is now {new.get('class')}"
        if "class" in new and _unfitted(old) == _unfitted(new):
            return f"{new['class']} has been fitted otherwise"
        key = next(key for key in {**old, **new} if old.get(key, ...) != new.get(key, ...))
        name = f"{new['class']}.{key}" if "class" in new else f"{where}.{key}".lstrip(".")
        return difference(old.get(key, "unset"), new.get(key, "unset"), name)
    if isinstance(old, list) and isinstance(new, list) and len(old) == len(new):
        a, b = next((a, b) for a, b in zip(old, new, strict=True) if a != b)
        if isinstance(a, dict | list):
            return difference(a, b, where)
    return f"{where} was {_short(old)}, and is now {_short(new)}"


def _unfitted(description: dict[str, Any]) -> dict[str, Any]:
    return {key: value for key, value in description.items() if key != "fitted"}


def _short(value: Any) -> str:
    if isinstance(value, list):
        value = [item.get("class", item) if isinstance(item, dict) else item for item in value]
    text = json.dumps(value, ensure_ascii=False)
    return text if len(text) <= 80 else text[:77] + "..."


def _digest(value: Any) -> str:
    return hashlib.sha256(json.dumps(describe(value), sort_keys=True).encode()).hexdigest()


def _describe_estimator(estimator: BaseEstimator) -> dict[str, Any]:
    params = {k: v for k, v in estimator.get_params(deep=False).items() if k not in _IDLE}
    state = {k: v for k, v in vars(estimator).items() if k not in params and k not in _IDLE}
    fitted = {"fitted": _digest(state)} if state else {}
    return {"class": type(estimator).__name__, **describe(params), **fitted}


def _describe_function(func: types.FunctionType) -> str:
    """Name a function and digest its code and the data that it uses, but not what it calls."""
    used = [cell.cell_contents for cell in func.__closure__ or ()]
    used += [func.__globals__.get(name) for name in func.__code__.co_names]
    data = [v for v in used if isinstance(v, str | int | float | tuple | list | np.ndarray)]
    digest = _digest([func.__code__, func.__defaults__, func.__kwdefaults__, data])
    return f"{func.__qualname__} {digest}"
