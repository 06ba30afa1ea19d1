"""Nothing is computed twice, and no fault of the cache gives a wrong value."""

import errno
import subprocess
import sys
from pathlib import Path

import numpy as np
import pytest
from numpy.testing import assert_array_equal
from sklearn.dummy import DummyClassifier
from sklearn.model_selection import GridSearchCV, KFold, cross_val_predict
from sklearn.naive_bayes import GaussianNB
from sklearn.pipeline import make_pipeline

from skeeg import (
    PSDPCA,
    BandpassFilter,
    BandPower,
    EpochClassifier,
    Epocher,
    EpochSet,
    FunctionFeatures,
    Resampler,
)
from skeeg._studies import memory
from skeeg.dsp._spectrum import Estimator
from skeeg.io._lazy import FileSamples
from tests.corpus.files import noise, write_edf


@pytest.fixture
def path(tmp_path):
    return write_edf(tmp_path / "a.edf", seconds=200)


@pytest.fixture
def spectra(monkeypatch):
    """A list with the number of epochs in each call for spectra, less the trials on zeros."""
    counts, estimate = [], Estimator.__call__

    def counted(self, x):
        counts.extend([len(x)] * bool(x.any()))
        return estimate(self, x)

    monkeypatch.setattr(Estimator, "__call__", counted)
    return counts


BANDS = {"bandpower__bands": [["alpha"], ["theta", "beta"], None]}


@pytest.mark.parametrize(
    ("steps", "grid", "epochs_a_row"),
    [
        ([BandPower()], BANDS, 1),
        ([Resampler(None, 64), BandPower()], BANDS, 1),
        ([Epocher(None, 4), BandPower()], BANDS, 3),
        ([PSDPCA()], {"psdpca__n_components": [1, 2]}, 1),
    ],
)
def test_a_grid_computes_each_spectrum_once(path, spectra, steps, grid, epochs_a_row):
    epochs = EpochSet(path, labels=[0], preprocess=BandpassFilter(None, 1, 40))
    pipe = make_pipeline(*steps, DummyClassifier())
    GridSearchCV(pipe, grid, cv=KFold(4, shuffle=True, random_state=0)).fit(epochs, epochs.y)
    assert sum(spectra) == len(epochs) * epochs_a_row


def test_an_epoch_classifier_computes_each_spectrum_once(spectra):
    epochs = EpochSet(
        noise()[:, None][[0, 1, 2, 0]] * [[[1]], [[1]], [[1]], [[2]]], None, sfreq=100
    )
    pipe = make_pipeline(Epocher(), EpochClassifier(make_pipeline(BandPower(), GaussianNB())))
    cross_val_predict(pipe, epochs, [0, 1, 0, 1], cv=2)
    assert sum(spectra) == 4 * 9


def test_a_later_run_reads_no_sample(path, tmp_path, forget, monkeypatch):
    first = BandPower().fit_transform(EpochSet(path))
    BandPower().fit_transform(EpochSet(path, cache=tmp_path / "c"))  # from this process's memory
    forget()
    monkeypatch.setattr(FileSamples, "read", None)
    assert_array_equal(BandPower().fit_transform(EpochSet(path, cache=tmp_path / "c")), first)


def test_another_skeeg_starts_afresh(path, tmp_path, forget, monkeypatch, spectra):
    epochs = EpochSet(path, cache=tmp_path / "c")
    BandPower().fit_transform(epochs)
    forget()
    monkeypatch.setattr(memory, "code_fingerprint", lambda: "another")
    BandPower().fit_transform(epochs)
    assert sum(spectra) == 2 * len(epochs)


def test_the_budget_holds_and_features_outlast_spectra(path, spectra):
    epochs = EpochSet(path, memory=0.06)
    for _ in range(2):
        BandPower().fit_transform(epochs)
    assert sum(spectra) == len(epochs)
    held = [entry for entries in memory._kept._ranks for entry in entries.values()]
    assert 0 < sum(values.nbytes for _, values in held) <= 0.06 * 2**20


def test_a_table_that_is_written_to_spoils_nothing(path):
    epochs = EpochSet(path, preprocess=BandpassFilter(None, 1, 30))
    for make in (BandPower().fit_transform, np.asarray):
        expected = make(epochs).copy()
        make(epochs)[:] = 0
        assert_array_equal(make(epochs), expected)


