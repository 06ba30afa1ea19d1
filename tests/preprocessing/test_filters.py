import numpy as np
import pytest
from numpy.testing import assert_allclose, assert_array_equal
from scipy import signal
from sklearn.pipeline import make_pipeline

from skeeg import BandpassFilter, BandPower, Epocher, HjorthTransformer, NotchFilter, Resampler
from skeeg.io import Recording
from tests.estimators import build, eeg, label, sine


@pytest.mark.parametrize("order", [1, 4, 5])
@pytest.mark.parametrize(
    ("fmin", "fmax", "edges", "kind"),
    [(3, 30, (3, 30), "band"), (0.5, None, 0.5, "high"), (None, 13, 13, "low"), (0, 13, 13, "low")],
)
def test_bandpass_matches_scipy_down_to_its_shortest_input(signals, order, fmin, fmax, edges, kind):
    sos = signal.butter(order, edges, kind, fs=173.61, output="sos")
    step = BandpassFilter(173.61, fmin, fmax, order=order)
    assert_allclose(step.fit_transform(signals), signal.sosfiltfilt(sos, signals), atol=1e-8)
    with pytest.raises(ValueError, match="needs at least") as error:
        step.fit(signals[..., :3])
    needed = int(str(error.value).split()[5])
    assert step.fit_transform(signals[..., :needed]).shape[-1] == needed
    with pytest.raises(ValueError, match="padlen"):
        signal.sosfiltfilt(sos, signals[..., : needed - 1])


@pytest.mark.parametrize(
    ("fmin", "fmax", "cause"),
    [(30, 3, "above fmin"), (1, 64, "Nyquist.*None"), (None, None, "one edge")],
)
def test_impossible_edges_are_refused(fmin, fmax, cause):
    with pytest.raises(ValueError, match=cause):
        BandpassFilter(128, fmin, fmax).fit(eeg(500))


def test_notch_matches_scipy(signals):
    expected = signal.filtfilt(*signal.iirnotch(50, 30, 173.61), signals)
    assert_allclose(NotchFilter(173.61).fit_transform(signals), expected, atol=1e-8)


def test_several_notches_remove_hum_and_its_harmonic_and_keep_the_rest():
    clean = NotchFilter(256, (50, 100)).fit_transform(
        sine(10, 256) + sine(50, 256) + sine(100, 256)
    )
    assert_allclose(clean[512:-512], sine(10, 256)[512:-512], atol=1e-3)


@pytest.mark.parametrize(
    ("old", "new"), [(256, 32), (173.61, 100), (173.61, 256), (250, 173.61), (128, 128)]
)
def test_resampling_keeps_time_and_offset(old, new):
    resampled = Resampler(old, new).fit_transform(60_000 + sine(5, old, 100))
    expected = sine(5, new, 100)
    assert len(resampled) == len(expected)
    assert_allclose(resampled[50:-50] - 60_000, expected[50:-50], atol=3e-3)


@pytest.mark.parametrize("old", [256, 173.61])
def test_resampling_does_not_alias(old):
    assert np.abs(Resampler(old, 32).fit_transform(sine(22, old))[20:-20]).max() < 2e-3


def test_resampling_matches_scipy_away_from_the_ends(signals):
    ours, theirs = (
        Resampler(256, 64).fit_transform(signals),
        signal.resample_poly(signals, 1, 4, axis=-1),
    )
    assert_allclose(ours[..., 11:-11], theirs[..., 11:-11], atol=1e-9)


def test_the_old_rate_is_refused_after_resampling():
    with pytest.raises(ValueError, match="sfreq is 256 Hz, but the input is sampled at 32 Hz"):
        make_pipeline(Resampler(256, 32), Epocher(32), BandPower(256)).fit(eeg(2, 2, 4096))


@pytest.mark.parametrize("cls", [BandpassFilter, NotchFilter, Resampler], ids=label)
def test_a_recording_stays_a_recording_with_its_events(cls):
    recording = Recording(eeg(2, 1280), 128, ["O1", "O2"], [(2, 3, "sz")])
    result = build(cls).fit_transform(recording)
    assert (result.ch_names, result.events, result.duration) == (["O1", "O2"], recording.events, 10)
    assert_allclose(result.data, build(cls).fit_transform(recording.data))


def test_a_matrix_may_have_other_rows_than_in_fit():
    assert BandpassFilter(128, 1, 30).fit(eeg(9, 256)).transform(eeg(2, 256)).shape == (2, 256)


@pytest.mark.parametrize("cls", [BandpassFilter, NotchFilter], ids=label)
def test_under_propagate_the_stretches_between_gaps_are_filtered_alone(cls):
    X, step = eeg(2, 2, 900), build(cls, nan_policy="propagate")
    expected, x, alone = step.fit_transform(X), X[1, 0], build(cls).transform
    expected[1, 0] = np.r_[alone(x[:400]), [np.nan] * 6, alone(x[406:])]
    x[[400, 405]] = np.nan, np.inf
    assert_array_equal(step.fit_transform(X), expected)


@pytest.mark.parametrize("new", [32, 100, 300])
@pytest.mark.parametrize("at", [0, 3, 500, -1])
def test_under_propagate_resampling_spoils_only_the_samples_near_a_gap(new, at):
    x, step = 1000 + eeg(1024), Resampler(128, new, nan_policy="propagate")
    expected = step.fit_transform(x)
    x[at] = np.nan
    result = step.transform(x)
    lost = np.isnan(result)
    assert 0 < lost.sum() / new < 25 / min(new, 128)
    assert_allclose(result[~lost], expected[~lost], rtol=1e-12)


@pytest.mark.parametrize("cls", [BandpassFilter, NotchFilter, Resampler], ids=label)
def test_a_dead_stretch_is_still_found_to_be_flat_after_a_filter(cls):
    x = eeg(128 * 100)
    x[128 * 20 : 128 * 80] = 0.1
    filtered = build(cls).fit_transform(x)
    with pytest.warns(UserWarning, match="flat"):
        table = HjorthTransformer().fit_transform(filtered.reshape(10, -1))
    assert_array_equal(table[4:6], 0)
    if cls is BandpassFilter:
        sos = signal.butter(4, (1, 13), "band", fs=128, output="sos")
        assert_allclose(filtered, signal.sosfiltfilt(sos, x), atol=1e-9)
