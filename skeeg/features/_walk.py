"""From signals to a table: check each block, compute its features, average each row's epochs."""

from collections.abc import Callable, Mapping, Sequence
from dataclasses import dataclass
from typing import Any

import numpy as np
from numpy.typing import NDArray

from skeeg._basics.blocks import run, spans
from skeeg._basics.checks import check_size
from skeeg._signals.gate import Signals
from skeeg._signals.rows import NonFiniteError
from skeeg.dsp._arrays import Array
from skeeg.dsp._scan import spread
from skeeg.features._block import Block, Extractor, Mask

__all__ = ["Columns", "Extractor", "Mask", "Scan", "Walk"]


@dataclass(frozen=True)
class Columns:
    """How to compute some columns of a table."""

    extractors: Mapping[int, Extractor]  # by signal length
    count: int
    spoilt: Callable[[Mask], Mask]  # from (n_epochs, n_channels) bad signals to their columns
    key: str | None = None  # under which an EpochSet may remember them


class Scan:
    """What a walk found out about the signals on its way."""

    def __init__(self, n_channels: int) -> None:
        self.flat = np.zeros(n_channels, dtype=bool)  # which channels are flat somewhere
        self._levels: list[Array] = []

    def add(self, spreads: Array, n_times: int) -> None:
        """Note the ``(n_epochs, n_channels)`` spreads of some signals."""
        if not spreads.min() > 0:
            self.flat[(spreads == 0).any(axis=0)] = True
        self._levels.append(spreads[:: 1 + len(spreads) // 8].ravel() / n_times)

    @property
    def amplitude(self) -> float | None:
        """A typical distance between samples, if there is any signal."""
        levels = np.concatenate(self._levels)
        levels = levels[(levels > 0) & (levels < np.inf)]
        return float(np.median(levels)) if len(levels) else None


@dataclass(frozen=True)
class Walk:
    """What to compute from each block, and what to do about bad samples."""

    columns: Sequence[Columns]
    ch_names: Sequence[str]
    propagates_nan: bool
    n_threads: int

    @property
    def n_columns(self) -> int:
        return sum(columns.count for columns in self.columns)

    def __call__(self, signals: Signals, by_epoch: bool = False) -> tuple[Array, Scan]:
        """Return a line for each row, or each epoch."""
        tasks, n_rows, n_lines = [], 0, 0
        parts = signals.parts(matrix_holds_rows=True)
        for part, description in zip(parts, signals.descriptions, strict=True):
            lines_a_row, bads = part.shape[1] if by_epoch else 1, description.bad_mask()
            self.check_size(n_lines + len(part) * lines_a_row)
            for (span,) in spans(part.shape, 3):
                rows = part[span]
                lines = slice(n_lines, n_lines + len(rows) * lines_a_row)
                tasks.append((lines, rows, bads, n_rows))
                n_rows, n_lines = n_rows + len(rows), lines.stop
        table, scan = np.empty((n_lines, self.n_columns)), Scan(len(self.ch_names))
        # Threads share the rows, or if those are too few, each row's epochs.
        outer, inner = (self.n_threads, 1) if len(tasks) >= self.n_threads else (1, self.n_threads)
        run(lambda task: self._fill(table[task[0]], *task[1:], scan, inner), tasks, outer)
        return table, scan

    def check_size(self, n_lines: int) -> None:
        """Refuse a table that no memory holds."""
        what = f"A table of {n_lines:,} rows and {self.n_columns:,} columns"
        check_size(n_lines * self.n_columns, what, "Ask for fewer features or epochs.")

    def compute(self, block: Block, n_times: int, scan: Scan) -> Array:
        """Return ``(n_epochs, n_columns)``. An error counts the block's epochs as its rows."""
        spreads, bad = block.shared(spread), None
        scan.add(spreads, n_times)
        if not spreads.max() < np.inf:
            bad = ~np.isfinite(spreads)
            if not self.propagates_nan:
                epoch, channel = np.argwhere(bad)[0]
                raise NonFiniteError(epoch, self.ch_names[channel])
            block = Block(np.where(bad[..., None], 0.0, block.data), block.bads)
        tables = []
        for columns in self.columns:
            values = columns.extractors[n_times](block).reshape(len(spreads), columns.count)
            tables.append(values if bad is None else np.where(columns.spoilt(bad), np.nan, values))
        return tables[0] if len(tables) == 1 else np.hstack([spreads[:, :0], *tables])

    def _fill(
        self,
        out: Array,
        rows: NDArray[Any],
        bads: Mask | None,
        start: int,
        scan: Scan,
        threads: int,
    ) -> None:
        """Write the lines of rows that fit one block, or of one longer row."""
        n_rows, n_epochs, n_channels, n_times = rows.shape
        parts = [epochs for (epochs,) in spans(rows.shape[1:], 2)]
        found: dict[int, Array] = {}

        def compute(epochs: slice) -> None:
            data = np.ascontiguousarray(rows[:, epochs], dtype=np.float64)
            block = Block(data.reshape(-1, n_channels, n_times), bads)
            try:
                values = self.compute(block, n_times, scan)
            except NonFiniteError as error:
                epoch, channel = error.args
                raise NonFiniteError(start + epoch // data.shape[1], channel) from None
            found[epochs.start] = values.reshape(*data.shape[:2], self.n_columns)

        averaged = len(out) < n_rows * n_epochs
        total = np.zeros((n_rows, 1, self.n_columns)) if averaged else None
        batch = 1 if threads == 1 else 32 * threads  # the blocks whose values are held at once
        for first in range(0, len(parts), batch):
            run(compute, parts[first : first + batch], threads)
            for epochs in parts[first : first + batch]:
                values = found.pop(epochs.start)
                if total is None:
                    out.reshape(n_rows, n_epochs, self.n_columns)[:, epochs] = values
                else:
                    total = add_in_order(np.concatenate([total, values], axis=1))
        if total is not None:
            out[:] = total[:, 0] / n_epochs


def add_in_order(values: Array) -> Array:
    """Sum over axis -2, keeping it. The order keeps the last bit independent of the block size."""
    return np.cumsum(values, axis=-2)[..., -1:, :]
