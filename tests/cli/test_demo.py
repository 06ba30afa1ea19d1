import functools
import hashlib
import re
import subprocess
import sys
import threading
from http.server import HTTPServer, SimpleHTTPRequestHandler
from pathlib import Path

import numpy as np
import pytest

from skeeg._cli import _demo, _studies
from skeeg.datasets import _eegmmidb, simulate_alpha
from tests.corpus.files import write_edf

WITHOUT_EXTRAS = """
import runpy, sys

MORE = ("timescoring", "jinja2")

class Absent:
    def find_spec(self, name, path=None, target=None):
        if name in ("pandas", "mne", "matplotlib", "tqdm", "pyarrow", "pooch", "polars") + MORE:
            raise ModuleNotFoundError(name)

sys.meta_path.insert(0, Absent())
runpy.run_module("skeeg", run_name="__main__")
"""


def aucs(text):
    return [float(score) for score in re.findall(r"ROC AUC +(\S+)", text)]


def baseline_runs(folder, n_subjects):
    """Write simulated EEG under the names of the baseline runs."""
    names = ["Fz", "Cz", "O1", "O2"]
    eeg = simulate_alpha(2 * n_subjects, duration=60, sfreq=160, ch_names=names, random_state=0)
    runs = [f"S{s:03}/S{s:03}R{r:02}.edf" for s in range(1, n_subjects + 1) for r in (1, 2)]
    return {
        run: write_edf(folder / run, data, 160, names)
        for run, data in zip(runs, eeg.data, strict=True)
    }


def test_the_demo_runs_on_simulated_eeg_without_any_extra():
    command = [sys.executable, "-c", WITHOUT_EXTRAS, "demo"]
    result = subprocess.run(command, capture_output=True, text=True)
    assert (result.returncode, result.stderr) == (0, "")
    assert result.stdout.startswith("This EEG is simulated")
    assert [score > 0.7 for score in aucs(result.stdout)] == [True, True]
    assert result.stdout.count("Best settings") == 2
    assert re.search("Features chosen.*O[12]_alpha", result.stdout)
    assert re.search("Left out.*timescoring", result.stdout)


def test_the_demo_shows_the_detector_and_its_report(cli, monkeypatch):
    monkeypatch.setattr(_studies, "simulated", list)
    monkeypatch.setattr(_demo, "_MINUTES", 10)
    result = cli("demo --report demo.html")
    assert (result.status, result.err) == (0, "")
    assert re.search("Seizures found +[6-8] of 8", result.out)
    assert "This EEG is simulated" in Path("demo.html").read_text("utf-8")


@pytest.mark.parametrize("n_subjects", [1, 2, 4])
def test_no_search_sees_what_is_held_out(tmp_path, monkeypatch, n_subjects):
    baseline_runs(tmp_path, n_subjects)
    (study,) = _studies.in_folder(tmp_path)
    fitted, scored = [], []

    class Spy(_demo.GridSearchCV):
        def fit(self, X, y):
            fitted.append(rows_of(X))
            return self

        def decision_function(self, X):
            scored.append(rows_of(X))
            return np.zeros(len(X))

    def rows_of(X):
        return np.flatnonzero(np.isin(study.X[:, 0, 5], X[:, 0, 5]))

    monkeypatch.setattr(_demo, "GridSearchCV", Spy)
    _demo.cross_validate(study)
    assert sorted(np.concatenate(scored)) == list(range(len(study.y)))
    for train, test in zip(fitted, scored, strict=True):
        if n_subjects > 1:
            assert not set(study.groups[train]) & set(study.groups[test])
        else:
            same = study.recordings[train, None] == study.recordings[test]
            assert np.abs(train[:, None] - test)[same].min() == 2


def test_one_subject_is_enough_and_a_lone_run_is_named(cli):
    baseline_runs(Path("runs"), 2)["S002/S002R02.edf"].unlink()
    result = cli("demo --data runs --plot demo.png")
    assert result.err == "skeeg: warning: Subject 2 is left out: S002R02.edf is missing.\n"
    assert (result.status, len(aucs(result.out))) == (0, 1)
    assert "blocks of time" in result.out
    assert Path("demo.png").read_bytes().startswith(b"\x89PNG")


def test_download_fetches_from_a_mirror(cli, tmp_path, monkeypatch):
    served = baseline_runs(tmp_path / "mirror", 2)
    sums = {run: hashlib.sha256(path.read_bytes()).hexdigest() for run, path in served.items()}
    monkeypatch.setattr(_eegmmidb, "_checksums", lambda: sums)
    monkeypatch.setenv("no_proxy", "127.0.0.1")
    handler = functools.partial(SimpleHTTPRequestHandler, directory=tmp_path / "mirror")
    with HTTPServer(("127.0.0.1", 0), handler) as server:
        thread = threading.Thread(target=server.serve_forever, args=[0.01])
        thread.start()
        try:
            url = f"http://127.0.0.1:{server.server_port}"
            result = cli("demo --download --data home --subjects 2 --mirror", url)
        finally:
            server.shutdown()
            thread.join()
    assert (result.status, len(aucs(result.out))) == (0, 1)
    assert all(Path("home", run).read_bytes() == path.read_bytes() for run, path in served.items())


def test_bonn_without_seizures_is_refused(cli):
    np.savetxt("Z001.txt", np.arange(4097), fmt="%d")
    assert "0 Bonn segments of set S" in cli("demo --data .").err


@pytest.mark.parametrize(("folder", "held_out"), [("eegmmidb", "subjects"), ("bonn", "segments")])
def test_real_data_give_real_scores(cli, real, folder, held_out):
    result = cli("demo --data", real(folder))
    assert (result.status, result.err) == (0, "")
    assert "simulated" not in result.out
    assert f"whole {held_out}" in result.out
    assert aucs(result.out)[0] > 0.7
