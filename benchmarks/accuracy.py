"""Score the presets and their peers on the same folds, and print a Markdown table.

    python benchmarks/accuracy.py DATA [--tasks bonn-5 eyes]

DATA holds the folders ``bonn``, ``siena`` and ``eegmmidb`` that docs/presets.md describes.
Needs the ``bench`` extra.
"""

import argparse
import functools
import os
from collections.abc import Callable, Iterator
from dataclasses import dataclass
from importlib.metadata import version
from pathlib import Path
from typing import Any

import numpy as np
from mne_features.feature_extraction import extract_features
from pyriemann.estimation import Covariances
from pyriemann.tangentspace import TangentSpace
from sklearn.ensemble import ExtraTreesClassifier
from sklearn.linear_model import LogisticRegression
from sklearn.model_selection import LeaveOneGroupOut, RepeatedStratifiedKFold, cross_val_score
from sklearn.pipeline import Pipeline, make_pipeline
from sklearn.preprocessing import StandardScaler

from skeeg import make_epochs
from skeeg.datasets import fetch_eegmmidb, load_bonn
from skeeg.presets import alpha_pipeline, seizure_pipeline

MNE_FEATURES = [
    *("std", "ptp_amp", "skewness", "kurtosis", "rms", "line_length", "zero_crossings"),
    *("hjorth_mobility", "hjorth_complexity", "higuchi_fd", "katz_fd", "svd_entropy"),
    *("pow_freq_bands", "spect_entropy", "spect_edge_freq", "decorr_time", "wavelet_coef_energy"),
]


@dataclass(frozen=True)
class Task:
    preset: Pipeline
    X: np.ndarray
    y: np.ndarray
    sfreq: float
    folds: list[tuple[np.ndarray, np.ndarray]]
    scoring: str = "accuracy"


def bonn(classes: list[str], root: Path) -> Task:
    data = load_bonn(root / "bonn")
    y = np.array([next(name for name in classes if letter in name) for letter in data.target])
    folds = RepeatedStratifiedKFold(n_splits=10, n_repeats=3, random_state=0).split(data.data, y)
    return Task(seizure_pipeline(data.sfreq), data.data[:, None], y, data.sfreq, list(folds))


def siena(root: Path) -> Task:
    patients = [dict(np.load(path)) for path in sorted((root / "siena").glob("*.npz"))]
    if not patients:
        raise FileNotFoundError(f"{root / 'siena'} holds no .npz files.")
    X = np.concatenate([one["counts"] * one["microvolts_per_count"] for one in patients])
    y = np.concatenate([one["seizure"] for one in patients])
    groups = np.repeat(range(len(patients)), [len(one["seizure"]) for one in patients])
    sfreq, folds = float(patients[0]["sfreq"]), LeaveOneGroupOut().split(X, y, groups)
    return Task(seizure_pipeline(sfreq), X.astype(float), y, sfreq, list(folds), "roc_auc")


def eyes(root: Path) -> Task:
    data = fetch_eegmmidb([1, 2, 3], [1, 2], root / "eegmmidb", download=False)
    X, y, source, _ = make_epochs(data.recordings, data.sfreq, 3.5, 0, labels=data.runs)
    folds = LeaveOneGroupOut().split(X, y, data.subjects[source])
    return Task(alpha_pipeline(data.sfreq), np.asarray(X), y, data.sfreq, list(folds))


TASKS: dict[str, Callable[[Path], Task]] = {
    "bonn-2": functools.partial(bonn, ["ZONF", "S"]),
    "bonn-3": functools.partial(bonn, ["ZO", "NF", "S"]),
    "bonn-5": functools.partial(bonn, list("ZONFS")),
    "siena": siena,
    "eyes": eyes,
}


def contenders(task: Task) -> Iterator[tuple[str, str, Any, np.ndarray]]:
    """Yield the names of the features and the classifier, the estimator, and its input."""
    trees = ExtraTreesClassifier(500, random_state=0)
    ours = make_pipeline(StandardScaler(), task.preset["model"])
    yield "skeeg", "skeeg's", task.preset, task.X
    yield "skeeg", "extra trees", make_pipeline(task.preset[:-1], trees), task.X

    # The peers' first steps see one row at a time and learn nothing, so they run once.
    edges = np.array([0.5, 4, 8, 13, 30, min(100, task.sfreq / 2)])
    table = extract_features(
        task.X, task.sfreq, MNE_FEATURES, {"pow_freq_bands__freq_bands": edges}
    )
    yield "mne-features", "extra trees", trees, table
    yield "mne-features", "skeeg's", ours, table

    if task.X.shape[1] > 1:  # one channel's covariance is only its variance
        covariances = Covariances("oas").transform(task.X)
        logistic = LogisticRegression(max_iter=1000)
        yield "pyRiemann", "logistic", make_pipeline(TangentSpace(), logistic), covariances
        yield "pyRiemann", "skeeg's", make_pipeline(TangentSpace(), ours), covariances


def main() -> None:
    parser = argparse.ArgumentParser(description=__doc__.splitlines()[0])
    parser.add_argument("data", type=Path, nargs="?", default=os.environ.get("SKEEG_TEST_DATA"))
    parser.add_argument("--tasks", nargs="+", choices=TASKS, default=list(TASKS))
    args = parser.parse_args()
    if args.data is None:
        parser.error("give the data folder, or set SKEEG_TEST_DATA")

    packages = ("skeeg", "scikit-learn", "mne-features", "pyriemann")
    print(", ".join(f"{name} {version(name)}" for name in packages), end="\n\n")
    print("| Task | Features | Classifier | Mean | SD | Worst fold | Folds better / worse |")
    print("| --- " * 7 + "|")
    for name in args.tasks:
        task, preset_scores = TASKS[name](args.data), None
        for features, classifier, estimator, X in contenders(task):
            scores = cross_val_score(
                estimator, X, task.y, cv=task.folds, scoring=task.scoring, error_score="raise"
            )
            preset_scores = scores if preset_scores is None else preset_scores
            gain = (scores - preset_scores).round(9)
            print(
                f"| {name} | {features} | {classifier} | {scores.mean():.4f} "
                f"| {scores.std(ddof=1):.3f} | {scores.min():.3f} "
                f"| {(gain > 0).sum()} / {(gain < 0).sum()} |",
                flush=True,
            )


if __name__ == "__main__":
    main()
