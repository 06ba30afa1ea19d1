"""Simulated signals in NumPy and MATLAB files."""

import pickle
import warnings

import numpy as np
import pymatreader
import pytest
from numpy.testing import assert_allclose, assert_array_equal
from scipy.io import savemat

from skeeg.io import read_recording
from tests.io.test_table_layouts import ROWS, SMOOTH, follow_remedy
from tests.io.test_tables import DATA, NAMES


@pytest.fixture(params=[".npz", ".mat"])
def store(tmp_path, request):
    def write(**variables):
        path = tmp_path / f"eeg{request.param}"
        np.savez(path, **variables) if request.param == ".npz" else savemat(path, variables)
        return path

    return write


@pytest.fixture
def npy(tmp_path):
    def write(array):
        np.save(tmp_path / "eeg.npy", array)
        return tmp_path / "eeg.npy"

    return write


@pytest.mark.parametrize("dtype", ["f8", "f4", "f2", "i2", ">f8", ">i4"])
@pytest.mark.parametrize("turn", [np.asarray, np.transpose, np.atleast_3d])
def test_time_is_the_longer_axis_of_an_array(npy, dtype, turn):
    recording = read_recording(npy(turn(DATA.astype(dtype))), sfreq=100)
    assert (recording.ch_names, recording.data.dtype) == (["ch0", "ch1", "ch2"], float)
    assert_array_equal(recording.data, DATA.astype(dtype))


def test_a_vector_is_one_channel_and_no_rate_is_guessed(npy):
    assert_array_equal(read_recording(npy(DATA[0]), sfreq=100).data, DATA[:1])
    with pytest.raises(ValueError, match="Pass sfreq"):
        read_recording(npy(DATA[0]))


def test_an_array_follows_the_rules_of_a_table(npy):
    with pytest.warns(UserWarning, match="Left out on a guess: 'ch3'"):
        assert_array_equal(read_recording(npy([*DATA, ROWS // 300]), sfreq=100).data, DATA)
    with pytest.warns(UserWarning, match="unit='V'"):
        read_recording(npy(DATA / 1e6), sfreq=100)
    volts = read_recording(npy(DATA / 1e6), sfreq=100, unit="V", channels=[2, 0])
    assert_allclose(volts.data, DATA[[2, 0]])


def test_rate_names_and_unit_are_read_from_beside_the_signals(store):
    path = store(x=DATA.T / 1e3, Fs=250, ch_names=["Fp1", "Cz", "ECG"], unit="mV", who="Ann")
    recording = read_recording(path)
    assert (recording.sfreq, recording.ch_names) == (250, ["Fp1", "Cz"])
    assert_allclose(recording.data, DATA[:2])
    with pytest.raises(ValueError, match="file states 250"):
        read_recording(path, sfreq=100)
    with pytest.raises(ValueError, match="states its unit, mV"):
        read_recording(path, unit="V")


def test_a_matlab_struct_is_searched(tmp_path):
    fields = {"data": DATA, "sampling_frequency": 400, "channels": np.array(NAMES, object)}
    savemat(tmp_path / "eeg.mat", {"segment": fields})
    recording = read_recording(tmp_path / "eeg.mat")
    assert (recording.sfreq, recording.ch_names) == (400, NAMES)
    assert_array_equal(recording.data, DATA)


def test_a_vector_of_times_gives_the_rate_and_the_gaps(store):
    recording = read_recording(store(x=DATA, t=np.r_[:300, 350:650] / 250), gaps="nan")
    assert recording.sfreq == 250
    assert_array_equal(recording.data, np.insert(DATA, [300] * 50, np.nan, axis=1))


def test_the_bounds_of_trials_are_not_taken_for_their_signals(tmp_path):
    trials = np.empty(3, object)
    trials[:] = DATA, DATA, DATA
    fields = {"trial": trials, "fsample": 250, "sampleinfo": np.arange(6).reshape(3, 2)}
    savemat(tmp_path / "eeg.mat", {"data": fields})
    with pytest.raises(ValueError, match=r"(?s)no array.*\['data'\]\['trial'\]"):
        read_recording(tmp_path / "eeg.mat")


def test_other_variables_are_named_as_left_out(store):
    with pytest.warns(UserWarning, match=r"'x' is read.*y \(600,\), gain"):
        recording = read_recording(store(x=DATA, y=ROWS // 300, gain=0.1), sfreq=100)
    assert_array_equal(recording.data, DATA)


def test_a_choice_of_arrays_is_left_to_the_caller(store):
    path = store(before=DATA, after=DATA + 1)
    with pytest.raises(ValueError, match=r"before \(3, 600\), after \(3, 600\)") as error:
        read_recording(path, sfreq=100)
    assert_array_equal(follow_remedy(error, path, pymatreader=pymatreader)["recording"].data, DATA)


@pytest.mark.parametrize(
    ("array", "message"),
    [
        (DATA.reshape(3, 6, 100), "If it holds epochs"),
        (DATA.reshape(-1)[:1600].reshape(40, 40), "square"),
        (np.resize(DATA, (300, 400)), "If a row is an epoch"),
        (SMOOTH.reshape(200, 60)[::-1], "a row were an epoch"),
        (DATA * 1j, "no array of real numbers.*complex"),
        (np.array(NAMES), "no array of real numbers"),
        (np.empty((0, 3)), "no array of real numbers"),
    ],
    ids=range(7),
)
def test_an_array_that_is_no_recording_is_refused_with_its_loader(npy, array, message):
    with pytest.raises(ValueError, match=rf"(?s){message}.*numpy\.load\(path\)|load\(.*{message}"):
        read_recording(npy(array), sfreq=100)


class Touch:
    """Makes a file if it is ever unpickled."""

    def __init__(self, path):
        self.path = path

    def __reduce__(self):
        return self.path.touch, ()


def test_nothing_is_unpickled(tmp_path):
    objects = np.array([Touch(tmp_path / "ran"), None])
    np.save(tmp_path / "a.npy", objects)
    np.savez(tmp_path / "b.npz", data=DATA, info=objects)
    (tmp_path / "c.npy").write_bytes(pickle.dumps(objects))
    for name, message in [("a.npy", "pickled"), ("b.npz", "pickled"), ("c.npy", "does not start")]:
        with pytest.raises(ValueError, match=message):
            read_recording(tmp_path / name, sfreq=100)
    assert not (tmp_path / "ran").exists()


@pytest.mark.parametrize("length", [7, 100, 140, 3000])
def test_a_file_cut_short_is_refused(store, npy, length):
    for path in (store(x=DATA), npy(DATA)):
        path.write_bytes(path.read_bytes()[:length])
        with warnings.catch_warnings(action="ignore"), pytest.raises(ValueError, match="cannot be"):
            read_recording(path, sfreq=100)
