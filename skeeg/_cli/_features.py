"""``skeeg features``."""

import argparse
import functools
import itertools
import os
import sys
import tempfile
import warnings
from collections.abc import Callable, Iterator
from contextlib import ExitStack
from pathlib import Path
from typing import Any

import numpy as np
from sklearn.pipeline import Pipeline, make_pipeline

import skeeg
from skeeg._basics.names import same_channels
from skeeg._basics.writing import atomic_write
from skeeg._cli import _common
from skeeg._studies.corpus.extract import files_in, labelling
from skeeg._studies.corpus.job import Job
from skeeg._studies.corpus.notes import collect_warnings, explain
from skeeg._studies.corpus.tables import FORMATS, Block, write_csv, write_table
from skeeg._studies.recordings import renamed

EXAMPLES = """examples:
  skeeg features night.edf | head
  skeeg features a.edf b.edf -o both.parquet --channels O1,O2 --length 4 --overlap 0
  skeeg features headset.csv --sfreq 128 --families bandpower --relative --bandpass 1 40
  skeeg features corpus/*.edf -o tables/ --jobs 4
  skeeg features chbmit/ -o tables/ --event-id 'sz*=1'

A folder gets a table and a record of the settings for each recording, and the
same command again resumes. Otherwise all rows go into one table."""

_FAMILIES: dict[str, Callable[[float, argparse.Namespace], Any]] = {
    "time": lambda sfreq, args: skeeg.TimeDomainFeatures(),
    "hjorth": lambda sfreq, args: skeeg.HjorthTransformer(),
    "spectral": lambda sfreq, args: skeeg.SpectralFeatures(sfreq),
    "bandpower": lambda sfreq, args: skeeg.BandPower(
        sfreq, args.bands, relative=args.relative, log=args.log
    ),
    "spectrum": lambda sfreq, args: skeeg.PowerSpectrum(sfreq, log=args.log),
    "complexity": lambda sfreq, args: skeeg.ComplexityFeatures(),
    "wavelet": lambda sfreq, args: skeeg.WaveletFeatures(),
    "connectivity": lambda sfreq, args: skeeg.ConnectivityFeatures(sfreq, bands=args.bands),
    "neonatal": lambda sfreq, args: skeeg.presets.neonatal_features(sfreq),
}
_USED_BY = {
    "bands": {"bandpower", "connectivity"},
    "relative": {"bandpower"},
    "log": {"bandpower", "spectrum"},
}


def add_arguments(parser: argparse.ArgumentParser) -> None:
    """Add this command's flags."""
    parser.add_argument(
        "files", nargs="+", type=Path, metavar="FILE", help="recordings, or folders of them"
    )
    add = parser.add_argument_group("output").add_argument
    add(
        "-o",
        "--output",
        default="-",
        metavar="OUT",
        help="a .csv or .parquet file, or a folder (default: CSV on standard output)",
    )
    add("--format", choices=FORMATS, help="of the tables in a folder (default: csv)")
    add("--overwrite", action="store_true", help="replace output that exists")
    add("-j", "--jobs", type=int, metavar="N", help="cores to use; -1 for all (default: 1)")

    add = parser.add_argument_group("labels").add_argument
    add("--labels", action="store_true", help="add the columns recording, subject and label")
    add(
        "--event-id",
        type=_event_id,
        metavar="A=1,B=2",
        help="the class of each kind of event; others get 0 (implies --labels)",
    )

    add = parser.add_argument_group("features").add_argument
    add(
        "--families",
        type=_families,
        default="time,hjorth,spectral,bandpower",
        metavar="A,B",
        help=f"any of {', '.join(_FAMILIES)} (default: the first four)",
    )
    add("--bands", type=_common.band_list, help="as alpha:8-13,13-20 (default: delta to gamma)")
    add("--relative", action="store_true", help="band power as a share of all power")
    add("--log", action="store_true", help="natural log of band power and spectra")
    add("--length", type=float, default=8.0, metavar="S", help="seconds an epoch (default: 8)")
    add("--overlap", type=float, default=0.5, metavar="SHARE", help="0 to below 1 (default: 0.5)")

    add = parser.add_argument_group("preprocessing, in this order").add_argument
    add("--montage", choices=["average", "adult", "neonatal"], help="average reference, or bipolar")
    add("--notch", type=float, metavar="HZ", help="remove mains hum")
    add("--bandpass", type=_edge, nargs=2, metavar=("LOW", "HIGH"), help="in Hz; one may be none")
    add("--resample", type=float, metavar="HZ", help="change to this rate")
    _common.add_reading_arguments(parser)


def run(args: argparse.Namespace) -> int:
    """Write the table or tables; return 1 if any file failed."""
    for flag, families in _USED_BY.items():
        if getattr(args, flag) and not families & set(args.families):
            raise ValueError(f"--{flag} needs {' or '.join(sorted(families))} among --families.")
    args.files = [file for path in args.files for file in files_in(path)]
    if not args.files:
        raise ValueError("No recording was found in that folder.")
    if args.output == "-":
        if args.format == "parquet":
            raise ValueError("Parquet cannot go to standard output. Add -o table.parquet.")
        return _one_table(args, None, "csv")
    output = Path(args.output).expanduser()
    if output.is_dir() or args.output.endswith(("/", os.sep)) or not output.suffix:
        return _table_each(args, output)
    format = output.suffix[1:].lower()
    if format not in FORMATS or args.format not in (None, format):
        endings = f".{args.format}" if args.format else ".csv or .parquet"
        raise ValueError(f"-o must end in {endings}, or in / for a folder; got {output}.")
    _common.refuse_input_as_output(output, args.files)
    return _one_table(args, output, format)


