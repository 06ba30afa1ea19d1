"""What the columns of a text table are: plain, OpenBCI, Muse, Emotiv or BrainFlow."""

import re
from dataclasses import dataclass
from pathlib import Path
from typing import Any

import numpy as np

from skeeg._basics.names import default_names
from skeeg._basics.writing import undo_spreadsheet_safe
from skeeg.dsp._arrays import Array
from skeeg.io import _channels
from skeeg.io._grid import Grid
from skeeg.io._source import warn
from skeeg.io._text import MISSING, is_number, to_numbers

# These match a label's words, joined up.
CLOCK = re.compile(r"(unix|lsl|original|elapsed|date)?time(stamps?)?\w{0,12}|t|ts|sec(ond)?s?|ms")
COUNTER = re.compile(r"(eeg|sample|packet|package)?(index|idx|counter|num|number|no)|samples?|n")
MARKER = re.compile(
    r"markers?(channel|valueint)?|trigger|stim(ulus)?|events?(id)?|annotations?|elements"
)
STATE = re.compile(r"class|labels?|target|(sleep)?stage|(eye)?state|condition|eyedetection|seizure")

_UNIT = re.compile(r"(.+?)(?:\s*[(\[]([^()]+)[)\]]|[_ /]([^_ /]{2,}|V))")
_RATE = re.compile(
    r"(?:sampl(?:e|ing)[ _]?(?:rate|freq[a-z]*)|\bsampling(?=:)|\bsfreq|\bsrate|\bfs(?=\s*[:=]))"
    r'(?:\s*[(\[]hz[)\]])?[ \t:=,;"]*(?:eeg_?)?(\d+(?:\.\d+|,\d+(?=\s*k?hz|;|$))?)\s*(khz)?',
    re.IGNORECASE | re.MULTILINE,
)
# BrainFlow writes no header. By number of columns and rate: the columns that hold EEG. Boards
# that share both but differ in layout, as those of 12 columns at 250 Hz do, are left out.
_BRAINFLOW = {
    (15, 200): range(1, 5),  # Ganglion
    (25, 1600): range(1, 5),
    (24, 250): range(1, 9),  # Cyton
    (24, 1000): range(1, 9),
    (32, 125): range(1, 17),  # Cyton with Daisy
    (32, 250): range(1, 17),
    (32, 1000): range(1, 17),
    (7, 256): range(1, 5),  # Muse
    (8, 256): range(1, 5),
    (8, 250): range(1, 5),  # BrainBit, Explore
    (12, 256): range(1, 9),  # Crown
    (19, 250): range(8),  # Unicorn
    (35, 512): range(1, 33),  # FreeEEG32
}


@dataclass(frozen=True)
class Layout:
    """Labels and units of the columns, and which of them tell time."""

    labels: list[str]
    units: list[str]
    clocks: list[int]
    counter: int | None = None
    named: bool = True  # False if the labels are only positions.
    ragged: bool = False  # True if the columns after the EEG may come and go.

    def matching(self, pattern: re.Pattern[str]) -> list[int]:
        """Return the columns whose label's words match."""
        return _matching(self.labels, pattern)


def _matching(labels: list[str], pattern: re.Pattern[str]) -> list[int]:
    return [
        index
        for index, label in enumerate(labels)
        if pattern.fullmatch("".join(_channels.words(label)))
        and not (re.search(r"\d", label) and _channels.is_eeg(label))  # T7 is not a time.
    ]


def stated_rate(preamble: str) -> float | None:
    """Return the sampling rate written above the table, if there is one."""
    found = _RATE.search(preamble)
    if found is None:
        return None
    rate = float(re.sub(r",(?=000$)", "", found[1]).replace(",", "."))
    return rate * (1000 if found[2] else 1) or None


def is_numeric(column: Any) -> bool:
    """Tell whether a column holds mostly numbers."""
    cells = [str(cell).strip() for cell in column.dropna().iloc[:50]]
    cells = [cell for cell in cells if cell.lower() not in MISSING]
    return 2 * sum(map(is_number, cells)) >= len(cells)


def find_layout(grid: Grid) -> Layout:
    """Name the columns from the header, or from what the device is known to write."""
    header = grid.header
    if listed := re.search(r"labels:\s*([^,;\t\n]+)", grid.preamble):  # Emotiv TestBench
        header = header or listed[1].split()
    used = np.flatnonzero(grid.cells.notna().any())
    width = min(grid.usual_width, int(used.max(initial=0)) + 1)
    if header is None:
        return _unnamed_layout(grid, width)
    if len(header) == width - 1 and _rises(grid.cells[0]):  # R leaves its row names unnamed.
        header = ["", *header]
    if len(header) < width:
        raise ValueError(
            f"The header has {len(header)} names, but the rows have {width} cells. Name every "
            "column; with decimal commas, separate the cells by semicolons."
        )
    labels, units = map(list, zip(*map(_split_unit, header), strict=True))
    for index, label in enumerate(labels):
        if re.fullmatch(r"(Unnamed: \d+)?", label) and index in used:
            column = grid.cells[index]
            if _is_clock(column):
                labels[index] = "time"
            elif is_numeric(column):
                labels[index] = "index" if _rises(column) else f"ch{index}"
    counters = _matching(labels, COUNTER)
    clocks = sorted(_matching(labels, CLOCK), key=lambda index: not is_numeric(grid.cells[index]))
    clocks = [index for index in clocks if labels[index] != "T" or _rises(grid.cells[index])]
    return Layout(labels, units, clocks, counters[-1] if counters else None)


