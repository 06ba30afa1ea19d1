"""The walk over an `EpochSet`: what is remembered is fetched, and only the rest is computed."""

import threading
from collections.abc import Callable, Hashable
from dataclasses import replace
from typing import Any, TypeVar

import numpy as np

from skeeg._basics.blocks import run, spans
from skeeg._signals.epochs import Positions
from skeeg._signals.gate import Signals
from skeeg._signals.rows import FEATURES, SPECTRA, LineError, Memory, NonFiniteError, Piece, Reader
from skeeg.dsp._arrays import Array
from skeeg.dsp._scan import spread
from skeeg.dsp._spectrum import Estimator
from skeeg.features._block import Block
from skeeg.features._walk import Scan, Walk, add_in_order

T = TypeVar("T")


def tabulate(walk: Walk, signals: Signals, by_epoch: bool = False) -> tuple[Array, Scan]:
    """Return a line for each row, or each epoch, of any input."""
    if (rows := signals.rows) is None:
        return walk(signals, by_epoch)
    rows = rows.flat()[0] if by_epoch else rows
    walk.check_size(len(rows))
    table, scan = np.empty((len(rows), walk.n_columns)), Scan(len(walk.ch_names))
    for visit in rows.visits():
        try:
            lines = _lines(walk, visit.piece, visit.positions, rows.memory, scan)[visit.order]
        except LineError as error:
            raise visit.name_row(error) from None
        if rows.epochs is not None:
            by_row = np.split(lines, np.cumsum(visit.counts)[:-1])
            lines = np.concatenate([add_in_order(own) / len(own) for own in by_row])
        table[visit.rows] = lines
    return table, scan


def _lines(walk: Walk, piece: Piece, positions: Positions, memory: Memory, scan: Scan) -> Array:
    """Return the columns of some lines of a piece."""
    shelf = _Shelf(piece, memory, positions)
    spreads = shelf.find("spread", FEATURES)
    found = [shelf.find(columns.key, FEATURES) for columns in walk.columns]
    if spreads.values is not None and not walk.propagates_nan:
        spreads.missing |= ~np.isfinite(spreads.values).all(axis=1)  # computing them will raise
    lacking = [index for index, own in enumerate(found) if own.missing.any()]
    todo = np.logical_or.reduce([own.missing for own in (spreads, *found)])
    if spreads.values is not None and not todo.all():
        scan.add(spreads.values[~todo], piece.shape[2])
    if todo.any():
        walk = replace(walk, columns=[walk.columns[index] for index in lacking])
        values = _compute(walk, _Shelf(piece, memory, positions[todo]), scan)
        edges = np.cumsum([columns.count for columns in walk.columns])
        for index, own in zip(lacking, np.split(values, edges, axis=1), strict=False):
            found[index].fill(todo, own)
        shelf.keep()
    return np.hstack([np.empty((len(positions), 0)), *(own.values for own in found)])


def _compute(walk: Walk, shelf: "_Shelf", scan: Scan) -> Array:
    shape = (len(shelf.positions), *shelf.piece.shape[1:])
    out = np.empty((shape[0], walk.n_columns))

    def fill(lines: slice, may_read: bool = True) -> None:
        try:
            out[lines] = walk.compute(_ShelvedBlock(shelf, lines, may_read), shape[2], scan)
        except LineError:
            raise
        except NonFiniteError as error:
            raise LineError(shelf.positions[lines][error.args[0]], error.args[1]) from None

    try:
        fill(slice(None), may_read=False)  # spectra are small enough to take all at once
    except _UnreadError:
        run(fill, [lines for (lines,) in spans(shape, 2)], walk.n_threads)
        shelf.keep()
    return out


class _UnreadError(Exception):
    """What is remembered is not enough."""


class _Found:
    """One result for each line that is wanted, of which some may be missing."""

    def __init__(self, missing: Any, values: Array | None, rank: int) -> None:
        self.missing, self.rank, self.is_new = missing, rank, False
        self.values: Any = values
        if values is not None and missing.any():
            self.values = np.zeros((len(missing), *values.shape[1:]))
            self.values[~missing] = values

    def fill(self, lines: Any, values: Array) -> None:
        if self.values is None:
            self.values = np.empty((len(self.missing), *values.shape[1:]))
        self.values[lines], self.missing[lines], self.is_new = values, False, True


class _Shelf:
    """The signals and results of some lines of a piece, each fetched when first asked for."""

    def __init__(self, piece: Piece, memory: Memory, positions: Positions) -> None:
        self.piece, self.positions, self.lock = piece, positions, threading.RLock()
        self._memory, self._key = memory, piece.key()
        self._found: dict[str, _Found] = {}
        self._reader: Reader | None = None

    def find(self, name: str | None, rank: int) -> _Found:
        with self.lock:
            if name not in self._found:
                missing, values = self.positions, None
                if name and self._key:
                    key = f"{self._key}/{name}"
                    missing, values = self._memory.recall(key, self.positions, rank)
                mask = np.zeros(len(self.positions), dtype=bool)
                mask[np.searchsorted(self.positions, missing)] = True
                if name is None:
                    return _Found(mask, values, rank)
                self._found[name] = _Found(mask, values, rank)
            return self._found[name]

    def read(self, lines: slice) -> Array:
        with self.lock:
            self._reader = self._reader or self.piece.open(self.positions)
        return np.ascontiguousarray(self._reader(lines), dtype=np.float64)

    def keep(self) -> None:
        """Remember what is new, unless the signals changed while it was being computed."""
        if self._key and self._key == self.piece.key():
            for name, found in self._found.items():
                if found.is_new:
                    have = ~found.missing
                    values = found.values if have.all() else found.values[have]
                    self._memory.keep(
                        f"{self._key}/{name}", self.positions[have], values, found.rank
                    )


class _ShelvedBlock(Block):
    """A block that reads its signals only for a result that is not remembered."""

    def __init__(self, shelf: _Shelf, lines: slice, may_read: bool) -> None:
        super().__init__(np.empty(0), shelf.piece.description.bad_mask())
        self._shelf, self._lines, self._may_read = shelf, lines, may_read

    @property
    def data(self) -> Array:
        if not self._may_read:
            raise _UnreadError
        return self.once("data", lambda: self._shelf.read(self._lines))

    def shared(self, func: Callable[..., T], *args: Hashable) -> T:
        if func is spread:
            found = self._shelf.find("spread", FEATURES)
        elif isinstance(func, Estimator):
            found = self._shelf.find(repr(func), SPECTRA)
        else:
            return super().shared(func, *args)
        if found.missing[self._lines].any():
            values = super().shared(func)
            with self._shelf.lock:
                found.fill(self._lines, values)
        return found.values[self._lines]
