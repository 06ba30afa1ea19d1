"""Samples that stay in their file, and notice when it changes."""

import hashlib
import os
import threading
import time
from collections import deque
from collections.abc import Callable, Iterable
from contextlib import suppress
from pathlib import Path
from typing import Any
from weakref import WeakValueDictionary

from skeeg._basics.warnings import gathering, warn
from skeeg._signals.samples import Samples
from skeeg.dsp._arrays import Array
from skeeg.io._gaps import Resolved
from skeeg.io._source import Opened

Reader = Callable[[Path], Resolved]  # it must pickle, and its repr must give its options
Stamps = dict[Path, tuple[int, int, int, int] | None]

_SECOND = 10**9  # ns
_TICK = _SECOND // 50  # The clock that stamps files moves in steps of up to 16 ms.


class _Recent(threading.local):
    """Keeps alive the files that a thread used last; few of those whose samples are in memory."""

    def __init__(self) -> None:
        self.kept: dict[bool, deque[Opened]] = {True: deque(maxlen=2), False: deque(maxlen=32)}

    def keep(self, opened: Opened) -> None:
        kept = self.kept[opened.in_memory]
        if not any(other is opened for other in kept):
            kept.append(opened)


_recent = _Recent()
_opened: WeakValueDictionary[str, Opened] = WeakValueDictionary()  # by identity


class FileSamples(Samples):
    """The samples of a file, as `read_recording` gives them with some options.

    It holds the path, the options and a summary of what the file stated when it was opened. New
    values in the file are read; a new rate, length, channel, gap or event is an error, since the
    `Recording` would go on stating the old.
    """

    def __init__(self, path: Path, reader: Reader, resolved: Resolved, stamps: Stamps) -> None:
        self.path, self._reader, self._stamps = path, reader, stamps
        self.shape = len(resolved.opened.description.ch_names or ()), resolved.opened.n_times
        self.gaps = resolved.filled
        self._facts = _facts(resolved)
        self._lock = threading.Lock()

    @classmethod
    def open(cls, path: Path, reader: Reader) -> tuple["FileSamples", Resolved]:
        """Open a file, with its warnings, and return its samples and all that it states."""
        resolved, stamps, notes = _open_at_rest(path, reader)
        for note in notes:
            warn(note, stacklevel=3)
        samples = cls(path, reader, resolved, stamps)
        samples._keep(resolved.opened)
        return samples, resolved

    @property
    def files(self) -> tuple[Path, ...]:
        """The file, then every other that its values or events come from."""
        self.identity()
        return tuple(path for path in self._stamps if path.is_file())

    def identity(self) -> str:
        with self._lock:
            if _stamps(self._stamps) != self._stamps:
                self._reopen()
            return self._key()

    def read(self, start: int, stop: int) -> Array:
        return self.opened().load(start, stop)

    def opened(self) -> Opened:
        """Return the file as it is now, opening it again if need be."""
        with self._lock:
            same = _stamps(self._stamps) == self._stamps
            opened = (_opened.get(self._key()) if same else None) or self._reopen()
        _recent.keep(opened)
        return opened

    def _key(self) -> str:
        return f"{os.path.realpath(self.path)} {self._reader!r} {list(self._stamps.values())}"

    def _keep(self, opened: Opened) -> None:
        _opened[self._key()] = opened
        _recent.keep(opened)

    def _reopen(self) -> Opened:
        resolved, stamps, _ = _open_at_rest(self.path, self._reader)
        if changed := [
            name for name, fact in _facts(resolved).items() if fact != self._facts[name]
        ]:
            raise ValueError(
                f"{self.path} has changed since it was opened: it no longer has the same "
                f"{' or '.join(changed)}. Read it again."
            )
        self._stamps = stamps
        self._keep(resolved.opened)
        return resolved.opened

    def __getstate__(self) -> dict[str, Any]:
        return {name: value for name, value in vars(self).items() if name != "_lock"}

    def __setstate__(self, state: dict[str, Any]) -> None:
        vars(self).update(state, _lock=threading.Lock())


def _facts(resolved: Resolved) -> dict[str, bytes]:
    opened, filled, joins = resolved
    facts = {
        "rate": opened.rate,
        "channels": opened.description.but(sfreq=None),
        "length": opened.n_times,
        "gaps": (filled, joins),
        "events": opened.events,
    }
    return {name: hashlib.sha256(repr(fact).encode()).digest()[:8] for name, fact in facts.items()}


def _stamps(paths: Iterable[Path]) -> Stamps:
    stamps: Stamps = dict.fromkeys(paths)
    for path in stamps:
        with suppress(FileNotFoundError, NotADirectoryError):
            stat = path.stat()
            stamps[path] = stat.st_mtime_ns, stat.st_ctime_ns, stat.st_size, stat.st_ino
    return stamps


def _at_rest_from(stamps: Stamps) -> int:
    """Return the time, in ns, from which any further write must change a stamp."""
    now, times = time.time_ns(), [0]
    for stamp in filter(None, stamps.values()):
        tick = _TICK if any(at % _SECOND for at in stamp[:2]) else 2 * _SECOND
        times += [at + tick for at in stamp[:2] if at <= now + tick]  # later is another clock's
    return max(times)


def _open_at_rest(path: Path, reader: Reader) -> tuple[Resolved, Stamps, list[Any]]:
    """Open a file, and return stamps that are sure to belong to what was read, and the warnings."""
    stamps = _stamps([path])
    for _ in range(4):  # Which companions a file has is known only once it has been opened.
        while (wait := _at_rest_from(stamps) - time.time_ns()) > 0:
            time.sleep(wait / _SECOND)
        began = time.time_ns()
        with gathering() as notes:
            resolved = reader(path)
        stamps = _stamps([path, *resolved.opened.companions])
        if _at_rest_from(stamps) <= began:
            return resolved, stamps, notes
    raise ValueError(f"{path} keeps changing. Read it once it is complete, or with preload=True.")
