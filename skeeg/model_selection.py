"""Cross-validation for epochs that overlap in time."""

import math
from collections.abc import Iterator
from typing import Any, ClassVar

import numpy as np
from numpy.typing import NDArray
from sklearn.model_selection import BaseCrossValidator
from sklearn.utils import check_consistent_length

from skeeg._basics.checks import check_integer, check_number
from skeeg.preprocessing.epocher import Epocher

__all__ = ["BlockedKFold"]

Rows = NDArray[np.intp]

# Two stretches of signal with this many different values are not equal by chance or flatness.
_DISTINCT_VALUES = 8


class BlockedKFold(BaseCrossValidator):
    """Contiguous folds within each recording, with no sample on both sides of a split.

    Each recording's epochs are cut into ``n_splits`` blocks of consecutive rows. Fold ``i`` tests
    on block ``i`` of every recording, and trains on the other epochs, less those that overlap
    the block or come within ``gap`` seconds of it.

    Every recording is on both sides, so the score says how a model does on *other times of the same
    recordings*. With one label a recording, a model can earn it by recognising the recording. To
    learn how it does on new people, hold them out with `sklearn.model_selection.GroupKFold`.

    Parameters
    ----------
    n_splits : int, default 5
        Number of folds, at least 2.
    sfreq, length, overlap : float
        How the epochs were cut: the values given to `skeeg.make_epochs` or `skeeg.Epocher`. They
        have no defaults, because a wrong guess would leak.
    gap : float, default 0
        Least time in seconds between a training epoch and a test epoch. Use it for what outlasts
        an epoch: a filter's ringing, a slow drift, a seizure.

    Notes
    -----
    Within a recording, rows must be in order of time. Rows may be missing, as in nested
    cross-validation or after rejecting artifacts: more may then be dropped than is needed,
    never less.

    If ``X`` is an array of signals, the start of each test block is also looked for in the
    training epochs of its recording, and finding it is an error. That catches shuffled rows and
    an understated ``overlap``. A table of features cannot be checked in this way.

    Examples
    --------
    >>> cv = BlockedKFold(3, sfreq=256, length=8, overlap=0.5)
    >>> for train, test in cv.split(np.zeros((9, 4))):
    ...     print(train, test)
    [4 5 6 7 8] [0 1 2]
    [0 1 7 8] [3 4 5]
    [0 1 2 3 4] [6 7 8]
    """

    __metadata_request__split: ClassVar = {"groups": True}

    def __init__(
        self, n_splits: int = 5, *, sfreq: float, length: float, overlap: float, gap: float = 0.0
    ) -> None:
        self.n_splits = check_integer("n_splits", n_splits, at_least=2)
        self.sfreq = sfreq
        self.length = length
        self.overlap = overlap
        self.gap = gap
        self._reach()

    def get_n_splits(self, X: Any = None, y: Any = None, groups: Any = None) -> int:
        """Return the number of folds. The arguments are ignored."""
        return self.n_splits

    def split(self, X: Any, y: Any = None, groups: Any = None) -> Iterator[tuple[Rows, Rows]]:
        """Generate the rows to train and to test on.

        Parameters
        ----------
        X : array_like, shape (n_epochs, ...)
            Epochs or their features, a row an epoch.
        y : array_like, shape (n_epochs,), optional
            Ignored: the folds are not stratified.
        groups : array_like, shape (n_epochs,), optional
            The recording of each epoch. By default all rows are one recording.

        Yields
        ------
        train, test : ndarray of int
            Row numbers, rising.
        """
        check_consistent_length(X, y, groups)
        recordings = _rows_by_recording(X.shape[0] if hasattr(X, "shape") else len(X), groups)
        reach = self._reach()
        # All folds are made first, so that an error comes before any model is fitted.
        by_recording = [self._folds(X, name, rows, reach) for name, rows in recordings.items()]
        for fold in zip(*by_recording, strict=True):
            train, test = (np.sort(np.concatenate(side)) for side in zip(*fold, strict=True))
            yield train, test

    def _reach(self) -> int:
        """Count the rows on either side of a test epoch that are too close to train on."""
        n, step = Epocher(self.sfreq, self.length, self.overlap)._size_and_step()
        gap = check_number("gap", self.gap, at_least=0, at_most=1e9) * self.sfreq
        return (n + math.ceil(round(gap, 6)) - 1) // step

    def _folds(self, X: Any, name: str, rows: Rows, reach: int) -> list[tuple[Rows, Rows]]:
        """Split the rows of one recording."""
        if len(rows) < self.n_splits:
            raise ValueError(
                f"n_splits={self.n_splits} needs as many epochs in each recording, but {name} has "
                f"{len(rows)}. Use fewer splits or shorter epochs, or leave that recording out."
            )
        folds = []
        for block in np.array_split(np.arange(len(rows)), self.n_splits):
            first, stop = int(block[0]), int(block[-1]) + 1
            train = np.concatenate([rows[: max(first - reach, 0)], rows[stop + reach :]])
            if not train.size:
                raise ValueError(
                    f"With overlap={self.overlap} and gap={self.gap}, {reach} epochs are dropped "
                    f"on each side of a test block, which leaves none of the {len(rows)} in {name} "
                    "to train on. Use more splits, shorter epochs or a smaller gap."
                )
            if (twin := _row_holding_start(X, rows[first], train)) is not None:
                raise ValueError(
                    f"Rows {twin} and {rows[first]} of X share samples, which length={self.length} "
                    f"and overlap={self.overlap} do not allow. Give the values that the epochs "
                    "were cut with, and keep the rows in order of time, without repeats."
                )
            folds.append((train, rows[block]))
        return folds


def _rows_by_recording(n_rows: int, groups: Any) -> dict[str, Rows]:
    """Map each recording's name in messages to its rows."""
    if groups is None or not n_rows:
        return {"X": np.arange(n_rows)}
    groups = np.asarray(groups)
    if groups.ndim != 1 or (groups != groups).any():
        raise ValueError(
            f"groups must name one recording for each row, with no NaN; got shape {groups.shape}."
        )
    names, codes, counts = np.unique(groups, return_inverse=True, return_counts=True)
    rows = np.split(np.argsort(codes, kind="stable"), np.cumsum(counts)[:-1])
    return {f"recording {name!r}": part for name, part in zip(names.tolist(), rows, strict=True)}


def _row_holding_start(X: Any, row: int, others: Rows) -> int | None:
    """Find one of ``others`` whose last samples are the first samples of ``row``."""
    if not isinstance(X, np.ndarray) or X.ndim != 3 or not X.size:
        return None
    epoch = X[row]
    # Search for the first rise between two samples: a flat stretch would match everywhere.
    rises = np.argwhere((epoch[:, 1:] > epoch[:, :-1]).T)
    if not rises.size:
        return None
    time, channel = rises[0]
    first, second = epoch[channel, time : time + 2]
    for other in others:
        signal = X[other, channel, time:]
        for shift in np.flatnonzero((signal[:-1] == first) & (signal[1:] == second)):
            tail = X[other, :, shift:]
            if np.array_equal(tail, epoch[:, : tail.shape[1]], equal_nan=True) and (
                len(np.unique(tail)) >= _DISTINCT_VALUES
            ):
                return int(other)
    return None
