"""What a worker does with one file."""

import os
import platform
import shutil
from pathlib import Path
from typing import Any, NamedTuple

from skeeg._basics.writing import atomic_write
from skeeg._studies import folder as _folder
from skeeg._studies import inputs as _inputs
from skeeg._studies.chain import make_chain
from skeeg._studies.notes import collect_warnings, explain
from skeeg._studies.rows import Rows
from skeeg._studies.settings import describe
from skeeg._studies.tables import write_table
from skeeg._version import __version__
from skeeg.io._read import open_source


class Outcome(NamedTuple):
    """What became of one input of `skeeg.extract_features`, which describes the fields."""

    path: Path
    status: str
    table: Path | None = None
    n_epochs: int = 0
    error: str | None = None
    warnings: tuple[str, ...] = ()


# A tuple, because joblib scatters other large arguments on Dask, where they die with a worker.
class Job(NamedTuple):
    """The arguments that all files share."""

    transformer: Any
    length: float
    overlap: float
    reading: dict[str, Any]
    format: str
    overwrite: bool

    def settings(self, sfreq: float) -> dict[str, Any]:
        """Describe everything that decides the table of a file at this rate."""
        chain = make_chain(self.transformer, sfreq, self.length, self.overlap)
        return describe(
            {
                "format": self.format,
                **self.reading,
                "preprocessing": chain.preprocessing,
                "length": chain.length,
                "overlap": chain.overlap,
                "features": chain.features,
            }
        )


def run(job: Job, path: Path, table: Path) -> Outcome:
    """Make one table unless it is there. A cluster may repeat this after losing a worker."""
    try:
        record = _finished(job, path, table)
        status = "skipped" if record else "written"
        record = record or _write(job, path, table)
    except ImportError:
        raise  # No other file would fare better.
    except Exception as error:
        return Outcome(path, "failed", error=explain(error, path))
    return Outcome(path, status, table, record["n_epochs"], None, tuple(record["warnings"]))


def _finished(job: Job, path: Path, table: Path) -> _folder.Record | None:
    if not table.exists():
        return None
    record = _folder.read_record(table)
    if record is None:
        problem = f"{table} exists, with no record of how it was made"
    elif record["table_bytes"] != table.stat().st_size:
        problem = f"{table} has been changed since it was written"
    elif not _inputs.unchanged(path, record["source"]):
        problem = f"It has changed since {table} was made"
    else:
        return record
    if not job.overwrite:
        raise FileExistsError(f"{problem}. Remove the table, or pass overwrite=True.")
    return None


def _write(job: Job, path: Path, table: Path) -> _folder.Record:
    # Named after the input, so that a rerun clears what a kill left and nothing of another run's.
    workspace = table.with_name(f".{path.stem}-{_folder.path_code(path)}.unfinished")
    shutil.rmtree(workspace, ignore_errors=True)
    workspace.mkdir()
    try:
        before = _inputs.stamp(path) if path.is_file() else None
        with collect_warnings(path) as notes, atomic_write(workspace / "table") as temporary:
            source = open_source(path, **job.reading)
            rows = Rows(source, make_chain(job.transformer, source.sfreq, job.length, job.overlap))
            write_table(temporary, job.format, rows.columns, (((), block) for block in rows))
        digests = _inputs.digests(path)
        if _inputs.stamp(path) != before:
            raise OSError("It changed while it was being read. Run again once it is complete.")
        record = {
            "n_epochs": rows.n_epochs,
            "epoch_length": rows.epoch_length,
            "warnings": notes,
            "source": {
                "path": str(path),
                "sfreq": source.sfreq,
                "n_times": source.n_times,
                "ch_names": source.ch_names,
                "sha256": digests,
                "stamp": before,
            },
            "settings": job.settings(source.sfreq),
            "made_by": {"skeeg": __version__, "host": platform.node(), "pid": os.getpid()},
        }
        _folder.commit(workspace / "table", table, record)
        return record
    finally:
        shutil.rmtree(workspace, ignore_errors=True)
