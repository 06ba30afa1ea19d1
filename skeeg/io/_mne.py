"""BrainVision, EEGLAB and FIF files, and the use of MNE that EDF shares with them."""

import re
import shutil
import tempfile
import threading
import warnings
from collections.abc import Callable, Iterator, Sequence
from contextlib import contextmanager
from pathlib import Path
from typing import Any

import numpy as np

from skeeg._basics.optional import require
from skeeg._signals.description import Description
from skeeg._signals.events import Timeline
from skeeg._signals.mne import annotation_events, in_volts, raw_events
from skeeg.dsp._arrays import Array
from skeeg.io import _channels
from skeeg.io._source import Gap, Opened, check_stated_rate, warn
from skeeg.io._text import read_text
from skeeg.recording import Event

SUFFIXES = (".vhdr", ".set", ".fif", ".fif.gz")

_IN_USE = threading.RLock()  # MNE's log level and the warning filters belong to the whole process
_LOSS = re.compile(r"Omitted \d+ annotation|Invalid tag|Split raw file|MarkerFile")


@contextmanager
def using_mne() -> Iterator[Any]:
    """Yield MNE, and turn the many errors that a damaged file draws from it into one."""
    mne = require("mne", "io")
    try:
        with _IN_USE:
            yield mne
    except (MemoryError, ImportError, PermissionError):
        raise
    except Exception as error:
        raise ValueError(
            "MNE cannot read the file, which may be truncated, damaged or not a continuous "
            f"recording ({type(error).__name__}: {error})"
        ) from error


def loader(raw: Any, picks: Sequence[int], scales: Sequence[float]) -> Callable[[int, int], Array]:
    """Return a function that reads and scales a piece of ``raw`` from disk."""

    def load(start: int, stop: int) -> Array:
        with using_mne():
            data = raw.get_data(list(picks), start, stop, verbose="error")
        data *= np.array(scales)[:, None]
        return data

    return load


def as_events(annotations: Any, first_time: float = 0.0) -> list[Event]:
    """Convert MNE annotations. EEGLAB gives a marker the duration NaN."""
    return annotation_events(annotations, -first_time)


def open_raw(path: Path) -> Any:
    """Open a file without loading it, and pass on only those warnings that tell of lost data."""
    with using_mne() as mne, warnings.catch_warnings(record=True) as caught:
        warnings.simplefilter("always")
        if path.suffix.lower() == ".vhdr":
            raw = _open_brainvision(mne, path)
        elif path.suffix.lower() == ".set":
            # MNE can put off loading only if the extension is in lower case. Its warning of lost
            # annotations would mislead: EEGLAB often puts a boundary before the first sample.
            raw = mne.io.read_raw_eeglab(path, preload=path.suffix != ".set", verbose="error")
        else:
            raw = mne.io.read_raw_fif(path, verbose="warning")
    for warning in caught:
        if _LOSS.match(str(warning.message)):
            warn(path, f"It may be truncated or incomplete. MNE reports: {warning.message}")
    return raw


def _open_brainvision(mne: Any, path: Path) -> Any:
    if path.suffix == ".vhdr":
        return mne.io.read_raw_brainvision(path, verbose="warning")
    # MNE insists on lower-case extensions, so it gets copies that point back to the data.
    siblings = {file.name.lower(): file for file in path.absolute().parent.iterdir()}
    header = re.sub(r"(?m)^Codepage=.*", "Codepage=UTF-8", read_text(path))
    with tempfile.TemporaryDirectory() as folder:
        for key, name in re.findall(r"(?m)^(DataFile|MarkerFile)=(.+)", header):
            file = siblings.get(name.strip().lower(), path.absolute().parent / name)
            if key == "MarkerFile" and file.exists():
                file = shutil.copyfile(file, Path(folder, "copy.vmrk"))
            header = header.replace(f"{key}={name}", f"{key}={file}")
        copy = Path(folder, "copy.vhdr")
        copy.write_text(header, encoding="utf-8")
        return mne.io.read_raw_brainvision(copy, verbose="warning")


