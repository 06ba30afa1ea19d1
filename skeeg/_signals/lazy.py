"""Rows that are read on demand, as something that NumPy and scikit-learn take for an array."""

import copy
import math
from collections.abc import Iterator
from typing import Any, Self

import numpy as np
from numpy.lib.mixins import NDArrayOperatorsMixin
from numpy.typing import NDArray

from skeeg._basics.checks import brief
from skeeg._signals.epochs import Positions
from skeeg._signals.rows import Rows

# A function in a pipeline may ask these of what it takes for an array.
_ARRAY_METHODS = frozenset(
    {"argmax", "argmin", "astype", "clip", "copy", "cumsum", "flatten", "max", "mean", "min"}
    | {"ravel", "reshape", "round", "squeeze", "std", "sum", "swapaxes", "transpose", "var"}
    | {"all", "any", "conj", "dot", "repeat", "tolist"}
)


class LazyArray(NDArrayOperatorsMixin):
    """Selecting rows reads nothing. Whatever else is asked of an array reads the signals."""

    dtype = np.dtype(np.float64)
    device = "cpu"

    def __init__(self, rows: Rows) -> None:
        self._rows = rows

    @property
    def shape(self) -> tuple[int, ...]:
        """``(n_rows, n_channels, n_times)``, or ``(n_rows,)`` if the rows differ in length."""
        return (len(self),) if self._rows.is_ragged else self._rows.shapes[0]

    @property
    def ndim(self) -> int:
        """The length of `shape`."""
        return len(self.shape)

    @property
    def size(self) -> int:
        """The product of `shape`."""
        return math.prod(self.shape)

    def __len__(self) -> int:
        return len(self._rows)

    def __iter__(self) -> Iterator[Any]:
        return map(self.__getitem__, range(len(self)))

    def __getitem__(self, key: Any) -> Any:
        first, *rest = key if isinstance(key, tuple) and key else (key,)
        is_rows = all(map(is_everything, rest))
        if first is None or first is Ellipsis:
            return np.asarray(self)[key]
        numbers = np.arange(len(self))[first]
        if is_rows and numbers.ndim > 1:
            raise IndexError(f"Rows are selected by a 1-D index, got {brief(first)}.")
        selected = self._selected(numbers.ravel())
        if numbers.ndim == 0 and is_rows:
            return np.asarray(selected)[0]
        if is_rows:
            return selected
        places = np.arange(numbers.size).reshape(numbers.shape)
        return np.asarray(selected)[(slice(None) if isinstance(first, slice) else places, *rest)]

    def __array__(self, dtype: Any = None, copy: bool | None = None) -> NDArray[Any]:
        if copy is False:
            raise ValueError("The signals are read on demand, so there is no array to share.")
        arrays = self._rows.arrays()
        if not self._rows.is_ragged:
            return np.asarray(arrays[0], dtype)
        if dtype not in (None, object):
            raise ValueError("The rows differ in length, so they make no array of numbers.")
        ragged = np.empty(len(arrays), dtype=object)
        for row, array in enumerate(arrays):
            ragged[row] = array
        return ragged

    def __array_namespace__(self, *, api_version: str | None = None) -> Any:
        return np  # pyRiemann asks for it, and NumPy's functions convert their arguments

    def __array_ufunc__(self, ufunc: Any, method: str, *inputs: Any, **kwargs: Any) -> Any:
        # There is nothing to write to, so ``X *= 2`` binds X to a new array.
        if any(isinstance(target, LazyArray) for target in kwargs.get("out", ())):
            del kwargs["out"]
        arrays = (np.asarray(x) if isinstance(x, LazyArray) else x for x in inputs)
        return getattr(ufunc, method)(*arrays, **kwargs)

    def __getattr__(self, name: str) -> Any:
        if name in ("T", "mT", "real"):
            return getattr(np.asarray(self), name)
        if name not in _ARRAY_METHODS:
            raise AttributeError(f"{type(self).__name__!r} object has no attribute {name!r}")
        return lambda *args, **kwargs: getattr(np.asarray(self), name)(*args, **kwargs)

    def __getstate__(self) -> dict[str, Any]:
        # Pipeline(memory=...) hashes the pickle, which must differ once a file has changed.
        return {**vars(self), "_keys": [piece.key() for piece in self._rows.in_use]}

    def __copy__(self) -> Self:
        twin = object.__new__(type(self))
        vars(twin).update(vars(self))
        return twin

    def _selected(self, numbers: Positions) -> Self:
        return with_rows(self, self._rows.take(numbers))


def is_everything(key: Any) -> bool:
    """Tell whether part of an index is ``...`` or ``:``."""
    return key is Ellipsis or (isinstance(key, slice) and key == slice(None))


def rows_of(X: Any) -> Rows | None:
    """Return the rows behind an `EpochSet`, or None for other input."""
    return X._rows if isinstance(X, LazyArray) else None


def with_rows(X: Any, rows: Rows) -> Any:
    """Return a copy of an `EpochSet` whose rows are ``rows``, with the same labels."""
    twin = copy.copy(X)
    twin._rows = rows
    return twin
