"""From signals to a table: check each block, compute its features, average each row's epochs."""

from collections.abc import Callable, Mapping, Sequence
from dataclasses import dataclass
from typing import Any

import numpy as np
from numpy.typing import NDArray

from skeeg._basics.blocks import run, spans
from skeeg._basics.checks import check_size
from skeeg._signals.gate import NonFiniteError
from skeeg.dsp._arrays import Array
from skeeg.dsp._scan import spread
from skeeg.features._block import Block

Mask = NDArray[np.bool_]
Extractor = Callable[[Block], Array]  # returns (n_epochs, ...)


@dataclass(frozen=True)
class Walk:
    """What to compute from each block, and what to do about bad samples."""

    extractors: Mapping[int, Extractor]  # by signal length
    n_columns: int
    ch_names: Sequence[str]
    # Turns a (n_epochs, n_channels) mask of bad signals into one of columns; None means raise.
    spoilt_columns: Callable[[Mask], Mask] | None
    n_threads: int

    def __call__(self, parts: Sequence[NDArray[Any]], by_epoch: bool = False) -> tuple[Array, Mask]:
        """Return a line for each row, or each epoch, and which channels are flat somewhere."""
        tasks, n_rows, n_lines = [], 0, 0
        for part in parts:
            lines_a_row = part.shape[1] if by_epoch else 1
            self._check_size(n_lines + len(part) * lines_a_row)
            for (span,) in spans(part.shape, 3):
                rows = part[span]
                tasks.append((rows, n_rows, slice(n_lines, n_lines + len(rows) * lines_a_row)))
                n_rows, n_lines = n_rows + len(rows), n_lines + len(rows) * lines_a_row
        table = np.empty((n_lines, self.n_columns))
        flat = np.zeros(len(self.ch_names), dtype=bool)
        run(lambda task: self._fill(task[0], task[1], table[task[2]], flat), tasks, self.n_threads)
        return table, flat

    def _check_size(self, n_lines: int) -> None:
        what = f"A table of {n_lines:,} rows and {self.n_columns:,} columns"
        check_size(n_lines * self.n_columns, what, "Ask for fewer features or epochs.")

    def _fill(self, rows: NDArray[Any], start: int, out: Array, flat: Mask) -> None:
        """Write the lines of rows that fit one block, or of one longer row."""
        n_rows, n_epochs = rows.shape[:2]
        averaged = len(out) < n_rows * n_epochs
        total = np.zeros((n_rows, 1, self.n_columns)) if averaged else None
        for (epochs,) in spans(rows.shape[1:], 2):
            values = self._features(rows[:, epochs], start, flat)
            if total is None:
                out.reshape(n_rows, n_epochs, self.n_columns)[:, epochs] = values
            else:
                # Adding strictly in order keeps the last bit independent of the block size.
                total = np.cumsum(np.concatenate([total, values], axis=1), axis=1)[:, -1:]
        if total is not None:
            out[:] = total[:, 0] / n_epochs

    def _features(self, rows: NDArray[Any], start: int, flat: Mask) -> Array:
        n_rows, n_epochs, n_channels, n_times = rows.shape
        data = np.ascontiguousarray(rows, dtype=np.float64).reshape(-1, n_channels, n_times)
        spreads, spoilt = spread(data), None
        if not 0 < spreads.min() <= spreads.max() < np.inf:
            flat[(spreads == 0).any(axis=0)] = True
            if (bad := ~np.isfinite(spreads)).any():
                if self.spoilt_columns is None:
                    epoch, channel = np.argwhere(bad)[0]
                    raise NonFiniteError(start + epoch // n_epochs, self.ch_names[channel])
                data, spoilt = np.where(bad[..., None], 0.0, data), self.spoilt_columns(bad)
        values = self.extractors[n_times](Block(data)).reshape(len(data), self.n_columns)
        if spoilt is not None:
            values = np.where(spoilt, np.nan, values)
        return values.reshape(n_rows, n_epochs, self.n_columns)
