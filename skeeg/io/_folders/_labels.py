"""What the files around a recording say of it: its events, its subject and its bad channels."""

import os
import re
from pathlib import Path
from typing import Any, NamedTuple

from skeeg._basics.names import matching_channels
from skeeg._signals.events import Event, is_class, is_cut
from skeeg._signals.recording import Recording, but
from skeeg._signals.seizures import UNNAMED, is_seizure
from skeeg.io._channels import INTRACRANIAL, is_other
from skeeg.io._folders import _bids
from skeeg.io._folders._subjects import subject_of
from skeeg.io._lists import _chbmit, _siena
from skeeg.io._lists._events import listed_events
from skeeg.io._read import is_recording
from skeeg.io._source import listed, reading, warn
from skeeg.io._text import read_text

# What follows a recording's stem in the name of its events file, in order of preference.
_NAMED_ENDINGS = (
    *(
        f"{joint}{word}.{extension}"
        for word in ("events", "annotations", "annot")
        for extension in ("tsv", "csv", "txt", "fif", "fif.gz")
        for joint in "_-."
    ),
    *(".csv_bi", ".tse_bi", ".tse"),
)
_ENDINGS = (*_NAMED_ENDINGS, ".tsv", ".csv", ".txt")
_SHARED_LIST = re.compile(r"(chb\d\d.*|)summary\.txt|.*-summary\.txt|seizures?-list.*\.txt")
_FOLDER_LISTS = ("events.tsv", "events.csv")
_EEG_TYPES = ("eeg", *INTRACRANIAL, "ref", "n/a", "")
_SLACK = 2.0  # seconds by which a stated length may have been rounded
_OVERRUN = 60.0  # seconds by which a seizure may outlast its recording without a warning


class Labels(NamedTuple):
    """A recording's events (None if it has no labels), subject and bads, and the files read."""

    events: list[Event] | None
    subject: str | None
    bads: tuple[str, ...]
    files: tuple[Path, ...]


def with_labels(recording: Recording, path: str | os.PathLike[str]) -> Recording:
    """Label a recording as `read_folder` would. A broken side file is a ValueError."""
    return apply_labels(recording, Finder().labels(absolute(path), recording))


def apply_labels(recording: Recording, labels: Labels) -> Recording:
    """Give a recording its labels. With none, it keeps only its marks of joins and bad spans."""
    return but(
        recording,
        events=_marks(recording) if labels.events is None else labels.events,
        labelled=labels.events is not None,
        subject=labels.subject,
        bads=labels.bads,
    )


def absolute(path: str | os.PathLike[str]) -> Path:
    """Remove ``..`` but follow no link: side files lie beside a link, not beside its target."""
    return Path(os.path.abspath(Path(path).expanduser()))  # noqa: PTH100


def is_list(name: str) -> bool:
    """Tell by its name alone that a file lists events."""
    name = name.lower()
    return bool(
        name.endswith(_NAMED_ENDINGS) or name in _FOLDER_LISTS or _SHARED_LIST.fullmatch(name)
    )


def stems(path: Path) -> list[str]:
    """Return what the names of a recording's side files may start with, in lower case."""
    stem = Path(path.name.lower().removesuffix(".gz")).stem
    return list(dict.fromkeys([stem, re.sub(r"[_-](i?eeg|raw)$", "", stem), path.name.lower()]))


