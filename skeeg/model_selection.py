"""Cross-validation for epochs that overlap in time."""

import math
from collections.abc import Iterator
from typing import Any, ClassVar, NamedTuple

import numpy as np
from numpy.typing import NDArray
from sklearn.model_selection import BaseCrossValidator
from sklearn.utils import check_consistent_length

from skeeg._basics.checks import check_flag, check_integer, check_number, check_sfreq, count_samples
from skeeg._signals.description import same_rate
from skeeg._signals.epochs import size_and_step
from skeeg._signals.lazy import rows_of
from skeeg._signals.mne import is_epochs, signal_array
from skeeg._signals.overlap import Rows, finder_of_shared_samples
from skeeg._signals.rows import Piece

__all__ = ["BlockedKFold"]


class _Timing(NamedTuple):
    """Where the rows lie, in samples."""

    recordings: Rows  # a number for each row's recording
    starts: NDArray[np.int64]  # within that recording
    apart: int  # the least distance between the starts of a training and a test epoch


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
    sfreq, length, overlap : float, optional
        How the epochs were cut: the values given to `skeeg.make_epochs` or `skeeg.Epocher`. Give
        all three, because a wrong guess would leak; or none, for a `skeeg.EpochSet`, which knows
        each row's recording and onset.
    gap : float, default 0
        Least time in seconds between a training epoch and a test epoch. Use it for what outlasts
        an epoch: a filter's ringing, a slow drift, a seizure.
    stratify : bool, default False
        Cut each class of each recording into blocks of its own, so that every fold tests on every
        class, even if a recording's first half is one class and its second half another.

    See Also
    --------
    sklearn.model_selection.GroupKFold : Holds whole people out.

    Notes
    -----
    An `EpochSet` is split by its onsets, in any order of rows, and its signals are not read.

    In other input, each recording's rows must be in order of time. Rows may be missing, as in
    nested cross-validation or after rejecting artifacts: more may then be dropped than is needed,
    never less. If the rows are signals, in an array, a list or MNE's ``Epochs``, the start of each
    test block is also looked for in the training epochs of its recording, and finding it is an
    error. That catches shuffled rows and an understated ``overlap``. A table of features cannot be
    checked in this way.

    Examples
    --------
    >>> cv = BlockedKFold(3, sfreq=256, length=8, overlap=0.5)
    >>> for train, test in cv.split(np.zeros((9, 4))):
    ...     print(train, test)
    [4 5 6 7 8] [0 1 2]
    [0 1 7 8] [3 4 5]
    [0 1 2 3 4] [6 7 8]

    >>> cv = BlockedKFold(2, sfreq=256, length=8, overlap=0, stratify=True)
    >>> [test.tolist() for _, test in cv.split(np.zeros((8, 4)), [0, 0, 0, 0, 1, 1, 1, 1])]
    [[0, 1, 4, 5], [2, 3, 6, 7]]
    """

    __metadata_request__split: ClassVar = {"groups": True}

    stratify = False  # for pickles from before the parameter

    def __init__(
        self,
        n_splits: int = 5,
        *,
        sfreq: float | None = None,
        length: float | None = None,
        overlap: float | None = None,
        gap: float = 0.0,
        stratify: bool = False,
    ) -> None:
        self.n_splits = check_integer("n_splits", n_splits, at_least=2)
        self.sfreq: Any = sfreq
        self.length: Any = length
        self.overlap: Any = overlap
        self.gap = gap
        self.stratify = check_flag("stratify", stratify)
        self._gap_samples(1.0)
        if sfreq is not None and length is not None and overlap is not None:
            size_and_step(sfreq, length, overlap)

    def get_n_splits(self, X: Any = None, y: Any = None, groups: Any = None) -> int:
        """Return the number of folds. The arguments are ignored."""
        return self.n_splits

    def split(self, X: Any, y: Any = None, groups: Any = None) -> Iterator[tuple[Rows, Rows]]:
        """Generate the rows to train and to test on.

        Parameters
        ----------
        X : EpochSet, mne.Epochs or array_like of shape (n_epochs, ...)
            Epochs or their features, a row an epoch.
        y : array_like, shape (n_epochs,), optional
            The classes, for ``stratify=True``.
        groups : array_like, shape (n_epochs,), optional
            The recording of each epoch. By default all rows are one recording. An `EpochSet`
            needs none; groups that divide its recordings further get blocks of their own.

        Yields
        ------
        train, test : ndarray of int
            Row numbers, rising.
        """
        if is_epochs(X):
            X = signal_array(X)  # its length is not known before its bad epochs are dropped
        check_consistent_length(X, y, groups)
        n_rows = X.shape[0] if hasattr(X, "shape") else len(X)
        given = _number("groups", groups, n_rows)
        if (lazy := rows_of(X)) is not None:
            if lazy.epochs is not None:
                raise ValueError(
                    "An Epocher has cut the rows of X again, which hides how far they overlap. "
                    "Split the EpochSet itself, and put the Epocher in the pipeline."
                )
            timing, names, find = self._true_timing(X, lazy.in_use), X.groups, None
        else:
            timing, names, find = self._stated_timing(given), groups, finder_of_shared_samples(X)
        folds = self._assign(timing, given, y)
        # All folds are made first, so that an error comes before any model is fitted.
        train = np.zeros((self.n_splits, n_rows), dtype=bool)
        for rows in _parts(timing.starts, timing.recordings):
            name = "X" if names is None else f"recording {np.asarray(names).item(rows[0])!r}"
            self._check_count(len(rows), name)
            for fold in range(self.n_splits):
                test = rows[folds[rows] == fold]
                kept = rows[_far_from(timing.starts[rows], timing.starts[test], timing.apart)]
                self._check_left(len(kept), len(rows), name)
                if find and len(test):
                    self._check_unshared(find(test[0], kept), test[0])
                train[fold, kept] = True
        if self.stratify:
            self._check_classes(np.asarray(y), train)
        for fold in range(self.n_splits):
            yield np.flatnonzero(train[fold]), np.flatnonzero(folds == fold)

    def _gap_samples(self, sfreq: Any) -> int:
        return math.ceil(round(check_number("gap", self.gap, at_least=0, at_most=1e9) * sfreq, 6))

    def _stated_timing(self, recordings: Rows) -> _Timing:
        """Take each recording's rows for consecutive epochs."""
        if missing := [n for n in ("sfreq", "length", "overlap") if getattr(self, n) is None]:
            raise ValueError(
                f"BlockedKFold needs {', '.join(missing)} to know which rows share samples. Give "
                "the values that the epochs were cut with, or pass an EpochSet."
            )
        size, step = size_and_step(self.sfreq, self.length, self.overlap)
        starts = np.zeros(len(recordings), dtype=np.int64)
        for rows in _parts(starts, recordings):
            starts[rows] = step * np.arange(len(rows))
        return _Timing(recordings, starts, size + self._gap_samples(self.sfreq))

    def _true_timing(self, epochs: Any, pieces: list[Piece]) -> _Timing:
        """Read an EpochSet's recordings and onsets, and hold the settings against them."""
        sfreq, size = epochs.sfreq, epochs.shape[-1]
        if self.sfreq is not None and not same_rate(check_sfreq(self.sfreq), sfreq):
            self._contradict("sfreq", f"are sampled at {sfreq:.10g} Hz")
        if self.length is not None and count_samples("length", self.length, sfreq) != size:
            self._contradict("length", f"last {size / sfreq:g} s")
        if self.overlap is not None:
            # These are all the epochs that were cut, whichever rows are selected.
            steps = [np.diff(piece.onsets) for piece in pieces]
            step = np.concatenate(steps).min(initial=np.inf)
            stated = size_and_step(sfreq, size / sfreq, self.overlap)[1]
            if step < np.inf and round(step * sfreq) != stated:
                self._contradict("overlap", f"last {size / sfreq:g} s and start {step:g} s apart")
        recordings = _number("groups", epochs.groups, epochs.shape[0])
        starts = np.round(np.asarray(epochs.onsets) * sfreq).astype(np.int64)
        return _Timing(recordings, starts, size + self._gap_samples(sfreq))

    def _contradict(self, name: str, truth: str) -> None:
        raise ValueError(
            f"BlockedKFold has {name}={getattr(self, name):.10g}, but the epochs of X {truth}. "
            "Leave out sfreq, length and overlap: an EpochSet knows them."
        )

    def _assign(self, timing: _Timing, groups: Rows, y: Any) -> Rows:
        """Give each row the fold that tests on it."""
        if self.stratify and y is None:
            raise ValueError("stratify=True needs y, the class of each row.")
        classes = _number("y", y if self.stratify else None, len(groups))
        counts = np.bincount(classes)
        if self.stratify and counts.min() < self.n_splits:
            rarest = np.unique(y).item(counts.argmin())
            raise ValueError(
                f"stratify=True needs n_splits={self.n_splits} epochs of each class, but class "
                f"{rarest!r} has {counts.min()}. Use fewer splits, or stratify=False."
            )
        folds, turn = np.empty(len(groups), dtype=np.intp), 0
        for rows in _parts(timing.starts, classes, timing.recordings, groups):
            is_short = len(rows) < self.n_splits
            for fold, block in enumerate(np.array_split(rows, self.n_splits)):
                # Stretches too short to reach every fold take turns, so that none goes without.
                folds[block] = (fold + turn * is_short) % self.n_splits
            turn += len(rows) * is_short
        return folds

    def _check_count(self, n_rows: int, name: str) -> None:
        if n_rows < self.n_splits:
            raise ValueError(
                f"n_splits={self.n_splits} needs as many epochs in each recording, but {name} has "
                f"{n_rows}. Use fewer splits or shorter epochs, or leave that recording out."
            )

    def _check_left(self, n_left: int, n_rows: int, name: str) -> None:
        if not n_left:
            raise ValueError(
                f"Dropping the epochs that overlap a test block or come within gap={self.gap} s of "
                f"it leaves none of the {n_rows} in {name} to train on. Use more splits, shorter "
                "epochs or a smaller gap."
            )

    def _check_unshared(self, twin: int | None, row: int) -> None:
        if twin is not None:
            raise ValueError(
                f"Rows {twin} and {row} of X share samples, which length={self.length} and "
                f"overlap={self.overlap} do not allow. Give the values that the epochs were cut "
                "with, and keep the rows in order of time, without repeats."
            )

    def _check_classes(self, y: NDArray[Any], train: NDArray[np.bool_]) -> None:
        for fold, rows in enumerate(train):
            if lost := np.setdiff1d(y, y[rows]).tolist():
                raise ValueError(
                    f"In fold {fold}, every epoch of class {lost[0]!r} overlaps a test block or "
                    f"comes within gap={self.gap} s of one, so none is left to train on. Use more "
                    "splits, shorter epochs or a smaller gap."
                )


def _number(name: str, labels: Any, n_rows: int) -> Rows:
    """Turn labels into codes from 0; without any, all rows are alike."""
    if labels is None:
        return np.zeros(n_rows, dtype=np.intp)
    labels = np.asarray(labels)
    if labels.ndim != 1 or (labels != labels).any():
        raise ValueError(
            f"{name} must hold one label for each row, with no NaN; got shape {labels.shape}."
        )
    return np.unique(labels, return_inverse=True)[1]


def _parts(starts: NDArray[np.int64], *keys: Rows) -> list[Rows]:
    """Gather the rows that agree in all ``keys``, each lot in order of time."""
    order = np.lexsort((starts, *keys[::-1]))
    return np.split(order, 1 + np.flatnonzero(np.diff(np.array(keys)[:, order]).any(axis=0)))


def _far_from(starts: NDArray[np.int64], others: NDArray[np.int64], apart: int) -> Any:
    """Mark the ``starts`` that lie at least ``apart`` from all of the sorted ``others``."""
    return np.searchsorted(others, starts - apart, "right") == np.searchsorted(
        others, starts + apart
    )
