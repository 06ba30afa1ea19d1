"""The formats that are handed to MNE. All files are simulated but those from ``real``."""

import importlib.util
import shutil
import struct

import mne
import numpy as np
import pytest
from numpy.testing import assert_allclose, assert_array_equal

from skeeg._signals.recording import samples_of
from skeeg.io import read_events, read_recording
from skeeg.io._binary._formats import FORMATS
from skeeg.io._read import is_recording


@pytest.fixture
def counts(rng):
    return rng.integers(-99, 99, (2, 200)).astype("<i2")


def file_names(path):
    return [file.name for file in samples_of(read_recording(path, preload=False)).files]


def test_every_format_names_a_reader_of_mnes():
    assert all(callable(getattr(mne.io, kind.reader)) for kind in FORMATS)


def test_nihon_kohden_has_mnes_values_and_watches_its_side_files(real):
    path = real("formats/nihon-kohden/MB0400FU.EEG")
    raw = mne.io.read_raw(path, verbose="error").pick("eeg")
    with pytest.warns(UserWarning, match="'E'.*'X1'"):
        recording = read_recording(path, preload=False)
    assert recording.ch_names == raw.ch_names
    assert_allclose(recording.data, raw.get_data(units="uV"), rtol=1e-12)
    assert [event.label for event in read_events(path)] == list(raw.annotations.description)
    assert set(samples_of(recording).files) == set(path.parent.iterdir())


def test_a_missing_log_is_told_and_noticed_when_it_comes(real, tmp_path):
    for suffix in ("EEG", "21E"):
        shutil.copy(real(f"formats/nihon-kohden/MB0400FU.{suffix}"), tmp_path)
    with pytest.warns(UserWarning, match="No LOG file"):
        recording = read_recording(tmp_path / "MB0400FU.EEG", channels=["Cz"], preload=False)
    shutil.copy(real("formats/nihon-kohden/MB0400FU.LOG"), tmp_path)
    with pytest.raises(ValueError, match="same events"):
        recording.load()


def test_a_real_gdf_has_mnes_values(real):
    path = real("formats/test_1ch.gdf")
    with pytest.warns(UserWarning, match="'ECG' .the only channel"):
        recording = read_recording(path)
    assert_allclose(recording.data, mne.io.read_raw(path, verbose="error").get_data(units="uV"))


def write_gdf1(path, rows):
    """Write one 1 s record of (label, unit, int16 values), with a gain of 1."""
    n = len(rows)
    data = b"GDF 1.25" + b"X X".ljust(160) + b"2000010100000000"
    data += struct.pack("<q44xqIII", 256 * (n + 1), 1, 1, 1, n)
    data += b"".join(label.ljust(16) for label, _, _ in rows) + b" " * 80 * n
    data += b"".join(unit.ljust(8) for _, unit, _ in rows)
    data += np.repeat([-99.0, 99.0], n).tobytes() + np.repeat([-99, 99], n).astype("<i8").tobytes()
    data += b" " * 80 * n + np.array([len(row[2]) for row in rows] + [3] * n, "<i4").tobytes()
    path.write_bytes(data + bytes(32 * n) + b"".join(row[2].tobytes() for row in rows) + bytes(1))
    return path


def test_gdf_units_are_honoured_and_nothing_is_resampled(tmp_path, counts):
    rows = [(b"C3", b"uV", counts[0]), (b"C4", b"mV", counts[1]), (b"EMG", b"uV", counts[0, :50])]
    path = write_gdf1(tmp_path / "a.gdf", rows)
    assert_allclose(read_recording(path).data, counts * [[1.0], [1000]], atol=1e-9)
    with pytest.raises(ValueError, match=r"would resample EMG.*mne\.io\.read_raw"):
        read_recording(path, channels=["C3", "EMG"])


