"""Files as devices and other tools write them."""

import edfio
import mne
import numpy as np
import pytest
from numpy.testing import assert_allclose, assert_array_equal

from skeeg import Epocher, make_epochs
from skeeg._signals.recording import samples_of
from skeeg.io import read_chbmit_summary, read_events, read_recording, write_events


def edfio_values(path, positions):
    signals = edfio.read_edf(path).signals
    return np.array([signals[index].data for index in positions])


def test_eegmmidb_has_64_channels_in_microvolts_and_its_annotations(real):
    path = real("eegmmidb/S001R04.edf")
    recording = read_recording(path)
    assert (recording.shape, recording.sfreq) == ((64, 20000), 160)
    assert_allclose(recording.data, edfio_values(path, range(64)), atol=1e-9)
    assert recording.events == [tuple(note) for note in edfio.read_edf(path).annotations]
    assert recording.events == read_events(path)


@pytest.mark.parametrize("name", ["O1", "o1", "O1..", 60])
def test_a_padded_label_is_found_however_it_is_asked_for(real, name):
    path = real("eegmmidb/S001R01.edf")
    recording = read_recording(path, channels=[name, "Fc5"])
    assert recording.ch_names == ["O1", "Fc5"]
    assert_allclose(recording.data, edfio_values(path, [60, 0]), atol=1e-9)


@pytest.mark.parametrize(
    ("name", "count"),
    [("test.vhdr", 26), ("test_raw_2021.set", 3), ("test_bdf_stim_channel.bdf", 3)],
)
def test_other_formats_give_mnes_values_in_microvolts(real, name, count):
    raw = mne.io.read_raw(real(f"formats/{name}"), verbose="error").pick("eeg")
    recording = read_recording(real(f"formats/{name}"))
    assert (len(recording.data), recording.ch_names) == (count, raw.ch_names)
    assert recording.sfreq == raw.info["sfreq"]
    assert_allclose(recording.data, raw.get_data(units="uV"), rtol=1e-12)
    assert [event.onset for event in recording.events] == list(raw.annotations.onset)
    assert read_events(real(f"formats/{name}")) == recording.events


def test_status_is_given_on_request_as_trigger_codes(real):
    path = real("formats/test_bdf_stim_channel.bdf")
    expected = mne.io.read_raw(path, verbose="error").get_data("Status")
    assert_array_equal(read_recording(path, channels="Status").data, expected)


@pytest.mark.parametrize("name", ["test.vhdr", "test_raw_2021.set", "test_bdf_stim_channel.bdf"])
def test_extensions_may_be_in_upper_case(real, tmp_path, name):
    for file in real("formats").glob("test*"):
        (tmp_path / file.name.upper()).write_bytes(file.read_bytes())
    copy, original = (
        read_recording(tmp_path / name.upper()),
        read_recording(real(f"formats/{name}")),
    )
    assert_array_equal(copy.data, original.data)
    assert copy.events == original.events


@pytest.mark.parametrize(
    "name", ["test.vhdr", "test_raw_2021.set", "test_bdf_stim_channel.bdf", "short_psg.edf"]
)
def test_pieces_equal_the_whole(real, rng, name):
    source = samples_of(read_recording(real(f"formats/{name}"), preload=False))
    whole = source.read(0, source.shape[1])
    for start, stop in np.sort(rng.integers(0, source.shape[1], (10, 2))):
        assert_array_equal(source.read(start, stop), whole[:, start:stop])


def test_a_sleep_study_gives_its_eeg_and_never_resamples(real):
    path = real("formats/short_psg.edf")
    eeg = read_recording(path)
    assert (eeg.ch_names, eeg.sfreq) == (["Fpz-Cz", "Pz-Oz"], 100)
    assert_allclose(eeg.data, edfio_values(path, [0, 1]), atol=1e-9)
    slow = read_recording(path, channels=["Resp oro-nasal", "EMG submental", "Temp rectal"])
    assert slow.sfreq == 1
    assert_allclose(slow.data, edfio_values(path, [3, 4, 5]), atol=1e-9)
    with pytest.raises(ValueError, match="Fpz-Cz at 100 Hz; EMG submental at 1 Hz"):
        read_recording(path, channels=["EEG Fpz-Cz", "EMG submental"])


def test_a_file_that_types_its_channels_gives_those_typed_eeg(real):
    path = real("formats/chtypes_edf.edf")
    raw = mne.io.read_raw(path, verbose="error")
    typed = [name for name in raw.ch_names if name.startswith("EEG ")]
    recording = read_recording(path)
    assert recording.ch_names == [name[4:-4] for name in typed]
    assert_allclose(recording.data, raw.get_data(typed, units="uV"), rtol=1e-12)


@pytest.mark.parametrize(
    ("name", "count", "last"),
    [("duplicate_channel_labels.edf", 3, "F1#2"), ("chbmit-header.edf", 23, "T8-P8#2")],
)
def test_repeated_labels_keep_every_channel(real, name, count, last):
    path = real(f"formats/{name}")
    recording = read_recording(path)
    assert (len(set(recording.ch_names)), recording.ch_names[-1]) == (count, last)
    assert_allclose(recording.data, edfio_values(path, range(count)), atol=1e-9)
    assert_array_equal(read_recording(path, channels=last).data, recording.data[-1:])


