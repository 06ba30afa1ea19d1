"""Events in a table with a row for each: BIDS, SzCORE, and the text files that MNE writes."""

import csv
import io
import re
from pathlib import Path
from typing import Any, NamedTuple

import numpy as np

from skeeg._basics.checks import check_number
from skeeg._basics.optional import require
from skeeg._basics.writing import undo_spreadsheet_safe
from skeeg._signals.event_columns import column_key, label_columns
from skeeg._signals.events import BACKGROUND, Event
from skeeg._signals.seizures import UNNAMED, is_seizure
from skeeg.io._source import warn
from skeeg.io._text import (
    DELIMITERS,
    is_comment,
    is_number,
    shows_decimal_comma,
    split_cells,
    to_numbers,
)

_TIMES = ("onset", "duration")
_OF_RECORDING = ("recording", "participantid", "subjectid", "patient", "patientid")
_NOT_LABELS = (
    *(*_TIMES, *_OF_RECORDING, "end", "offset", "stop", "sample", "responsetime", "confidence"),
    *("channel", "channels", "chnames", "datetime", "recordingduration", "stimfile"),
)
_RECORDING_FILE = re.compile(r"(?i)\.(edf|bdf|gdf|fif|set|vhdr)$")
_CODE = re.compile(r"-?\d+(\.0*)?")
_BLANK = ("", "n/a")
_DATE = r"\d{4}-\d\d-\d\d[ T]\d\d:\d\d:\d\d(?:\.\d+)?"
_ORIGIN = re.compile(f"^# orig_time : ({_DATE})", re.MULTILINE)
_SECONDS_A_YEAR = 365 * 86400

SECONDS = re.compile(r"\d{1,9}(\.\d*)?")


class Header(NamedTuple):
    """The line of a table that names its columns, counted from 1."""

    line: int
    delimiter: str
    names: list[str]


class Listed(NamedTuple):
    """Events, and the date that they count from if their file states one."""

    events: list[Event]
    origin: Any = None
    needs_recording: bool = False  # the date is the first event's, not the recording's
    covers: float | None = None  # the seconds of recording that it says it describes


def find_header(text: str, wanted: tuple[str, ...] = _TIMES) -> Header | None:
    """Return the first line that names all the ``wanted`` columns, if it is near the top."""
    for number, line in enumerate(text.split("\n", 100)[:100], 1):
        for delimiter in DELIMITERS:
            cells = split_cells(line, delimiter)
            if set(wanted) <= set(map(column_key, cells)):
                width = max(index for index, cell in enumerate(cells) if column_key(cell)) + 1
                return Header(number, delimiter, cells[:width])
    return None


def read_rows(text: str, header: Header) -> dict[int, list[str]]:
    """Return the cells below a header, by line number."""
    top, delimiter, names = header
    width = len(names)
    body = [line.strip() if delimiter == " " else line for line in text.split("\n")[top:]]
    reader = csv.reader(
        io.StringIO("\n".join(body)), delimiter=delimiter, skipinitialspace=True, strict=True
    )
    rows = {}
    try:
        for row in reader:
            cells = [cell.strip() for cell in row]
            if not any(cells) or is_comment(cells[0]):
                continue
            if len(cells) < width or any(cells[width:]):
                raise csv.Error(f"it has {len(cells)} cells, but the header has {width}")
            rows[top + reader.line_num] = cells[:width]
    except csv.Error as error:
        raise ValueError(
            f"Line {top + reader.line_num} is truncated or damaged: {error}."
        ) from None
    return rows