def test_persyst_is_read_by_its_layout_file(save, tmp_path, counts):
    counts.T.tofile(tmp_path / "a.dat")
    path = save(
        "[FileInfo]\nFile=a.dat\nFileType=Interleaved\nSamplingRate=100\nHeaderLength=0\n"
        "Calibration=0.5\nWaveformCount=2\nDataType=0\n[ChannelMap]\nC3-Ref=1\nC4-Ref=2\n"
        "[Patient]\nSex=f\nHand=r\nBirthDate=01/02/80\nTestDate=01/02/2000\nTestTime=10:00:00\n"
        "[Comments]\n0.5,1.0,0,100,sz\n",
        "a.lay",
    )
    recording = read_recording(path)
    assert_allclose(recording.data, counts / 2)
    assert (recording.events, file_names(path)) == ([(0.5, 1, "sz")], ["a.lay", "a.dat"])
    with pytest.raises(ValueError, match=r"part of the recording a\.lay"):
        read_recording(tmp_path / "a.dat")


def test_nicolet_is_read_with_its_header(save, tmp_path, counts):
    counts.T.tofile(path := tmp_path / "a.data")
    save(
        "start_ts=2000-01-01 10:00:00.000\nnum_samples=200\nsample_freq=100\n"
        "conversion_factor=0.25\nnum_channels=2\nelec_names=[C3,C4]\n",
        "a.head",
    )
    assert_allclose(read_recording(path).data, counts / 4)
    assert file_names(path) == ["a.data", "a.head"]


def test_egi_simple_binary_is_read(tmp_path, counts):
    header = struct.pack(">i6hi5hih", 4, 2000, 1, 1, 10, 0, 0, 0, 100, 2, 1, 0, 0, 200, 0)
    (path := tmp_path / "a.raw").write_bytes(header + counts.T.astype(">f4").tobytes())
    assert_allclose(read_recording(path).data, counts)


@pytest.mark.parametrize("suffix", [".dat", ".data", ".raw", ".rec", ".eeg"])
def test_a_table_with_an_ending_that_formats_share_is_still_a_table(save, suffix):
    path = save("Cz\n10\n20\n", f"table{suffix}")
    assert not is_recording(path)
    assert read_recording(path, sfreq=100).data.tolist() == [[10, 20]]


@pytest.mark.parametrize(
    ("name", "package"), [("a.cdt", "curryreader"), ("a.cnt", "antio"), ("a.mff", "mffpy")]
)
def test_a_missing_package_is_named(tmp_path, monkeypatch, name, package):
    path = tmp_path / name
    path.mkdir() if name.endswith(".mff") else path.write_bytes(b"RIFF")
    monkeypatch.setattr(importlib.util, "find_spec", lambda name: None)
    with pytest.raises(ImportError, match=f"pip install {package}"):
        read_recording(path)


def test_what_mne_cannot_read_as_it_is_gets_the_lines_to_load_it_by_hand(save):
    with pytest.raises(ValueError, match=r"mne\.io\.read_raw_cnt\('a\.cnt', \.\.\.\); raw\.save"):
        read_recording(save("Version 3.0", "a.cnt"))


def test_a_pause_is_a_gap_and_never_zeros(tmp_path, rng):
    values = rng.normal(1000, 20, (2, 1000))
    raw = mne.io.RawArray(
        values * 1e-6, mne.create_info(["C3", "C4"], 100, "eeg"), 300, verbose="error"
    )
    labels = ["BAD_ACQ_SKIP", "EDGE boundary", "BAD_ACQ_SKIP", "sz"]
    raw.set_annotations(mne.Annotations([2, 4, 5, 8], [1, 0, 2, 1], labels))
    (path,) = raw.save(tmp_path / "raw.fif", buffer_size_sec=1, fmt="double", verbose="error")
    with pytest.raises(ValueError, match=r"3 gaps .*2-3 s, a cut at 4 s, 5-7 s"):
        read_recording(path)
    paused = np.r_[200:300, 500:700]
    joined = read_recording(path, gaps="join")
    assert_allclose(joined.data, np.delete(values, paused, axis=1))
    assert (joined.joins, joined.events[-1]) == ((2, 3, 4), (5, 1, "sz"))
    filled = read_recording(path, gaps="nan", preload=False)
    values[:, [*paused, 400]] = np.nan
    assert_allclose(filled.data, values)
    assert_array_equal(filled.crop(2.5, 7.5).data, filled.data[:, 250:750])


NAMES = ["C3", "C4", "O1"]


