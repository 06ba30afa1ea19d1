"""From whatever a study is given to recordings in µV with the same channels."""

import os
from collections.abc import Iterator, Mapping, Sequence, ValuesView
from contextlib import contextmanager
from dataclasses import replace
from pathlib import Path
from typing import Any

import numpy as np

from skeeg._basics.checks import brief, check_sfreq
from skeeg._basics.names import default_names, make_unique, matching_channels
from skeeg._basics.warnings import warn
from skeeg._signals import mne
from skeeg._signals.gate import Signals, read_each, timeline
from skeeg._signals.recording import Recording, but, description_of, samples_of
from skeeg._signals.samples import Excerpt, Samples
from skeeg._studies.stream import on_demand
from skeeg.io import read_folder, read_recording
from skeeg.io._folders._labels import with_labels
from skeeg.io._read import is_recording

_BRAIN = ("eeg", "seeg", "ecog", "dbs", "csd")


def as_recordings(
    given: Any, sfreq: float | None = None, ch_names: Sequence[str] | None = None
) -> tuple[list[Recording], list[Any]]:
    """Return recordings that read on demand, in µV if their unit is known, and what each came from.

    ``sfreq`` and ``ch_names`` describe plain arrays. Other input must have that rate, and those
    channels are picked from it.
    """
    sfreq = None if sfreq is None else check_sfreq(sfreq)
    names = [ch_names] if isinstance(ch_names, str) else ch_names
    recordings: list[Recording] = []
    sources = []
    for source in _each(given):
        for recording in _open(source, sfreq, names):
            with naming(recording, len(recordings)):
                Signals.outline(recording.shape, description_of(recording)).rate(sfreq)
            if names is not None:
                with naming(recording, len(recordings)):
                    recording = recording.pick(names)
                spelt = zip(names, recording.ch_names, strict=True)
                recording = renamed(recording, [a if isinstance(a, str) else b for a, b in spelt])
            recordings.append(_in_microvolts(recording))
            sources.append(source)
    return recordings, sources


def called(recording: Recording, index: int) -> str:
    """Name a recording in a message."""
    return f"Recording {index}" if recording.name is None else f"Recording {recording.name!r}"


@contextmanager
def naming(recording: Recording, index: int) -> Iterator[None]:
    """Say which recording a ValueError is about."""
    try:
        yield
    except ValueError as error:
        raise ValueError(f"{called(recording, index)}: {error}") from error


def renamed(recording: Recording, names: Sequence[str]) -> Recording:
    """Spell a recording's channels otherwise."""
    bad = description_of(recording).bads
    bads = [new for old, new in zip(recording.ch_names, names, strict=True) if old in bad]
    return but(recording, ch_names=names, bads=bads)


def with_common_channels(recordings: list[Recording]) -> list[Recording]:
    """Give all recordings the channels that they share, in the first one's order and spelling."""
    names = recordings[0].ch_names
    layouts = {tuple(recording.ch_names) for recording in recordings}
    if len(layouts) == 1:
        return recordings
    for index, recording in enumerate(recordings):
        own = recording.ch_names
        unnamed = default_names(len(own)) == own or default_names(len(names)) == names
        shared = [name for name in names if len(matching_channels(name, own)) == 1]
        if not shared or (unnamed and own != names):
            raise ValueError(
                f"{called(recording, index)} has the channels {brief(own)}, and those before it "
                f"share {brief(names)}. Leave it out, or give ch_names, or a Montage as preprocess."
            )
        names = shared
    picked = [recording.pick(names) for recording in recordings]
    lost = {
        name: None
        for whole, part in zip(recordings, picked, strict=True)
        for name in whole.ch_names
        if name not in part.ch_names
    }
    if lost:
        warn(
            f"Not every recording has {', '.join(lost)}, so only the {len(names)} channels that "
            "all share are used. Choose the channels with ch_names.",
            stacklevel=4,
        )
    return [renamed(recording, names) for recording in picked]


def _each(given: Any) -> list[Any]:
    if isinstance(given, Mapping | set | frozenset):
        raise ValueError(
            f"recordings is a {type(given).__name__}, but labels and groups go by position. Pass "
            "a list."
        )
    # An array or a column of recordings or of paths, as indexing by a splitter leaves them.
    is_column = getattr(given, "ndim", None) == 1 and given.dtype.kind in "OUT"
    if is_column or (isinstance(given, Iterator | ValuesView) and not mne.is_mne(given)):
        given = list(given)
    if not isinstance(given, list | tuple):
        return [given]
    if not given:
        raise ValueError("recordings holds none; at least 1 is needed.")
    is_signal = np.isscalar(given[0]) and not isinstance(given[0], str)
    return [given] if is_signal else list(given)


def _open(source: Any, sfreq: float | None, names: Sequence[str] | None) -> list[Recording]:
    if isinstance(source, str | os.PathLike):
        path = Path(source).expanduser()
        if path.is_dir() and not is_recording(path):
            return read_folder(path, sfreq=sfreq, channels=names)
        on_disk = read_recording(path, sfreq=sfreq, channels=names, gaps="nan", preload=False)
        return [with_labels(on_disk, path)]
    if isinstance(source, Recording) and isinstance(samples_of(source), Samples):
        return [source]
    if mne.is_epochs(source):
        raise ValueError(
            "MNE Epochs are cut already, and do not say which recording each is from. Pass them "
            "straight to the pipeline, or pass the Raw to EpochSet.around_events."
        )
    (signals,) = read_each(source)
    if isinstance(source, Recording):
        return [but(source, data=signals.arrays[0])]
    if len(signals.shapes[0]) > 3:
        raise ValueError(f"A recording is (n_channels, n_times), got shape {signals.shapes[0]}.")
    stated, marks = signals.description, timeline(source)
    opened = [
        Recording(
            row[0],
            signals.rate(sfreq),
            stated.ch_names or (None if names is None else make_unique(names)),
            marks and marks.events,
            unit=stated.unit,
            bads=stated.bads,
            joins=marks.joins if marks else (),
            labelled=marks is not None,
        )
        for row in signals.parts()[0]
    ]
    return [_brain_channels(own, source, names) for own in opened] if mne.is_mne(source) else opened


def _brain_channels(recording: Recording, source: Any, names: Sequence[str] | None) -> Recording:
    """Keep an MNE object's EEG, or the channels named: a trigger would give the labels away."""
    kinds = dict(zip(recording.ch_names, source.get_channel_types(), strict=True))
    if names is None:
        names = [name for name, kind in kinds.items() if kind in _BRAIN] or list(kinds)
        if others := [f"{name} ({kinds[name]})" for name in kinds if name not in names]:
            warn(f"Left out, as no EEG: {', '.join(others)}. Choose with ch_names.", stacklevel=6)
    volts = dict(zip(recording.ch_names, mne.in_volts(source), strict=True))
    picked = recording if list(names) == recording.ch_names else recording.pick(names)
    return replace(picked, unit="V" if all(map(volts.get, picked.ch_names)) else None)


def _in_microvolts(recording: Recording) -> Recording:
    samples, factor = on_demand(recording), description_of(recording).factor_to("uV")
    if factor != 1:
        samples = Excerpt(samples, range(samples.shape[0]), 0, samples.shape[1], factor)
    return but(recording, data=samples, unit=recording.unit and "uV")
