"""Files stored from simulated signals in each format still open. Never regenerate them."""

import pickle
import shutil
import subprocess
import sys
from pathlib import Path

import numpy as np
import pandas as pd
import pytest
from numpy.testing import assert_allclose
from sklearn.base import clone
from sklearn.pipeline import make_pipeline

import skeeg
from skeeg.io import Event, read_events, read_recording

FORMAT_1 = Path(__file__).parent / "stored" / "format-1"
STORED = pickle.loads((FORMAT_1 / "estimators.pkl").read_bytes())


@pytest.mark.parametrize(
    ("estimator", "output", "names"), STORED["cases"], ids=lambda value: type(value).__name__
)
def test_fitted_transformers_give_what_they_gave(estimator, output, names):
    for usable in (estimator, clone(estimator).fit(STORED["rows"])):
        assert_allclose(np.array(usable.transform(STORED["rows"])), output, rtol=1e-7, atol=1e-9)
        assert list(usable.get_feature_names_out()) == names


def test_selectors_recordings_and_epochs_come_back_whole():
    selector, table, kept = STORED["selector"]
    assert_allclose(selector.transform(table), kept)
    assert STORED["rows"][0].events == [Event(1, 2, "sz")]
    assert (STORED["epochs"].sfreq, STORED["epochs"].ch_names) == (32, ["O1", "O2"])


def test_a_table_is_still_current_and_its_settings_still_known(tmp_path):
    folder = Path(shutil.copytree(FORMAT_1, tmp_path / "tables"))
    pipe = make_pipeline(skeeg.BandpassFilter(32, 1, 13), skeeg.HjorthTransformer())
    source, options = folder / "simulated.txt", {"out_dir": folder, "sfreq": 32, "progress": False}
    (outcome,) = skeeg.extract_features(source, pipe, length=2, **options)
    assert outcome.status == "skipped"
    in_memory = make_pipeline(pipe[0], skeeg.Epocher(32, 2), pipe[1])
    expected = in_memory.fit_transform(read_recording(source, sfreq=32))
    assert_allclose(pd.read_csv(outcome.table, index_col="onset"), expected)
    with pytest.raises(ValueError, match="length was 2, and is now 3"):
        skeeg.extract_features(source, pipe, length=3, **options)


def test_an_event_file_reads_the_same():
    assert read_events(FORMAT_1 / "events.tsv") == [(36.5, 20.25, "sz"), (100, 4, "sz_foc_a")]


def test_a_table_with_labels_is_still_current(tmp_path):
    folder = Path(shutil.copytree(FORMAT_1.with_name("table-2"), tmp_path / "tables"))
    options = {
        "out_dir": folder,
        "sfreq": 32,
        "length": 2,
        "event_id": {"sz": 1},
        "progress": False,
    }
    (outcome,) = skeeg.extract_features(
        folder / "simulated.txt", skeeg.HjorthTransformer(), **options
    )
    assert outcome.status == "skipped"
    assert pd.read_csv(outcome.table).label.tolist() == [0, 1, 1]


def test_released_modules_are_reached_from_a_bare_import():
    names = "features.pooled.PooledFeatures preprocessing.filters.Resampler recording.Event"
    code = "import skeeg; " + "; ".join(f"print(skeeg.{name}.__name__)" for name in names.split())
    printed = subprocess.run([sys.executable, "-c", code], capture_output=True, text=True).stdout
    assert printed.split() == [name.rpartition(".")[2] for name in names.split()]
