"""Recordings from text tables."""

import math
import re
from dataclasses import replace
from pathlib import Path
from typing import Any

import numpy as np

from skeeg.io import _channels, _layouts
from skeeg.io._clock import Counts, fit_clock, lost_by_counter
from skeeg.io._grid import Grid, read_grid
from skeeg.io._layouts import MARKER, STATE, Layout
from skeeg.io._source import Gap, Source, check_stated_rate, warn
from skeeg.io._text import MISSING, is_number, read_text, to_numbers
from skeeg.recording import Event

_EVENT_LIST = re.compile(
    r"^\W*onset\W+duration\b|^Number of Seizures", re.IGNORECASE | re.MULTILINE
)
_SLOWEST_EEG = 16.0  # Hz
_RATE_TOLERANCE = 0.03
_SMALLEST_EEG = 0.01  # µV, peak to peak


def open_table(
    path: Path, sfreq: float | None, channels: _channels.Channels, unit: float | None
) -> Source:
    """Read a text table into memory."""
    text = read_text(path)
    if _EVENT_LIST.search(text[:10_000]):
        raise ValueError("The file holds no signals, only events. Read it with read_events.")
    whole = read_grid(path, text)
    layout = _layouts.find_layout(whole)
    grid = _sample_rows(path, whole, layout)
    picks = None if channels is None else _channels.find_channels(channels, layout.labels)
    if picks is None and layout.named:
        picks = _layouts.default_columns(path, grid, layout)

    stated = _layouts.stated_rate(grid.preamble)
    measured, lost, cause = _timing(grid, layout, sfreq or stated)
    if board := _layouts.brainflow_board(layout, sfreq or measured):
        measured, picks = board[0] if sfreq is None else measured, picks or list(board[1])
    picks = picks or _layouts.default_columns(path, grid, layout)
    _check_widths(grid, layout, picks)
    rate = _choose_rate(path, sfreq, stated, measured)

    data = np.array([to_numbers(grid.cells[index], layout.labels[index]) for index in picks])
    if np.isnan(data).all():
        raise ValueError("The columns of raw EEG are empty. Export the raw signal.")
    units = [_channels.microvolts(layout.units[index]) for index in picks]
    _channels.check_stated_units(units, unit)
    for row, index, size in zip(data, picks, units, strict=True):
        row *= size or (None if _channels.is_other(layout.labels[index]) else unit) or 1.0
    if unit is None and not any(units) and 0 < np.nanmax(data) - np.nanmin(data) < _SMALLEST_EEG:
        warn(path, "The values are tiny for µV. If they are volts, pass unit='V'; if not, 'uV'.")

    names = _channels.tidy_names(layout.labels)
    return Source(
        rate,
        [names[index] for index in picks],
        data.shape[1],
        _events(whole, grid, layout, np.maximum(lost, 0), rate),
        lambda start, stop: data[:, start:stop].copy(),
        [Gap(int(row), max(int(lost[row]), 0)) for row in np.flatnonzero(lost)],
        cause,
    )


def _sample_rows(path: Path, grid: Grid, layout: Layout) -> Grid:
    """Drop a last line that was cut short, and the lines on which Mind Monitor logs an event."""
    cells, widths = grid.cells, grid.widths
    if len(cells) > 1 and widths.iloc[-1] < min(widths.iloc[:-1].min(), grid.usual_width):
        warn(path, f"The file looks truncated: its incomplete line {cells.index[-1]} is left out.")
        cells = cells.iloc[:-1]
    if "Elements" in layout.labels:
        notes = layout.labels.index("Elements")
        values = cells.drop(columns=[notes, *layout.clocks])
        cells = cells[cells[notes].isna() | values.notna().any(axis=1)]
    if cells.empty:
        raise ValueError("The file holds events but no raw EEG. Export the raw signal.")
    return replace(grid, cells=cells, widths=widths[cells.index])


def _check_widths(grid: Grid, layout: Layout, picks: list[int]) -> None:
    """Refuse a line with too few or too many cells: its values may be in the wrong columns."""
    optional = layout.matching(MARKER)
    usual = [index for index in range(len(layout.labels)) if index < grid.usual_width]
    needed = picks if layout.ragged else [*picks, *set(usual).difference(optional)]
    wrong = grid.widths <= max(needed)
    if not layout.ragged:
        wrong |= grid.cells.iloc[:, len(layout.labels) :].notna().any(axis=1)
    if wrong.any():
        line = wrong.idxmax()
        raise ValueError(
            f"Line {line} has {grid.widths[line]} cells, but the table has {len(layout.labels)} "
            "columns. Mend the line; leave a cell empty for a missing value."
        )