def _split_unit(name: str) -> tuple[str, str]:
    name = undo_spreadsheet_safe(name)
    if parts := _UNIT.fullmatch(name):
        unit = parts[2] or parts[3]
        if _channels.is_unit(unit):
            return parts[1], unit
    return name, name if _channels.seconds(name) else ""


def _unnamed_layout(grid: Grid, width: int) -> Layout:
    clocks = [index for index in range(width) if width > 1 and _is_clock(grid.cells[index])]
    clocks.sort(key=lambda index: not is_numeric(grid.cells[index]))
    labels = default_names(width)
    if "OpenBCI" in grid.preamble:
        stated = re.search(r"Number of channels\s*=\s*(\d+)", grid.preamble)
        # The first versions give no count: three accelerometer columns may follow the EEG.
        sizes = {4: 4, 7: 4, 8: 8, 11: 8, 16: 16, 19: 16}
        count = int(stated[1]) if stated else sizes.get(width - 1 - len(clocks), width)
        if count >= width:
            return Layout(labels, [""] * width, clocks, 0, named=False)
        labels = ["Sample Index", *(f"EXG Channel {n}" for n in range(count))]
        labels += [f"Other {n}" for n in range(width - len(labels))]
        return Layout(labels, [""] * width, clocks, 0, ragged=True)
    if width > 3 and clocks == [width - 2] and _is_bookkeeping(grid.cells[width - 1]):
        labels[-1] = "Marker"  # BrainFlow ends a row with its time and a marker.
    counter = 0 if clocks and _counts(grid.cells[0]) else None
    return Layout(labels, [""] * width, clocks, counter, named=False)


def _values(column: Any) -> Array:
    return to_numbers(column.dropna(), str(column.name)) if is_numeric(column) else np.empty(0)


def _is_clock(column: Any) -> bool:
    """Tell whether an unnamed column holds times of day, or Unix times from 2001 on."""
    if not is_numeric(column):
        return bool(re.search(r"\d:\d\d:\d\d", str(column.dropna().iloc[0])))
    values = _values(column)
    return len(values) > 0 and bool(np.median(values) > max(1e9, 100 * np.ptp(values)))


def _rises(column: Any) -> bool:
    values = _values(column)
    return len(values) > 2 and bool((np.diff(values) >= 0).all()) and values[-1] > values[0]


def _counts(column: Any) -> bool:
    """Tell whether a column steps up evenly, as a sample number does, even if it wraps."""
    steps = np.diff(_values(column))
    return (
        len(steps) > 15 and np.median(steps) in (1, 2) and np.mean(steps == np.median(steps)) > 0.8
    )


def read_clock(grid: Grid, layout: Layout, index: int) -> tuple[Array, float | None]:
    """Return a column's times and the seconds in their unit, or None if the file does not say."""
    column = grid.cells[index]
    if is_numeric(column):
        times = to_numbers(column, layout.labels[index])
        size = np.median(times[np.isfinite(times)]) if np.isfinite(times).any() else 0
        unix = (unit for unit in (1.0, 1e-3, 1e-6, 1e-9) if 1e9 < size * unit < 4e9)
        return times, _channels.seconds(layout.units[index]) or next(unix, None)
    # The time of day is enough, and has no day-first or month-first to get wrong.
    parts = column.astype(str).str.extract(r"(\d+):(\d\d):(\d\d(?:[.,]\d+)?)")
    times = parts.replace(",", ".", regex=True).to_numpy(float, na_value=np.nan) @ [3600, 60, 1]
    times[np.isfinite(times)] = np.unwrap(times[np.isfinite(times)], period=86400)
    return times, 1.0


def brainflow_board(layout: Layout, rate: float | None) -> tuple[float, range] | None:
    """Return the nominal rate and EEG columns of the board that writes this layout."""
    width = len(layout.labels)
    if layout.named or rate is None or layout.clocks != [width - 2]:
        return None
    boards = [key for key in _BRAINFLOW if key[0] == width and abs(rate / key[1] - 1) < 0.011]
    return (float(boards[0][1]), _BRAINFLOW[boards[0]]) if boards else None


def default_columns(path: Path, grid: Grid, layout: Layout) -> list[int]:
    """Return the columns that are EEG."""
    labels, cells = layout.labels, grid.cells
    if not layout.named:
        if layout.clocks or layout.counter is not None:
            raise ValueError(
                f"The {len(labels)} columns have no names, and some count or time the samples. "
                "Give the positions of the EEG columns, from 0, in channels, such as "
                "channels=[1, 2, 3, 4], and the rate in sfreq."
            )
        picks = [index for index in range(len(labels)) if is_numeric(cells[index])]
        ramps = [i for i in picks if len(cells) > 15 and (_rises(cells[i]) or _counts(cells[i]))]
        if ramps == [0] and len(picks) > 1:
            warn(path, "Column 0 only counts up, so it is left out. Choose with channels.")
            return picks[1:]
        return picks
    taken = {*layout.clocks, layout.counter, *layout.matching(MARKER), *layout.matching(STATE)}
    electrodes = any(map(_channels.is_eeg, labels))
    candidates = [
        index
        for index, label in enumerate(labels)
        if index not in taken
        and not _channels.is_other(label)
        and (
            _channels.is_eeg(label)
            or (is_numeric(cells[index]) and not (electrodes and _is_bookkeeping(cells[index])))
        )
    ]
    return _channels.default_channels(path, labels, candidates)


def _is_bookkeeping(column: Any) -> bool:
    """Tell whether a column hardly changes, or only counts, as no EEG does."""
    steps = np.diff(_values(column))
    return len(steps) > 15 and (np.mean(steps != 0) < 0.05 or _rises(column) or _counts(column))
