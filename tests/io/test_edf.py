"""The EDF and BDF decoder: samples, annotations, and the start times of records."""

import warnings

import edfio
import mne
import numpy as np
import pytest
from numpy.testing import assert_allclose, assert_array_equal

from skeeg._signals.recording import samples_of
from skeeg.io import read_events, read_recording
from skeeg.io._binary import _edf

RATE = 50


@pytest.fixture
def with_lists(tmp_path, rng):
    """Write one simulated channel, with the given annotation bytes in each 1 s record."""

    def write(texts, kind="EDF+C"):
        size = 3 if kind.startswith("BDF") else 2
        main = [("X", 80), ("X", 80), ("01.01.00", 8), ("00.00.00", 8), (768, 8), (kind, 44)]
        main += [(len(texts), 8), (1, 8), (2, 4)]
        widths = 16, 80, 8, 8, 8, 8, 8, 80, 8, 32
        eeg = "C3", "", "uV", -100, 100, -32768, 32767, "", RATE, ""
        notes = f"{kind[:3]} Annotations", "", "", -1, 1, -32768, 32767, "", 40, ""
        main += [(v, w) for w, *both in zip(widths, eeg, notes, strict=True) for v in both]
        data = b"\xffBIOSEMI" if size == 3 else b"0       "
        data += "".join(str(value).ljust(width) for value, width in main).encode()
        data += b"".join(rng.bytes(RATE * size) + text.ljust(40 * size, b"\0") for text in texts)
        (path := tmp_path / f"simulated.{kind[:3].lower()}").write_bytes(data)
        return path

    return write


def stamps(starts):
    return [f"+{start:g}\x14\x14".encode() for start in starts]


@pytest.mark.parametrize("read_bytes", [1, 3000, 2**20])
@pytest.mark.parametrize(
    ("kind", "signal"), [(edfio.Edf, edfio.EdfSignal), (edfio.Bdf, edfio.BdfSignal)]
)
def test_any_piece_has_mnes_values(tmp_path, rng, monkeypatch, kind, signal, read_bytes):
    monkeypatch.setattr(_edf, "_READ_BYTES", read_bytes)
    rows = [("C3", 64, "uV"), ("Resp", 7, ""), ("Cz", 64, "mV"), ("O1", 64, "uV")]
    signals = [
        signal(rng.normal(3, 20, 20 * n), n, label=a, physical_dimension=u) for a, n, u in rows
    ]
    kind(signals).write(path := tmp_path / f"a.{kind.__name__.lower()}")
    names = ["O1", "C3", "Cz"]
    expected = mne.io.read_raw(path, include=names, verbose="error").get_data(names, units="uV")
    samples = samples_of(read_recording(path, channels=names, preload=False))
    for start, last in [(0, 1279), (63, 64), *np.sort(rng.integers(0, 1280, (20, 2)))]:
        assert_allclose(samples.read(start, last + 1), expected[:, start : last + 1], 1e-12, 1e-10)


def test_a_rec_file_is_edf(make_edf):
    path, values = make_edf([("C3-A2", "uV", 100)], [(1, 2, "sz")], name="night.rec")
    assert_allclose(read_recording(path).data, values)
    assert read_events(path) == [(1, 2, "sz")]


@pytest.mark.parametrize(
    ("text", "events"),
    [
        (b"\0+1,5\x152,5\x14sz\x14", [(1.5, 2.5, "sz")]),
        (b"\0 1.5\x15\x14sz\x14", [(1.5, 0, "sz")]),
        (b"\0+15e-1\x15.5\x14sz\x14\0   ", [(1.5, 0.5, "sz")]),
        (b"+1.140000\x14note\x14", [(1.14, 0, "note")]),
        (b"+1.2\x14a\x14+1.5\x152\x14b\x14", [(1.2, 0, "a"), (1.5, 2, "b")]),
        (b"\0+1\x14a\x14b\x14\0-1\x14c\x14", [(-1, 0, "c"), (1, 0, "a"), (1, 0, "b")]),
        (b"\0+1\x14+5\x14\0+2\x147\x148\x14", [(1, 0, "+5"), (2, 0, "7"), (2, 0, "8")]),
        (b"at the start\x14", [(1, 0, "at the start")]),
        (b"\0+1\x14a@@b.org\x14", [(1, 0, "a@@b.org")]),
    ],
)
def test_lists_that_can_mean_one_thing_are_read_in_silence(with_lists, text, events):
    assert read_events(with_lists([b"+0\x14\x14", b"+1\x14\x14" + text])) == events


@pytest.mark.parametrize(
    ("text", "events", "fault"),
    [
        (b"+2\x15-1\x14b\x14", [(2, 0, "b")], "'b' has a negative duration"),
        (b"+0:02\x14sz\x14", [], "sz.* is left out"),
        (b"+2\x14seiz", [(2, 0, "seiz")], "'seiz' has no end mark"),
        (b"+1\x14a\x14+2\x14b\x14", [(1, 0, "a"), (2, 0, "b")], "'.2' is taken for a time"),
    ],
)
def test_other_malformed_lists_are_named(with_lists, text, events, fault):
    with pytest.warns(UserWarning, match=fault):
        assert read_events(with_lists([b"+0\x14\x14\0" + text])) == events


