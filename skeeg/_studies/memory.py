"""Remembered results: in this process within a budget, and in a folder for other processes."""

import hashlib
import io
import math
import sys
import threading
import time
import uuid
import zlib
from collections import OrderedDict
from collections.abc import Iterator, Sequence
from contextlib import suppress
from dataclasses import dataclass
from pathlib import Path
from typing import TypeVar

import numpy as np

from skeeg._basics.fingerprint import THIS_PROCESS, code_fingerprint
from skeeg._basics.warnings import warn
from skeeg._signals.epochs import Positions
from skeeg._signals.rows import SIGNALS, SUMMARIES
from skeeg.dsp._arrays import Array

T = TypeVar("T")

Entry = tuple[Positions, Array]  # rising lines of a piece, and a value for each

DEFAULT_MEGABYTES = 256

_OVERHEAD = 500  # bytes that Python spends on an entry
_QUIET_SECONDS = 3.0


class _Kept:
    """The process's entries. The lowest rank goes first, and within it the longest unused."""

    def __init__(self) -> None:
        self._ranks: list[OrderedDict[str, Entry]] = [OrderedDict() for _ in range(SUMMARIES + 1)]
        self._bytes = [0] * len(self._ranks)
        self._lock = threading.Lock()

    def get(self, key: str, rank: int) -> Entry | None:
        with self._lock:
            if (entry := self._ranks[rank].get(key)) is not None:
                self._ranks[rank].move_to_end(key)
            return entry

    def put(self, key: str, entry: Entry, rank: int, budget: float) -> None:
        size = _size(key, entry)
        with self._lock:
            if size + sum(self._bytes[rank + 1 :]) > budget:
                return
            if (old := self._ranks[rank].pop(key, None)) is not None:
                self._bytes[rank] -= _size(key, old)
            for lower, entries in enumerate(self._ranks[: rank + 1]):
                while entries and size + sum(self._bytes) > budget:
                    self._bytes[lower] -= _size(*entries.popitem(last=False))
            self._ranks[rank][key] = entry
            self._bytes[rank] += size


_kept = _Kept()


@dataclass(frozen=True)
class Store:
    """Where an `EpochSet` remembers. It pickles as its settings: a worker has its own memory."""

    megabytes: float = DEFAULT_MEGABYTES
    folder: Path | None = None
    shows_progress: bool = True

    def recall(self, key: str, positions: Positions, rank: int) -> tuple[Positions, Array | None]:
        entry = _kept.get(key, rank) if self.megabytes else None
        missing, values = _look_up(entry, positions)
        if len(missing) and (path := self._path(key, rank)) and (stored := _read(path)):
            entry = _merge(entry, stored)
            _kept.put(key, entry, rank, self.megabytes * 2**20)
            missing, values = _look_up(entry, positions)
        elif values is not None and entry and (path := self._path(key, rank)) and not path.exists():
            _write(path, entry)  # it was computed for another EpochSet
        return missing, values

    def keep(self, key: str, positions: Positions, values: Array, rank: int) -> None:
        entry, path = _merge(_kept.get(key, rank), (positions, values)), self._path(key, rank)
        if path:
            entry = _merge(_read(path), entry)
            _write(path, entry)
        _kept.put(key, entry, rank, self.megabytes * 2**20)

    def progress(self, items: Sequence[T]) -> Iterator[T]:
        began, due, line = 0.0, math.inf, ""
        try:
            for done, item in enumerate(items):
                now = time.monotonic()
                if done == 1:  # the first piece may have waited for the compiler
                    began, due = now, now + _QUIET_SECONDS
                elif self.shows_progress and sys.stderr and now > due:
                    left = (now - began) * (len(items) - done) / (done - 1)
                    line = f"skeeg: {done / len(items):4.0%} of this pass, {left:5.0f} s left"
                    print(f"\r{line}", end="", file=sys.stderr, flush=True)
                    due = now + 1
                yield item
        finally:
            if line:
                print(f"\r{' ' * len(line)}\r", end="", file=sys.stderr, flush=True)

    def _path(self, key: str, rank: int) -> Path | None:
        if self.folder is None or rank == SIGNALS or THIS_PROCESS in key:
            return None
        name = hashlib.sha256(key.encode(errors="backslashreplace")).hexdigest()
        return self.folder / f"skeeg-{code_fingerprint()[:16]}" / name[:2] / name


def _size(key: str, entry: Entry) -> int:
    return _OVERHEAD + len(key) + entry[0].nbytes + entry[1].nbytes


def _look_up(entry: Entry | None, positions: Positions) -> tuple[Positions, Array | None]:
    if entry is None:
        return positions, None
    known, values = entry
    if np.array_equal(known, positions):
        return positions[:0], values
    places = np.minimum(np.searchsorted(known, positions), len(known) - 1)
    found = known[places] == positions
    return positions[~found], values[places[found]] if found.any() else None


def _merge(old: Entry | None, new: Entry) -> Entry:
    if old is None or (lacking := ~np.isin(old[0], new[0])).sum() == 0:
        return new
    positions = np.concatenate([old[0][lacking], new[0]])
    order = np.argsort(positions)
    return positions[order], np.concatenate([old[1][lacking], new[1]])[order]


def _checksum(path: Path, body: bytes | memoryview) -> bytes:
    """Cover the file's name too, so that one that was renamed is not taken for another."""
    return zlib.crc32(body, zlib.crc32(path.name.encode())).to_bytes(4, "big")


def _read(path: Path) -> Entry | None:
    """Return the entry in a file, or None if it is absent or damaged."""
    with suppress(OSError, ValueError, EOFError):
        content = path.read_bytes()
        if content[-4:] == _checksum(path, memoryview(content)[:-4]):
            stream = io.BytesIO(content)
            return np.load(stream, allow_pickle=False), np.load(stream, allow_pickle=False)
    return None


def _write(path: Path, entry: Entry) -> None:
    """Replace a file at one stroke. Of two processes one wins, and the other's work is redone."""
    stream, draft = io.BytesIO(), path.with_name(f".{uuid.uuid4().hex}.part")
    for array in entry:
        np.save(stream, array)
    stream.write(_checksum(path, stream.getvalue()))
    try:
        path.parent.mkdir(parents=True, exist_ok=True)
        draft.write_bytes(stream.getbuffer())
        draft.replace(path)
    except OSError as error:
        warn(f"Results cannot be kept in {path.parents[2]} ({error.strerror}); work goes on.", 2)
    finally:
        with suppress(OSError):
            draft.unlink(missing_ok=True)
