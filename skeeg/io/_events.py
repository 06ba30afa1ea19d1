"""Lists of events: annotations, and BIDS and SzCORE tables."""

import csv
import datetime
import io
import os
import re
from collections.abc import Iterable
from pathlib import Path
from typing import Any

import numpy as np

from skeeg._basics.checks import check_flag, check_number
from skeeg._basics.optional import require
from skeeg._basics.writing import atomic_write, spreadsheet_safe, undo_spreadsheet_safe
from skeeg._signals.events import BACKGROUND, LABEL_COLUMNS, as_events
from skeeg.io import _chbmit, _edf, _mne
from skeeg.io._source import reading, warn
from skeeg.io._text import DELIMITERS, is_comment, read_text, split_cells, to_numbers
from skeeg.recording import Event

_SZCORE = "onset duration eventType confidence channels dateTime recordingDuration"


def read_events(
    path: str | os.PathLike[str], *, recording: str | os.PathLike[str] | None = None
) -> list[Event]:
    r"""Read the events of one recording. Needs the ``io`` extra.

    Parameters
    ----------
    path : path-like
        A BIDS or SzCORE ``events.tsv``, a CHB-MIT summary, or an annotated EDF+, BDF+,
        BrainVision, EEGLAB or FIF file.
    recording : path-like, optional
        For a CHB-MIT summary, which covers many files: the one wanted, such as
        ``"chb01_03.edf"``. `read_chbmit_summary` gives them all.

    Returns
    -------
    list of Event
        Times in seconds from the recording's first sample. A duration of ``n/a`` is 0. SzCORE's
        background rows (``bckg``) are left out, so a recording with no seizure gives ``[]``.

    Examples
    --------
    >>> import pathlib, tempfile
    >>> with tempfile.TemporaryDirectory() as folder:
    ...     path = pathlib.Path(folder, "events.tsv")
    ...     _ = path.write_text("onset\tduration\ttrial_type\n1.5\tn/a\tflash\n")
    ...     read_events(path)
    [Event(onset=1.5, duration=0.0, label='flash')]
    """
    with reading(path) as file:
        name = file.name.lower()
        text = "" if name.endswith(_edf.SUFFIXES + _mne.SUFFIXES) else read_text(file)
        if _chbmit.is_summary(text):
            return _chbmit.seizures_of(_chbmit.parse_summary(text), recording)
        if recording is not None:
            raise ValueError("recording chooses a file in a CHB-MIT summary. Leave it out here.")
        if text:
            return _table_events(file, text)
        if name.endswith(_edf.SUFFIXES):
            return _edf.read_edf_events(file)
        raw = _mne.open_raw(file)
        return _mne.as_events(raw.annotations, raw.first_time)


def _read_table(text: str) -> Any:
    """Return the cells below the line that names onset and duration, indexed by line number."""
    lines = text.split("\n")
    headers = (
        (number, delimiter, [re.sub(r"\(s\)|[\W_]", "", cell.lower()) for cell in cells])
        for number, line in enumerate(lines[:100], 1)
        for delimiter in DELIMITERS
        if len(cells := split_cells(line, delimiter)) > 1
    )
    found = next((header for header in headers if {"onset", "duration"} <= set(header[2])), None)
    if found is None:
        raise ValueError(
            "This is neither a table with columns onset and duration, in seconds, nor a CHB-MIT "
            "summary. For the markers in a table of signals, use read_recording(path).events."
        )
    top, delimiter, names = found
    width = max(index for index, name in enumerate(names) if name) + 1
    body = [line.strip() if delimiter == " " else line for line in lines[top:]]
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
    table = require("pandas", "io").DataFrame(
        list(rows.values()), list(rows), names[:width], object
    )
    return table.loc[:, ~table.columns.duplicated()]


def _table_events(path: Path, text: str) -> list[Event]:
    table = _read_table(text)
    onsets, durations = (to_numbers(table[name], name) for name in ("onset", "duration"))
    labels = table[[name for name in LABEL_COLUMNS if name in table]].to_numpy()
    events = []
    for line, onset, duration, cells in zip(table.index, onsets, durations, labels, strict=True):
        label = next((cell for cell in cells if cell.lower() not in ("", "n/a")), "event")
        if not np.isnan(onset) and label.lower() != BACKGROUND:
            onset = check_number(f"The onset on line {line}", float(onset))
            duration = 0.0 if np.isnan(duration) else float(duration)
            duration = check_number(f"The duration on line {line}", duration, at_least=0)
            events.append(Event(onset, duration, undo_spreadsheet_safe(label)))
    if len(unknown := table.index[np.isnan(onsets)]):
        warn(path, f"Rows with no onset are left out: {len(unknown)}, from line {unknown[0]}.")
    return events


def write_events(
    path: str | os.PathLike[str],
    events: Iterable[Any],
    *,
    recording_duration: float | None = None,
    start: datetime.datetime | None = None,
    overwrite: bool = False,
) -> None:
    """Write one recording's events as a SzCORE ``events.tsv``, whole or not at all.

    Parameters
    ----------
    path : path-like
        The file to write.
    events : sequence of Event or of (onset, duration[, label])
        Times in seconds. Events with no label of their own are written as seizures, ``sz``.
    recording_duration : float, optional
        Length of the recording in seconds, which scoring needs; ``n/a`` if not given. Required
        if there are no events, which SzCORE writes as one ``bckg`` row of that length.
    start : datetime.datetime, optional
        When the recording began.
    overwrite : bool, default False
        Whether to replace a file that exists, rather than raise FileExistsError.

    Examples
    --------
    >>> import pathlib, tempfile
    >>> with tempfile.TemporaryDirectory() as folder:
    ...     path = pathlib.Path(folder, "events.tsv")
    ...     write_events(path, [(2996, 40)], recording_duration=3600)
    ...     read_events(path)
    [Event(onset=2996.0, duration=40.0, label='sz')]
    """
    rows = as_events(events)
    if recording_duration is not None:
        recording_duration = check_number("recording_duration", recording_duration, above=0)
        if late := [event for event in rows if event.onset > recording_duration]:
            raise ValueError(
                f"{late[0]} starts after recording_duration, {recording_duration:g} s. "
                "Give both in seconds."
            )
        rows = rows or [Event(0.0, recording_duration, BACKGROUND)]
    elif not rows:
        raise ValueError("With no events, recording_duration is needed for the background row.")
    if start is not None and not isinstance(start, datetime.datetime):
        raise ValueError(f"start must be a datetime.datetime or None, got {start!r}.")
    began = f"{start:%Y-%m-%d %H:%M:%S}" if start else "n/a"
    with (
        atomic_write(path, overwrite=check_flag("overwrite", overwrite)) as temporary,
        temporary.open("w", encoding="utf-8", newline="") as file,
    ):
        writer = csv.writer(file, delimiter="\t", lineterminator="\n")
        writer.writerow(_SZCORE.split())
        for onset, duration, label in rows:
            kind = "sz" if label == "event" else spreadsheet_safe(label)
            writer.writerow(
                [onset, duration, kind, "n/a", "n/a", began, recording_duration or "n/a"]
            )
