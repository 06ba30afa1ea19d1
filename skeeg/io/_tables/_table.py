"""Recordings from tables, whether of text or of arrays."""

import re
from collections import Counter
from dataclasses import replace
from itertools import groupby
from pathlib import Path
from typing import Any

import numpy as np

from skeeg._signals.events import Event
from skeeg.dsp._arrays import Array
from skeeg.io._channels import Channels
from skeeg.io._choice import choose
from skeeg.io._source import Gap, Opened, warn
from skeeg.io._tables import _layouts, _shapes, _timing
from skeeg.io._tables._grid import Grid, read_grid
from skeeg.io._tables._layouts import CLOCK, HARDWARE_MARKER, MADE_UP, MARKER, STATE, Layout
from skeeg.io._text import MISSING, is_number


def open_table(path: Path, sfreq: float | None, channels: Channels, unit: float | None) -> Opened:
    """Read a text table or an ARFF file into memory."""
    grid = read_grid(path)
    return open_grid(path, grid, _timing.stated_rate(grid.head.preamble), sfreq, channels, unit)


def open_grid(
    path: Path,
    whole: Grid,
    stated: float | None,
    sfreq: float | None,
    channels: Channels,
    unit: float | None,
) -> Opened:
    """Make a recording of a grid, whose file may have stated a rate."""
    layout = _layouts.find_layout(whole)
    if channels is None:
        _check_shape(whole, layout)
    grid = _sample_rows(path, whole, layout)
    clocked = _timing.read_clocks(grid, layout, sfreq or stated)
    layout = layout.at_rate(sfreq or clocked.rate)
    if channels is None and _layouts.needs_channels(grid, layout):
        raise ValueError(
            f"The {len(layout.labels)} columns have no names, and some count or time the samples. "
            "Give the positions of the EEG columns, from 0, in channels, such as "
            "channels=[1, 2, 3, 4], and the rate in sfreq."
        )

    def peek(index: int) -> Array:
        return grid.glance(index, layout.labels[index])

    columns = _layouts.as_channels(grid, layout)
    choice = choose(path, columns, peek, channels, unit, assume_microvolts=True)
    _check_widths(grid, layout, choice.picks)
    rate = _timing.choose_rate(path, layout, clocked, sfreq, stated)
    gaps, cause = _timing.find_gaps(path, grid, layout, clocked, rate)
    stored = [grid.stored(index, layout.labels[index]) for index in choice.picks]
    if all(np.isnan(values).all() for values in stored):
        raise ValueError("The columns of raw EEG are empty. Export the raw signal.")
    return Opened(
        choice.describe(rate),
        len(grid.cells),
        _Columns(stored, list(choice.scales)).load,
        _events(whole, grid, layout, gaps, rate),
        gaps,
        cause,
        in_memory=True,
        verdicts=choice.verdicts,
        made_up=_made_up(grid, layout),
    )


class _Columns:
    """The chosen columns as they were parsed, without the rest of their table."""

    def __init__(self, stored: list[Any], scales: list[float]) -> None:
        self.stored, self.scales = stored, scales

    def load(self, start: int, stop: int) -> Array:
        data = np.empty((len(self.stored), stop - start))
        for row, values, scale in zip(data, self.stored, self.scales, strict=True):
            row[:] = values[start:stop]
            row *= scale
        return data


