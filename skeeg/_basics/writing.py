"""What every writer needs: whole files or none, and text that no spreadsheet runs."""

import os
import re
import uuid
from collections.abc import Iterator
from contextlib import contextmanager
from pathlib import Path

# Apostrophes are skipped so that text which starts with one also survives a round trip.
_FORMULA = re.compile(r"'*(?:[\t\r]|\s*[=+\-@])")


@contextmanager
def atomic_write(path: str | os.PathLike[str], *, overwrite: bool = False) -> Iterator[Path]:
    """Yield a temporary path beside ``path``, which takes its name if the block succeeds."""
    target = Path(path).expanduser()
    _check_free(target, overwrite)
    if not target.parent.is_dir():
        raise FileNotFoundError(f"Cannot write {target}: create the folder {target.parent} first.")
    temporary = target.with_name(f".{uuid.uuid4().hex}.part")
    try:
        yield temporary
        with temporary.open("rb+") as file:
            os.fsync(file.fileno())
        _check_free(target, overwrite)  # It may have appeared during a long write.
        temporary.replace(target)
    finally:
        temporary.unlink(missing_ok=True)


def _check_free(target: Path, overwrite: bool) -> None:
    if target.is_dir():
        raise IsADirectoryError(f"{target} is a folder. Give the name of a file.")
    if target.exists() and not overwrite:
        raise FileExistsError(f"{target} exists. Choose another name, or pass overwrite=True.")


def spreadsheet_safe(text: str) -> str:
    """Put an apostrophe before a header or text cell that would be run as a formula."""
    return f"'{text}" if _FORMULA.match(text) else text


def undo_spreadsheet_safe(text: str) -> str:
    """Return the text that `spreadsheet_safe` was given."""
    return text.removeprefix("'") if _FORMULA.match(text) else text