@pytest.mark.parametrize("damage", ["flip", "cut", "empty", "swap"])
def test_damaged_files_are_made_again(path, tmp_path, forget, rng, damage):
    epochs = EpochSet(path, cache=tmp_path / "c")
    expected = BandPower().fit_transform(epochs)
    files = sorted(file for file in (tmp_path / "c").rglob("*") if file.is_file())
    contents = [file.read_bytes() for file in files]
    for file, content, other in zip(files, contents, contents[1:] + contents[:1], strict=True):
        at = rng.integers(len(content))
        flipped = content[:at] + bytes([content[at] ^ 4]) + content[at + 1 :]
        file.write_bytes(
            {"flip": flipped, "cut": content[:at], "empty": b"", "swap": other}[damage]
        )
    forget()
    assert_array_equal(BandPower().fit_transform(epochs), expected)
    assert [file.read_bytes() for file in files] == contents


def test_a_full_disk_costs_only_the_cache(path, tmp_path, monkeypatch):
    def half_written(self, data):
        with self.open("wb") as file:
            file.write(data[:100])
        raise OSError(errno.ENOSPC, "No space left on device")

    monkeypatch.setattr(Path, "write_bytes", half_written)
    epochs = EpochSet(path, cache=tmp_path / "c")
    with pytest.warns(UserWarning, match="No space left"):
        assert_array_equal(BandPower().fit_transform(epochs), BandPower(100).fit_transform(+epochs))
    assert not [file for file in (tmp_path / "c").rglob("*") if file.is_file()]


# Each process keeps writing other rows of the same entries, until it is killed.
WRITER = """
import itertools, sys
import numpy as np
from skeeg import BandPower, EpochSet

epochs = EpochSet(sys.argv[1], cache=sys.argv[2], memory=0)
for top in itertools.count(10):
    for rows in np.random.default_rng(int(sys.argv[3])).permutation(48).reshape(8, 6):
        BandPower(bands=[(1, top / 10 + 4)]).fit_transform(epochs[rows])
    print(top, flush=True)
"""


def test_two_processes_and_their_kills_leave_right_values(path, tmp_path, monkeypatch, spectra):
    monkeypatch.setattr("skeeg._studies.pieces.PIECE_VALUES", 2**21)  # as in those processes
    command = [sys.executable, "-c", WRITER, path, tmp_path / "c"]
    writers = [subprocess.Popen([*command, seed], stdout=subprocess.PIPE) for seed in "12"]
    for writer in writers:
        with writer:
            tops = [int(writer.stdout.readline()) for _ in range(3)]
            writer.kill()
    epochs = EpochSet(path, cache=tmp_path / "c")[:48]
    features = [BandPower(100, [(1, top / 10 + 4)]) for top in range(10, tops[-1] + 10)]
    found = [own.fit_transform(epochs) for own in features]
    assert sum(spectra) < len(epochs)
    assert_array_equal(found, [own.fit_transform(np.asarray(epochs)) for own in features])


def test_a_cached_pipeline_sees_that_a_file_has_changed(path, tmp_path):
    epochs, pipe = EpochSet(path), make_pipeline(BandPower(), None, memory=str(tmp_path / "m"))
    before = pipe.fit_transform(epochs)
    write_edf(path, seconds=200, seed=1)
    assert not np.array_equal(pipe.fit_transform(epochs), before)


def test_only_a_long_pass_shows_progress(path, monkeypatch, capsys):
    np.asarray(EpochSet(path))
    monkeypatch.setattr(memory, "_QUIET_SECONDS", 0)
    np.asarray(EpochSet(path, progress=False))
    assert capsys.readouterr().err == ""
    np.asarray(EpochSet(path))
    assert "% of this pass" in capsys.readouterr().err


@pytest.mark.parametrize(("remember", "passes"), [(False, 3), (True, 2)])
def test_your_own_function_is_remembered_only_on_request(path, tmp_path, remember, passes):
    seen = []

    def largest(x, gain=1):
        seen.extend(x[np.isin(x[:, 0], signals[..., 0])])  # not the trials in fit
        return gain * x.max(axis=-1)

    epochs, features = (
        EpochSet(path, cache=tmp_path / "c"),
        FunctionFeatures(largest, remember=remember),
    )
    signals = np.asarray(epochs)
    BandPower().fit(epochs)
    on_disk = set((tmp_path / "c").rglob("*"))
    for gain in (1, 1, 2):
        table = features.set_params(kw_args__gain=gain).fit_transform(epochs)
        assert_array_equal(table, gain * signals.max(axis=-1))
    assert len(seen) == passes * table.size
    assert set((tmp_path / "c").rglob("*")) == on_disk