def parse_table(path: Path, text: str, header: Header, *, strict: bool) -> Listed:
    """Return a table's events. With ``strict``, a seizure that has no onset is an error."""
    rows = read_rows(text, header)
    table = require("pandas", "io").DataFrame(
        list(rows.values()), list(rows), range(len(header.names)), object
    )
    keys = [column_key(name) for name in header.names]
    every = (cell for row in rows.values() for cell in row)
    # Semicolons are for tables with decimal commas. Elsewhere 2,996 may be thousands of seconds.
    comma = None if header.delimiter == ";" or any(map(shows_decimal_comma, every)) else False
    onsets, origin, dated = _onsets(table[keys.index("onset")], text, comma)
    durations = to_numbers(table[keys.index("duration")], "duration", comma)
    others = {
        at: {cells[at] for cells in rows.values() if cells[at].lower() not in _BLANK}
        for at, key in enumerate(keys)
        if key not in _TIMES
    }
    _warn_of_other_recordings(path, header, others)
    columns = label_columns(header.names) or _text_column(path, header, others)
    events, untimed = [], []
    for (line, cells), onset, duration in zip(rows.items(), onsets, durations, strict=True):
        label = next((cells[at] for at in columns if cells[at].lower() not in _BLANK), UNNAMED)
        if np.isnan(onset):
            if strict and is_seizure(label):
                raise ValueError(f"The {label[:40]!r} on line {line} has no onset. Give it one.")
            untimed.append(line)
        elif label.lower() != BACKGROUND:
            onset = check_number(f"The onset on line {line}", float(onset))
            duration = 0.0 if np.isnan(duration) else float(duration)
            duration = check_number(f"The duration on line {line}", duration, at_least=0)
            events.append(Event(onset, duration, undo_spreadsheet_safe(label)))
    if untimed:
        warn(path, f"Rows with no onset are left out: {len(untimed)}, from line {untimed[0]}.")
    stated = (cell for at in others if keys[at] == "recordingduration" for cell in others[at])
    covers = max((float(cell) for cell in stated if SECONDS.fullmatch(cell)), default=None)
    return Listed(events, origin, dated, covers)


def _warn_of_other_recordings(path: Path, header: Header, columns: dict[int, set[str]]) -> None:
    for at, cells in columns.items():
        name = header.names[at]
        if len(cells) > 1 and (
            column_key(name) in _OF_RECORDING or all(map(_RECORDING_FILE.search, cells))
        ):
            warn(
                path,
                f"Its column {name!r} names {len(cells)} recordings or people, but all rows are "
                "read as the events of one recording. Write a file for each.",
            )


def _text_column(path: Path, header: Header, columns: dict[int, set[str]]) -> list[int]:
    """Find the labels under a name that is not known: they are the only column of words."""
    rest = [at for at in columns if column_key(header.names[at]) not in _NOT_LABELS]
    worded = [at for at in rest if not all(map(is_number, columns[at]))]
    if len(worded) == 1:
        return worded
    coded = [at for at in rest if columns[at] and all(map(_CODE.fullmatch, columns[at]))]
    if names := ", ".join(header.names[at] for at in worded or coded if header.names[at]):
        warn(
            path,
            f"Any of {names} may hold the labels, so none is read. Rename one to trial_type."
            if len(worded or coded) > 1
            else f"If the numbers in {names} are labels, rename it to trial_type. It is not read.",
        )
    return []


def _onsets(column: Any, text: str, comma: bool | None) -> tuple[Any, Any, bool]:
    """Return seconds, the date that they count from or None, and whether they were dates.

    MNE's CSV files give each onset as a date, counted from 1970 if the recording has none. Its
    own reader would move the first event to 0 s.
    """
    pandas = require("pandas", "io")
    if not len(column) or not column.str.fullmatch(_DATE).all():
        stated = _ORIGIN.search(text)
        origin = stated and pandas.Timestamp(stated[1], tz="UTC")
        return to_numbers(column, "onset", comma), origin, False
    dates = pandas.to_datetime(column, format="ISO8601", utc=True)
    seconds = (dates - pandas.Timestamp(0, tz="UTC")).dt.total_seconds().to_numpy()
    if np.abs(seconds).max() < _SECONDS_A_YEAR:
        return seconds, None, False
    return (dates - dates.iloc[0]).dt.total_seconds().to_numpy(), dates.iloc[0], True
