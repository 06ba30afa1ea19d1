"""What a worker does with one file."""

import itertools
import os
import platform
import shutil
import uuid
from pathlib import Path
from typing import Any, NamedTuple

from skeeg._basics.fingerprint import describe, digest, is_complete
from skeeg._basics.writing import atomic_write
from skeeg._signals.recording import Recording, but, samples_of, timeline_of
from skeeg._studies.chain import make_chain
from skeeg._studies.corpus import folder, inputs
from skeeg._studies.corpus.notes import collect_warnings, explain
from skeeg._studies.corpus.rows import Labelling, Table
from skeeg._studies.corpus.tables import agrees, write_table
from skeeg._studies.stream import on_demand
from skeeg._version import __version__
from skeeg.io import read_recording
from skeeg.io._folders._labels import with_labels
from skeeg.io._lazy import FileSamples

# Raised whenever a correction changes what a file reads as. A table of an earlier one is checked.
REVISION = 2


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
    labels: Labelling | None = None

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
                **({"labels": self.labels._asdict()} if self.labels else {}),
            }
        )

    def open(self, path: Path) -> Recording:
        """Open a file, with the labels that lie beside it if the table is to have them."""
        recording = read_recording(path, preload=False, **self.reading)
        return with_labels(recording, path) if self.labels else recording

    def table(self, recording: Recording) -> Table:
        """Return what computes a recording's table."""
        chain = make_chain(self.transformer, recording.sfreq, self.length, self.overlap)
        return Table(recording, chain, self.labels)


def run(job: Job, path: Path, table: Path, given: Recording | None = None) -> Outcome:
    """Make one table unless it is there. A cluster may repeat this after losing a worker."""
    try:
        with collect_warnings(path) as notes:
            recording = given or job.open(path)
        recording = recording if given else but(recording, name=table.stem)
        if not (record := _finished(job, recording, table)):
            try:
                return _outcome(path, "written", table, _write(job, recording, path, table, notes))
            except FileNotFoundError:  # Another run has finished the table, and tidied up.
                if not (record := _finished(job, recording, table)):
                    raise
    except ImportError:
        raise  # No other file would fare better.
    except Exception as error:
        return Outcome(path, "failed", error=explain(error, path))
    return _outcome(path, "skipped", table, record)


def _outcome(path: Path, status: str, table: Path, record: folder.Record) -> Outcome:
    return Outcome(path, status, table, record["n_epochs"], None, tuple(record["warnings"]))


def _files(recording: Recording) -> tuple[Path, ...]:
    samples = samples_of(recording)
    assert isinstance(samples, FileSamples)
    return samples.files


def _stated(job: Job, recording: Recording) -> str:
    """Digest what decides a table's values, and is in neither its files nor its settings."""
    cuts = timeline_of(recording).cuts(recording.sfreq, recording.shape[1])
    facts: list[Any] = [recording.sfreq, recording.ch_names, recording.bads, recording.shape, cuts]
    if job.labels:
        facts += [recording.events, recording.labelled, recording.subject, recording.name]
    # The first samples tell of the unit that a caller gave for a recording opened beforehand.
    first = on_demand(recording).read(0, min(recording.shape[1], 16))
    return digest([*facts, first.astype("float32")])


def _finished(job: Job, recording: Recording, table: Path) -> folder.Record | None:
    if not table.exists():
        return None
    record = folder.read_record(table)
    if record is None:
        problem = f"{table} exists, with no record of how it was made"
    elif record["table_bytes"] != table.stat().st_size:
        problem = f"{table} has been changed since it was written"
    elif not inputs.unchanged(_files(recording), record["source"]):
        problem = f"It has changed since {table} was made"
    elif not (problem := _why_outdated(job, recording, table, record)):
        return record
    if not job.overwrite:
        raise FileExistsError(f"{problem}. Remove the table, or pass overwrite=True.")
    return None


def _why_outdated(job: Job, recording: Recording, table: Path, record: folder.Record) -> str:
    """Tell why a table of the same files and settings may not be kept, or return ""."""
    if changed := folder.change(record, job.settings):
        return f"{table} was made with other settings: {changed}"
    is_current, source = record.get("revision") == REVISION, record["source"]
    if is_current and source["stated"] != _stated(job, recording):
        return f"Its channels, marks or labels have changed since {table} was made"
    has_own_code = not is_complete(job.settings(recording.sfreq))
    if is_current and not has_own_code:
        return ""
    if source["n_times"] != recording.shape[1]:
        return f"{table} was made by an earlier skeeg, which read another length"
    # What a user's code does cannot be told without running it, so all its values are compared. Of
    # an earlier revision's, the first are enough, unless marks change values further on.
    timeline = timeline_of(recording)
    has_marks = timeline.cuts(recording.sfreq, recording.shape[1]) or on_demand(recording).gaps
    n_blocks, tolerance = None if has_own_code or has_marks else 1, 1e-7 if has_own_code else 1e-3
    if _gives(job, recording, table, n_blocks, tolerance):
        return ""
    if is_current:
        return f"Your own code now gives other values than {table} holds"
    return f"{table} was made by an earlier skeeg, and holds other values than this one gives"


def _gives(
    job: Job, recording: Recording, table: Path, n_blocks: int | None, tolerance: float
) -> bool:
    with collect_warnings(table):
        rows = job.table(recording)
        return agrees(table, rows.columns, itertools.islice(rows, n_blocks), tolerance)


def check_own_code(job: Job, path: Path, table: Path, given: Recording | None) -> None:
    """Raise if a user's code no longer gives the first rows of a table."""
    record = folder.read_record(table)
    if record is None or is_complete(job.settings(record["source"]["sfreq"])):
        return
    try:
        with collect_warnings(path):
            recording = given or job.open(path)
        is_same = not inputs.unchanged(_files(recording), record["source"]) or _gives(
            job, recording, table, 1, 1e-7
        )
    except (ValueError, OSError):
        return  # That file's own outcome will tell.
    if not is_same:
        raise ValueError(
            f"Your own code now gives other values than {table} holds. Choose another folder, or "
            "pass overwrite=True to redo the tables."
        )


def _write(
    job: Job, recording: Recording, path: Path, table: Path, opening: list[str]
) -> folder.Record:
    workspace = table.with_name(f"{folder.workspace_prefix(path)}{uuid.uuid4().hex[:8]}")
    workspace.mkdir()
    try:
        files = _files(recording)
        before = inputs.stamp(files)
        with collect_warnings(path) as notes, atomic_write(workspace / "table") as temporary:
            rows = job.table(recording)
            write_table(temporary, job.format, rows.columns, rows)
        digests = inputs.digests(files)
        if inputs.stamp(files) != before:
            raise OSError("It changed while it was being read. Run again once it is complete.")
        record = {
            "format_version": 2 if job.labels else 1,
            "revision": REVISION,
            "n_epochs": rows.n_epochs,
            "epoch_length": rows.epoch_length,
            "warnings": [*opening, *notes],
            "source": {
                "path": str(path),
                "sfreq": recording.sfreq,
                "n_times": recording.shape[1],
                "ch_names": recording.ch_names,
                "sha256": digests,
                "stamp": before,
                "stated": _stated(job, recording),
            },
            "settings": job.settings(recording.sfreq),
            "made_by": {"skeeg": __version__, "host": platform.node(), "pid": os.getpid()},
        }
        folder.commit(workspace / "table", table, record, job.settings)
        return record
    finally:
        shutil.rmtree(workspace, ignore_errors=True)
