import json
import os
import shutil

import numpy as np
import pytest
from sklearn.pipeline import make_pipeline
from sklearn.preprocessing import FunctionTransformer

from skeeg import PSDPCA, BandpassFilter, BandPower, Epocher, HjorthTransformer, extract_features
from skeeg._studies.corpus import job as _job
from tests.corpus.files import contents, extract, noise, record_of, statuses, write_edf, write_text


@pytest.fixture
def paths(tmp_path):
    return [write_edf(tmp_path / "in" / f"{name}.edf", seed=i) for i, name in enumerate("ab")]


@pytest.fixture
def out(tmp_path):
    return tmp_path / "out"


def test_a_bad_file_is_reported_and_costs_no_other(paths, out, tmp_path):
    (broken := tmp_path / "broken.edf").write_bytes(b"not an EDF file")
    short = write_edf(tmp_path / "short.edf", seconds=3)
    with pytest.warns(UserWarning, match="failed") as caught:
        outcomes = extract([broken, paths[0], "none.edf", short, paths[1]], BandPower(100), out)
    assert statuses(outcomes) == ["failed", "written", "failed", "failed", "written"]
    assert len(caught) == 3
    assert "damaged" in outcomes[0].error
    assert "does not exist" in outcomes[2].error
    assert "needs at least 800 samples" in outcomes[3].error
    assert sorted(contents(out)) == ["a.csv", "a.skeeg.json", "b.csv", "b.skeeg.json"]


def test_the_record_states_the_format_and_the_settings(paths, out):
    pipeline = make_pipeline(BandpassFilter(100, 1, 30), BandPower(100, log=True))
    record = record_of(extract(paths, pipeline, out, length=4, channels=iter(["O1"]))[1].table)
    assert (record["format_version"], record["n_epochs"], record["epoch_length"]) == (1, 19, 4)
    assert (record["source"]["path"], record["source"]["ch_names"]) == (str(paths[1]), ["O1"])
    settings = record["settings"]
    assert (settings["length"], settings["overlap"], settings["channels"]) == (4, 0.5, ["O1"])
    assert settings["preprocessing"][0]["fmax"] == 30
    assert settings["features"][0].items() >= {"class": "BandPower", "log": True}.items()


def test_progress_counts_the_files(paths, out, capsys):
    extract_features(paths, BandPower(100), out_dir=out)
    assert "2/2" in capsys.readouterr().err


def test_equal_settings_resume_however_they_are_spelt(paths, out):
    extract(paths[0], BandPower(100, [(1, 4)]), out)
    before = (out / "a.csv").stat().st_mtime_ns
    used = BandPower(np.float64(100), [[1.0, 4.0]], n_jobs=2).fit(noise())
    outcomes = extract([*paths, paths[0]], make_pipeline(Epocher(100), used), out, overwrite=True)
    assert statuses(outcomes) == ["skipped", "written", "skipped"]
    assert (outcomes[0].n_epochs, (out / "a.csv").stat().st_mtime_ns) == (9, before)


@pytest.mark.parametrize(
    ("change", "message"),
    [
        ({"transformer": BandPower(100, log=True)}, "BandPower.log was false, and is now true"),
        ({"transformer": HjorthTransformer()}, "was BandPower, and is now HjorthTransformer"),
        ({"transformer": lambda sfreq: BandPower(sfreq, fmax=20)}, "BandPower.fmax was null"),
        (
            {"transformer": make_pipeline(BandpassFilter(100, 1, 30), BandPower(100))},
            r'preprocessing was \[\], and is now \["BandpassFilter"\]',
        ),
        ({"length": 4}, "length was 8, and is now 4"),
        ({"overlap": 0}, "overlap was"),
        ({"channels": ["O1"]}, "channels was"),
        ({"gaps": "join"}, "gaps was"),
        ({"format": "parquet"}, "format was"),
    ],
)
def test_other_settings_are_refused_until_overwriting_is_asked_for(paths, out, change, message):
    extract(paths[0], BandPower(100), out)
    before, call = contents(out), {"transformer": BandPower(100), "out_dir": out, **change}
    for some in (paths, paths[1:]):
        with pytest.raises(ValueError, match=message):
            extract(some, **call)
    with pytest.raises(ValueError, match="not among those given"):
        extract(paths[1], overwrite=True, **call)
    assert contents(out) == before
    first, second = extract(paths, overwrite=True, **call)
    assert record_of(first.table)["settings"] == record_of(second.table)["settings"]
    assert len(contents(out)) == 4


def test_an_overwrite_that_fails_neither_loses_nor_leaves_the_old_table(paths, out):
    extract(paths, BandPower(100), out)
    before = contents(out)
    with pytest.warns(UserWarning, match="failed"):
        extract(paths, BandPower(100, method="misspelt"), out, overwrite=True)
    assert contents(out) == {f"{name}.old": data for name, data in before.items()}


def test_another_fit_is_another_setting(paths, out):
    def fitted(seed):
        return PSDPCA(100).fit(Epocher(100).transform(noise(seed=seed)))

    extract(paths, fitted(0), out)
    assert statuses(extract(paths, fitted(0), out)) == ["skipped"] * 2
    with pytest.raises(ValueError, match="PSDPCA has been fitted otherwise"):
        extract(paths, fitted(1), out)


