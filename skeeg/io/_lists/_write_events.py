"""Writing events as SzCORE does."""

import csv
import datetime
import os
from collections.abc import Iterable
from typing import Any

from skeeg._basics.checks import check_flag, check_number
from skeeg._basics.warnings import warn
from skeeg._basics.writing import atomic_write, spreadsheet_safe
from skeeg._signals.events import BACKGROUND, Event, as_events
from skeeg._signals.seizures import is_seizure, szcore_name

_SZCORE = "onset duration eventType confidence channels dateTime recordingDuration"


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
        Times in seconds. Events with no label of their own are written as seizures, ``sz``, and
        ``seizure`` and TUH's codes, such as ``fnsz``, take the names that SzCORE has for them.
    recording_duration : float, optional
        Length of the recording in seconds, which scoring needs; ``n/a`` if not given. It is
        rounded to two decimals, as in SzCORE's own files. Required if there are no events, which
        SzCORE writes as one ``bckg`` row of that length.
    start : datetime.datetime, optional
        When the recording began.
    overwrite : bool, default False
        Whether to replace a file that exists, rather than raise FileExistsError.

    Warns
    -----
    UserWarning
        If the file holds seizures or a duration, but SzCORE's evaluator could not load it.

    See Also
    --------
    read_events : Reads the file back.

    Examples
    --------
    >>> import pathlib, tempfile
    >>> from skeeg.io import read_events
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
        # The evaluator cuts to whole seconds, and counts no detection if two lengths then differ.
        recording_duration = round(recording_duration, 2) or recording_duration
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
            kind = szcore_name(label) or spreadsheet_safe(label)
            writer.writerow(
                [onset, duration, kind, "n/a", "n/a", began, recording_duration or "n/a"]
            )
    _warn_if_unscorable(rows, recording_duration)


def _warn_if_unscorable(events: list[Event], recording_duration: float | None) -> None:
    if recording_duration is None and not any(is_seizure(event.label) for event in events):
        return  # a list of other events, not meant for scoring
    faults = ["it needs recording_duration"] * (recording_duration is None)
    if unknown := sorted({e.label for e in events if not szcore_name(e.label)} - {BACKGROUND}):
        faults.append(
            f"it knows only seizure types such as 'sz' and 'sz_foc', not {unknown[0][:40]!r}"
            + f" or {len(unknown) - 1} more labels" * (len(unknown) > 1)
        )
    if any(event.onset <= -1 for event in events):
        faults.append("it misplaces events that start before 0 s")
    if faults:
        warn(f"SzCORE's evaluator cannot score this file: {'; '.join(faults)}.", stacklevel=3)
