"""Recordings that leave their samples on disk."""

import gc
import os
import pickle
import tracemalloc
from concurrent.futures import ThreadPoolExecutor

import mne
import numpy as np
import pytest
import scipy.io
from numpy.testing import assert_allclose, assert_array_equal

from skeeg._signals.recording import samples_of
from skeeg.io import _lazy, read_recording

PAIR = [("C3", "uV", 100), ("C4", "uV", 100)]


def on_disk(path, **options):
    return samples_of(read_recording(path, preload=False, **options))


def test_a_recording_on_disk_equals_the_one_in_memory(make_edf):
    path, _ = make_edf(PAIR, [(1, 2, "sz")])
    lazy, whole = read_recording(path, preload=False), read_recording(path)
    assert_array_equal(lazy.data, whole.data)
    for recording in (lazy, whole):
        assert (recording.unit, recording.name) == ("uV", "simulated")
        assert (recording.ch_names, recording.events) == (["C3", "C4"], [(1, 2, "sz")])


def test_a_channel_that_is_no_voltage_leaves_the_unit_unstated(make_edf):
    path, _ = make_edf([*PAIR, ("Temp", "degC", 100), ("ECG", "mV", 100)])
    assert read_recording(path, channels=["C3", "Temp"]).unit is None
    assert read_recording(path, channels=["C3", "ECG"]).unit == "uV"


def test_a_pickle_is_small_and_reopens_anywhere_without_warning_again(make_edf, monkeypatch):
    path, values = make_edf(PAIR, seconds=100)
    path.write_bytes(path.read_bytes()[:-1])
    monkeypatch.chdir(path.parent)
    with pytest.warns(UserWarning, match="truncated"):
        samples = on_disk(path.name)
    monkeypatch.undo()
    stored = pickle.dumps(samples)
    _lazy._opened.clear()
    assert len(stored) < 1000
    assert pickle.loads(stored).identity() == samples.identity()
    assert_allclose(pickle.loads(stored).read(5, 900), np.array(values)[:, 5:900])


def test_options_are_part_of_the_identity(make_edf):
    path, _ = make_edf(PAIR)
    assert on_disk(path).identity() == on_disk(path).identity()
    assert on_disk(path, channels=[0]).identity() != on_disk(path, channels=[1]).identity()


def test_new_values_are_noticed_however_soon_and_whatever_the_date(save):
    samples, seen = on_disk(path := save("Cz\n10\n20\n"), sfreq=100), set()
    for value in range(11, 16):
        os.utime(save(f"Cz\n{value}\n20\n"), (0, 0))
        seen.add(samples.identity())
        assert samples.read(0, 2).tolist() == [[value, 20]]
    assert (len(seen), samples.files) == (5, (path,))


@pytest.mark.parametrize(
    ("change", "fact"),
    [
        ({"seconds": 7}, "length"),
        ({"annotations": [(1, 1, "sz")]}, "events"),
        ({"signals": PAIR[::-1]}, "channels"),
        ({"signals": [("C3", "uV", 200), ("C4", "uV", 200)], "seconds": 3}, "rate"),
    ],
)
def test_a_file_that_no_longer_is_what_the_recording_states_is_refused(make_edf, change, fact):
    samples = on_disk(make_edf(PAIR)[0])
    make_edf(**{"signals": PAIR, **change})
    for use in (samples.identity, lambda: samples.read(0, 1)):
        with pytest.raises(ValueError, match=f"has changed.*same {fact}\\."):
            use()


def test_the_data_file_that_a_set_names_is_watched(tmp_path, rng):
    fields = {"nbchan": 2, "pnts": 50, "trials": 1, "srate": 100.0, "xmin": 0.0, "chanlocs": []}
    scipy.io.savemat(tmp_path / "new.set", {"data": "old.fdt", "event": [], **fields})
    rng.normal(0, 20, 100).astype("<f4").tofile(tmp_path / "old.fdt")
    samples = on_disk(tmp_path / "new.set")
    before = samples.identity()
    np.r_[5, 6, rng.normal(0, 20, 98)].astype("<f4").tofile(tmp_path / "old.fdt")
    assert [file.name for file in samples.files] == ["new.set", "old.fdt"]
    assert samples.identity() != before
    assert_allclose(samples.read(0, 1), [[5], [6]])


def test_a_data_file_that_turns_up_takes_the_place_of_the_fallback(tmp_path, rng):
    fields = {"nbchan": 1, "pnts": 50, "trials": 1, "srate": 100.0, "xmin": 0.0, "chanlocs": []}
    scipy.io.savemat(tmp_path / "new.set", {"data": "old.fdt", "event": [], **fields})
    fallback, named = rng.normal(0, 20, (2, 1, 50)).astype("<f4")
    fallback.tofile(tmp_path / "new.fdt")
    samples = on_disk(tmp_path / "new.set")
    assert_allclose(samples.read(0, 50), fallback, rtol=1e-6)
    named.tofile(tmp_path / "old.fdt")
    assert_allclose(samples.read(0, 50), named, rtol=1e-6)


def test_every_part_of_a_split_fif_is_watched_and_bad_marks_are_kept(tmp_path, rng):
    info = mne.create_info(["Cz", "Pz"], 1000, "eeg")
    info["bads"] = ["Pz"]
    raw = mne.io.RawArray(rng.normal(0, 2e-5, (2, 100_000)), info, verbose="error")
    parts = raw.save(
        tmp_path / "a_eeg.fif", split_size="1.5MB", split_naming="bids", verbose="error"
    )
    recording = read_recording(parts[0], preload=False)
    assert len(parts) > 1
    assert (list(samples_of(recording).files), recording.bads) == (parts, ("Pz",))


def test_threads_read_the_same_values(make_edf):
    path, values = make_edf(PAIR)
    samples = on_disk(path)
    _lazy._opened.clear()
    with ThreadPoolExecutor(4) as pool:
        pieces = pool.map(lambda start: samples.read(start, start + 30), range(0, 600, 30))
    assert_allclose(np.hstack(list(pieces)), values)


def test_only_the_last_tables_stay_in_memory(save, rng):
    text = "Cz\n" + "\n".join(map(str, rng.integers(-99, 99, 10_000)))
    paths = [save(text, f"{number}.csv") for number in range(9)]
    on_disk(paths.pop(), sfreq=100)
    tracemalloc.start()
    kept = [on_disk(path, sfreq=100) for path in paths]
    gc.collect()
    held = tracemalloc.get_traced_memory()[0]
    tracemalloc.stop()
    assert held < 4 * 80_000
    assert_array_equal(kept[0].read(0, 9), kept[-1].read(0, 9))


def test_gaps_and_joins_are_stated(make_edf):
    path, _ = make_edf(PAIR, [(1, 0.5, "a")])
    path.write_bytes(path.read_bytes().replace(b"+5\x14\x14", b"+8\x14\x14"))
    assert on_disk(path, gaps="nan").gaps == [(500, 800)]
    assert read_recording(path, gaps="join", preload=False).joins == (5,)
