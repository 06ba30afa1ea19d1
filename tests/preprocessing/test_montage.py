import mne
import numpy as np
import pytest
from numpy.testing import assert_allclose, assert_array_equal
from sklearn.pipeline import make_pipeline

from skeeg import Epocher, Montage, TimeDomainFeatures
from skeeg.io import Recording
from tests.estimators import eeg

BANANA = (
    "Fp1-F7 F7-T7 T7-P7 P7-O1 Fp2-F8 F8-T8 T8-P8 P8-O2 Fp1-F3 F3-C3 C3-P3 P3-O1 "
    "Fp2-F4 F4-C4 C4-P4 P4-O2 Fz-Cz Cz-Pz"
)
CORK = "F4-C4 C4-O2 F3-C3 C3-O1 T4-C4 C4-Cz Cz-C3 C3-T3"


@pytest.mark.parametrize(("pairs", "expected"), [("adult", BANANA), ("neonatal", CORK)])
def test_standard_montages_subtract_the_right_channels_of_real_eeg(real, pairs, expected):
    raw = mne.io.read_raw_edf(real("eegmmidb/S001R01.edf"), verbose=False)
    montage = Montage(pairs=pairs)
    bipolar = montage.fit_transform(raw)
    assert montage.ch_names_ == expected.split()
    for name, values in zip(
        expected.replace("T3", "T7").replace("T4", "T8").split(), bipolar, strict=True
    ):
        first, second = raw.get_data([part.ljust(4, ".") for part in name.split("-")])
        assert_array_equal(values, first - second)


def test_the_average_reference_matches_mne():
    raw = mne.io.RawArray(eeg(5, 300), mne.create_info(list("ABCDE"), 100, "eeg"), verbose=False)
    with pytest.warns(UserWarning, match="3 channels picked, not of all 5.*reference='all'"):
        ours = Montage(["E", "A", "C"], reference="average").fit_transform(raw)
    of_all = raw.copy().set_eeg_reference(verbose=False).get_data(["E", "A"])
    assert_allclose(Montage(["E", "A"], reference="all").fit_transform(raw), of_all, atol=1e-12)
    theirs = raw.pick(["E", "A", "C"]).set_eeg_reference(verbose=False).get_data()
    assert_allclose(ours, theirs, atol=1e-12)


@pytest.mark.parametrize("spelling", ["EEG Fp1-Ref", "FP1", "Fp1.", "EEG FP1-LE", " fp1 "])
def test_names_match_however_they_are_spelt(spelling):
    X = eeg(3, 10)
    assert_array_equal(
        Montage(["Fp1", "T7"], ch_names=["T3", "Fp10", spelling]).fit_transform(X), X[[2, 0]]
    )


def test_a_pair_that_the_input_holds_is_copied():
    X = eeg(2, 10)
    assert_array_equal(
        Montage(pairs=["F7-T3"], ch_names=["FP1-F7", "F7-T7"]).fit_transform(X), X[1:]
    )


def test_int16_differences_do_not_overflow():
    X = np.array([[30_000], [-30_000]], dtype=np.int16)
    assert Montage(pairs=[("A", "B")], ch_names=["A", "B"]).fit_transform(X).item() == 60_000


def test_recordings_with_different_channels_are_brought_into_line():
    first = Recording([[1, 1], [2, 2]], 1, ["O1", "O2"], [(0, 1)])
    second = Recording([[np.nan] * 2, [20, 20], [10, 10]], 1, ["ECG", "o2", "o1"])
    picked = Montage(["O1", "O2"]).fit_transform([first, second])
    assert [r.data[:, 0].tolist() for r in picked] == [[1, 2], [10, 20]]
    assert picked[0].events == first.events


def test_the_new_names_reach_the_columns():
    montage = Montage(pairs=["C3-O1"], ch_names=["O1", "C3"])
    pipe = make_pipeline(montage, Epocher(100, 1), TimeDomainFeatures(["rms"]))
    table = pipe.set_output(transform="pandas").fit_transform(eeg(2, 300))
    assert list(table.columns) == list(pipe.get_feature_names_out()) == ["C3-O1_rms"]


def test_nan_propagates_to_the_samples_made_from_it():
    montage = Montage(pairs=["A-B", "B-C"], ch_names=list("ABC"), nan_policy="propagate")
    assert_array_equal(
        montage.fit_transform(np.array([[np.nan, 5], [2, 2], [1, 1]])), [[np.nan, 3], [1, 1]]
    )


@pytest.mark.parametrize(
    ("montage", "cause"),
    [
        (Montage(["Cz"]), "no channel names"),
        (Montage(["Cz"], ch_names=["FCz", "Pz"]), "No channel is named 'Cz'. Choose from FCz, Pz"),
        (Montage(["t7"], ch_names=["T3", "T7"]), "matches 'T3', 'T7'"),
        (Montage(["A"], reference="average", ch_names=["A", "B"]), "2 channels or more"),
        (Montage(["A"], pairs=["A-B"], ch_names=["A", "B"]), "drop channels"),
        (Montage(pairs=("A", "B"), ch_names=["A", "B"]), "Each of pairs"),
    ],
)
def test_impossible_montages_are_refused(montage, cause):
    with pytest.raises(ValueError, match=cause):
        montage.fit(eeg(2, 10))


def test_an_inputs_own_names_outrank_those_given_for_plain_arrays():
    montage = Montage(["O1"], ch_names=["O1", "O2"]).fit(eeg(2, 10))
    assert montage.transform(Recording([[1], [2]], 1, ["O2", "O1"])).data.item() == 2
    with pytest.raises(ValueError, match="No channel is named 'O1'"):
        montage.transform(Recording([[1], [2]], 1, ["F3", "F4"]))


def test_a_plain_array_is_refused_after_recordings_in_several_orders():
    montage = Montage(["A"]).fit(
        [Recording(eeg(2, 10), 1, order) for order in (["A", "B"], ["B", "A"])]
    )
    with pytest.raises(ValueError, match="no channel names"):
        montage.transform(eeg(2, 10))


def test_a_trigger_channel_is_never_averaged_in():
    info = mne.create_info(["A", "B", "Status"], 100, ["eeg", "eeg", "stim"])
    raw = mne.io.RawArray(eeg(3, 50), info, verbose=False)
    assert Montage(["A", "B"], reference="average").fit_transform(raw).shape == (2, 50)
    with pytest.raises(ValueError, match="would mix eeg and stim"):
        Montage(reference="average").fit(raw)
    with pytest.warns(UserWarning, match="trigger channel Status"):
        TimeDomainFeatures().fit(raw)


def test_a_cache_tells_the_same_samples_under_other_names_apart(tmp_path):
    steps = Epocher(1, 4), Montage(["A"]), TimeDomainFeatures(["rms"]), "passthrough"
    pipe, data = make_pipeline(*steps, memory=str(tmp_path)), np.outer([1, 9], [1, -1, 1, -1])
    found = [
        pipe.fit_transform(Recording(data, 1, names)).item() for names in (["A", "B"], ["B", "A"])
    ]
    assert found == [1, 9]
