"""EDF and BDF files.

MNE decodes the samples and annotations. It does not tell each signal's rate or unit, or when each
record starts, and so would resample, misscale and join in silence. Those facts are plain ASCII in
the file, and are looked up here.
"""

import re
import tempfile
from collections import defaultdict
from dataclasses import dataclass
from pathlib import Path

import numpy as np

from skeeg._signals.description import Description
from skeeg.io import _channels
from skeeg.io._mne import as_events, loader, using_mne
from skeeg.io._source import Gap, Opened, check_stated_rate, warn
from skeeg.recording import Event

SUFFIXES = (".edf", ".bdf")

_ANNOTATIONS = ("EDF Annotations", "BDF Annotations")
# The only spellings that MNE scales. It takes any other unit, or none, for volts.
_MNE_GAINS = {"uV": 1e-6, "\xb5V": 1e-6, "\x83\xcaV": 1e-6, "mV": 1e-3}
_MNE_TRIGGERS = ("status", "trigger")
_FIELD_WIDTHS = (16, 80, 8, 8, 8, 8, 8, 80, 8)


@dataclass(frozen=True)
class _Signal:
    label: str
    unit: str
    calibrated: bool
    n_samples: int


@dataclass(frozen=True)
class _Header:
    signals: list[_Signal]
    n_records: int
    record_seconds: float
    sample_bytes: int


def _number(text: str) -> float:
    return float(text.partition("\0")[0].replace(",", "."))


def _read_header(path: Path) -> _Header:
    with path.open("rb") as file:
        main = file.read(256).decode("latin-1")
        try:
            stated, seconds = int(_number(main[236:244])), _number(main[244:252])
            count = int(_number(main[252:256]))
            fields = [
                [file.read(width).strip().decode("latin-1") for _ in range(count)]
                for width in _FIELD_WIDTHS
            ]
            signals = [
                _Signal(
                    label,
                    unit,
                    label in _ANNOTATIONS
                    or (_number(low) != _number(high) and _number(least) != _number(most)),
                    int(_number(size)),
                )
                for label, _, unit, low, high, least, most, _, size in zip(*fields, strict=True)
            ]
            sample_bytes = 3 if main[0] == "\xff" else 2
            record_bytes = sample_bytes * sum(signal.n_samples for signal in signals)
            n_records = (path.stat().st_size - 256 * (count + 1)) // record_bytes
        except (ValueError, ZeroDivisionError, OverflowError):
            raise ValueError(
                "The header is truncated or damaged, or this is not an EDF or BDF file."
            ) from None
    suffix = ".bdf" if sample_bytes == 3 else ".edf"
    if path.suffix.lower() != suffix:
        raise ValueError(
            f"By its header this is {suffix[1:].upper()}. Rename it to end in {suffix}."
        )
    if n_records < 1:
        raise ValueError("The file holds a header but no data: it is empty or truncated.")
    if stated not in (-1, n_records):  # -1 stands for a length that was never filled in.
        state = "truncated" if n_records < stated else "longer than its header says"
        warn(path, f"The file is {state}: {n_records} records are read, of {stated} stated.")
    return _Header(signals, n_records, seconds, sample_bytes)


def _annotation_texts(path: Path, header: _Header) -> list[bytes]:
    """Return the annotation text of each record; nothing for a file that is not EDF+."""
    edges = np.cumsum([0] + [s.n_samples * header.sample_bytes for s in header.signals]).tolist()
    slots = [index for index, signal in enumerate(header.signals) if signal.label in _ANNOTATIONS]
    texts = []
    with path.open("rb", buffering=0) as file:
        for record in range(header.n_records if slots else 0):
            text = b""
            for slot in slots:
                file.seek(256 * len(edges) + record * edges[-1] + edges[slot])
                text += file.read(edges[slot + 1] - edges[slot]).rstrip(b"\0") + b"\0"
            texts.append(text)
    return texts


def _events(texts: list[bytes]) -> list[Event]:
    """Have MNE parse the annotations alone: given the file, it loads and searches the samples."""
    text = b"".join(texts).replace(b"\n", b" ")
    try:
        text.decode("utf-8")
        encoding = "utf-8"
    except UnicodeDecodeError:
        encoding = "latin-1"
    with tempfile.TemporaryDirectory() as folder:
        copy = Path(folder, "annotations.edf")
        copy.write_bytes(text)
        with using_mne() as mne:
            return as_events(mne.read_annotations(copy, encoding=encoding))


def read_edf_events(path: Path) -> list[Event]:
    """Return the annotations of an EDF+ or BDF+ file, at their true times."""
    return _events(_annotation_texts(path, _read_header(path)))