def _timing(grid: Grid, layout: Layout, expected: float | None) -> tuple[float | None, Counts, str]:
    """Return the rate by the timestamps, the samples lost before each row, and how we know."""
    lost, cause = np.zeros(len(grid.cells), np.int64), ""
    if layout.counter is not None and _layouts.is_numeric(grid.cells[layout.counter]):
        lost = lost_by_counter(
            to_numbers(grid.cells[layout.counter], layout.labels[layout.counter])
        )
        cause = "by its sample counter"
    for index in layout.clocks:
        times, seconds = _layouts.read_clock(grid, layout, index)
        if timing := fit_clock(times, lost):
            rate = 1 / (timing.period * (seconds or 1.0))
            cause = "by its sample counter and timestamps" if lost.any() else "by its timestamps"
            lost = np.where(timing.lost < 0, -1, lost + timing.lost)
            if seconds is None and rate < _SLOWEST_EEG:  # Not seconds, then; but what?
                return None, lost, cause
            if rate < _SLOWEST_EEG and not _agree(rate, expected):
                raise ValueError(
                    f"The timestamps give {rate:.3g} rows a second: snapshots, not raw EEG. "
                    "Record every sample (in Mind Monitor, the interval 'Constant')."
                )
            # Prefer the whole number if the timestamps cannot tell it from their own slope.
            drift = abs(round(rate) / rate - 1) * len(times) * timing.period
            return float(round(rate) if drift <= 2 * timing.jitter else f"{rate:.6g}"), lost, cause
    if grid.blank_lines and not cause:
        np.add.at(lost, np.searchsorted(grid.cells.index[:-1], grid.blank_lines), 1)
        cause = f"empty rows, from line {grid.blank_lines[0]}, that may be missing samples"
    return None, lost, cause


def _agree(rate: float, other: float | None) -> bool:
    return other is not None and math.isclose(rate, other, rel_tol=_RATE_TOLERANCE)


def _choose_rate(
    path: Path, sfreq: float | None, stated: float | None, measured: float | None
) -> float:
    if stated and sfreq and not (_agree(sfreq, measured) and not _agree(stated, measured)):
        check_stated_rate(stated, sfreq)
    rate = sfreq or stated or measured
    if rate is None:
        raise ValueError("The file does not give its sampling rate. Pass sfreq, in Hz.")
    if measured and not _agree(rate, measured):
        warn(
            path,
            f"It is read at {rate:g} Hz, but its timestamps give {measured:g} Hz. Either samples "
            "were lost throughout, or sfreq should say so.",
        )
    return rate


def _label(cell: Any) -> str:
    """Spell a marker: 1.0 as 1, and the values that stand for no event as nothing."""
    text = str(cell).strip()
    if is_number(text) and text.count(",") + text.count(".") < 2 and " " not in text:
        text = f"{float(text.replace(',', '.')):.15g}"
    return "" if text.lower() in (*MISSING, "0", "-0", "false") else text


def _events(whole: Grid, grid: Grid, layout: Layout, lost: Counts, rate: float) -> list[Event]:
    """Make an event of each run of one value in a marker or class column."""
    ticks = np.arange(len(lost)) + np.cumsum(lost)
    # A line that holds only an event belongs to the next sample.
    ticks = ticks[np.searchsorted(grid.cells.index[:-1], whole.cells.index)]
    markers = layout.matching(MARKER)
    columns = markers + layout.matching(STATE)
    events = []
    for index in columns:
        codes, values = whole.cells[index].factorize(use_na_sentinel=False)
        labels = np.array([_label(value) for value in values], object)[codes]
        edges = np.flatnonzero(np.r_[True, labels[1:] != labels[:-1], True])
        for first, last in zip(edges[:-1], edges[1:] - 1, strict=True):
            if labels[first]:
                length = int(ticks[last] - ticks[first]) + 1
                duration = 0.0 if length == 1 and index in markers else length / rate
                prefix = f"{layout.labels[index]}/" * (len(columns) > 1)
                events.append(Event(int(ticks[first]) / rate, duration, prefix + labels[first]))
    return sorted(events, key=lambda event: event.onset)
