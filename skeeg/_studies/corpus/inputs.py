"""Telling whether a recording has changed."""

import hashlib
from collections.abc import Sequence
from pathlib import Path
from typing import Any


def stamp(files: Sequence[Path]) -> list[list[int]]:
    """Return what any write to the files changes: their sizes and times."""
    stats = [file.stat() for file in files]
    return [[stat.st_size, stat.st_mtime_ns, stat.st_ctime_ns] for stat in stats]


def digests(files: Sequence[Path]) -> list[str]:
    """Return the SHA-256 of each file. A folder counts by the files in it, which are listed too."""
    found = []
    for file in filter(Path.is_file, files):
        with file.open("rb") as stream:
            found.append(hashlib.file_digest(stream, "sha256").hexdigest())
    return found


def unchanged(files: Sequence[Path], source: dict[str, Any]) -> bool:
    """Compare with a record's ``source``, reading the files only if they have been touched."""
    return sorted(stamp(files)) == sorted(source["stamp"]) or sorted(digests(files)) == sorted(
        source["sha256"]
    )


def may_be_moved(path: Path, source: dict[str, Any]) -> bool:
    """Tell whether a file is the main one of a record's ``source``."""
    return digests([path]) == source["sha256"][:1]