class Finder:
    """Finds side files, listing each folder and parsing each shared list only once."""

    def __init__(self) -> None:
        self._listings: dict[Path, dict[str, Path]] = {}
        self._lists: dict[Path, list[Path]] = {}
        self._parsed: dict[Path, Any] = {}

    def labels(self, path: Path, recording: Recording) -> Labels:
        """Return everything about the recording at an absolute path."""
        bads, channels = self.bads(path, recording)
        events, source = self.events(path, recording)
        return Labels(events, subject_of(path), bads, tuple(filter(None, (source, channels))))

    def bads(self, path: Path, recording: Recording) -> tuple[tuple[str, ...], Path | None]:
        """Return a recording's bad channels, and the ``channels.tsv`` that was read."""
        file = _bids.side_file(path, "channels", lambda folder: self._listing(folder).values())
        if file is None:
            return recording.bads, None
        names = recording.ch_names

        def stated(column: str) -> dict[str, str]:
            cells = _bids.channel_column(file, column)
            return {
                names[at]: cells[name] for name in cells for at in matching_channels(name, names)
            }

        if others := [
            f"{name} ({kind.upper()})"
            for name, kind in stated("type").items()
            if kind not in _EEG_TYPES and not is_other(name)
        ]:
            warn(
                file,
                f"Read as EEG, but of another type here: {listed(others)}. Choose with channels.",
            )
        marked = [name for name, status in stated("status").items() if status == "bad"]
        return tuple(dict.fromkeys([*recording.bads, *marked])), file

    def events(self, path: Path, recording: Recording) -> tuple[list[Event] | None, Path | None]:
        """Return a recording's events or None, and the list that they come from."""
        if file := self._own_list(path):
            events, _, _, covers = listed_events(file, path, strict=True)
            _check_cover(covers, recording, file)
        elif found := self._in_shared_list(path):
            events, file = found
        else:
            _warn_of_markers(recording.events, path)
            return own_labels(recording, lists_expected=bool(self._lists_in(path.parent))), None
        _check_times(events, recording, file)
        _warn_of_markers(events, file)
        marks = [mark for mark in _marks(recording) if mark not in events]
        return sorted(events + marks, key=lambda event: event.onset), file

    def _listing(self, folder: Path) -> dict[str, Path]:
        if folder not in self._listings:
            files = sorted(folder.iterdir()) if os.access(folder, os.R_OK) else []
            self._listings[folder] = {
                file.name.lower(): file for file in files if not file.name.startswith(".")
            }
        return self._listings[folder]

    def _lists_in(self, folder: Path) -> list[Path]:
        if folder not in self._lists:
            self._lists[folder] = [f for name, f in self._listing(folder).items() if is_list(name)]
        return self._lists[folder]

    def _own_list(self, path: Path) -> Path | None:
        beside = self._listing(path.parent)
        endings = _ENDINGS if is_recording(path) else _NAMED_ENDINGS
        for name in (stem + ending for ending in endings for stem in stems(path)):
            if name in beside:
                return beside[name]
        if file := _bids.side_file(path, "events", lambda folder: self._listing(folder).values()):
            return file
        file = next((beside[name] for name in _FOLDER_LISTS if name in beside), None)
        rivals = (
            other.suffix.lower() == path.suffix.lower() or is_recording(other)
            for other in beside.values()
            if other not in (path, file)
        )
        return file if file and not any(rivals) else None

    def _in_shared_list(self, path: Path) -> tuple[list[Event], Path] | None:
        """Look for a recording in the CHB-MIT and Siena lists beside it."""
        broken = None
        for file in self._lists_in(path.parent):
            if not _SHARED_LIST.fullmatch(file.name.lower()):
                continue
            try:
                events = self._look_up(path, file)
            except ValueError as error:
                broken = error
            else:
                if events is not None:
                    return events, file
        if broken:
            raise broken
        return None

    def _look_up(self, path: Path, file: Path) -> list[Event] | None:
        siena = not file.name.lower().endswith("summary.txt")
        with reading(file):
            if file not in self._parsed:
                parse = _siena.parse_list if siena else _chbmit.parse_summary
                self._parsed[file] = parse(read_text(file))
            entries = self._parsed[file]
            if siena:
                known = _siena.file_key(path) in entries
                return _siena.seizures_of(file, entries, path) if known else None
        if _chbmit.file_key(path) in map(_chbmit.file_key, entries):
            return _chbmit.seizures_of(entries, path)
        return [] if _chbmit.is_left_out_as_free(path, file, entries) else None


def own_labels(recording: Recording, *, lists_expected: bool) -> list[Event] | None:
    """Return the annotations in a recording's own file, if they can be taken for its labels.

    Where other recordings have lists, notes such as "Recording starts" must not pass for a
    finding that there was no seizure.
    """
    counts = is_seizure if lists_expected else is_class
    return recording.events if any(counts(event.label) for event in recording.events) else None


def _marks(recording: Recording) -> list[Event]:
    return [event for event in recording.events if not is_class(event.label)]


def _warn_of_markers(events: list[Event], file: Path) -> None:
    seizures = [event for event in events if event.label != UNNAMED and is_seizure(event.label)]
    # A note such as "seizure spreads" may stand within a seizure that has its duration.
    spans = [event for event in seizures if event.duration]
    for marker in seizures:
        if not any(span.onset <= marker.onset <= span.end for span in spans):
            warn(
                file,
                f"The seizure {marker.label[:40]!r} has no duration, so its epochs pass for "
                "background. Give each seizure an onset and a duration in an events file.",
            )
            return


def _check_cover(covers: float | None, recording: Recording, file: Path) -> None:
    if covers is not None and covers + _SLACK < 0.99 * recording.duration:
        warn(
            file,
            f"It describes {covers:g} s, but {recording.name} lasts {recording.duration:g} s, and "
            "the rest passes for background. Check that it is whole, and is this recording's.",
        )


def _check_times(events: list[Event], recording: Recording, file: Path) -> None:
    if events and len(recording.joins) > sum(is_cut(event.label) for event in recording.events):
        raise ValueError(
            f"{file}: Its times do not hold once the recording's gaps are closed. Pass gaps='nan'."
        )
    seizures = [event for event in events if is_seizure(event.label)]
    if long := [e for e in seizures if e.onset <= recording.duration < e.end - _OVERRUN]:
        warn(
            file,
            f"A seizure ends at {long[0].end:g} s, but {recording.name} lasts "
            f"{recording.duration:g} s. Check that its duration is in seconds.",
        )
    judged = seizures or events
    outside = [event for event in judged if event.onset > recording.duration or event.end < 0]
    if not outside:
        return
    message = (
        f"{len(outside)} of its {len(judged)} {'seizures' if seizures else 'events'} lie outside "
        f"{recording.name}, which lasts {recording.duration:g} s; the first is at "
        f"{outside[0].onset:g} s. Times must be seconds from the first sample."
    )
    if len(outside) == len(judged):
        raise ValueError(f"{file}: {message}")
    if seizures:
        warn(file, message)
