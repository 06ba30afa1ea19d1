"""The output folder: each table's name, and the record that says how it was made."""

import hashlib
import json
import os
from collections import Counter
from collections.abc import Callable
from pathlib import Path
from typing import Any

from skeeg._basics.writing import atomic_write
from skeeg._studies import inputs as _inputs
from skeeg._studies.settings import difference

FORMAT_VERSION = 1

Record = dict[str, Any]

_RECORD = ".skeeg.json"
_RECORD_KEYS = {"table", "table_bytes", "n_epochs", "source", "settings", "warnings"}


def read_record(table: Path) -> Record | None:
    """Return the record of a table that is there, or None."""
    path = _record_path(table)
    record = _load(path) if table.exists() and path.exists() else None
    return record if record and record["table"] == table.name else None


def commit(finished: Path, table: Path, record: Record) -> None:
    """Put a table in place. Its record goes first, so that a kill never leaves it without one."""
    if other := read_record(table):
        owner = other["source"]["path"]
        if owner != record["source"]["path"] and Path(owner).exists():
            raise FileExistsError(f"Another run has just written {table} for {owner}. Run again.")
    table.unlink(missing_ok=True)
    record = {
        "format_version": FORMAT_VERSION,
        "table": table.name,
        "table_bytes": finished.stat().st_size,
        **record,
    }
    with atomic_write(draft := finished.with_name("record")) as temporary:
        temporary.write_text(json.dumps(record, indent=1) + "\n", encoding="utf-8")
    draft.replace(_record_path(table))
    finished.replace(table)
    if (old := _old(_record_path(table))).exists():
        _old(table.with_name(_load(old)["table"])).unlink(missing_ok=True)
        old.unlink()


def assign_tables(
    folder: Path,
    paths: list[Path],
    format: str,
    settings: Callable[[float], dict[str, Any]],
    overwrite: bool,
) -> dict[Path, Path]:
    """Name each input's table, and see that the folder keeps none made with other settings."""
    records = {
        path.name.removesuffix(_RECORD): _load(path) for path in sorted(folder.glob(f"*{_RECORD}"))
    }
    names = _names(folder, paths, records)
    stale = {
        name: change
        for name, record in records.items()
        if (folder / record["table"]).exists()
        and (change := difference(record["settings"], settings(record["source"]["sfreq"])))
    }
    ours = set(names.values())
    for name, change in stale.items():
        if not overwrite or name not in ours:
            remedy = (
                "Its recording is not among those given, so it cannot be redone: remove it, or "
                "choose another folder."
                if overwrite
                else "Choose another folder, or pass overwrite=True to redo the tables."
            )
            table = folder / records[name]["table"]
            raise ValueError(f"{table} was made with other settings: {change}. {remedy}")
    for name in stale:
        # Set aside, not deleted: the new settings may yet fail.
        table = folder / records[name]["table"]
        for path in (table, _record_path(table)):
            path.replace(_old(path))
    return {path: folder / f"{name}.{format}" for path, name in names.items()}


def path_code(path: Path) -> str:
    """Return eight characters that stand for an input's full path."""
    return hashlib.sha256(os.fsencode(path)).hexdigest()[:8]


def _names(folder: Path, paths: list[Path], records: dict[str, Record]) -> dict[Path, str]:
    """Keep the names given earlier. A new one is the stem, with a code if that is not its own."""
    known = {Path(record["source"]["path"]): name for name, record in records.items()}
    gone: dict[str, list[str]] = {}
    for source, name in known.items():
        if not source.exists():
            gone.setdefault(source.name, []).append(name)
    names = {path: known[path] for path in paths if path in known}
    for path in paths:
        for name in gone.get(path.name, []) if path not in names and path.is_file() else []:
            if name not in names.values() and _inputs.unchanged(path, records[name]["source"]):
                names[path] = name  # The recording has moved.
                break
    new = [path for path in paths if path not in names]
    # Folded, for file systems that ignore case. An input's own name is never free for a table.
    uses = Counter(name.casefold() for name in [*records, *(path.stem for path in new)])
    uses.update(
        path.stem.casefold()
        for path in paths
        if path.suffix.lower() in (".csv", ".parquet") and path.resolve().parent == folder.resolve()
    )
    for path in new:
        alone = uses[path.stem.casefold()] == 1
        names[path] = path.stem if alone else f"{path.stem}-{path_code(path)}"
    return names


def _record_path(table: Path) -> Path:
    return table.with_name(table.stem + _RECORD)


def _old(path: Path) -> Path:
    return path.with_name(path.name + ".old")


def _load(path: Path) -> Record:
    try:
        record = json.loads(path.read_bytes())
        version = record["format_version"]
    except (ValueError, KeyError, TypeError):
        record, version = {}, FORMAT_VERSION
    if version != FORMAT_VERSION:
        raise ValueError(
            f"{path} has format version {version!r}, and this skeeg knows {FORMAT_VERSION}. "
            "Upgrade skeeg, or choose another folder."
        )
    if not record.keys() >= _RECORD_KEYS or Path(record["table"]).name != record["table"]:
        raise ValueError(f"{path} is damaged. Remove it and its table, which will be made again.")
    return record
