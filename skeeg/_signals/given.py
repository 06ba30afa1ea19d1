"""Epochs in memory as rows, each lot with a description of its own."""

from collections.abc import Iterable, Sequence
from typing import Any, TypeVar

import numpy as np
from numpy.typing import NDArray

from skeeg._signals.description import Description
from skeeg._signals.epochs import Positions
from skeeg._signals.rows import Piece, Reader, Rows, all_lines
from skeeg.dsp._arrays import Array

T = TypeVar("T")


class _Given(Piece):
    is_regular = False

    def __init__(self, epochs: NDArray[Any], description: Description, recording: int) -> None:
        self._epochs, self.description, self.recording = np.asarray(epochs), description, recording
        self.shape = len(epochs), epochs.shape[1], epochs.shape[2]

    @property
    def onsets(self) -> Array:
        return np.full(self.shape[0], np.nan)

    def key(self) -> None:
        return None

    def open(self, positions: Positions) -> Reader:
        return lambda lines: np.asarray(self._epochs[positions[lines]], dtype=np.float64)


class _NoMemory:
    def recall(self, key: str, positions: Positions, rank: int) -> tuple[Positions, None]:
        return positions, None

    def keep(self, key: str, positions: Positions, values: Array, rank: int) -> None:
        """Keep nothing."""

    def progress(self, items: Sequence[T]) -> Iterable[T]:
        return items


def as_rows(tables: Sequence[NDArray[Any]], descriptions: Sequence[Description]) -> Rows:
    """Join ``(n_epochs, n_channels, n_times)`` tables that one array could not describe."""
    lots = enumerate(zip(tables, descriptions, strict=True))
    pieces = [_Given(table, own, index) for index, (table, own) in lots]
    return Rows(pieces, [None] * len(pieces), _NoMemory(), *all_lines(pieces, range(len(pieces))))
