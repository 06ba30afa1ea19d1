"""Finding epochs that share samples, from the samples alone."""

from collections.abc import Callable
from typing import Any

import numpy as np
from numpy.typing import NDArray
from scipy import sparse

from skeeg._signals.mne import is_mne, signal_array
from skeeg._signals.recording import Recording

Rows = NDArray[np.intp]

# Two stretches of signal with this many different values are not equal by chance or flatness.
_DISTINCT_VALUES = 8


def finder_of_shared_samples(X: Any) -> Callable[[int, Rows], int | None] | None:
    """Return what finds, among some rows of ``X``, one that ends with the start of a given row.

    Return None if the rows of ``X`` cannot be signals.
    """
    if sparse.issparse(X):
        return None
    items = X if isinstance(X, list | tuple) else np.asarray(X)
    rows = [_samples(item) for item in items]
    if not all(row.dtype.kind in "iuf" and row.ndim in (1, 2) and row.size for row in rows):
        return None
    return lambda row, others: _row_holding_start(rows, row, others)


def _samples(item: Any) -> NDArray[Any]:
    if is_mne(item):
        data = signal_array(item)
        return data[0] if data.ndim == 3 and len(data) == 1 else data
    try:
        return np.asarray(item.data if isinstance(item, Recording) else item)
    except ValueError:  # a ragged row
        return np.empty(0)


def _row_holding_start(rows: list[NDArray[Any]], row: int, others: Rows) -> int | None:
    epoch = np.atleast_2d(rows[row])
    # Search for the first rise between two samples: a flat stretch would match everywhere.
    rises = np.argwhere((epoch[:, 1:] > epoch[:, :-1]).T)
    if not rises.size:
        return None
    time, channel = rises[0]
    first, second = epoch[channel, time : time + 2]
    for index in others:
        other = np.atleast_2d(rows[index])
        if len(other) != len(epoch):
            continue
        signal = other[channel, time:]
        for shift in np.flatnonzero((signal[:-1] == first) & (signal[1:] == second)):
            tail = other[:, shift : shift + epoch.shape[1]]
            if np.array_equal(tail, epoch[:, : tail.shape[1]], equal_nan=True):
                if shift == 0 and rows[row].ndim == 1:
                    break  # these may be features, which are equal for any two flat epochs
                if len(np.unique(tail)) >= _DISTINCT_VALUES:
                    return int(index)
    return None
