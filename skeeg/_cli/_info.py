"""``skeeg info``."""

import argparse
import textwrap
from collections import Counter, defaultdict
from collections.abc import Iterable, Sequence
from pathlib import Path

from skeeg._cli import _common
from skeeg._signals.recording import samples_of
from skeeg.io import Recording, read_folder, read_recording
from skeeg.io._folders._labels import with_labels
from skeeg.io._lazy import FileSamples
from skeeg.io._read import is_recording
from skeeg.io._source import Verdict, listed

EXAMPLES = """examples:
  skeeg info night.edf
  skeeg info export.csv --sfreq 128
  skeeg info chbmit/

Run it first on new data: it gives the reason for each channel kept or left out."""


def add_arguments(parser: argparse.ArgumentParser) -> None:
    """Add this command's flags."""
    parser.add_argument(
        "path", type=Path, metavar="FILE_OR_FOLDER", help="a recording, or a folder of them"
    )
    _common.add_reading_arguments(parser, skips_gaps=True)


def run(args: argparse.Namespace) -> int:
    """Describe one recording, or all in a folder."""
    path, options = args.path.expanduser(), _common.reading_options(args)
    if path.is_dir() and not is_recording(path):
        _print_folder(read_folder(path, **options))
        return 0
    recording = read_recording(path, preload=False, **options)
    try:
        labelled = with_labels(recording, path)
    except (ValueError, OSError) as error:
        _print_file(recording, recording)
        _common.report("error", error)
        return 1
    _print_file(recording, labelled)
    return 0


def _samples(recording: Recording) -> FileSamples:
    samples = samples_of(recording)
    assert isinstance(samples, FileSamples)
    return samples


def _shown(text: str) -> str:
    """Keep a file's control characters from the terminal."""
    return "".join(char if char.isprintable() else repr(char)[1:-1] for char in text)


def _print_field(name: str, text: str) -> None:
    lines = textwrap.wrap(_shown(text), 88, break_on_hyphens=False, break_long_words=False)
    print(f"{name:10}" + f"\n{'':12}".join(lines))


def _length(seconds: float) -> str:
    return f"{seconds:.7g} s" + f" ({seconds / 3600:.1f} h)" * (seconds >= 3600)


def _gaps(recording: Recording) -> str:
    samples = _samples(recording)
    spans = [(start / recording.sfreq, stop / recording.sfreq) for start, stop in samples.gaps]
    if not spans:
        return "none"
    lost = _length(sum(stop - start for start, stop in spans))
    return f"{len(spans)}, of {lost} in all: {listed([f'{a:.7g}-{b:.7g} s' for a, b in spans])}"


def _events(recordings: Iterable[Recording]) -> str:
    events = [event for recording in recordings for event in recording.events]
    counts, seconds = Counter(event.label for event in events), defaultdict[str, float](float)
    for event in events:
        seconds[event.label] += event.duration
    kinds = [
        f"{count} x {label!r}" + f" ({seconds[label]:.7g} s)" * (seconds[label] > 0)
        for label, count in counts.most_common()
    ]
    return listed(kinds) or "none"


def _print_channels(verdicts: Sequence[Verdict]) -> None:
    groups = defaultdict(list)
    for verdict in sorted(verdicts, key=lambda verdict: not verdict.kept):
        groups[verdict._replace(name="", unit=verdict.unit * verdict.kept)].append(verdict.name)
    for group, names in groups.items():
        unit = f" in {group.unit or 'no stated unit'}" * group.kept
        why = f"{len(names)}{unit}{', on a guess' * group.guess} ({group.reason})"
        _print_field("kept" if group.kept else "left out", f"{why}: {', '.join(names)}")


def _print_file(recording: Recording, labelled: Recording) -> None:
    samples = _samples(recording)
    _print_field("file", listed([file.name for file in samples.files]))
    _print_field("subject", labelled.subject or "not stated")
    _print_field("rate", f"{recording.sfreq:.7g} Hz")
    _print_field("duration", f"{_length(recording.duration)}, {recording.shape[1]} samples")
    _print_field("unit", "read as µV" if recording.unit else "not all channels are read as µV")
    _print_channels(samples.opened().verdicts)
    if labelled.bads:
        _print_field("bad", ", ".join(labelled.bads))
    _print_field("gaps", _gaps(recording))
    _print_field("events", _events([labelled if labelled.labelled else recording]))


def _print_folder(recordings: Sequence[Recording]) -> None:
    rows = [["recording", "subject", "channels", "Hz", "seconds", "gaps", "events"]]
    layouts = defaultdict(list)
    for recording in recordings:
        samples, name = _samples(recording), recording.name or ""
        layouts[tuple(samples.opened().verdicts)].append(name)
        numbers = [recording.shape[0], recording.sfreq, recording.duration, len(samples.gaps)]
        events = str(len(recording.events)) if recording.labelled else "no labels"
        who = [_shown(name), _shown(recording.subject or "-")]
        rows.append([*who, *(f"{number:.7g}" for number in numbers), events])
    print(_common.aligned(rows, "<<>>>>>"))
    for verdicts, names in layouts.items():
        others = f" and {len(names) - 1} more" * (len(names) > 1)
        print(f"\nChannels of {_shown(names[0])}{others}")
        _print_channels(verdicts)
    print(f"\nIn all, {len(recordings)} recording{'s' * (len(recordings) > 1)}")
    subjects = Counter(recording.subject for recording in recordings)
    unknown = subjects.pop(None, 0)
    _print_field(
        "subjects",
        f"{len(subjects)}" + f"; not stated for {unknown} of the recordings" * (unknown > 0),
    )
    _print_field("duration", _length(sum(recording.duration for recording in recordings)))
    _print_field("events", _events(recordings))