def _gaps(texts: list[bytes], n_samples: int, rate: float) -> list[Gap]:
    """Compare when each record starts with when it would, had the recording never paused."""
    stamps = [re.match(rb"([+-]\d+\.?\d*)\x14\x14", text) for text in texts]
    onsets = {record: float(stamp[1]) for record, stamp in enumerate(stamps) if stamp}
    first, gaps, missing = None, [], 0
    for record, onset in onsets.items():
        lag = onset * rate - record * n_samples
        first = lag if first is None else first
        if abs(late := lag - first - missing) > 0.75:  # Less is the rounding of the stamps.
            gaps.append(Gap(record * n_samples, max(round(late), 0)))
            missing += round(late)
    return gaps


def _default_channels(path: Path, signals: list[_Signal], labels: list[str]) -> list[int]:
    # A label that says nothing counts only in volts and at the rate of the electrodes.
    known = {
        s.n_samples for s, label in zip(signals, labels, strict=True) if _channels.is_eeg(label)
    }
    any_volts = any(_channels.microvolts(signal.unit) for signal in signals)
    candidates = [
        index
        for index, signal in enumerate(signals)
        if _channels.is_eeg(labels[index])
        or (
            (_channels.microvolts(signal.unit) or not any_volts)
            and (signal.n_samples in known or not known)
        )
    ]
    return _channels.default_channels(path, labels, candidates)


def _scale(signal: _Signal, unit: float | None) -> float:
    """Return the factor from MNE's values to µV, or to the signal's own unit if not a voltage."""
    if signal.label.lower() in _MNE_TRIGGERS:
        return 1.0
    if not signal.calibrated:
        raise ValueError(
            f"Channel {signal.label!r} has an empty physical or digital range, so its scale is "
            "unknown. Leave it out with channels."
        )
    size = _channels.microvolts(signal.unit)
    if size is None and not _channels.is_other(signal.label):
        if unit is None and (_channels.is_eeg(signal.label) or not signal.unit):
            raise ValueError(
                f"The unit of channel {signal.label!r} is {signal.unit!r}, not a voltage. "
                "Say what it is with unit='uV', 'mV' or 'V', or leave it out with channels."
            )
        size = unit
    return (size or 1.0) / _MNE_GAINS.get(signal.unit, 1.0)


def open_edf(
    path: Path, sfreq: float | None, channels: _channels.Channels, unit: float | None
) -> Opened:
    """Open an EDF or BDF file."""
    header = _read_header(path)
    signals = [signal for signal in header.signals if signal.label not in _ANNOTATIONS]
    if not signals:
        raise ValueError("The file holds no signals, only annotations. Read it with read_events.")
    if not header.record_seconds > 0:
        raise ValueError("The header gives its records no duration, so the rate is unknown.")
    labels = [s.label.strip("\0 ") or f"ch{index}" for index, s in enumerate(signals)]
    names = _channels.tidy_names(labels)
    if channels is None:
        picks = _default_channels(path, signals, labels)
    else:
        picks = _channels.find_channels(channels, labels)

    # MNE selects by label, so namesakes come along, and it resamples all to the fastest.
    include = {signals[index].label for index in picks}
    opened = [index for index, signal in enumerate(signals) if signal.label in include]
    by_rate = defaultdict(list)
    for index in opened:
        by_rate[signals[index].n_samples / header.record_seconds].append(names[index])
    if len(by_rate) > 1:
        rates = "; ".join(f"{', '.join(group)} at {rate:g} Hz" for rate, group in by_rate.items())
        raise ValueError(
            f"The channels have different rates ({rates}), and none is resampled. "
            "Name those of one rate in channels."
        )
    (rate,) = by_rate
    check_stated_rate(rate, sfreq)
    _channels.check_stated_units([_channels.microvolts(signals[i].unit) for i in picks], unit)
    scales = [_scale(signals[index], unit) for index in picks]

    with using_mne() as mne:
        read_raw = mne.io.read_raw_bdf if header.sample_bytes == 3 else mne.io.read_raw_edf
        raw = read_raw(path, include=list(include), encoding="latin-1", verbose="error")
    texts = _annotation_texts(path, header)
    volts = all(
        labels[index].lower() not in _MNE_TRIGGERS
        and (
            _channels.microvolts(signals[index].unit)
            or (unit and not _channels.is_other(labels[index]))
        )
        for index in picks
    )
    return Opened(
        Description(rate, tuple(names[index] for index in picks), "uV" if volts else None),
        int(raw.n_times),
        loader(raw, [opened.index(index) for index in picks], scales),
        _events(texts),
        _gaps(texts, signals[picks[0]].n_samples, rate),
        "by the start times of its records",
    )
