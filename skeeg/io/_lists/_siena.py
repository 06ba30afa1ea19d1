"""The seizure lists of the Siena Scalp EEG Database, which give times of day, typed by hand."""

import re
from dataclasses import dataclass, field
from pathlib import Path

from skeeg._signals.events import Event
from skeeg.io._lists import _chbmit
from skeeg.io._source import warn

_LINE = re.compile(
    r"^[ \t]*(?:(?P<file>File[ \t]+name)|(?P<whole>Registration[ \t]+)?(?:Seizure[ \t]+)?"
    r"(?P<edge>start|end)[ \t]+time)[ \t]*:(?P<value>.*)",
    re.IGNORECASE | re.MULTILINE,
)
_HEADING = re.compile(r"^[ \t]*Seizure[ \t]*n(?![a-z])", re.IGNORECASE | re.MULTILINE)
_REGISTRATION = re.compile(r"^[ \t]*Registration[ \t]+start[ \t]+time", re.I | re.MULTILINE)
# Dots and colons are mixed, and one hour is typed "1 6".
_CLOCK = re.compile(r"(?<![\d.:])([01]?\d|2[0-3])[.:]([0-5]\d)[.:]([0-5]\d)(?!\d)(\(elec)?", re.I)
_HOUR, _DAY = 3600, 86400
_SLACK = 30  # seconds; many files run 20 s past their listed end

Span = tuple[int, float]  # a recording's start, in seconds since midnight, and its length


@dataclass
class Entry:
    """What a list says of one file, as typed."""

    name: str
    registration: dict[str, str] = field(default_factory=dict)
    edges: list[tuple[str, str]] = field(default_factory=list)


def is_siena(text: str) -> bool:
    """Tell whether a text is one of Siena's lists."""
    return bool(_REGISTRATION.search(text))


def file_key(name: object) -> str:
    """Reduce a file's name so that the lists' PNO6-1, PN11- and PN01 find their files."""
    stem = re.sub("^pno", "pn0", _chbmit.file_key(name))
    return f"{stem.rstrip('-')}-1" if re.fullmatch(r"pn\d+-?", stem) else stem


def parse_list(text: str) -> dict[str, Entry]:
    """Return each file's entry by its `file_key`. A name or a start may be given only once."""
    entries: dict[str, Entry] = {}
    entry = None
    for line in _LINE.finditer(text):
        value = line["value"].strip()
        if line["file"]:
            entry = entries.setdefault(file_key(value), Entry(value))
        elif entry is None:
            raise ValueError("A time comes before the first 'File name:' line.")
        elif line["whole"]:
            entry.registration.setdefault(line["edge"].lower(), value)
        else:
            entry.edges.append((line["edge"].lower(), value))
    headings = len(_HEADING.findall(text))
    timed = sum(edge == "start" for entry in entries.values() for edge, _ in entry.edges)
    if timed < max(headings, 1):
        raise ValueError(f"It numbers {headings} seizures but gives the start of {timed}.")
    return entries


def seizures_of(path: Path, entries: dict[str, Entry], recording: object) -> list[Event]:
    """Return a file's seizures in seconds from its start, warning of each slip that was mended."""
    names = [entry.name for entry in entries.values()]
    entry = entries[file_key(_chbmit.choose_file(names, recording, file_key))]
    edges = [edge for edge, _ in entry.edges]
    if not edges or edges != ["start", "end"] * (len(edges) // 2):
        raise ValueError(f"A seizure of {entry.name} lacks its start or end.")
    if "start" not in entry.registration:
        raise ValueError(f"{entry.name} has no 'Registration start time' to count from.")
    times = [_time(path, entry, value) for _, value in entry.edges]
    start, length = _span(path, entry, times[::2], _edf_span(path, recording))
    events = []
    for began, ended in zip(times[::2], times[1::2], strict=True):
        onset, duration = (began - start) % _DAY, (ended - began) % _DAY
        which = f"The seizure at {_spelt(began)} in {entry.name}"
        if onset > length + _SLACK:
            raise ValueError(f"{which} starts outside the recording. Correct the list.")
        if duration > _DAY / 2:
            raise ValueError(f"{which} ends before it starts, at {_spelt(ended)}.")
        if onset + duration > length + _SLACK:
            slip = duration > _HOUR and onset + duration - _HOUR <= length
            duration -= _HOUR * slip
            outcome = f"taken to be {_spelt(ended - _HOUR)}" if slip else "kept as listed"
            warn(path, f"{which} ends after the recording, at {_spelt(ended)}. That is {outcome}.")
        events.append(Event(float(onset), float(duration), "sz"))
    return events


def _time(path: Path, entry: Entry, value: str) -> int:
    """Return seconds since midnight: of two times, the electrical one or else the first."""
    found = _CLOCK.findall(re.sub(r"^(\d) (?=\d[.:])| (?=\()", lambda gap: gap[1] or "", value))
    if not found:
        raise ValueError(f"A time of {entry.name} is {value[:40]!r}. Give it as hh.mm.ss.")
    hours, minutes, seconds, _ = next((time for time in found if time[3]), found[0])
    time = int(hours) * _HOUR + int(minutes) * 60 + int(seconds)
    if len(found) > 1:
        warn(path, f"A time of {entry.name} is {value[:80]!r}. {_spelt(time)} is taken.")
    return time


def _span(path: Path, entry: Entry, onsets: list[int], stored: Span | None) -> Span:
    """Return the recording's start and length, by the list unless the file shows it wrong."""
    listed = {edge: _time(path, entry, value) for edge, value in entry.registration.items()}
    start, end = listed["start"], listed.get("end")
    length = _DAY if end is None else (end - start) % _DAY or _DAY
    if stored is None or abs(stored[1] - length) <= _SLACK:
        return start, length
    # A header's clock may have been anonymised, so it counts only where the list bears it out.
    clock, seconds = stored
    ends_as_listed = end is not None and abs((end - clock) % _DAY - seconds) <= _SLACK
    fits = [all((onset - first) % _DAY < seconds for onset in onsets) for first in (start, clock)]
    if clock == start or not (ends_as_listed or fits == [False, True]):
        return start, length
    warn(
        path,
        f"{entry.name} is listed as starting at {_spelt(start)}, which does not fit its length. "
        f"The start in its header, {_spelt(clock)}, does and is taken.",
    )
    return stored


def _edf_span(path: Path, recording: object) -> Span | None:
    """Return the time of day at which an EDF file starts and its length, if it is at hand."""
    if recording is None:
        return None
    named = Path(str(recording))
    try:
        with (named if named.exists() else path.parent / named.name).open("rb") as file:
            header = file.read(256).decode("latin-1")
        hours, minutes, seconds = (int(header[at : at + 2]) for at in (176, 179, 182))
        return hours * _HOUR + minutes * 60 + seconds, int(header[236:244]) * float(header[244:252])
    except (OSError, ValueError):
        return None


def _spelt(time: int) -> str:
    return f"{time % _DAY // _HOUR:02}.{time % _HOUR // 60:02}.{time % 60:02}"
