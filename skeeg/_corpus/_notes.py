"""Collecting a file's warnings, so that they reach the caller once, from any worker."""

import re
import threading
import warnings
from collections.abc import Iterator
from contextlib import ExitStack, contextmanager
from pathlib import Path
from typing import Any

_FLAT = re.compile(r"\w+ found a flat signal in channel (.*?)((?:\. There,|, and) .*)", re.DOTALL)

# Warning filters belong to the process, so threads share one hook, which the last removes.
_lock = threading.Lock()
_hook = ExitStack()
_by_thread: dict[int, list[str]] = {}


@contextmanager
def collect_warnings(path: Path) -> Iterator[list[str]]:
    """Yield a list that, after the block, holds this thread's warnings without repeats."""
    notes: list[str] = []
    with _lock:
        if not _by_thread:
            _install_hook()
        _by_thread[threading.get_ident()] = notes
    try:
        yield notes
    finally:
        with _lock:
            del _by_thread[threading.get_ident()]
            if not _by_thread:
                _hook.close()
        notes[:] = _merged([note.removeprefix(f"{path}: ") for note in notes])


def explain(error: Exception, path: Path) -> str:
    """Word an error without the file's name, which the caller puts first."""
    text = str(error).removeprefix(f"{path}: ")
    if text.startswith(f"{path} "):
        return "It" + text.removeprefix(str(path))
    return text if isinstance(error, ValueError | OSError) else f"{type(error).__name__}: {text}"


def _install_hook() -> None:
    _hook.enter_context(warnings.catch_warnings())
    for category in (UserWarning, RuntimeWarning):
        warnings.simplefilter("always", category)
    show = warnings.showwarning

    def route(message: Warning | str, *args: Any, **kwargs: Any) -> None:
        notes = _by_thread.get(threading.get_ident())
        if notes is None:
            show(message, *args, **kwargs)
        else:
            notes.append(str(message))

    warnings.showwarning = route


def _merged(notes: list[str]) -> list[str]:
    """Drop repeats, and name the flat channels of every piece and family in one note."""
    flat = [found for note in notes if (found := _FLAT.fullmatch(note))]
    merged = list(dict.fromkeys(note for note in notes if not _FLAT.fullmatch(note)))
    if flat:
        names = dict.fromkeys(name for found in flat for name in found[1].split(", "))
        merged.append(f"Found a flat signal in channel {', '.join(names)}{flat[0][2]}")
    return merged
