"""``skeeg demo``."""

import argparse
import textwrap
from pathlib import Path
from typing import Any

import numpy as np
from sklearn.metrics import balanced_accuracy_score, roc_auc_score
from sklearn.model_selection import GridSearchCV, StratifiedGroupKFold

from skeeg import PowerSpectrum, datasets, plot, presets, r_squared
from skeeg._basics.checks import check_integer
from skeeg._basics.names import some
from skeeg._basics.optional import require
from skeeg._cli import _common, _studies
from skeeg._cli._studies import Study
from skeeg._report.findings import Finding, held_out, score
from skeeg._report.page import reporting
from skeeg.model_selection import BlockedKFold

EXAMPLES = """examples:
  skeeg demo                          simulated EEG; needs no files and no network
  skeeg demo --report demo.html       the same, with the detector's report
  skeeg demo --data bonn/             seizures in the Bonn sets
  skeeg demo --data eegmmidb/         eyes open against closed, in runs 1 and 2
  skeeg demo --download --plot r2.png the same, fetched from PhysioNet"""

_OUTER_FOLDS, _INNER_FOLDS = 5, 3
_SUBJECTS = 3
_FEATURES_SHOWN = 8
_PATIENTS, _MINUTES, _SEIZURES = 4, 30, 2
_DETECTOR = "Seizure detection in continuous monitoring, on simulated EEG"
_SIMULATED = "This EEG is simulated: the scores say nothing of real people."


def add_arguments(parser: argparse.ArgumentParser) -> None:
    """Add this command's flags."""
    add = parser.add_argument
    add("--data", type=Path, metavar="DIR", help="EEGMMIDB baseline runs, or the Bonn sets")
    add(
        "--download",
        action="store_true",
        help="fetch EEGMMIDB baseline runs, 2.6 MB a subject, into DIR or the user's cache",
    )
    add("--subjects", type=int, metavar="N", help=f"how many to download (default: {_SUBJECTS})")
    add("--mirror", metavar="URL", help="download from here instead of PhysioNet")
    add("--plot", type=Path, metavar="IMAGE", help="save spectra and R² as .png, .pdf or .svg")
    add("--report", type=Path, metavar="FILE.html", help="save the simulated detector's report")
    add("--overwrite", action="store_true", help="replace a plot or report that exists")


def run(args: argparse.Namespace) -> int:
    """Run each study and print its results."""
    is_simulated = not (args.data or args.download)
    if args.report and not is_simulated:
        raise ValueError("--report goes with simulated EEG. For real seizures, use skeeg evaluate.")
    with (
        _common.saving_figure(args.plot, args.overwrite) as figure,
        reporting(args.report, _DETECTOR, _SIMULATED, args.overwrite) as (findings, _),
    ):
        studies = _load(args)
        for study in studies:
            _report(study)
        if is_simulated:
            findings += _show_detector()
        if figure is not None:
            _draw(figure, studies)
    for saved in filter(None, (args.plot, args.report)):
        print(f"Saved {saved}.")
    return 0


def _load(args: argparse.Namespace) -> list[Study]:
    if args.download:
        count = _SUBJECTS if args.subjects is None else args.subjects
        subjects = list(range(1, check_integer("--subjects", count, 1, 109) + 1))
        mirror = {} if args.mirror is None else {"base_url": args.mirror}
        return [_studies.eegmmidb(subjects, args.data, **mirror)]
    if args.mirror is not None or args.subjects is not None:
        raise ValueError("--subjects and --mirror go with --download.")
    if args.data:
        return _studies.in_folder(args.data.expanduser())
    print(_SIMULATED)
    print("For real recordings, use --data DIR or --download.\n", flush=True)
    return _studies.simulated()


def _folds(study: Study, rows: Any, most: int) -> list[tuple[Any, Any]]:
    """Split ``rows`` by whole groups; a lone subject's can only be split by time."""
    y, groups = study.y[rows], study.groups[rows]
    if (count := len(set(groups))) > 1:
        return list(StratifiedGroupKFold(min(most, count)).split(rows, y, groups))
    length = _studies.ALPHA_LENGTH
    blocks = BlockedKFold(most, sfreq=study.sfreq, length=length, overlap=0, gap=length)
    return list(blocks.split(rows, y, study.recordings[rows]))


def _search(study: Study, rows: Any) -> GridSearchCV:
    cv = _folds(study, rows, _INNER_FOLDS)
    search = GridSearchCV(study.pipeline, study.grid, scoring="roc_auc", cv=cv, error_score="raise")
    return search.fit(study.X[rows], study.y[rows])


def cross_validate(study: Study) -> Any:
    """Return each outer fold's balanced accuracy and ROC AUC. No search sees its test rows."""
    scores = []
    for train, test in _folds(study, np.arange(len(study.y)), _OUTER_FOLDS):
        decision, y = _search(study, train).decision_function(study.X[test]), study.y[test]
        scores.append([balanced_accuracy_score(y, decision > 0), roc_auc_score(y, decision)])
    return np.array(scores)