def test_a_functions_code_and_the_values_it_holds_are_settings(paths, out):
    def ending_in(func):
        last = FunctionTransformer(func, feature_names_out="one-to-one")
        return make_pipeline(HjorthTransformer(), last)

    def times(gain):
        return lambda X: X * gain

    extract(paths, ending_in(times(2)), out)
    assert statuses(extract(paths, ending_in(times(2)), out)) == ["skipped"] * 2
    with pytest.raises(ValueError, match=r"FunctionTransformer\.func was"):
        extract(paths, ending_in(np.log), out)
    with pytest.raises(ValueError, match="now gives other values"):
        extract(paths, ending_in(times(3)), out)


def test_a_changed_recording_is_noticed_and_a_touched_one_is_not_redone(paths, out):
    extract(paths, BandPower(100), out)
    before, stat = contents(out), paths[0].stat()
    write_edf(paths[0], seed=9)
    os.utime(paths[0], ns=(stat.st_atime_ns, stat.st_mtime_ns))
    paths[1].touch()
    with pytest.warns(UserWarning, match="It has changed since"):
        assert statuses(extract(paths, BandPower(100), out)) == ["failed", "skipped"]
    assert contents(out) == before
    assert statuses(extract(paths, BandPower(100), out, overwrite=True)) == ["written", "skipped"]
    assert contents(out)["a.csv"] != before["a.csv"]


def test_a_change_to_a_headers_data_file_is_noticed(tmp_path, out):
    (header := tmp_path / "a.vhdr").write_text(
        "Brain Vision Data Exchange Header File Version 1.0\n[Common Infos]\nDataFile=samples.dat\n"
        "MarkerFile=a.vmrk\nDataFormat=BINARY\nDataOrientation=MULTIPLEXED\nNumberOfChannels=1\n"
        "SamplingInterval=10000\n[Binary Infos]\nBinaryFormat=IEEE_FLOAT_32\n"
        "[Channel Infos]\nCh1=Cz,,1,uV\n"
    )
    (tmp_path / "a.vmrk").write_text("Brain Vision Data Exchange Marker File, Version 1.0\n")
    noise()[0].astype("<f4").tofile(tmp_path / "samples.dat")
    assert statuses(extract(header, BandPower(100), out)) == ["written"]
    noise()[1].astype("<f4").tofile(tmp_path / "samples.dat")
    with pytest.warns(UserWarning, match="It has changed since"):
        extract(header, BandPower(100), out)


def test_a_moved_corpus_keeps_its_tables(paths, out, tmp_path):
    extract(paths, BandPower(100), out)
    shutil.move(tmp_path / "in", tmp_path / "moved")
    moved = [tmp_path / "moved" / path.name for path in paths]
    assert statuses(extract(moved, BandPower(100), out)) == ["skipped"] * 2


@pytest.mark.parametrize("together", [True, False])
def test_namesakes_get_their_own_tables_and_keep_them(tmp_path, out, together):
    names = ["1/eeg.edf", "2/eeg.edf", "3/EEG.edf"]
    paths = [write_edf(tmp_path / name, seed=i) for i, name in enumerate(names)]
    calls = [paths] if together else paths
    tables = [outcome.table for call in calls for outcome in extract(call, BandPower(100), out)]
    assert len({table.name.lower() for table in tables}) == 3
    assert len({table.read_bytes() for table in tables}) == 3
    for path, table in zip(paths, tables, strict=True):
        assert extract(path, BandPower(100), out)[0][1:3] == ("skipped", table)


def test_two_runs_at_once_cannot_share_a_table(tmp_path, out, monkeypatch):
    ours, theirs = (write_edf(tmp_path / f"{i}/eeg.edf", seed=i) for i in range(2))
    write = _job.write_table

    def overtaken(*args):
        monkeypatch.undo()
        _job.run(_job.Job(BandPower(100), 8, 0.5, reading, "csv", False), theirs, out / "eeg.csv")
        write(*args)

    reading = {"channels": None, "sfreq": None, "unit": None, "gaps": "raise"}
    monkeypatch.setattr(_job, "write_table", overtaken)
    with pytest.warns(UserWarning, match="Another run has just written"):
        extract(ours, BandPower(100), out)
    assert statuses(extract([ours, theirs], BandPower(100), out)) == ["written", "skipped"]


def test_a_table_never_takes_the_place_of_its_input(tmp_path):
    path = write_text(tmp_path / "eeg.csv", noise())
    before = path.read_bytes()
    (outcome,) = extract(path, BandPower(100), tmp_path, sfreq=100, overwrite=True)
    assert (outcome.status, path.read_bytes()) == ("written", before)


def test_a_foreign_or_edited_table_is_left_alone(paths, out):
    extract(paths[0], BandPower(100), out)
    for name in "ab":
        (out / f"{name}.csv").write_text("mine")
    with pytest.warns(UserWarning, match="failed"):
        edited, foreign = extract(paths, BandPower(100), out)
    assert "has been changed since it was written" in edited.error
    assert "no record" in foreign.error
    assert (out / "a.csv").read_text() == (out / "b.csv").read_text() == "mine"


@pytest.mark.parametrize(
    ("text", "message"), [(json.dumps({"format_version": 3}), "version 3"), ("{", "damaged")]
)
def test_a_record_that_cannot_be_understood_stops_the_run(paths, out, text, message):
    out.mkdir()
    (out / "a.skeeg.json").write_text(text)
    with pytest.raises(ValueError, match=message):
        extract(paths, BandPower(100), out, overwrite=True)


@pytest.mark.parametrize(
    "bad", [{"paths": []}, {"paths": [3]}, {"length": 0}, {"overlap": 1}, {"format": "xlsx"}]
)
def test_a_bad_argument_is_named(paths, out, bad):
    with pytest.raises(ValueError, match=next(iter(bad))):
        extract(**{"paths": paths, "transformer": BandPower(100), "out_dir": out, **bad})