def test_a_discontinuous_edf_is_refused_or_given_at_true_times(real):
    path = real("formats/edfPlusD.edf")
    with pytest.raises(ValueError, match=r"5 gaps.*1-2 s, 3-4 s, 10-12 s, 13-15 s, 16-19 s"):
        read_recording(path)
    filled = read_recording(path, channels="ramp", gaps="nan").data.reshape(20, 200)
    recorded = [0, 2, 4, 5, 6, 7, 8, 9, 12, 15, 19]
    assert_allclose(filled[recorded].ravel(), edfio_values(path, [1])[0], atol=1e-9)
    assert np.isnan(np.delete(filled, recorded, axis=0)).all()


def test_a_hypnogram_has_events_but_no_signals(real):
    path = real("formats/SC4001EC-Hypnogram.edf")
    events = read_events(path)
    assert events == [tuple(note) for note in edfio.read_edf(path).annotations]
    assert events[0] == (0, 30630, "Sleep stage W")
    with pytest.raises(ValueError, match=r"no signals.*read_events"):
        read_recording(path)


def test_annotations_may_be_in_any_script(real):
    assert read_events(real("formats/test_utf8_annotations.edf"))[1] == (2, 0.5, "仰卧")


def test_openbci_gives_eight_channels_at_the_rate_in_its_header(real):
    path = real("formats/openbci-v6.txt")
    recording = read_recording(path)
    assert (recording.shape, recording.sfreq) == ((8, 22490), 250)
    expected = np.loadtxt(path, delimiter=",", skiprows=5, usecols=range(1, 9))
    assert_array_equal(recording.data, expected.T)


def test_muse_takes_its_rate_from_the_timestamps_unless_given(real):
    path = real("formats/muse-lsl.csv")
    recording = read_recording(path)
    table = np.loadtxt(path, delimiter=",", skiprows=1)
    assert (recording.ch_names, recording.shape) == (["TP9", "AF7", "AF8", "TP10"], (4, 30732))
    assert recording.sfreq == pytest.approx(256, abs=0.1)
    assert_array_equal(recording.data, table[:, 1:5].T)
    assert len(recording.events) == np.count_nonzero(table[:, -1])
    assert read_recording(path, sfreq=256.03).sfreq == 256.03


def test_a_packet_cut_from_real_muse_timestamps_is_found(real, save):
    lines = real("formats/muse-lsl.csv").read_text().splitlines()
    with pytest.raises(ValueError, match=r"1 gap .*39\.06"):
        read_recording(save("\n".join(lines[:10001] + lines[10013:])))


def test_a_brainflow_ganglion_gives_four_columns_at_200_hz(real):
    path = real("formats/brainflow-ganglion.csv")
    recording = read_recording(path)
    assert recording.sfreq == 200
    assert_array_equal(recording.data, np.loadtxt(path)[:, 1:5].T)


def test_a_class_column_becomes_events_and_no_rate_is_guessed(real):
    path = real("eye_state/eeg-eye-state.csv")
    with pytest.raises(ValueError, match="Pass sfreq"):
        read_recording(path)
    recording, table = read_recording(path, sfreq=128), np.loadtxt(path, delimiter=",", skiprows=1)
    assert_array_equal(recording.data, table[:, :14].T)
    closed = np.zeros(len(table))
    for event in recording.events:
        closed[round(event.onset * 128) : round(event.end * 128)] = int(event.label)
    assert_array_equal(closed, table[:, 14])


@pytest.mark.parametrize("name", ["bonn/N/N001.TXT", "sleep/n3-100hz.txt"])
def test_a_column_of_numbers_is_one_channel(real, name):
    assert_array_equal(read_recording(real(name), sfreq=100).data, [np.loadtxt(real(name))])


def test_chbmit_summaries_give_each_files_seizures(real):
    path = real("annotations/chb01-summary.txt")
    summary = read_chbmit_summary(path)
    assert (len(summary), sum(map(len, summary.values()))) == (42, 7)
    assert read_events(path, recording="chb01_03.edf") == [(2996, 40, "sz")]
    assert read_events(path, recording="chb01_01.edf") == []
    assert sum(map(len, read_chbmit_summary(real("annotations/chb05-summary.txt")).values())) == 5


def test_szcore_events_read_the_same_when_written_back(real, tmp_path):
    events = read_events(real("annotations/szcore_events.tsv"))
    assert (len(events), events[0]) == (3, (36.89, 200.32, "sz"))
    write_events(tmp_path / "events.tsv", events, recording_duration=3600)
    assert read_events(tmp_path / "events.tsv") == events


@pytest.mark.parametrize("name", ["chb01-summary.txt", "szcore_events.tsv"])
def test_a_list_of_events_is_not_taken_for_signals(real, name):
    with pytest.raises(ValueError, match="read_events"):
        read_recording(real(f"annotations/{name}"), sfreq=256)


def test_a_recording_goes_straight_into_epochs_with_its_events(real):
    recording = read_recording(real("eye_state/eeg-eye-state.csv"), sfreq=128)
    X, y, _, _ = make_epochs([recording], 128, length=1, overlap=0)
    assert_array_equal(X, Epocher(128, length=1, overlap=0).fit_transform(recording))
    classes = np.loadtxt(real("eye_state/eeg-eye-state.csv"), delimiter=",", skiprows=1)[:, -1]
    closed = classes[: len(y) * 128].reshape(-1, 128).mean(axis=1)
    assert len(set(y[closed == 1])) == len(set(y[closed == 0])) == 1
    assert y[closed == 1][0] != y[closed == 0][0]
