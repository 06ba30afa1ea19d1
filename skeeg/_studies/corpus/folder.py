"""The output folder: each table's name, and the record that says how it was made."""

import glob
import hashlib
import json
import os
import shutil
import time
from collections import Counter
from collections.abc import Callable, Iterator
from contextlib import contextmanager
from pathlib import Path
from typing import Any

from skeeg._basics.fingerprint import is_complete
from skeeg._basics.warnings import warn
from skeeg._basics.writing import atomic_write
from skeeg._studies.corpus import inputs
from skeeg._studies.corpus.settings import difference

FORMAT_VERSIONS = (1, 2)  # 2 has columns of labels

Record = dict[str, Any]
Settings = Callable[[float], dict[str, Any]]  # for a file at some rate

_RECORD = ".skeeg.json"
_LONGEST_LOCK = 30  # seconds; it is held for a few renames, so an older one was left by a kill
_RECORD_KEYS = {"table", "table_bytes", "n_epochs", "source", "settings", "warnings"}


def read_record(table: Path) -> Record | None:
    """Return the record of a table that is there, or None."""
    path = _record_path(table)
    record = _load(path) if table.exists() and path.exists() else None
    return record if record and record["table"] == table.name else None


def change(record: Record, settings: Settings) -> str | None:
    """Say how the settings differ from those of a record, or return None."""
    return difference(record["settings"], settings(record["source"]["sfreq"]))


def commit(finished: Path, table: Path, record: Record, settings: Settings) -> None:
    """Put a table in place. Its record goes first, so that a kill never leaves it without one."""
    record = {"table": table.name, "table_bytes": finished.stat().st_size, **record}
    with atomic_write(draft := finished.with_name("record")) as temporary:
        temporary.write_text(json.dumps(record, indent=1) + "\n", encoding="utf-8")
    path = Path(record["source"]["path"])
    with _locked(table.parent):
        finished.stat()  # A run that finished first has removed it.
        if other := read_record(table):
            owner = Path(other["source"]["path"])
            if owner != path and owner.exists():
                raise FileExistsError(
                    f"Another run has just written {table} for {owner}. Run again."
                )
        # Every table passes this check, so one stands for all that are there.
        records = map(_load, table.parent.glob(f"*{_RECORD}"))
        other = next((own for own in records if table.with_name(own["table"]).exists()), None)
        if other and (changed := change(other, settings)):
            raise FileExistsError(
                f"Another run is writing to {table.parent} with other settings: {changed}. Choose "
                "another folder."
            )
        table.unlink(missing_ok=True)
        draft.replace(_record_path(table))
        finished.replace(table)
        if (old := _old(_record_path(table))).exists():
            _old(table.with_name(_load(old)["table"])).unlink(missing_ok=True)
            old.unlink()
        for workspace in table.parent.glob(f"{glob.escape(workspace_prefix(path))}*"):
            shutil.rmtree(workspace, ignore_errors=True)  # a killed run's too


def assign_tables(
    folder: Path,
    paths: list[Path],
    format: str,
    settings: Settings,
    overwrite: bool,
) -> dict[Path, Path]:
    """Name each input's table, and see that the folder keeps none made with other settings."""
    records = {
        path.name.removesuffix(_RECORD): _load(path) for path in sorted(folder.glob(f"*{_RECORD}"))
    }
    names = _names(folder, paths, records)
    stale = {
        name: changed
        for name, record in records.items()
        if (folder / record["table"]).exists() and (changed := change(record, settings))
    }
    ours = set(names.values())
    for name, changed in stale.items():
        if not overwrite or name not in ours:
            remedy = (
                "Its recording is not among those given, so it cannot be redone: remove it, or "
                "choose another folder."
                if overwrite
                else "Choose another folder, or pass overwrite=True to redo the tables."
            )
            table = folder / records[name]["table"]
            raise ValueError(f"{table} was made with other settings: {changed}. {remedy}")
    others = [name for name in records.keys() - ours if (folder / records[name]["table"]).exists()]
    if others and not is_complete(settings(records[others[0]]["source"]["sfreq"])):
        warn(
            f"The transformer holds your own code, and {len(others)} tables in {folder} are of "
            "recordings not given, so whether it still gives their values has not been checked.",
            stacklevel=3,
        )
    for name in stale:
        # Set aside, not deleted: the new settings may yet fail.
        table = folder / records[name]["table"]
        for path in (table, _record_path(table)):
            path.replace(_old(path))
    return {path: folder / f"{name}.{format}" for path, name in names.items()}


def workspace_prefix(path: Path) -> str:
    """Return how the folders in which an input's table is written begin."""
    return f".{path.stem}-{_path_code(path)}.unfinished"


def _path_code(path: Path) -> str:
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
            if name not in names.values() and inputs.may_be_moved(path, records[name]["source"]):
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
        names[path] = path.stem if alone else f"{path.stem}-{_path_code(path)}"
    return names


@contextmanager
def _locked(folder: Path) -> Iterator[None]:
    """Keep other runs out. Making a folder is atomic on every file system, shared ones included."""
    lock, waited = folder / ".skeeg.lock", 0.0
    while True:
        try:
            lock.mkdir()
            break
        except FileExistsError:
            time.sleep(0.02)
            if (waited := waited + 0.02) > _LONGEST_LOCK:
                shutil.rmtree(lock, ignore_errors=True)
                waited = 0.0
    try:
        yield
    finally:
        shutil.rmtree(lock, ignore_errors=True)


def _record_path(table: Path) -> Path:
    return table.with_name(table.stem + _RECORD)


def _old(path: Path) -> Path:
    return path.with_name(path.name + ".old")


def _load(path: Path) -> Record:
    try:
        record = json.loads(path.read_bytes())
        version = record["format_version"]
    except (ValueError, KeyError, TypeError):
        record, version = {}, 1
    if version not in FORMAT_VERSIONS:
        raise ValueError(
            f"{path} has format version {version!r}, and this skeeg knows 1 and 2. "
            "Upgrade skeeg, or choose another folder."
        )
    if not record.keys() >= _RECORD_KEYS or Path(record["table"]).name != record["table"]:
        raise ValueError(f"{path} is damaged. Remove it and its table, which will be made again.")
    return record
