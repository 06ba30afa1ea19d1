"""What the headers of some formats state, and MNE does not pass on."""

import re
import shutil
import tempfile
from collections.abc import Callable, Iterator
from contextlib import contextmanager
from pathlib import Path
from typing import Any, NamedTuple

import numpy as np

from skeeg._signals.mne import in_volts
from skeeg.io._channels import Channel, is_eeg, microvolts
from skeeg.io._source import warn
from skeeg.io._text import read_text

_GDF_UNITS = {4256: "V", 4274: "mV", 4275: "uV", 4276: "nV"}
_CNT_BLOCK_SIZE = 894  # its place in the header


class Stated(NamedTuple):
    """A file's channels, what turns MNE's values into their units, and further files it names."""

    channels: list[Channel]
    factors: list[float]
    companions: tuple[Path, ...] = ()


def _kinds(raw: Any) -> list[str]:
    """Return the channels' types but "eeg", which MNE gives to whatever it knows nothing of."""
    return ["" if kind == "eeg" else kind for kind in raw.get_channel_types()]


def _as_mne_has_it(path: Path, raw: Any) -> Stated:
    channels = [
        Channel(label, "V" if volts else "", kind=kind)
        for label, volts, kind in zip(raw.ch_names, in_volts(raw), _kinds(raw), strict=True)
    ]
    return Stated(channels, [1.0] * len(channels))


def _eeglab(path: Path, raw: Any) -> Stated:
    """EEGLAB stores no unit, and MNE takes every channel to be in µV."""
    channels = [
        Channel(label, kind=kind) for label, kind in zip(raw.ch_names, _kinds(raw), strict=True)
    ]
    return Stated(channels, [1e6] * len(channels))


def _nihon_kohden(path: Path, raw: Any) -> Stated:
    """All are voltages. MNE's types are guesses from single letters: the Z of CZ makes it misc."""
    doubt = "MNE takes it for another input"
    channels = [
        Channel(label, "V", doubt=doubt if kind and not (kind == "misc" and is_eeg(label)) else "")
        for label, kind in zip(raw.ch_names, _kinds(raw), strict=True)
    ]
    return Stated(channels, [1.0] * len(channels))


def _gdf(path: Path, raw: Any) -> Stated:
    """MNE takes a unit that it does not know for volts, and resamples slower channels."""
    with path.open("rb") as file:
        main = file.read(256)
        count = int.from_bytes(main[252:254], "little")
        fields = file.read(256 * count)
    if float(main[4:8]) < 1.9:
        texts = np.frombuffer(fields, "S8", count, 96 * count)
        units = [text.decode("latin-1").strip("\0 ") for text in texts]
        factors = [1e6 if unit.startswith("uV") else 1.0 for unit in units]
    else:
        units = [
            _GDF_UNITS.get(code, "") for code in np.frombuffer(fields, "<u2", count, 102 * count)
        ]
        factors = [{"uV": 1e6, "mV": 1e3}.get(unit, 1.0) for unit in units]
    sizes = np.frombuffer(fields, "<i4", count, 216 * count).tolist()
    kinds = _kinds(raw)
    full = max(
        (n for n, kind in zip(sizes, kinds, strict=True) if kind != "stim"), default=max(sizes)
    )
    channels = [
        Channel(label, unit, kind=kind, rate=raw.info["sfreq"] * (size / full))
        for label, unit, kind, size in zip(raw.ch_names, units, kinds, sizes, strict=True)
    ]
    factors = [1.0 if kind == "stim" else f for f, kind in zip(factors, kinds, strict=True)]
    return Stated(channels, factors)


def _brainvision(path: Path, raw: Any) -> Stated:
    """MNE turns µS into S, and calls a channel misc and forgets its unit if it has no position."""
    header = read_text(path)
    _check_brainvision_size(path, header, raw)
    section = re.split(r"(?i)\[Channel Infos\]", header)[-1].split("\n[")[0]
    units = dict(re.findall(r"(?mi)^Ch(\d+)=(?:[^,\n]*,){3}([^,\n]+)", section))
    channels = []
    for number, (label, kind) in enumerate(zip(raw.ch_names, _kinds(raw), strict=True), 1):
        unit = units.get(str(number), "").strip() or "\xb5V"
        unplaced = kind == "misc" and microvolts(unit) and not is_eeg(label)
        channels.append(Channel(label, unit, doubt="it has no position" if unplaced else ""))
    marks = [name.strip() for name in re.findall(r"(?mi)^MarkerFile=(.+)", header)]
    factors = [1 / channel["range"] for channel in raw.info["chs"]]
    return Stated(channels, factors, tuple(_beside(path, name) for name in marks if name))


def _check_brainvision_size(path: Path, header: str, raw: Any) -> None:
    """MNE infers the length from the size of the data file, whatever the header says."""
    if not re.search(r"(?mi)^DataFormat=BINARY", header):
        return
    stated = re.search(r"(?mi)^DataPoints=(\d+)", header)
    n_stored = len(raw.ch_names) + (path.suffix.lower() == ".ahdr")
    frame = n_stored * (2 if re.search(r"(?mi)^BinaryFormat=U?INT_16", header) else 4)
    if Path(raw.filenames[0]).stat().st_size % frame or (stated and int(stated[1]) > raw.n_times):
        if re.search(r"(?mi)^DataOrientation=VECTORIZED", header):
            raise ValueError(
                "Its data file is truncated, so whole channels are lost. Copy it again."
            )
        warn(path, f"Its data file is truncated: only {raw.n_times} samples are read.")


def _beside(path: Path, name: str) -> Path:
    """Return the file that a header names, in whatever case it is spelt on disk."""
    named = path.absolute().parent / name
    if named.exists():
        return named
    others = (
        file for file in path.absolute().parent.iterdir() if file.name.lower() == name.lower()
    )
    return next(others, named)


@contextmanager
def lower_case_brainvision(path: Path) -> Iterator[Path]:
    """Yield a copy of a header, with the lower-case endings that MNE insists on."""
    header = re.sub(r"(?m)^Codepage=.*", "Codepage=UTF-8", read_text(path))
    with tempfile.TemporaryDirectory() as folder:
        for key, name in re.findall(r"(?m)^(DataFile|MarkerFile)=(.+)", header):
            file = _beside(path, name.strip())
            if key == "MarkerFile" and file.exists():
                file = Path(shutil.copyfile(file, Path(folder, "copy.vmrk")))
            header = header.replace(f"{key}={name}", f"{key}={file}")
        copy = Path(folder, f"copy{path.suffix.lower()}")
        copy.write_text(header, encoding="utf-8")
        yield copy


def needs_preload(path: Path, format_name: str) -> bool:
    """Tell whether MNE can read a file only whole, and fails on a piece that starts anywhere."""
    if format_name == "Neuroscan":  # Some hold blocks of each channel in turn.
        with path.open("rb") as file:
            file.seek(_CNT_BLOCK_SIZE)
            return int.from_bytes(file.read(4), "little", signed=True) > 1
    if format_name == "EEGLAB":
        return path.suffix != ".set"
    return format_name in ("BCI2000", "Neuroelectrics")


_READERS: dict[str, Callable[[Path, Any], Stated]] = {
    "BrainVision": _brainvision,
    "EEGLAB": _eeglab,
    "GDF": _gdf,
    "Nihon Kohden": _nihon_kohden,
}


def read_stated(path: Path, format_name: str, raw: Any) -> Stated:
    """Return what a file that MNE has opened as ``raw`` states of its channels."""
    return _READERS.get(format_name, _as_mne_has_it)(path, raw)
