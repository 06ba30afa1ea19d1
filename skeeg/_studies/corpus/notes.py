"""A file's warnings and errors as text, so that they reach the caller once, from any worker."""

from collections.abc import Iterator
from contextlib import contextmanager
from pathlib import Path

from skeeg._basics.warnings import Flat, gathering


@contextmanager
def collect_warnings(path: Path) -> Iterator[list[str]]:
    """Yield a list that, after the block, holds its warnings: each once, and one for all flats."""
    merged: list[str] = []
    with gathering() as notes:
        try:
            yield merged
        finally:
            texts = (note.removeprefix(f"{path}: ") for note in notes if isinstance(note, str))
            merged += dict.fromkeys(texts)
            if flats := [note for note in notes if isinstance(note, Flat)]:
                channels = dict.fromkeys(name for flat in flats for name in flat.channels)
                merged.append(str(Flat(tuple(channels), flats[0].outcome)))


def explain(error: Exception, path: Path) -> str:
    """Word an error without the file's name, which the caller puts first."""
    text = str(error).removeprefix(f"{path}: ")
    if text.startswith(f"{path} "):
        return "It" + text.removeprefix(str(path))
    return text if isinstance(error, ValueError | OSError) else f"{type(error).__name__}: {text}"
