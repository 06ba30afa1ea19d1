"""What every format's opener is given and returns, and how it tells of trouble."""

import math
import os
from collections.abc import Callable, Iterator, Sequence
from contextlib import contextmanager
from dataclasses import dataclass
from pathlib import Path
from typing import NamedTuple

from skeeg._basics import warnings as _warnings
from skeeg._signals.description import Description
from skeeg._signals.events import Event
from skeeg._signals.samples import Span
from skeeg.dsp._arrays import Array

_PEEK = 4096  # samples


class Gap(NamedTuple):
    """``length`` samples are missing before stored sample ``at``; 0 if nobody knows how many."""

    at: int
    length: int


class Verdict(NamedTuple):
    """Whether a channel of a file is read, why, and whether that is a guess."""

    name: str
    unit: str
    kept: bool
    reason: str
    guess: bool = False


@dataclass(frozen=True)
class Opened:
    """A file's samples as they are stored, without its gaps. Events are in true time.

    ``load(start, stop)`` returns a new float64 array, from any thread, and leaves no file open.
    ``companions`` are the other files that matter, or would if they existed. ``in_memory`` says
    that ``load`` holds on to all the samples. ``verdicts`` has one for each channel of the file.
    ``made_up`` are the stored samples that never arrived, and that the device filled in itself.
    """

    description: Description
    n_times: int
    load: Callable[[int, int], Array]
    events: Sequence[Event] = ()
    gaps: Sequence[Gap] = ()
    gap_cause: str = ""
    companions: Sequence[Path] = ()
    in_memory: bool = False
    verdicts: Sequence[Verdict] = ()
    made_up: Sequence[Span] = ()

    @property
    def rate(self) -> float:
        """The sampling rate in Hz, which every opener must state."""
        assert self.description.sfreq is not None
        return self.description.sfreq


@contextmanager
def reading(path: str | os.PathLike[str], folders: tuple[str, ...] = ()) -> Iterator[Path]:
    """Yield the path of a file with something in it, and name it in any ValueError.

    A folder will do if it has one of the endings in ``folders``.
    """
    if not isinstance(path, str | os.PathLike):
        raise ValueError(f"path must be the name of one file, got {type(path).__name__}.")
    file = Path(path).expanduser()
    if not file.exists():
        raise FileNotFoundError(f"{file} does not exist.")
    if not (file.is_file() or (file.is_dir() and file.suffix.lower() in folders)):
        raise ValueError(f"{file} is not a regular file. Give the path of one file.")
    if file.is_file() and file.stat().st_size == 0:
        raise ValueError(f"{file} is empty.")
    try:
        yield file
    except ValueError as error:
        raise ValueError(f"{file}: {error}") from error.__cause__


def warn(path: Path, message: str) -> None:
    """Warn about a file, by name."""
    _warnings.warn(f"{path}: {message}", stacklevel=2)


def listed(names: Sequence[str], most: int = 24) -> str:
    """Join names for a message, up to a limit."""
    more = len(names) - most
    return ", ".join(names[:most]) + f" and {more} more" * (more > 0)


def middle(n_times: int) -> Span:
    """Return the samples by which a channel's values are judged."""
    start = max((n_times - _PEEK) // 2, 0)
    return start, min(start + _PEEK, n_times)


def check_stated_rate(stated: float, sfreq: float | None) -> None:
    """Raise if the caller's rate contradicts the file's."""
    if sfreq is not None and not math.isclose(stated, sfreq, rel_tol=1e-4):
        raise ValueError(
            f"sfreq is {sfreq:g} Hz, but the file states {stated:g} Hz. Leave sfreq out, and use "
            "Resampler if you need another rate."
        )
