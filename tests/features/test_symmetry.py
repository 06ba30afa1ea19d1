import numpy as np
import pytest
import scipy.signal
from numpy.testing import assert_allclose, assert_array_equal

from skeeg import BrainSymmetry, Montage
from skeeg.io import Recording, read_recording
from tests.estimators import eeg, sine


def definition(left, right, sfreq, low, high):
    freqs, power = scipy.signal.welch(np.array([left, right]), sfreq, nperseg=2 * sfreq)
    left, right = power.mean(axis=1)[:, (freqs >= low) & (freqs < high)]
    return np.mean(abs((right - left) / (right + left)))


def test_a_newborns_bipolar_montage_gives_the_definition(real):
    recording = read_recording(min(real("helsinki").rglob("*.edf")))
    names = ["F4-C4", "F3-C3", "C4-T4", "C3-T3", "C4-Cz", "Cz-C3", "C4-O2", "C3-O1"]
    x = np.asarray(Montage(pairs=names).fit_transform(recording))
    index = BrainSymmetry(256, {"delta": (0.5, 4), "fast": (4, 30)}, ch_names=names)
    expected = [definition(x[1::2], x[::2], 256, *band) for band in [(0.5, 4), (4, 30)]]
    assert_allclose(index.fit_transform([x])[0], expected)
    table = index.set_params(by_pair=True).set_output(transform="pandas").fit_transform([x])
    assert_allclose(table["Cz-C3_C4-Cz_bsi_fast"], definition(x[[5]], x[[4]], 256, 4, 30))


@pytest.mark.parametrize(
    ("names", "pairs"),
    [
        ("Fp2. Fpz. Fp1. T3 T8 O1 ECG1 ECG2", [(2, 0), (3, 4)]),
        ("C3-A2 C4-A1 A1 A2", [(0, 1)]),
        ("TP9-Cz TP10-Cz", [(0, 1)]),
        ("FT9-FT10 T7-P7 T8-P8 P7-T7 T7-FT9 FT10-T8", [(1, 2), (4, 5)]),
    ],
)
def test_channels_are_paired_by_their_names(names, pairs):
    index = BrainSymmetry(128, ch_names=names.split()).fit(eeg(1, len(names.split()), 256))
    assert_array_equal(index.pairs_, pairs)


def test_a_flat_or_bad_channel_takes_its_pair_out_and_nan_spoils_only_what_uses_it():
    x, names = eeg(5, 1024), ["C3", "C4", "O1", "O2", "Cz"]
    index = BrainSymmetry(128, [(1, 25)], ch_names=names, nan_policy="propagate").fit([x])
    without = definition(x[:1], x[1:2], 128, 1, 25)
    with pytest.warns(UserWarning, match="O2 is marked bad. Its pair is left out"):
        assert_allclose(index.transform([Recording(x, 128, names, bads=["O2"])]), without)
    x[3], x[4] = 0.1, np.nan
    with pytest.warns(UserWarning, match="flat signal in channel O2"):
        assert_allclose(index.transform([x]), without)
    x[3] = np.nan
    assert np.isnan(index.transform([x]))
    assert_allclose(index.set_params(by_pair=True).fit_transform([x]), [[without, np.nan]])


def test_rounding_error_is_not_read_as_asymmetry():
    index = BrainSymmetry(128, [(20, 30)], pairs=[(0, 1)])
    assert index.fit_transform([[sine(10), sine(10, phase=1)]]) == 0


@pytest.mark.parametrize(
    ("pairs", "cause"),
    [
        (None, "mirror each other"),
        (["ch0", "ch1"], r"\(left, right\)"),
        ([("ch0", 0)], "both sides"),
        ([(0, 3)], "from 0 to 2"),
        ([("C3", "C4")], "No channel is named 'C3'"),
    ],
)
def test_pairs_that_cannot_be_found_are_refused(pairs, cause):
    with pytest.raises(ValueError, match=cause):
        BrainSymmetry(128, pairs=pairs).fit(eeg(1, 3, 256))