def _families(text: str) -> list[str]:
    names = list(dict.fromkeys(_common.comma_list(text)))
    for name in names:
        if name not in _FAMILIES:
            raise argparse.ArgumentTypeError(f"{name!r} is not one of {', '.join(_FAMILIES)}")
    return names


def _event_id(text: str) -> dict[str, int]:
    pairs = [item.rpartition("=") for item in _common.comma_list(text)]
    if not all(label and number.isdecimal() for label, _, number in pairs):
        raise argparse.ArgumentTypeError(f"{text!r} must be like 'sz*=1' or T1=1,T2=2")
    return {label: int(number) for label, _, number in pairs}


def _edge(text: str) -> float | None:
    try:
        return None if text.lower() == "none" else float(text)
    except ValueError:
        raise argparse.ArgumentTypeError(f"{text!r} must be a number of Hz, or none") from None


def _pipeline(args: argparse.Namespace, n_threads: int | None, sfreq: float) -> Pipeline:
    steps: list[Any] = []
    if args.montage == "average":
        steps.append(skeeg.Montage(reference="average"))
    elif args.montage:
        steps.append(skeeg.Montage(pairs=args.montage))
    if args.notch is not None:
        steps.append(skeeg.NotchFilter(sfreq, args.notch))
    if args.bandpass:
        steps.append(skeeg.BandpassFilter(sfreq, *args.bandpass))
    if args.resample is not None:
        steps.append(skeeg.Resampler(sfreq, args.resample))
        sfreq = args.resample
    members = [(name, _FAMILIES[name](sfreq, args)) for name in args.families]
    steps.append(skeeg.FeatureSet(members, n_jobs=n_threads))
    return make_pipeline(*(step.set_params(nan_policy=args.nan_policy) for step in steps))


def _table_each(args: argparse.Namespace, folder: Path) -> int:
    with warnings.catch_warnings():
        warnings.filterwarnings("ignore", "(?s).* failed: ")  # They are errors here.
        outcomes = skeeg.extract_features(
            args.files,
            functools.partial(_pipeline, args, None),
            length=args.length,
            overlap=args.overlap,
            out_dir=folder,
            n_jobs=args.jobs,
            format=args.format or "csv",
            overwrite=args.overwrite,
            labels=args.labels,
            event_id=args.event_id,
            progress=sys.stderr.isatty(),
            **_common.reading_options(args),
        )
    for path, outcome in zip(args.files, outcomes, strict=True):
        if outcome.status == "failed":
            _common.report("error", f"{path}: {outcome.error}")
    count = [outcome.status for outcome in outcomes].count
    print(
        f"{folder}: {count('written')} written, {count('skipped')} already done, "
        f"{count('failed')} failed"
    )
    return int(count("failed") > 0)


def _one_table(args: argparse.Namespace, output: Path | None, format: str) -> int:
    columns: list[str] = []
    ch_names: list[str] = []
    failed: list[Path] = []
    pipeline, reading = functools.partial(_pipeline, args, args.jobs), _common.reading_options(args)
    labels = labelling(args.labels, args.event_id, 0, 0.5)
    job = Job(pipeline, args.length, args.overlap, reading, format, args.overwrite, labels)

    def blocks() -> Iterator[Block]:
        for path in args.files:
            try:
                yield from _file_blocks(job, path, columns, ch_names)
            except (ValueError, OSError) as error:
                failed.append(path)
                _common.report("error", f"{path}: {explain(error, path)}")

    try:
        with ExitStack() as stack:
            target = output and stack.enter_context(atomic_write(output, overwrite=args.overwrite))
            rest = blocks()
            found = itertools.chain([next(rest)], rest)  # The first sets the columns.
            if target:
                write_table(target, format, ["file", *columns], found)
            else:
                write_csv(sys.stdout, ["file", *columns], found)
    except StopIteration:
        return 1  # Every file failed, so there is no table.
    return int(bool(failed))


def _file_blocks(job: Job, path: Path, columns: list[str], ch_names: list[str]) -> Iterator[Block]:
    """Yield a file's rows once all are computed, so that one that fails late leaves none."""
    with tempfile.TemporaryFile() as spool:
        with collect_warnings(path) as notes:
            recording = job.open(path)
            if same_channels(ch_names, recording.ch_names):  # such as FP1-LE beside FP1-REF
                recording = renamed(recording, ch_names)
            rows = job.table(recording)
            if columns and rows.columns != columns:
                raise ValueError(
                    "Its channels or bands differ from the first file's, so it is left out. Pick "
                    "the same with --channels or --resample, or give -o a folder."
                )
            leads = []
            for lead, values in rows:
                np.save(spool, values)
                leads.append([np.full(len(values), str(path), dtype=object), *lead])
        for note in notes:
            _common.report("warning", f"{path}: {note}")
        columns[:], ch_names[:] = rows.columns, recording.ch_names
        spool.seek(0)
        for lead in leads:
            yield lead, np.load(spool)