def _check_shape(grid: Grid, layout: Layout) -> None:
    """Refuse a table whose rows are not samples, unless its columns have names of their own."""
    stems = {
        index: re.sub(r"\d+", "", label)
        for index, label in enumerate(layout.labels)
        if index not in layout.roles and grid.cells[index].dtype.kind in "iuf"
    }
    if not stems or (layout.named and layout.having(CLOCK)):
        return
    [(stem, count)] = Counter(stems.values()).most_common(1)
    if count > max(2 * len(grid.cells), 32):
        raise _shapes.row_a_channel(count, grid.loading)
    if count >= 16 or not layout.named:
        numbered = [index for index in stems if stems[index] == stem]
        top = grid.cells.iloc[: max(2**17 // count, 16)]
        _shapes.check_time_runs_down(top[numbered].to_numpy(float), grid.loading)


def _sample_rows(path: Path, grid: Grid, layout: Layout) -> Grid:
    """Drop a last line that was cut short, and the lines that hold only an event."""
    cells, widths = grid.cells, grid.widths
    if widths.iloc[-1] < min(widths.iloc[:-1].min(), grid.usual_width):
        causes = "truncated" if layout.named else "truncated, or one channel wrapped over its rows"
        warn(
            path,
            f"The last line, {cells.index[-1]}, is incomplete and left out. Is the file {causes}?",
        )
        cells, widths = cells.iloc[:-1], widths.iloc[:-1]
    if layout.device.notes and layout.device.notes in layout.labels:
        notes = layout.labels.index(layout.device.notes)
        samples = cells[notes].isna()
        for index in set(cells).difference([notes], layout.having(CLOCK)):
            samples = samples | cells[index].notna()
        cells, widths = cells[samples], widths[samples]
    if cells.empty:
        raise ValueError("The file holds events but no raw EEG. Export the raw signal.")
    return replace(grid, cells=cells, widths=widths)


def _check_widths(grid: Grid, layout: Layout, picks: Any) -> None:
    """Refuse a line with too few or too many cells: its values may be in the wrong columns."""
    usual = range(min(len(layout.labels), grid.usual_width))
    needed = picks if layout.ragged else [*picks, *set(usual).difference(layout.having(MARKER))]
    wrong = grid.widths <= max(needed)
    if not layout.ragged:
        wrong |= grid.cells.iloc[:, len(layout.labels) :].notna().any(axis=1)
    if wrong.any():
        line = wrong.idxmax()
        raise ValueError(
            f"Line {line} has {grid.widths[line]} cells, but the table has {len(layout.labels)} "
            "columns. Mend the line; leave a cell empty for a missing value."
        )


def _made_up(grid: Grid, layout: Layout) -> list[tuple[int, int]]:
    """Return the spans of rows that never arrived, and that the device's software filled in."""
    runs = [run for index in layout.having(MADE_UP)[:1] for run in _runs(grid.cells[index])]
    return [(first, last + 1) for first, last, label in runs if label.lower() != "no"]


def _label(cell: Any) -> str:
    """Spell a marker: 1.0 as 1, and the values that stand for no event as nothing."""
    text = str(cell).strip()
    if is_number(text) and text.count(",") + text.count(".") < 2 and " " not in text:
        text = f"{float(text.replace(',', '.')):.15g}"
    text = "True" if text.lower() == "true" else text
    return "" if text.lower() in (*MISSING, "0", "-0", "false") else text


def _runs(column: Any) -> list[tuple[int, int, str]]:
    """Return the first and last row of each run of one label in a column."""
    codes, values = column.factorize(use_na_sentinel=False)
    labels = [_label(value) for value in values.tolist()]
    changes = [0, *(np.flatnonzero(codes[1:] != codes[:-1]) + 1).tolist()]
    starts = [next(rows) for _, rows in groupby(changes, lambda row: labels[codes[row]])]
    runs = zip(starts, [*starts[1:], len(codes)], strict=True)
    return [(start, stop - 1, label) for start, stop in runs if (label := labels[codes[start]])]


def _events(whole: Grid, grid: Grid, layout: Layout, gaps: list[Gap], rate: float) -> list[Event]:
    """Make an event of each run of one value in a marker or class column."""
    at, lengths = np.array(gaps, np.int64).reshape(-1, 2).T
    shifts = np.r_[0, np.cumsum(lengths)]
    several = len(layout.having(MARKER, STATE)) > 1
    events = []
    for index in layout.having(MARKER, STATE, HARDWARE_MARKER):
        role, runs = layout.roles[index], _runs(whole.cells[index])
        rows = np.array([run[:2] for run in runs], np.int64).reshape(-1, 2)
        if len(grid.cells) < len(whole.cells):  # A line with only an event is the next sample's.
            rows = np.searchsorted(grid.cells.index[:-1], whole.cells.index.to_numpy()[rows])
        ticks = rows + shifts[np.searchsorted(at, rows, "right")]
        prefix = f"{layout.labels[index]}/" * (several or role == HARDWARE_MARKER)
        for (first, last), (*_, label) in zip(ticks.tolist(), runs, strict=True):
            duration = 0.0 if first == last and role != STATE else (last - first + 1) / rate
            events.append(Event(first / rate, duration, prefix + label))
    return sorted(events, key=lambda event: event.onset)
