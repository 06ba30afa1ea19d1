"""One recording's feature table, a few rows at a time."""

from collections.abc import Iterator
from typing import Any

import numpy as np

from skeeg._signals.gate import NonFiniteError
from skeeg._studies import pieces as _pieces
from skeeg._studies.chain import Chain, has_foreign_step, prepare
from skeeg.dsp._arrays import Array
from skeeg.io._source import Source
from skeeg.preprocessing.epocher import Epocher


class Rows:
    """Iterates over ``(n, len(columns))`` blocks of a table whose first column is the onset."""

    def __init__(self, source: Source, chain: Chain) -> None:
        self._chain = chain
        self._source, seconds = _pieces.preprocess(source, chain.preprocessing)
        sfreq = self._source.sfreq
        self._epocher = chain.epocher or Epocher(sfreq, chain.length, chain.overlap)
        self.n_epochs = len(self._epocher.transform(_pieces.outline(self._source)))
        self._size, self._step = self._epocher._size_and_step()
        self.epoch_length = self._size / sfreq
        self._first_row = _as_table(prepare(chain.features, self._epochs(0, 1)), 1)
        self.columns = ["onset", *_column_names(chain.features, self._source.ch_names)]
        # Epochs that overlap heavily are bounded too, since a step may copy them.
        by_signal = seconds * sfreq / max(self._step, self._size / 4)
        self._batch = max(int(min(by_signal, _pieces.PIECE_VALUES / len(self.columns))), 2)

    def __iter__(self) -> Iterator[Array]:
        for first in range(0, self.n_epochs, self._batch):
            last = min(first + self._batch, self.n_epochs)
            table = self._features(self._epochs(first, last), first)
            if first == 0 and has_foreign_step(self._chain):
                self._check_rows_stand_alone(table)
            yield np.column_stack([np.arange(first, last) * self._step / self._source.sfreq, table])

    def _epochs(self, first: int, last: int) -> Any:
        stop = (last - 1) * self._step + self._size
        if last == self.n_epochs:
            stop = self._source.n_times  # NaN in the remainder stops a filter in memory too
        return self._epocher.transform(_pieces.piece(self._source, first * self._step, stop))

    def _features(self, epochs: Any, first: int) -> Array:
        X = epochs
        try:
            for step in self._chain.features:
                X = step.transform(X)
        except NonFiniteError as error:
            row, channel = error.args
            raise NonFiniteError(first + row, channel) from None
        return _as_table(X, len(epochs))

    def _check_rows_stand_alone(self, table: Array) -> None:
        scale = np.where(np.isfinite(table), np.abs(table), 0).max(axis=0)
        if not np.allclose(self._first_row, table[0], rtol=0, atol=1e-4 * scale, equal_nan=True):
            raise ValueError(
                "A step gives an epoch other values alone than among others, so the table would "
                "depend on where the pieces are cut. Apply that step to the finished table."
            )


def _as_table(X: Any, n_epochs: int) -> Array:
    table = np.asarray(X, dtype=np.float64)
    if table.ndim != 2 or len(table) != n_epochs:
        raise ValueError(
            f"transformer turned {n_epochs} epochs into shape {table.shape}, not a row an epoch. "
            "End it with a feature transformer."
        )
    return table


def _column_names(steps: list[Any], ch_names: list[str]) -> list[str]:
    names = ch_names
    for step in steps:
        try:
            names = step.get_feature_names_out(names)
        except ValueError:  # It was fitted under other spellings, which transform has accepted.
            names = step.get_feature_names_out()
    return [str(name) for name in names]
