"""Simulated EDF, BrainVision, EEGLAB and FIF files."""

import tracemalloc

import mne
import numpy as np
import pytest
import scipy.io
from numpy.testing import assert_allclose, assert_array_equal

from skeeg._signals.recording import samples_of
from skeeg.io import read_events, read_recording

PAIR = [("C3", "uV", 100), ("C4", "uV", 100)]


def patch(path, old, new):
    data = path.read_bytes()
    assert old in data
    assert len(old) == len(new)
    path.write_bytes(data.replace(old, new))


@pytest.mark.parametrize(
    ("unit", "size"),
    [
        *[
            (unit, 1)
            for unit in (b"uV", b"uv", b"UV", b"\xb5V", b"\x83\xcaV", b"uV\0\0", b"microV")
        ],
        *[(unit.encode(), 1) for unit in ("\xb5V", "\u03bcV")],
        *[(b"mV", 1e3), (b"mv", 1e3), (b"V", 1e6), (b"Volts", 1e6), (b"nV", 1e-3)],
    ],
)
def test_every_spelling_of_a_voltage_gives_microvolts(make_edf, unit, size):
    path, (c3, c4) = make_edf([("C3", "UNITUNIT", 100), ("C4", "uV", 100)])
    patch(path, b"UNITUNIT", unit.ljust(8))
    assert_allclose(read_recording(path).data, [c3 * size, c4], rtol=1e-9)


@pytest.mark.parametrize("unit", ["", "counts"])
def test_eeg_with_no_voltage_unit_needs_one(make_edf, unit):
    path, values = make_edf([("C3", unit, 100)])
    with pytest.raises(ValueError, match="unit='uV'"):
        read_recording(path)
    assert_allclose(read_recording(path, unit="mV").data, np.multiply(values, 1e3), rtol=1e-9)


@pytest.mark.parametrize(
    ("settings", "message"),
    [
        ({"sfreq": 256}, "256 Hz.*100 Hz"),
        ({"sfreq": 0}, "sfreq must be"),
        ({"unit": "mV"}, "another unit"),
        ({"unit": "ohm"}, "unit must be"),
        ({"gaps": "fill"}, "gaps must be"),
        ({"channels": ["O1"]}, "'O1'.*C3, C4"),
        ({"channels": ["C3", "c3"]}, "twice"),
        ({"channels": [2]}, "from 0 to 1"),
        ({"channels": []}, "channels must be"),
    ],
)
def test_settings_that_cannot_hold_are_refused(make_edf, settings, message):
    with pytest.raises(ValueError, match=message):
        read_recording(make_edf(PAIR)[0], **settings)


@pytest.mark.parametrize(
    ("labels", "eeg"),
    [
        (["FP1-F7", "-", "ECG", "VNS", ".", "LOC-ROC", "-", "CZ-PZ"], ["FP1-F7", "CZ-PZ"]),
        (["EEG FP1-REF", "EEG EKG1-REF", "EEG ROC-REF", "PHOTIC-REF", "IBI"], ["FP1"]),
        (["C3-M2", "E1-M2", "Chin1-Chin2", "SpO2", "Airflow", "Pleth", "LEOG"], ["C3-M2"]),
        (["EEG", "EEG(sec)", "EOG(L)", "THOR RES", "H.R."], ["EEG", "EEG(sec)"]),
        (["COUNTER", "AF3", "CQ_AF3", "RAW_CQ", "GYROX", "MARKER"], ["AF3"]),
        (["EEG O1-Ref", "O1"], ["EEG O1-Ref", "O1"]),
        (["left", "right", "EMG"], ["left", "right"]),
    ],
)
def test_labels_decide_what_is_eeg(make_edf, labels, eeg):
    assert read_recording(make_edf([(label, "uV", 10) for label in labels])[0]).ch_names == eeg


def test_an_unknown_label_beside_electrodes_is_kept_with_a_warning(make_edf):
    path, _ = make_edf([*PAIR, ("ear", "uV", 100), ("belt", "uV", 10), ("cuff", "mmHg", 100)])
    with pytest.warns(UserWarning, match="'ear'"):
        assert read_recording(path).ch_names == ["C3", "C4", "ear"]


def test_a_faster_channel_does_not_resample_the_eeg(make_edf):
    path, values = make_edf([("ECG", "mV", 400), *PAIR])
    recording = read_recording(path)
    assert recording.sfreq == 100
    assert_allclose(recording.data, values[1:], rtol=1e-9)


def test_eeg_at_two_rates_asks_for_channels(make_edf):
    with pytest.raises(ValueError, match=r"C3, C4 at 100 Hz; O1 at 50 Hz.*channels"):
        read_recording(make_edf([*PAIR, ("O1", "uV", 50)])[0])


def test_a_truncated_edf_warns_and_gives_its_whole_records(make_edf):
    path, values = make_edf(PAIR, name="cut.EDF")
    path.write_bytes(path.read_bytes()[:-500])
    with pytest.warns(UserWarning, match="truncated: 4 records are read, of 6"):
        assert_allclose(read_recording(path).data, np.array(values)[:, :400], rtol=1e-9)


@pytest.mark.parametrize("size", [0, 100, 300, 700, 768, 900])
def test_an_edf_with_no_whole_record_is_refused(make_edf, size):
    path, _ = make_edf(PAIR)
    path.write_bytes(path.read_bytes()[:size])
    with pytest.raises(ValueError, match=r"simulated\.edf.*(truncated|empty)"):
        read_recording(path)


def test_an_edf_named_bdf_is_not_decoded_as_one(make_edf):
    with pytest.raises(ValueError, match=r"Rename it to end in \.edf"):
        read_recording(make_edf(PAIR, name="a.bdf")[0])