def test_events_count_from_the_first_record(with_lists):
    path = with_lists([b"+0.25\x14\x14\0+1\x14a\x14", b"+1.25\x14\x14"])
    assert read_recording(path).events == [(0.75, 0, "a")]
    assert list(mne.read_annotations(path).onset) == [0.75]


def export(path, rng, n_times, annotations=None):
    info = mne.create_info(["Fp1", "Cz"], 100, "eeg")
    raw = mne.io.RawArray(rng.normal(0, 2e-5, (2, n_times)), info, verbose="error")
    raw.set_annotations(annotations).export(path, verbose="error")
    return path


def test_an_annotation_of_several_channels_is_one_event(tmp_path, rng):
    notes = mne.Annotations([1, 3], [2, 1], ["sz", "sz"], ch_names=[["Fp1", "Cz"], ["Cz"]])
    assert read_events(export(tmp_path / "a.edf", rng, 500, notes)) == [(1, 2, "sz"), (3, 1, "sz")]


def test_what_mne_pads_the_last_record_with_is_no_signal(tmp_path, rng):
    path = export(tmp_path / "a.edf", rng, 430)
    assert read_recording(path).shape == (2, 430)
    assert samples_of(read_recording(path, gaps="nan", preload=False)).gaps == [(430, 500)]


def arrivals(rng, n_records, drift=0.0):
    """The computer's clock, in s, as each record is complete."""
    return np.arange(1, n_records + 1) * (1 + drift) + rng.uniform(-0.03, 0.03, n_records)


@pytest.mark.parametrize("stamp", [np.floor, lambda times: times.round(3)])
def test_jitter_and_a_stall_in_a_continuous_file_are_no_gaps(with_lists, rng, stamp):
    times = arrivals(rng, 60)
    times[20:24] = times[23]
    assert read_recording(with_lists(stamps(stamp(times)), "BDF+C")).duration == 60


def test_a_pause_shows_through_whole_second_stamps(with_lists, rng):
    times = arrivals(rng, 60) + 7 * (np.arange(60) >= 30)
    with pytest.raises(ValueError, match=r"1 gap .*30-3[678] s"):  # to the stamps' second
        read_recording(with_lists(stamps(np.floor(times)), "BDF+C"))


def test_a_clock_that_drifts_from_the_samples_is_told(with_lists, rng):
    path = with_lists(stamps(np.floor(arrivals(rng, 200, 0.02))), "BDF+C")
    with pytest.warns(UserWarning, match=r"lasts [345] s more than its samples"):
        assert read_recording(path, gaps="nan").duration == 200


@pytest.mark.parametrize("kind", ["EDF+C", "EDF+D", "BDF+D"])
def test_a_steady_clock_shows_a_gap_of_one_record(with_lists, kind):
    with pytest.raises(ValueError, match=r"1 gap .*2-3 s"):
        read_recording(with_lists(stamps([0, 1, 3, 4]), kind))


def test_samples_that_emotiv_interpolated_are_told_or_nan(tmp_path, rng):
    flags = 1.0 * (np.arange(500) // 10 == 20)
    rows = {"AF3": rng.normal(0, 20, 500), "INTERPOLATED": flags}
    signals = [edfio.EdfSignal(v, 100, label=k, physical_dimension="uV") for k, v in rows.items()]
    edfio.Edf(signals).write(path := tmp_path / "a.edf")
    with pytest.warns(UserWarning, match="10 samples, from 2 s, never arrived"):
        assert not np.isnan(read_recording(path).data).any()
    recording = read_recording(path, gaps="nan", preload=False)
    assert_array_equal(np.isnan(recording.crop(2.05).data[0]), flags[205:])
    assert samples_of(recording).gaps == [(200, 210)]


@pytest.mark.parametrize("kind", ["EDF+C", "EDF+D", "BDF+C"])
def test_a_damaged_file_gives_a_result_or_a_value_error(with_lists, rng, kind):
    path = with_lists([b"+%d\x14\x14\0+%d.5\x151\x14sz@@C3\x14" % (n, n) for n in range(4)], kind)
    whole, outcomes = path.read_bytes(), set()
    record = (len(whole) - 768) // 4
    lists = [
        768 + n * record + record * RATE // (RATE + 40) + at for n in range(4) for at in range(20)
    ]
    places = [*range(184, 288, 4), *range(448, 528, 8), 688, 696, *lists]
    words = [
        b"nan",
        b"inf",
        b"-1",
        b"0",
        b"1e308",
        b"1e-300",
        b"99999999",
        b"+9e9\x14\x14",
        b"",
        b"Status",
    ]
    for _ in range(500):
        data = bytearray(whole)
        for at in rng.choice(places, rng.integers(1, 4)):
            word = words[rng.integers(len(words))].ljust(rng.choice([1, 4, 8]))
            marks = bytes(rng.choice(list(b"\0\x14\x15+-.,9e\xff"), 2).tolist())
            new = (word, marks, rng.bytes(1))[rng.integers(3)]
            data[at : at + len(new)] = new
        path.write_bytes(data[: rng.integers(len(data))] if rng.random() < 0.1 else data)
        with warnings.catch_warnings():
            warnings.simplefilter("ignore", UserWarning)
            try:
                recording = read_recording(path, gaps="join")
            except ValueError:
                outcomes.add("refused")
            else:
                outcomes.add("read")
                assert np.isfinite(recording.data).all()
    assert outcomes == {"read", "refused"}
