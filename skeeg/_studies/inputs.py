"""Telling whether a recording has changed."""

import glob
import hashlib
import re
from pathlib import Path
from typing import Any

from skeeg.io._text import read_text


def stamp(path: Path) -> list[list[int]]:
    """Return what any write to the recording changes: its files' sizes and times."""
    stats = [file.stat() for file in _files(path)]
    return [[stat.st_size, stat.st_mtime_ns, stat.st_ctime_ns] for stat in stats]


def digests(path: Path) -> list[str]:
    """Return the SHA-256 of each of the recording's files."""
    found = []
    for file in _files(path):
        with file.open("rb") as stream:
            found.append(hashlib.file_digest(stream, "sha256").hexdigest())
    return found


def unchanged(path: Path, source: dict[str, Any]) -> bool:
    """Compare with a record's ``source``, reading the files only if they have been touched."""
    return stamp(path) == source["stamp"] or digests(path) == source["sha256"]


def _files(path: Path) -> list[Path]:
    """Add the files in which BrainVision, EEGLAB and split FIF keep samples or boundaries."""
    suffix = path.suffix.lower()
    if suffix == ".fif":
        return [path, *sorted(path.parent.glob(f"{glob.escape(path.stem)}-[0-9]*{path.suffix}"))]
    if suffix not in (".vhdr", ".set"):
        return [path]
    names = [f"{path.stem}.fdt"]
    if suffix == ".vhdr":
        names = re.findall(r"(?m)^(?:DataFile|MarkerFile)=(.+)", read_text(path))
        names += [f"{path.stem}.eeg", f"{path.stem}.vmrk"]
    wanted = {name.strip().lower() for name in names}
    return [path, *sorted(file for file in path.parent.iterdir() if file.name.lower() in wanted)]