def open_mne(
    path: Path, sfreq: float | None, channels: _channels.Channels, unit: float | None
) -> Opened:
    """Open a BrainVision, EEGLAB or FIF file."""
    raw = open_raw(path)
    rate, n_times, labels = float(raw.info["sfreq"]), int(raw.n_times), raw.ch_names
    check_stated_rate(rate, sfreq)
    if n_times == 0:
        raise ValueError("The file holds no samples: it is empty or truncated.")
    kinds, volts = raw.get_channel_types(), in_volts(raw)
    companions = [Path(name) for name in raw.filenames if name]
    if path.suffix.lower() == ".vhdr":
        header = read_text(path)
        _check_brainvision_size(path, header, raw)
        # MNE calls a channel misc, and forgets its unit, if it lacks a position.
        stated = _brainvision_units(header, len(labels))
        volts = [size is not None for size in stated]
        marks = [*re.findall(r"(?mi)^MarkerFile=(.+)", header), f"{path.stem}.vmrk"]
        companions += [
            path.parent / spelt for name in marks for spelt in (name.strip(), name.strip().upper())
        ]
        scales = [
            1.0 if size is None else size / channel["range"]
            for size, channel in zip(stated, raw.info["chs"], strict=True)
        ]
        kinds = [
            "eeg" if size and _channels.is_eeg(label) else kind
            for size, label, kind in zip(stated, labels, kinds, strict=True)
        ]
    elif path.suffix.lower() == ".set":
        # EEGLAB stores no unit, and MNE takes every channel to be in µV.
        stated, scales = [None] * len(labels), [1e6 * (unit or 1.0)] * len(labels)
    else:
        stated, scales = [1e6] * len(labels), [1e6 if volt else 1.0 for volt in volts]

    if channels is not None:
        picks = _channels.find_channels(channels, labels)
    else:
        picks = [
            index
            for index, label in enumerate(labels)
            if kinds[index] == "eeg" and not _channels.is_other(label)
        ]
        if not picks:
            raise _channels.no_eeg(labels)
    _channels.check_stated_units([stated[index] for index in picks], unit)

    load = loader(raw, picks, [scales[index] for index in picks])
    load(n_times - 1, n_times)  # A truncated file should fail now, not hours into a run.
    events = raw_events(raw)
    gaps = [Gap(at, 0) for at in Timeline(tuple(events)).cuts(rate, n_times)]
    names = _channels.tidy_names(labels)
    description = Description(
        rate,
        tuple(names[index] for index in picks),
        "uV" if all(volts[index] for index in picks) else None,
        tuple(names[index] for index in picks if labels[index] in raw.info["bads"]),
    )
    return Opened(
        description, n_times, load, events, gaps, "marked as boundaries", companions, raw.preload
    )


def _brainvision_units(header: str, n_channels: int) -> list[float | None]:
    section = re.split(r"(?i)\[Channel Infos\]", header)[-1].split("\n[")[0]
    units = dict(re.findall(r"(?mi)^Ch(\d+)=(?:[^,\n]*,){3}([^,\n]+)", section))
    return [
        _channels.microvolts(units.get(str(n + 1), "").strip() or "uV") for n in range(n_channels)
    ]


def _check_brainvision_size(path: Path, header: str, raw: Any) -> None:
    """MNE infers the length from the size of the data file, whatever the header says."""
    if not re.search(r"(?mi)^DataFormat=BINARY", header):
        return
    stated = re.search(r"(?mi)^DataPoints=(\d+)", header)
    frame = len(raw.ch_names) * (2 if re.search(r"(?mi)^BinaryFormat=U?INT_16", header) else 4)
    if Path(raw.filenames[0]).stat().st_size % frame or (stated and int(stated[1]) > raw.n_times):
        if re.search(r"(?mi)^DataOrientation=VECTORIZED", header):
            raise ValueError(
                "Its data file is truncated, so whole channels are lost. Copy it again."
            )
        warn(path, f"Its data file is truncated: only {raw.n_times} samples are read.")
