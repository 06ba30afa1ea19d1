"""Tables with labels, and tables that must not be taken for current."""

import json
import threading
import warnings

import joblib
import numpy as np
import pandas as pd
import pytest
from numpy.testing import assert_allclose, assert_array_equal
from sklearn.pipeline import make_pipeline
from sklearn.preprocessing import FunctionTransformer

from skeeg import BandpassFilter, BandPower, EpochSet, HjorthTransformer
from skeeg._cli import main
from skeeg._studies.corpus import job
from skeeg.io import read_folder
from skeeg.presets import seizure_pipeline
from tests.corpus.files import contents, extract, noise, read_table, statuses, write_edf


@pytest.fixture
def out(tmp_path):
    return tmp_path / "out"


@pytest.fixture
def paths(tmp_path):
    return [write_edf(tmp_path / f"sub-{i}" / f"sub-{i}_eeg.edf", seed=i) for i in range(2)]


def write_events(path, *rows):
    lines = ["onset\tduration\ttrial_type", *("\t".join(map(str, row)) for row in rows)]
    path.with_name(path.name.replace("eeg.edf", "events.tsv")).write_text("\n".join(lines))


@pytest.mark.parametrize("format", ["csv", "parquet"])
def test_the_tables_of_a_folder_are_its_epoch_set(real, out, format):
    recordings, band = read_folder(real("chbmit"))[::9], BandpassFilter(None, 1, 30)
    options = {"event_id": {"sz*": 1}, "format": format}
    outcomes = extract(recordings, make_pipeline(band, BandPower()), out, **options)
    table = pd.concat(read_table(outcome.table) for outcome in outcomes)
    epochs = EpochSet(recordings, event_id={"sz*": 1}, preprocess=band)
    assert list(table)[:4] == ["recording", "subject", "label", "onset"]
    assert_array_equal(table.label, epochs.y)
    assert_array_equal(table.subject.astype(str), epochs.subjects)
    assert_array_equal(table.recording, [recordings[index].name for index in epochs.groups])
    assert_allclose(table.iloc[:, 4:], BandPower().fit_transform(epochs), rtol=1e-9)


@pytest.mark.parametrize("format", ["csv", "parquet"])
def test_an_epoch_that_cannot_be_labelled_has_no_label(paths, out, format):
    write_events(paths[0], (8, 8, "=sz"), (30, 1, "BAD_pop"))
    with pytest.warns(UserWarning, match="touch a BAD span"):
        outcomes = extract(paths, BandPower(), out, overlap=0, labels=True, format=format)
    labelled, bare = (read_table(outcome.table).label for outcome in outcomes)
    assert labelled.fillna("").tolist()[1:4] == ["'" * (format == "csv") + "=sz", "background", ""]
    assert bare.replace("", None).isna().all()


def test_new_or_changed_labels_are_noticed(paths, out):
    def run(**options):
        return statuses(extract(paths, BandPower(), out, event_id={"sz": 1}, **options))

    write_events(paths[0], (8, 8, "sz"))
    assert (run(), run()) == (["written"] * 2, ["skipped"] * 2)
    write_events(paths[0], (16, 8, "sz"))
    write_events(paths[1])
    with pytest.warns(UserWarning, match="labels have changed"):
        assert run() == ["failed"] * 2
    assert run(overwrite=True) == ["written"] * 2
    with pytest.raises(ValueError, match="labels was"):
        extract(paths, BandPower(), out)


def test_the_command_labels_a_folder(paths, tmp_path):
    for path in paths:
        write_events(path, (8, 8, "sz_foc"))
    flags = ["--families", "hjorth", "--overlap", "0", "--event-id", "sz*=1"]
    assert main(["features", str(tmp_path), "-o", str(tmp_path / "all.csv"), *flags]) == 0
    table = pd.read_csv(tmp_path / "all.csv")
    assert table.label.tolist() == [0, 1, 0, 0, 0] * 2
    assert table.subject.nunique() == 2


CONFIG = {"from": np.inf}


def late_gain(X):
    return X * np.where(X[:, :1] > CONFIG["from"], 2, 1)


@pytest.mark.usefixtures("small_pieces")
def test_your_own_code_is_judged_by_every_value_that_it_gives(tmp_path, out, monkeypatch):
    data = noise(200)
    data[:, -1000:] = 5 * data[:, -1000:] - 1200
    path = write_edf(tmp_path / "a.edf", data)
    last = FunctionTransformer(late_gain, feature_names_out="one-to-one")

    def run():
        return statuses(
            extract(path, make_pipeline(HjorthTransformer(), last), out, overwrite=True)
        )

    assert run() + run() == ["written", "skipped"]
    monkeypatch.setitem(CONFIG, "from", 1000)  # only the last rows change
    assert run() + run() == ["written", "skipped"]


def as_released(table):
    path = table.with_suffix(".skeeg.json")
    record = json.loads(path.read_text())
    del record["revision"], record["source"]["stated"]
    record["settings"]["features"][0].pop("revision", None)
    path.write_text(json.dumps(record))


@pytest.mark.parametrize("method", ["morlet", "dwt"])
def test_corrected_values_never_join_the_old_ones(paths, out, method):
    as_released(extract(paths[0], BandPower(100, method=method), out)[0].table)
    with pytest.raises(ValueError, match="BandPower has been corrected since"):
        extract(paths[1], BandPower(100, method=method), out)
    assert (
        statuses(extract(paths, BandPower(100, method=method), out, overwrite=True))
        == ["written"] * 2
    )


def test_an_earlier_table_is_kept_only_if_the_file_still_reads_the_same(paths, out):
    tables = [outcome.table for outcome in extract(paths, HjorthTransformer(), out)]
    for table in tables:
        as_released(table)
    header, first, *rest = tables[1].read_text().splitlines(keepends=True)
    tables[1].write_text("".join([header, first[:4] + "9" + first[5:], *rest]))
    with pytest.warns(UserWarning, match="earlier skeeg, and holds other values"):
        assert statuses(extract(paths, HjorthTransformer(), out)) == ["skipped", "failed"]


@pytest.mark.parametrize(
    ("second", "log", "expected"), [(0, False, "skipped"), (0, True, "failed"), (1, True, "failed")]
)
def test_of_two_runs_at_once_the_later_never_mixes_in(
    paths, out, monkeypatch, second, log, expected
):
    write, found = job.write_table, []

    def overtaken(*args):
        monkeypatch.undo()
        other = threading.Thread(target=lambda: found.extend(extract(paths[0], BandPower(), out)))
        other.start()
        other.join()
        write(*args)

    monkeypatch.setattr(job, "write_table", overtaken)
    with warnings.catch_warnings(action="ignore"):
        found += extract(paths[second], BandPower(log=log), out)
    assert statuses(found) == ["written", expected]
    assert sorted(contents(out)) == ["sub-0_eeg.csv", "sub-0_eeg.skeeg.json"]
    assert (read_table(found[0].table).C3_alpha > 5).all()  # not logs


@pytest.mark.filterwarnings("ignore:.*fork:DeprecationWarning")
def test_the_multiprocessing_backend_works(paths, out):
    with joblib.parallel_config(backend="multiprocessing"):
        assert statuses(extract(paths, BandPower(), out, n_jobs=2)) == ["written"] * 2


def test_a_fitted_classifier_is_refused(paths, out):
    model = seizure_pipeline(100).fit(noise(8).reshape(6, 1, -1), [0, 1] * 3)
    with pytest.raises(ValueError, match=r"VotingClassifier.*pipeline\[:-1\]"):
        extract(paths, model, out)
