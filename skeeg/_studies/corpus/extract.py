"""From many files to a feature table each."""

import functools
import os
import warnings
from collections.abc import Iterable, Mapping
from pathlib import Path
from typing import Any

from skeeg._basics.blocks import count_threads
from skeeg._basics.checks import check_choice, check_flag, check_number, check_sfreq
from skeeg._basics.optional import require
from skeeg._signals.recording import Recording, samples_of
from skeeg._studies.chain import Default, is_factory, make_chain
from skeeg._studies.corpus.folder import assign_tables
from skeeg._studies.corpus.job import Job, Outcome, check_own_code, run
from skeeg._studies.corpus.rows import Labelling
from skeeg._studies.corpus.tables import FORMATS
from skeeg._studies.corpus.workers import as_finished
from skeeg._studies.targets import check_classes
from skeeg.io._folders._folder import find_recordings
from skeeg.io._lazy import FileSamples
from skeeg.io._read import is_recording

PathLike = str | os.PathLike[str]

_LENGTH, _OVERLAP = Default(8.0), Default(0.5)


def extract_features(
    paths: PathLike | Recording | Iterable[PathLike | Recording],
    transformer: Any,
    *,
    length: float = _LENGTH,
    overlap: float = _OVERLAP,
    out_dir: PathLike,
    n_jobs: int | None = None,
    channels: Iterable[str | int] | str | int | None = None,
    sfreq: float | None = None,
    unit: str | None = None,
    gaps: str = "raise",
    format: str = "csv",
    overwrite: bool = False,
    progress: bool = True,
    labels: bool = False,
    event_id: Mapping[str, Any] | None = None,
    background: Any = 0,
    min_overlap: float = 0.5,
) -> list[Outcome]:
    """Write a feature table for each recording, reading it in pieces. Needs the ``io`` extra.

    The values are those of preprocessing, `Epocher` and the features on the whole recording in
    memory. A table appears only once it is complete, and the same call again does only what is
    missing. A file that fails gets a warning and does not stop the others.

    Parameters
    ----------
    paths : path-like, Recording or iterable of them
        Files that `skeeg.io.read_recording` reads, folders of them, or the recordings that
        `skeeg.io.read_folder` gives.
    transformer : transformer or callable
        A feature transformer, a union of them, or a Pipeline with `BandpassFilter`, `NotchFilter`,
        `Resampler` and `Montage` before them. Steps that learn, such as `PSDPCA` or a scaler, must
        be fitted already. For files of several rates, leave ``sfreq`` out, or give a function from
        a file's rate in Hz to the transformer. It is never modified.
    length, overlap : float, default 8.0 and 0.5
        Seconds in an epoch, and the share that the next one repeats. Leave them out if the
        pipeline has its own `Epocher`.
    out_dir : path-like
        The folder for the tables, made if need be. ``night.edf`` gives ``night.csv``, with the
        columns ``onset`` (seconds) and the features, and ``night.skeeg.json``, with the settings.
    n_jobs : int, optional
        Files to work on at once, through joblib: -1 for all cores. Inside
        ``joblib.parallel_config(backend="dask")`` they go to the cluster.
    channels, sfreq, unit, gaps
        As in `skeeg.io.read_recording`, for every file.
    format : {"csv", "parquet"}, default "csv"
        Both keep float64 exactly.
    overwrite : bool, default False
        Redo tables whose settings or recording have changed, instead of refusing. Those that are
        up to date are skipped either way.
    progress : bool, default True
        Show a bar of finished files on standard error.
    labels : bool, default False
        Begin each row with the columns ``recording``, ``subject`` and ``label``, found as
        `skeeg.io.read_folder` finds them. A label is that of the events which cover the epoch, or
        "background". It is empty where `EpochSet` would drop the epoch: at a gap, a join or a
        ``BAD`` span, and in a recording that has no labels.
    event_id, background, min_overlap : optional
        As in `EpochSet`. With ``event_id``, which implies ``labels``, a label is the class.

    Returns
    -------
    list of named tuples
        One for each of ``paths``, in order: ``path``; ``status``, which is "written", "skipped"
        or "failed"; ``table``, its path or None; ``n_epochs``; ``error``, the cause of a failure
        or None; and ``warnings``, a tuple of messages.

    Raises
    ------
    ValueError
        Before any work, if ``transformer`` cannot run in pieces, or if ``out_dir`` holds tables
        made with other settings.

    See Also
    --------
    EpochSet : Epochs for a model, read on demand.
    FeatureSet : Several families of features in one table.

    Examples
    --------
    >>> from pathlib import Path
    >>> import numpy as np, tempfile
    >>> from skeeg import TimeDomainFeatures
    >>> with tempfile.TemporaryDirectory() as folder:
    ...     np.savetxt(path := Path(folder, "eeg.txt"), [3, -3] * 600, header="Cz", comments="")
    ...     (outcome,) = extract_features(
    ...         path, TimeDomainFeatures(["rms"]), out_dir=folder, sfreq=100, progress=False
    ...     )
    ...     print(outcome.status, outcome.table.read_text().split())
    written ['onset,Cz_rms', '0.0,3.0', '4.0,3.0']
    """
    given = _inputs(paths)
    files = [path for path, _ in given]
    folder = _absolute("out_dir", out_dir)
    check_number("length", length, above=0)
    check_number("overlap", overlap, at_least=0, below=1)
    count_threads(n_jobs)
    if isinstance(channels, Iterable) and not isinstance(channels, str | set | frozenset):
        channels = list(channels)  # An iterator would serve one file only.
    reading = {
        "channels": channels,
        "sfreq": None if sfreq is None else check_sfreq(sfreq),
        "unit": unit,
        "gaps": check_choice("gaps", gaps, ("raise", "nan", "join")),
    }
    format, overwrite = check_choice("format", format, FORMATS), check_flag("overwrite", overwrite)
    how = labelling(labels, event_id, background, min_overlap)
    if any(own for _, own in given) and (channels, sfreq, unit, gaps) != (
        None,
        None,
        None,
        "raise",
    ):
        raise ValueError("channels, sfreq, unit and gaps are for paths. Give them to read_folder.")
    bar = require("tqdm", "io").tqdm if check_flag("progress", progress) else None
    if not is_factory(transformer):
        make_chain(transformer, 0, length, overlap)
    if folder.exists() and not folder.is_dir():
        raise NotADirectoryError(f"{folder} is a file. Give a folder for the tables.")
    folder.mkdir(parents=True, exist_ok=True)

    job = Job(transformer, length, overlap, reading, format, overwrite, how)
    opened = dict(given)
    distinct = list(opened)
    tables = assign_tables(folder, distinct, format, functools.cache(job.settings), overwrite)
    calls = [(job, path, tables[path], opened[path]) for path in distinct]
    # Before any work, so that new tables do not join those of the code as it was.
    for call in [] if overwrite else [call for call in calls if call[2].exists()][:1]:
        check_own_code(*call)
    finishing = as_finished(run, calls, n_jobs)
    if bar is not None:
        finishing = bar(finishing, total=len(distinct), unit="file")
    outcomes = {outcome.path: outcome for outcome in finishing}
    # Only now, so that a filter that turns warnings into errors costs no work.
    for outcome in map(outcomes.__getitem__, distinct):
        if outcome.status == "failed":
            warnings.warn(f"{outcome.path} failed: {outcome.error}", stacklevel=2)
        for note in outcome.warnings if outcome.status == "written" else ():
            warnings.warn(f"{outcome.path}: {note}", stacklevel=2)
    return [outcomes[path] for path in files]


