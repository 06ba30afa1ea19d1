"""The demo's data and pipelines."""

import warnings
from pathlib import Path
from typing import Any, NamedTuple

import numpy as np
from sklearn.linear_model import LogisticRegression
from sklearn.pipeline import Pipeline
from sklearn.preprocessing import StandardScaler

import skeeg
from skeeg import datasets
from skeeg.datasets._eegmmidb import _find

ALPHA_LENGTH = 3.5
_FEWEST_SEGMENTS = 5
_EXPECTED = (
    "Expected EEGMMIDB baseline runs (S001R01.edf with S001R02.edf, for any subjects; --download "
    "fetches some) or the Bonn sets (S001.txt, Z001.txt and so on)."
)


class Study(NamedTuple):
    """Two classes of epochs, and a pipeline to search."""

    title: str
    X: Any
    y: Any
    classes: tuple[str, str]
    sfreq: float
    ch_names: list[str]
    groups: Any  # what is held out whole
    group_name: str
    pipeline: Pipeline
    grid: dict[str, list[Any]]
    recordings: Any = None  # for blocks of time, where there are too few groups


def simulated() -> list[Study]:
    """Return the alpha and the seizure study on simulated EEG."""
    eeg = datasets.simulate_alpha(60, duration=14, random_state=0)
    recordings = [skeeg.io.Recording(data, eeg.sfreq, eeg.ch_names) for data in eeg.data]
    alpha = _alpha("simulated EEG", recordings, eeg.labels, np.arange(len(recordings)))

    eeg = datasets.simulate_seizures(8, duration=400, random_state=0)
    filtered = skeeg.BandpassFilter(eeg.sfreq, 0.5, 40).transform(eeg.data)
    X, y, groups, _ = skeeg.make_epochs(filtered, eeg.sfreq, 4, 0, events=eeg.events)
    title = "Seizure against background, on simulated EEG"
    return [alpha, _seizure(title, X, y, eeg.sfreq, eeg.ch_names, groups, "patients")]


def in_folder(folder: Path) -> list[Study]:
    """Return a study for each data set that the folder holds."""
    if not folder.is_dir():
        raise ValueError(f"{folder} is not a folder. {_EXPECTED}")
    studies = []
    if subjects := _baseline_subjects(folder):
        studies.append(eegmmidb(subjects, folder, download=False))
    patterns = ("*/" * depth + "[ZONFSzonfs][0-9][0-9][0-9].[Tt][Xx][Tt]" for depth in range(4))
    if any(any(folder.glob(pattern)) for pattern in patterns):
        studies.append(_bonn(folder))
    if not studies:
        raise ValueError(f"{folder} holds no data that the demo knows. {_EXPECTED}")
    return studies


def eegmmidb(subjects: list[int], folder: Path | None, **options: Any) -> Study:
    """Return the alpha study on these subjects' baseline runs."""
    eeg = datasets.fetch_eegmmidb(subjects, [1, 2], folder, **options)
    source = "EEGMMIDB (Schalk et al. 2004; PhysioNet)"
    return _alpha(source, eeg.recordings, eeg.runs - 1, eeg.subjects)


def _baseline_subjects(folder: Path) -> list[int]:
    subjects = []
    for subject in range(1, 110):
        names = [f"S{subject:03}R{run:02}.edf" for run in (1, 2)]
        missing = [name for name in names if not _find(folder, f"S{subject:03}/{name}")]
        if not missing:
            subjects.append(subject)
        elif len(missing) == 1:
            warnings.warn(f"Subject {subject} is left out: {missing[0]} is missing.", stacklevel=1)
    return subjects


def _bonn(folder: Path) -> Study:
    bonn = datasets.load_bonn(folder)
    y = (bonn.target == "S").astype(int)
    if min(y.sum(), len(y) - y.sum()) < _FEWEST_SEGMENTS:
        raise ValueError(
            f"{folder} holds {y.sum()} Bonn segments of set S and {len(y) - y.sum()} of the other "
            f"sets. The demo needs at least {_FEWEST_SEGMENTS} of each."
        )
    others = ", ".join(name for name in "ZONF" if name in bonn.target)
    title = f"Seizure (set S) against sets {others}, on the Bonn data (Andrzejak et al. 2001)"
    X = skeeg.BandpassFilter(bonn.sfreq, 0.5, 40).transform(bonn.data[:, None])
    held_out = "segments (the data name no patients)"
    return _seizure(title, X, y, bonn.sfreq, ["EEG"], np.arange(len(y)), held_out)


def _alpha(source: str, recordings: list[Any], labels: Any, subjects: Any) -> Study:
    sfreq, names = recordings[0].sfreq, recordings[0].ch_names
    filtered = skeeg.BandpassFilter(sfreq, 1, 40).transform(recordings)
    X, y, recording, _ = skeeg.make_epochs(filtered, sfreq, ALPHA_LENGTH, 0, labels=labels)
    power = skeeg.BandPower(sfreq, log=True, fmin=1, fmax=40)
    return Study(
        f"Eyes closed against open, on {source}",
        X,
        y,
        ("eyes open", "eyes closed"),
        sfreq,
        names,
        subjects[recording],
        "subjects",
        _pipeline([("hjorth", skeeg.HjorthTransformer()), ("power", power)], names),
        {"features__power__relative": [False, True], "select__k": [5, 20]},
        recording,
    )


def _seizure(
    title: str, X: Any, y: Any, sfreq: float, names: list[str], groups: Any, group_name: str
) -> Study:
    members = [
        ("time", skeeg.TimeDomainFeatures()),
        ("hjorth", skeeg.HjorthTransformer()),
        ("power", skeeg.BandPower(sfreq, log=True, fmax=40)),
    ]
    k = [4, 8] if len(names) == 1 else [10, 40]
    grid: dict[str, list[Any]] = {"features__power__relative": [False, True], "select__k": k}
    classes = ("no seizure", "seizure")
    pipeline = _pipeline(members, names)
    return Study(title, X, y, classes, sfreq, names, groups, group_name, pipeline, grid)


def _pipeline(members: list[tuple[str, Any]], names: list[str]) -> Pipeline:
    return Pipeline(
        [
            ("features", skeeg.FeatureSet(members, ch_names=names)),
            ("select", skeeg.R2Selector()),
            ("scale", StandardScaler()),
            ("classify", LogisticRegression(class_weight="balanced", max_iter=1000)),
        ]
    )