def _report(study: Study) -> None:
    n_rows, n_channels, n_times = study.X.shape
    print(study.title)
    _line(
        "Data",
        f"{n_rows} epochs of {n_times / study.sfreq:.3g} s ({study.y.sum()} {study.classes[1]}), "
        f"{some(n_channels, 'channel')} at {study.sfreq:g} Hz",
    )
    members = [member for _, member in study.pipeline[0].transformers]
    steps = [" + ".join(type(member).__name__ for member in members)]
    _line("Pipeline", " > ".join(steps + [type(step).__name__ for step in study.pipeline[1:]]))
    _line("Grid", "; ".join(f"{name} in {values}" for name, values in study.grid.items()))
    scores = cross_validate(study)
    kept_apart = f"whole {study.group_name}, of {len(set(study.groups))}"
    if len(set(study.groups)) == 1:
        kept_apart = "blocks of time of the one subject, so the scores do not carry over to others"
    _line("Validation", f"{len(scores)} folds, each with its own search; held out: {kept_apart}")
    for name, values in zip(("Balanced accuracy", "ROC AUC"), scores.T, strict=True):
        _line(name, f"{values.mean():.3f} (folds {values.min():.3f} to {values.max():.3f})")

    search = _search(study, np.arange(n_rows))
    best = ", ".join(f"{name}={value}" for name, value in search.best_params_.items())
    _line("Best settings", f"{best} (searched on all the data)")
    features, selector = search.best_estimator_[:2]
    names, r2 = features.get_feature_names_out(), selector.scores_
    kept = sorted(selector.get_support(indices=True), key=lambda index: -r2[index])
    shown = ", ".join(f"{names[index]}={r2[index]:.2f}" for index in kept[:_FEATURES_SHOWN])
    more = ", ..." * (len(kept) > _FEATURES_SHOWN)
    _line("Features chosen", f"{len(kept)} of {len(names)}, by R-squared: {shown}{more}")
    print(flush=True)


def _show_detector() -> list[Finding]:
    print(_DETECTOR)
    try:
        require("timescoring", "events")
    except ImportError as error:
        _line("Left out", str(error))
        return []
    recordings = datasets.simulate_monitoring(
        _PATIENTS, duration=60 * _MINUTES, n_seizures=_SEIZURES, random_state=0
    )
    _line("Data", f"{_MINUTES} minutes from each of {_PATIENTS} patients, with sleep and artifacts")
    _line("Detector", "seizure_detector(), with its threshold chosen inside each fold")
    _line("Validation", f"{_PATIENTS} folds; held out: whole patients")
    folds = held_out(presets.seizure_detector().set_params(progress=False), recordings, _PATIENTS)
    findings = sorted((own for fold in folds for own in fold), key=lambda f: str(f.recording.name))
    events, seconds = score(findings).pooled, score(findings, "second").pooled
    _line("Seizures found", f"{events.n_found} of {events.n_true}")
    _line("False alarms", f"{events.n_false_alarms} in {events.duration / 3600:g} hours")
    _line("F1", f"{events.f1:.3f} by event, {seconds.f1:.3f} by second")
    print("\nTo score it on your own labelled recordings, use skeeg evaluate FOLDER.", flush=True)
    return findings


def _line(label: str, text: str) -> None:
    start = f"  {label:<19}"
    print(textwrap.fill(text, 100, initial_indent=start, subsequent_indent=" " * 21), flush=True)


def _draw(figure: Any, studies: list[Study]) -> None:
    """Give each study a row: the best channel's spectra by class, and the R² of every channel."""
    height = max(5.5, *(len(study.ch_names) / 8 for study in studies))  # room for every name
    figure.set_size_inches(12, height * len(studies))
    panels = figure.subfigures(len(studies), squeeze=False)[:, 0]
    for panel, study in zip(panels, studies, strict=True):
        spectrum = PowerSpectrum(study.sfreq, log=True, fmin=1, fmax=35)
        psd = spectrum.fit_transform(study.X).reshape(*study.X.shape[:2], -1)
        r2, names = r_squared(psd, study.y), study.ch_names
        best = r2.max(axis=1).argmax()
        panel.suptitle(study.title)
        layout = [["spectra", "map"], ["r2", "map"]] if len(names) > 1 else [["spectra"], ["r2"]]
        axes = panel.subplot_mosaic(layout, height_ratios=[2, 1])
        plot.plot_class_spectra(
            psd[:, best],
            np.array(study.classes)[study.y],
            spectrum.freqs_,
            ch_name=names[best],
            unit="ln µV²/Hz",
            log=False,
            ax=[axes["spectra"], axes["r2"]],
        )
        if "map" in axes:
            plot.plot_r2_map(r2, spectrum.freqs_, ch_names=names, ax=axes["map"])
