"""Recordings in the formats that MNE reads."""

import importlib.util
import re
import threading
import warnings
from collections.abc import Collection, Iterator
from contextlib import ExitStack, contextmanager, suppress
from functools import cache
from pathlib import Path
from typing import Any

import numpy as np

from skeeg._basics.optional import require
from skeeg._signals.events import Event
from skeeg._signals.mne import raw_events
from skeeg.dsp._arrays import Array
from skeeg.io._binary._formats import Format, find_format, siblings
from skeeg.io._binary._headers import lower_case_brainvision, needs_preload, read_stated
from skeeg.io._channels import Channels
from skeeg.io._choice import choose
from skeeg.io._gaps import with_marked_gaps
from skeeg.io._source import Opened, check_stated_rate, middle, warn

_IN_USE = threading.RLock()  # MNE's log level and the warning filters belong to the whole process
_LOSS = re.compile(
    r"Omitted \d+ annotation|Invalid tag|Split raw file|MarkerFile|No LOG file|Could not decode"
    r"|.*Default channel names|sample count from header|Incorrect number of samples"
)
_LATER_PART = re.compile(r"(_split-\d+)(?=_.*\.fif)|(?<!_split)-\d+(?=\.fif)")
_RENAMED_DATA = re.compile(r"Data file name in EEG.data \((.*)\) is incorrect")


@contextmanager
def using_mne(remedy: str = "") -> Iterator[Any]:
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
            f"recording ({type(error).__name__}: {error}){remedy}"
        ) from error


def _by_hand(path: Path, kind: Format) -> str:
    return (
        f"raw = mne.io.{kind.reader}({path.name!r}, ...); raw.save('copy_raw.fif'), and read the "
        "copy."
    )


def _open_raw(path: Path) -> tuple[Any, Format, list[Path]]:
    """Open a file without loading it, and pass on only those warnings that tell of lost data.

    With the Raw come its format, and the files that MNE would have read had they been there.
    """
    kind = find_format(path)
    assert kind is not None
    if kind.needs and importlib.util.find_spec(kind.needs) is None:
        raise ImportError(
            f"{path}: MNE needs {kind.needs} to read {kind.name} files. Run pip install "
            f"{kind.needs}."
        )
    options: dict[str, Any] = {"verbose": "warning", **dict(kind.options)}
    if needs_preload(path, kind.name):
        options["preload"] = True
    remedy = f". If MNE needs options for it, run {_by_hand(path, kind)}"
    with using_mne(remedy) as mne, ExitStack() as stack:
        caught = stack.enter_context(warnings.catch_warnings(record=True))
        warnings.simplefilter("always")
        file = path
        if kind.name == "BrainVision" and not path.suffix.islower():
            file = stack.enter_context(lower_case_brainvision(path))
        raw = getattr(mne.io, kind.reader)(file, **options)
    notes = [str(note.message) for note in caught]
    # EEGLAB often puts a boundary before the first sample, which is no lost annotation.
    if (losses := list(filter(_LOSS.match, notes))) and kind.name != "EEGLAB":
        warn(path, f"It may be truncated or incomplete. MNE reports: {' '.join(losses)}")
    absent = [path.parent / found[1] for found in map(_RENAMED_DATA.match, notes) if found]
    return raw, kind, absent + siblings(path, kind.sidecars)


def later_parts(paths: Collection[Path]) -> set[Path]:
    """Return those of a folder's files that continue a split FIF file, and are read with it."""
    later: set[Path] = set()
    firsts = {
        path.with_name(_LATER_PART.sub(lambda part: "_split-01" if part[1] else "", path.name))
        for path in paths
        if _LATER_PART.search(path.name)
    }
    for first in firsts.intersection(paths):
        with suppress(ValueError, OSError), using_mne() as mne:
            parts = mne.io.read_raw_fif(first, verbose="error").filenames[1:]
            later.update(first.with_name(Path(part).name) for part in parts)
    return later


def read_mne_events(path: Path) -> list[Event]:
    """Return the annotations of a file that `find_format` knows."""
    return raw_events(_open_raw(path)[0])


def open_mne(path: Path, sfreq: float | None, wanted: Channels, unit: float | None) -> Opened:
    """Open a file that `find_format` knows."""
    raw, kind, sought = _open_raw(path)
    rate, n_times = float(raw.info["sfreq"]), int(raw.n_times)
    check_stated_rate(rate, sfreq)
    if n_times == 0:
        raise ValueError("The file holds no samples: it is empty or truncated.")
    channels, factors, named = read_stated(path, kind.name, raw)

    def read(picks: list[int], start: int, stop: int) -> Array:
        with using_mne():
            data: Array = raw.get_data(picks, start, stop, verbose="error")
        return data

    @cache
    def sample() -> Array:
        return read(list(range(len(channels))), *middle(n_times))

    choice = choose(
        path,
        channels,
        lambda index: sample()[index] * factors[index],
        wanted,
        unit,
        assume_microvolts=kind.name == "EEGLAB",
    )
    if slow := [channels[i].label for i in choice.picks if channels[i].rate not in (None, rate)]:
        raise ValueError(
            f"MNE would resample {', '.join(slow)} to {rate:g} Hz. Leave them out with channels, "
            f"or run {_by_hand(path, kind)}"
        )
    scales = (np.take(factors, choice.picks) * choice.scales)[:, None]

    def load(start: int, stop: int) -> Array:
        data = read(choice.picks, start, stop)
        data *= scales
        return data

    load(n_times - 1, n_times)  # A truncated file should fail now, not hours into a run.
    companions = [Path(name) for name in raw.filenames if name]
    companions += [*named, *sought, *sorted(path.rglob("*"))]
    opened = Opened(
        choice.describe(rate, map(raw.ch_names.index, raw.info["bads"])),
        n_times,
        load,
        raw_events(raw),
        companions=companions,
        in_memory=raw.preload or kind.name == "EEGLAB",  # whose .set may hold the samples
        verdicts=choice.verdicts,
    )
    return with_marked_gaps(opened, cuts=True)
