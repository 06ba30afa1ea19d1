"""Files for the tutorials: real EEG if it is at hand, and otherwise simulated EEG.

Real EEG is looked for below the folder that the environment variable ``SKEEG_TEST_DATA`` names.
Each function prints which kind it gives.
"""

import os
import tempfile
from pathlib import Path

import numpy as np

from skeeg import datasets
from skeeg.io import Recording, write_events

_scratch = tempfile.TemporaryDirectory()  # holds the files made here until Python exits


def eegmmidb(subjects, run, download=False):
    """Return the files of one run of the Motor Movement/Imagery data, one for each subject."""
    root = os.environ.get("SKEEG_TEST_DATA")
    if not root and not download:
        print(f"Simulated EEG, in place of run {run}")
        return [_simulate_run(subject, run) for subject in subjects]
    if download:
        root = Path(root or ".", "eegmmidb")
        datasets.fetch_eegmmidb(subjects, run, data_home=root)
    print(f"Real EEG: run {run} of the Motor Movement/Imagery data")
    return [_find(root, f"S{subject:03}R{run:02}.edf") for subject in subjects]


def bonn():
    """Return the folder of the Bonn segments. Simulated ones stand in for sets Z and O alone."""
    if root := os.environ.get("SKEEG_TEST_DATA"):
        print("Real EEG: the Bonn segments")
        return _find(root, "bonn")
    print("Simulated EEG, in place of the Bonn segments")
    eeg = datasets.simulate_alpha(60, duration=24, sfreq=173.61, ch_names=["O1"], random_state=0)
    folder = Path(tempfile.mkdtemp(dir=_scratch.name))
    for index, (signal, closed) in enumerate(zip(eeg.data[:, 0], eeg.labels, strict=True)):
        np.savetxt(folder / f"{'ZO'[closed]}{index // 2 + 1:03}.txt", signal[:4097], fmt="%.0f")
    return folder


def chbmit():
    """Return a folder of recordings with marked seizures."""
    if root := os.environ.get("SKEEG_TEST_DATA"):
        print("Real EEG: CHB-MIT")
        return _find(root, "chbmit")
    print("Simulated EEG, in place of CHB-MIT")
    folder = Path(tempfile.mkdtemp(dir=_scratch.name))
    patients = datasets.simulate_monitoring(5, duration=600, n_seizures=2, random_state=0)
    for number, night in enumerate(patients, 1):
        name = f"sub-{number:02}/sub-{number:02}_task-simulated"
        (folder / name).parent.mkdir()
        night.to_mne().set_annotations(None).save(folder / f"{name}_eeg.fif", verbose="error")
        write_events(folder / f"{name}_events.tsv", night.events, recording_duration=night.duration)
    return folder


def _find(root, name):
    for path in sorted(Path(root).rglob(name)):
        return path.resolve()
    raise FileNotFoundError(f"{name} is not in {root} or below it.")


def _simulate_run(subject, run):
    """Write a minute with the eyes open (run 1) or closed (run 2), or else two minutes of cues."""
    duration = 61 if run <= 2 else 125
    eeg = datasets.simulate_alpha(2, duration=duration, sfreq=160, random_state=subject)
    data, cues = eeg.data[int(run == 2)], []
    if run > 2:
        cues = [(4 * i, 4, ["T0", "T1", "T0", "T2"][i % 4]) for i in range(30)]
        central = [eeg.ch_names.index(name) for name in ["C3", "C4"]]
        for onset, length, _ in cues[1::2]:
            data[central, onset * 160 : (onset + length) * 160] *= 0.8
    path = Path(_scratch.name, f"simulated-S{subject:03}R{run:02}_eeg.fif")
    raw = Recording(data, 160, eeg.ch_names, cues, unit="uV").to_mne()
    raw.save(path, overwrite=True, verbose="error")
    return path