def write_neuroscan(path, counts, block):
    """Write counts of 1 µV, ``(n_times, 3)``, in blocks of that many samples of each channel."""
    header = bytearray(900 + 75 * 3)
    struct.pack_into("<H4xH", header, 370, 3, 250)
    struct.pack_into("<i", header, 864, len(counts))
    struct.pack_into("<i4xi", header, 886, len(header) + counts.nbytes, 2 * block * (block > 1))
    for index, name in enumerate(NAMES):
        fields = name.encode(), index + 1, index**2, 204.8, 1
        struct.pack_into("<10s9xff32xf8xf", header, 900 + 75 * index, *fields)
    samples = counts.reshape(-1, block, 3).transpose(0, 2, 1).tobytes()
    path.write_bytes(header + samples + struct.pack("<Bii", 1, 0, 0))


def write_nedf(path, counts):
    montage = "".join(f"<Channel>{name}</Channel>" for name in NAMES)
    header = (
        "<nedf><NEDFversion>1.4</NEDFversion><NumberOfChannelsOfAccelerometer>3"
        "</NumberOfChannelsOfAccelerometer><EEGSettings><TotalNumberOfChannels>3"
        "</TotalNumberOfChannels><EEGSamplingRate>500</EEGSamplingRate><NumberOfRecordsOfEEG>"
        f"{len(counts)}</NumberOfRecordsOfEEG><EEGMontage>{montage}</EEGMontage></EEGSettings></nedf>"
    )
    triplets = counts.astype(">i4").view("u1").reshape(-1, 3, 4)[..., 1:].reshape(-1, 9)
    blocks = np.pad(triplets, ((0, 0), (0, 4))).reshape(-1, 5 * 13)
    path.write_bytes(
        header.encode().ljust(10240, b"\0") + np.pad(blocks, ((0, 0), (6, 0))).tobytes()
    )


@pytest.fixture
def samples(rng):
    return rng.integers(-99, 99, (5000, 3)).astype("<i2")


def assert_any_piece_is(path, microvolts):
    recording = read_recording(path, preload=False)
    for start, stop in [(0, 5000), (3, 12), (39, 4001), (4999, 5000)]:
        assert_allclose(samples_of(recording).read(start, stop), microvolts[start:stop].T, 1e-6)


@pytest.mark.parametrize("block", [1, 40])
def test_any_piece_of_a_neuroscan_file_is_read(tmp_path, samples, block):
    write_neuroscan(tmp_path / "a.cnt", samples, block)
    assert_any_piece_is(tmp_path / "a.cnt", samples)


def test_any_piece_of_a_neuroelectrics_file_is_read(tmp_path, samples):
    pytest.importorskip("defusedxml")
    write_nedf(tmp_path / "a.nedf", samples)
    assert_any_piece_is(tmp_path / "a.nedf", samples * 2.4e6 / (6 * 8388607))


@pytest.mark.skipif(not hasattr(mne.io, "read_raw_bci2k"), reason="needs a newer MNE")
def test_bci2000_counts_are_read_and_not_passed_off_as_microvolts(tmp_path, samples):
    header = (
        "BCI2000V= 1.1 HeaderLen= 200 SourceCh= 3 StatevectorLen= 2 DataFormat= int16\r\n"
        "[ Parameter Definition ]\r\nSource int SamplingRate= 160Hz"
    )
    body = np.pad(samples, ((0, 0), (0, 1))).tobytes()
    (path := tmp_path / "a.dat").write_bytes(f"{header:198}\r\n".encode() + body)
    with pytest.warns(UserWarning, match="too large for EEG"):
        read_recording(path)
    assert_allclose(read_recording(path, unit="uV").data, samples.T)


def test_a_truncated_nexstim_file_is_told(tmp_path, rng):
    counts = rng.integers(-999, 999, (100, 64)).astype("<i2")
    (path := tmp_path / "a.nxe").write_bytes(counts.tobytes()[:-50])
    with pytest.warns(UserWarning, match="truncated"):
        recording = read_recording(path, unit="uV")
    assert_allclose(recording.data, counts[:99, 4:].T / 65535 * 5000, 1e-6)