def labelling(labels: bool, event_id: Any, background: Any, min_overlap: float) -> Labelling | None:
    """Check the arguments that ask for columns of labels."""
    if not check_flag("labels", labels) and event_id is None:
        return None
    classes = None if event_id is None else check_classes(event_id, background)
    min_overlap = check_number("min_overlap", min_overlap, at_least=0, at_most=1)
    return Labelling(classes, background, min_overlap)


def files_in(path: Path) -> list[Path]:
    """Return the recordings in a folder, or else the path alone."""
    return find_recordings(path) if path.is_dir() and not is_recording(path) else [path]


def _inputs(paths: Any) -> list[tuple[Path, Recording | None]]:
    several = isinstance(paths, Iterable) and not isinstance(paths, str | bytes)
    found: list[tuple[Path, Recording | None]] = []
    for item in paths if several else [paths]:
        if not isinstance(item, Recording):
            found += ((path, None) for path in files_in(_absolute("Each of paths", item)))
        elif isinstance(samples := samples_of(item), FileSamples):
            found.append((_absolute("Each of paths", samples.path), item))
        else:
            raise ValueError(
                f"paths holds {item!r}, which is not a whole file on disk. Give paths, or "
                "recordings as read_folder gives them; for others, use EpochSet."
            )
    if not found:
        raise ValueError("paths holds no files. If it came from a pattern, nothing matched.")
    return found


def _absolute(name: str, path: Any) -> Path:
    """Make a path that workers elsewhere can use. A link keeps its name, which tells the format."""
    if not isinstance(path, str | os.PathLike):
        raise ValueError(f"{name} must be a path, got {type(path).__name__}.")
    path = Path(path).expanduser()
    return path.parent.resolve() / path.name