@pytest.mark.parametrize("suffix", [".edf", ".vhdr", ".set", ".fif"])
def test_a_file_of_another_kind_is_refused_by_name(save, suffix):
    with pytest.raises(ValueError, match=rf"page\{suffix}.*damaged"):
        read_recording(save("<html>Not found</html>" * 30, f"page{suffix}"))


def test_a_gap_is_filled_in_any_piece_or_joined_with_its_events(make_edf):
    path, values = make_edf(PAIR, [(1, 0.5, "a"), (5.25, 0.5, "b")])
    patch(path, b"+5\x14\x14", b"+8\x14\x14")
    patch(path, b"+5.25", b"+8.25")
    recording = read_recording(path, gaps="nan", preload=False)
    source = samples_of(recording)
    expected = np.insert(values, [500] * 300, np.nan, axis=1)
    for start, stop in [(0, 900), (450, 550), (600, 700), (799, 801)]:
        assert_allclose(source.read(start, stop), expected[:, start:stop], rtol=1e-9)
    assert recording.events == read_events(path) == [(1, 0.5, "a"), (8.25, 0.5, "b")]
    joined = read_recording(path, gaps="join")
    assert (joined.shape, joined.events[1]) == ((2, 600), (5.25, 0.5, "b"))


def test_latin_1_annotations_are_read(make_edf):
    path, _ = make_edf(PAIR, [(1, None, "geoXffnet")])
    patch(path, b"oX", b" \xf6")
    assert read_recording(path).events == [(1, 0, "ge öffnet")]


def test_a_piece_is_read_without_the_rest(make_edf):
    source = samples_of(read_recording(make_edf(PAIR, seconds=3000)[0], preload=False))
    tracemalloc.start()
    source.read(100_000, 101_000)
    peak = tracemalloc.get_traced_memory()[1]
    tracemalloc.stop()
    assert peak < 2 * source.shape[1] * 8 / 20


@pytest.fixture
def raw(rng):
    info = mne.create_info(["Cz", "eye", "STI 014"], 100, ["eeg", "eog", "stim"])
    return mne.io.RawArray(rng.normal(0, 2e-5, (3, 2000)), info, first_samp=700, verbose="error")


@pytest.mark.parametrize("name", ["plain.fif", "zipped_raw.fif.gz", "LOUD.FIF"])
def test_fif_events_count_from_the_first_sample(raw, tmp_path, name):
    raw.set_annotations(mne.Annotations(2, 1, "blink")).save(
        tmp_path / name.lower(), fmt="double", verbose="error"
    )
    path = (tmp_path / name.lower()).rename(tmp_path / name)
    recording = read_recording(path)
    assert (recording.ch_names, recording.events) == (["Cz"], [(2, 1, "blink")])
    assert_allclose(read_recording(path, channels=[1, 0]).data, raw.get_data([1, 0]) * 1e6)


def test_pieces_that_mne_joined_are_a_gap(raw, tmp_path):
    mne.concatenate_raws([raw.copy(), raw]).save(tmp_path / "raw.fif", verbose="error")
    with pytest.raises(ValueError, match="a cut at 20 s"):
        read_recording(tmp_path / "raw.fif")
    data = read_recording(tmp_path / "raw.fif", gaps="nan").data[0]
    assert (len(data), np.flatnonzero(np.isnan(data)).tolist()) == (4000, [2000])


def test_a_truncated_fif_is_refused(raw, tmp_path):
    raw.save(path := tmp_path / "raw.fif", verbose="error")
    path.write_bytes(path.read_bytes()[:-5000])
    with pytest.warns(UserWarning, match="truncated"), pytest.raises(ValueError, match="truncated"):
        read_recording(path)


def test_an_eeglab_boundary_is_a_gap(tmp_path, rng):
    data = rng.normal(0, 20, (2, 500))
    events = np.array([("boundary", 0.5), ("boundary", 200.5)], [("type", "O"), ("latency", "O")])
    fields = {"nbchan": 2, "pnts": 500, "trials": 1, "srate": 100.0, "xmin": 0.0, "xmax": 4.99}
    scipy.io.savemat(tmp_path / "a.set", {"data": data, "event": events, "chanlocs": [], **fields})
    with pytest.raises(ValueError, match=r"1 gap .*a cut at 2 s"):
        read_recording(tmp_path / "a.set")
    assert_allclose(read_recording(tmp_path / "a.set", gaps="join").data, data, rtol=1e-6)


def test_brainvision_units_are_honoured_and_truncation_is_told(save, tmp_path, rng):
    header = save(
        "Brain Vision Data Exchange Header File Version 1.0\n[Common Infos]\nCodepage=UTF-8\n"
        "DataFile=a.eeg\nMarkerFile=a.vmrk\nDataFormat=BINARY\nDataOrientation=MULTIPLEXED\n"
        "NumberOfChannels=3\nSamplingInterval=4000\n[Binary Infos]\nBinaryFormat=INT_16\n"
        "[Channel Infos]\nCh1=Cz,,0.5,µV\nCh2=Pz,,0.5,mV\nCh3=Oz,,0.5,UV\n",
        "a.vhdr",
    )
    save("Brain Vision Data Exchange Marker File, Version 1.0\n[Marker Infos]\n", "a.vmrk")
    counts = rng.integers(-99, 99, (50, 3)).astype("<i2")
    counts.tofile(tmp_path / "a.eeg")
    whole = read_recording(header).data
    assert_allclose(whole, (counts * [0.5, 500, 0.5]).T, rtol=1e-7)
    counts.ravel()[:-1].tofile(tmp_path / "a.eeg")
    with pytest.warns(UserWarning, match="truncated"):
        assert_array_equal(read_recording(header).data, whole[:, :49])
