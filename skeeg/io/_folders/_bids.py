"""The parts of BIDS that say which side files belong to a recording."""

import re
from collections.abc import Callable, Iterable
from pathlib import Path

from skeeg._signals.event_columns import column_key
from skeeg.io._lists._event_table import find_header, read_rows
from skeeg.io._source import reading
from skeeg.io._text import read_text

_NAME = re.compile(r"((?:[a-z]+-[a-zA-Z0-9+]+_)*)([a-zA-Z]+)(?:\.\w+)+")


def split_name(name: str) -> tuple[frozenset[str], str] | None:
    """Return a BIDS name's entities, such as ``sub-01``, and its suffix, such as ``eeg``."""
    parts = _NAME.fullmatch(name)
    return parts and (frozenset(parts[1].split("_")[:-1]), parts[2])


def side_file(path: Path, suffix: str, listing: Callable[[Path], Iterable[Path]]) -> Path | None:
    """Return the TSV file that a recording inherits: the nearest whose entities it has too."""
    own = split_name(path.name)
    if own is None or not path.name.startswith("sub-"):
        return None
    folders = list(path.parents)[:4]  # eeg, session, subject and data set
    subject = next((at for at, up in enumerate(folders[:3]) if up.name in own[0]), None)
    if subject is not None and folders[subject].name.startswith("ses-"):
        subject += 1
    for folder in folders[: 1 if subject is None else subject + 2]:
        fitting = [
            (len(name[0]), file)
            for file in listing(folder)
            if file.name.endswith(f"{suffix}.tsv")
            and (name := split_name(file.name))
            and name[1] == suffix
            and name[0] <= own[0]
        ]
        if fitting:
            return max(fitting)[1]
    return None


def channel_column(path: Path, column: str) -> dict[str, str]:
    """Return a column of a ``channels.tsv`` in lower case, by channel; nothing if it is absent."""
    with reading(path) as file:
        text = read_text(file)
        if not (header := find_header(text, ("name", column))):
            return {}
        keys = [column_key(name) for name in header.names]
        name, at = keys.index("name"), keys.index(column)
        return {row[name]: row[at].lower() for row in read_rows(text, header).values()}
