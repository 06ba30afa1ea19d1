import mne
import numpy as np
import pytest
from numpy.testing import assert_array_equal

from skeeg import ArtifactRejector, Epocher, find_artifacts
from tests.estimators import sine


@pytest.fixture
def epochs():
    X = np.tile(sine(5, seconds=1, amplitude=20), (6, 2, 1))
    X[1, 0] *= 10
    X[2, 1, 64:] += 50
    X[3, 0] *= 0.01
    X[4, 1, 3] = np.nan
    return X


@pytest.mark.parametrize(
    ("limits", "bad"),
    [({}, [4]), ({"peak_to_peak": 100}, [1, 4]), ({"jump": 49}, [2, 4]), ({"flat": 1}, [3, 4])],
)
def test_each_limit_finds_its_own_artifact(epochs, limits, bad):
    epochs[2, 1, 64:] += 10
    assert np.flatnonzero(find_artifacts(epochs, **limits)).tolist() == bad


def test_the_mask_matches_mne_on_real_spikes(real):
    data = np.loadtxt(real("eye_state/eeg-eye-state.csv"), delimiter=",", skiprows=1)[:, :14].T
    X = Epocher(128, 1, 0).transform(data)
    theirs = mne.EpochsArray(X, mne.create_info(14, 128, "eeg"), reject={"eeg": 300}, verbose=False)
    bad = find_artifacts(X, peak_to_peak=300)
    assert 4 <= bad.sum() < len(X) / 4
    assert_array_equal(np.flatnonzero(~bad), theirs.selection)


def test_bad_epochs_are_dropped_within_each_row(epochs):
    kept = ArtifactRejector(peak_to_peak=100, flat=1).fit_transform(epochs.reshape(2, 3, 2, -1))
    assert_array_equal(kept[0], epochs[[0, 2]])
    assert_array_equal(kept[1], epochs[[5]])


def test_a_row_without_a_clean_epoch_keeps_its_least_bad_ones(epochs):
    dead = np.concatenate([epochs, np.zeros((6, 1, 128))], axis=1)
    with pytest.warns(UserWarning, match=r"1 of 1 rows have no clean epoch \(row 0\)"):
        (kept,) = ArtifactRejector(peak_to_peak=100).fit_transform([dead])
    assert_array_equal(kept, dead[[0, 2, 3, 5]])


def test_a_table_of_epochs_keeps_every_row_and_points_to_the_mask(epochs):
    with pytest.warns(UserWarning, match="find_artifacts"):
        assert_array_equal(ArtifactRejector().fit_transform(epochs), epochs)
    with pytest.raises(ValueError, match="several epochs a row"):
        find_artifacts([epochs])
