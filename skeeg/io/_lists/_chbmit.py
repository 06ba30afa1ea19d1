"""The seizure lists of the CHB-MIT Scalp EEG Database."""

import os
import re
from collections.abc import Callable
from pathlib import Path, PureWindowsPath

from skeeg._signals.events import Event
from skeeg.io._source import reading
from skeeg.io._text import read_text

_FILE = re.compile(r"^[ \t]*File\s+Name\s*:[ \t]*(.*?)[ \t]*$", re.IGNORECASE | re.MULTILINE)
_COUNT = re.compile(r"Number\s+of\s+Seizures[^:\n]*:\s*(\d+)", re.IGNORECASE)
_TIME = re.compile(r"Seizure\s*\d*\s+(Start|End)\s+Time\s*:(.*)", re.IGNORECASE)
_SECONDS = re.compile(r"\s*(\d{1,9}(?:\.\d+)?)\s*(?:s|secs?|seconds?)?\s*", re.IGNORECASE)


def read_chbmit_summary(path: str | os.PathLike[str]) -> dict[str, list[Event]]:
    r"""Read the seizures of every recording in a CHB-MIT summary.

    Parameters
    ----------
    path : path-like
        A file such as ``chb01-summary.txt``.

    Returns
    -------
    dict of str to list of Event
        By file name, seizures labelled ``"sz"``, in seconds from the start of that file. A file
        with no seizure has an empty list.

    See Also
    --------
    read_folder : Finds the summaries, and gives each recording its seizures.

    Examples
    --------
    >>> import pathlib, tempfile
    >>> text = "File Name: a.edf\nSeizure Start Time: 10 seconds\nSeizure End Time: 25 seconds"
    >>> with tempfile.TemporaryDirectory() as folder:
    ...     _ = pathlib.Path(folder, "summary.txt").write_text(text)
    ...     read_chbmit_summary(pathlib.Path(folder, "summary.txt"))
    {'a.edf': [Event(onset=10.0, duration=15.0, label='sz')]}
    """
    with reading(path) as file:
        return parse_summary(read_text(file))


def is_summary(text: str) -> bool:
    """Tell whether a text lists recordings as a CHB-MIT summary does."""
    return bool(_FILE.search(text) and (_COUNT.search(text) or _TIME.search(text)))


def parse_summary(text: str) -> dict[str, list[Event]]:
    """Return the seizures of each file in a summary's text."""
    if not is_summary(text):
        raise ValueError("This is not a CHB-MIT summary: it lists no 'File Name:' with seizures.")
    before, *parts = _FILE.split(text)
    if _TIME.search(before):
        raise ValueError("A seizure comes before the first 'File Name:' line.")
    seizures: dict[str, list[Event]] = {}
    by_key: dict[str, list[Event]] = {}
    counted = _COUNT.search(text)
    for name, block in zip(parts[::2], parts[1::2], strict=True):
        if counted and not (_COUNT.search(block) or _TIME.search(block)):
            raise ValueError(f"{name} has no number of seizures. Is the summary truncated?")
        seizures[name] = _seizures(name, block)
        if by_key.setdefault(file_key(name), seizures[name]) != seizures[name]:
            raise ValueError(f"{name} is listed twice, with different seizures. Keep one entry.")
    return seizures


def _seizures(name: str, block: str) -> list[Event]:
    # Starts and ends pair up by order: the database's own numbering has slips.
    lines = _TIME.findall(block)
    times = []
    for _, value in lines:
        if not (seconds := _SECONDS.fullmatch(value)):
            raise ValueError(f"A seizure time of {name} is {value.strip()!r}. Give it in seconds.")
        times.append(float(seconds[1]))
    pairs = list(zip(times[::2], times[1::2], strict=False))
    if [edge.lower() for edge, _ in lines] != ["start", "end"] * len(pairs):
        raise ValueError(f"A seizure of {name} lacks its start or end. Is the summary truncated?")
    if any(end < start for start, end in pairs):
        raise ValueError(f"A seizure of {name} ends before it starts: {pairs}.")
    if (count := _COUNT.search(block)) and int(count[1]) != len(pairs):
        raise ValueError(f"{name} is said to have {count[1]} seizures, but lists {len(pairs)}.")
    return [Event(start, end - start, "sz") for start, end in pairs]


def seizures_of(summary: dict[str, list[Event]], recording: object) -> list[Event]:
    """Return the seizures of one file, given by its name or path, with or without ``.edf``."""
    return summary[choose_file(list(summary), recording, file_key)]


def file_key(name: object) -> str:
    """Reduce a file's name or path to what tells it from the others in a list."""
    return PureWindowsPath(str(name)).name.lower().removesuffix(".edf")


def choose_file(names: list[str], recording: object, key: Callable[[object], str]) -> str:
    """Return the name under which a list of many files has ``recording``."""
    if recording is None and len(names) == 1:
        return names[0]
    if recording is None:
        raise ValueError(
            f"This list covers {len(names)} files, each with its own clock. Name one, as in "
            f"recording={names[0]!r}, or get them all with read_folder."
        )
    for name in names:
        if key(name) == key(recording):
            return name
    raise ValueError(f"recording {str(recording)!r} is not listed. Choose from {', '.join(names)}.")


def is_left_out_as_free(recording: Path, path: Path, summary: dict[str, list[Event]]) -> bool:
    """Tell whether the summary at ``path`` omits a file because it has no seizure.

    That of chb24 lists only the files with seizures. A truncated summary looks the same, so the
    database's two other records of which files have seizures must agree.
    """
    case = path.name.lower().removesuffix("-summary.txt")
    index = path.parent.parent / "RECORDS-WITH-SEIZURES"
    if not (recording.name.lower().startswith(case) and all(summary.values()) and index.is_file()):
        return False
    with_seizures = set(map(file_key, index.read_text("latin-1").split()))
    return (
        set(map(file_key, summary)) <= with_seizures
        and file_key(recording) not in with_seizures
        and not recording.with_name(f"{recording.name}.seizures").exists()
    )
