"""One way in for every kind of list of events."""

import os
from pathlib import Path

from skeeg._signals.events import Event
from skeeg._signals.mne import annotation_events
from skeeg.io._binary import _mne
from skeeg.io._binary._formats import FOLDERS
from skeeg.io._lists import _chbmit, _siena, _tuh
from skeeg.io._lists._event_table import Listed, find_header, parse_table
from skeeg.io._read import is_recording, read_annotations
from skeeg.io._source import reading
from skeeg.io._text import read_text

# Files of annotations alone that MNE reads rightly.
MNE_ENDINGS = ("annot.fif", "annot.fif.gz", ".vmrk")


def read_events(
    path: str | os.PathLike[str], *, recording: str | os.PathLike[str] | None = None
) -> list[Event]:
    r"""Read the events of one recording. Needs the ``io`` extra.

    Parameters
    ----------
    path : path-like
        A table with columns onset and duration, such as a BIDS or SzCORE ``events.tsv``; a
        CHB-MIT summary; a Siena seizure list; a TUH ``csv_bi``, ``csv`` or ``tse`` file; a file
        that ``mne.Annotations.save`` wrote; or a recording that holds annotations.
    recording : path-like, optional
        For a CHB-MIT or Siena list, which covers many files: the one wanted, such as
        ``"chb01_03.edf"``. For MNE's annotations: the file that they belong to, whose start
        turns their dates into seconds.

    Returns
    -------
    list of Event
        Times in seconds from the recording's first sample. A duration of ``n/a`` is 0.
        Background rows (``bckg``) are left out, so a recording with no seizure gives ``[]``.

    See Also
    --------
    read_folder : Finds each recording's events for you.
    read_chbmit_summary : Gives the seizures of every file in a summary.

    Examples
    --------
    >>> import pathlib, tempfile
    >>> with tempfile.TemporaryDirectory() as folder:
    ...     path = pathlib.Path(folder, "events.tsv")
    ...     _ = path.write_text("onset\tduration\ttrial_type\n1.5\tn/a\tflash\n")
    ...     read_events(path)
    [Event(onset=1.5, duration=0.0, label='flash')]
    """
    return listed_events(path, recording, strict=False).events


def listed_events(
    path: str | os.PathLike[str], recording: str | os.PathLike[str] | None, *, strict: bool
) -> Listed:
    """Do the work of `read_events`. ``strict`` is for a list found beside ``recording``."""
    with reading(path, FOLDERS) as file:
        if file.name.lower().endswith(MNE_ENDINGS):
            listed = _mne_annotations(file)
        elif is_recording(file):
            listed = Listed(read_annotations(file))
        elif _siena.is_siena(text := read_text(file)):
            return Listed(_siena.seizures_of(file, _siena.parse_list(text), recording))
        elif _chbmit.is_summary(text):
            return Listed(_chbmit.seizures_of(_chbmit.parse_summary(text), recording))
        elif header := find_header(text):
            listed = parse_table(file, text, header, strict=strict)
        elif _tuh.is_tuh(text):
            listed = _tuh.parse_tuh(text)
        else:
            raise ValueError(
                "This is neither a table with columns onset and duration, in seconds, nor a "
                "CHB-MIT, Siena or TUH list. For the markers in a table of signals, use "
                "read_recording(path).events."
            )
        if recording is not None and listed.origin is not None:
            return Listed(_from_start(listed, Path(recording).expanduser()))
        if listed.needs_recording:
            raise ValueError(
                "Its onsets are dates, and it does not say when the recording began. Pass the "
                "recording's file as recording=, or save the annotations as .txt or -annot.fif."
            )
        if recording is not None and not strict:
            raise ValueError(
                "recording chooses a file in a CHB-MIT or Siena list, or dates MNE's annotations. "
                "Leave it out here."
            )
        return listed


def _mne_annotations(file: Path) -> Listed:
    with _mne.using_mne() as mne, mne.use_log_level("error"):
        annotations = mne.read_annotations(file)
    origin = None if file.suffix.lower() == ".vmrk" else annotations.orig_time
    return Listed(annotation_events(annotations), origin)


def _from_start(listed: Listed, recording: Path) -> list[Event]:
    """Time dated events from a recording's first sample."""
    if not recording.exists():
        raise FileNotFoundError(f"{recording} does not exist.")
    start = None
    if is_recording(recording):
        with _mne.using_mne() as mne:
            raw = mne.io.read_raw(recording, verbose="error")
        start = raw.info["meas_date"]
    if start is None:
        raise ValueError(
            f"Its times count from a date, but {recording.name} states none to compare it with. "
            "Give the onsets in seconds from the first sample."
        )
    lead = (listed.origin - start).total_seconds() - float(raw.first_time)
    return [event._replace(onset=round(event.onset + lead, 6)) for event in listed.events]
