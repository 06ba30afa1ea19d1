import numpy as np
import pytest
from numpy.testing import assert_array_equal
from scipy.signal import welch
from sklearn.linear_model import LogisticRegression
from sklearn.model_selection import LeaveOneGroupOut, cross_val_score
from sklearn.pipeline import make_pipeline
from sklearn.preprocessing import StandardScaler

from skeeg.datasets import simulate_alpha, simulate_seizures

BANDS = [(0.5, 4), (4, 8), (8, 13), (13, 30), (30, 64)]
both = pytest.mark.parametrize("simulate", [simulate_alpha, simulate_seizures])


@pytest.fixture(scope="module")
def alpha():
    return simulate_alpha(random_state=0)


@pytest.fixture(scope="module")
def seizures():
    return simulate_seizures(random_state=0)


def log_power(x, bands):
    freqs, psd = welch(x, 128, nperseg=min(256, x.shape[-1]))
    return np.log(np.stack([psd[..., (freqs >= a) & (freqs < b)].sum(-1) for a, b in bands], -1))


def score(x, y, bands, **options):
    model = make_pipeline(StandardScaler(), LogisticRegression(max_iter=500))
    return cross_val_score(model, log_power(x, bands).reshape(len(y), -1), y, **options).mean()


def test_alpha_is_learnable_and_poor_settings_score_lower(alpha):
    good = score(alpha.data, alpha.labels, BANDS)
    assert 0.8 <= good <= 0.95
    assert score(alpha.data, alpha.labels, [(13, 30)]) < good - 0.2
    assert score(alpha.data[..., :128], alpha.labels, BANDS) < good - 0.1


def test_seizures_are_learnable_across_patients_and_poor_settings_score_lower(seizures):
    x = seizures.data.reshape(8, 8, 75, 1024).swapaxes(1, 2).reshape(600, 8, 1024)
    middles = 8 * np.arange(75) + 4
    y = [any(e.onset < t < e.end for e in events) for events in seizures.events for t in middles]
    options = {"groups": np.repeat(range(8), 75), "cv": LeaveOneGroupOut(), "scoring": "roc_auc"}
    good = score(x, y, BANDS, **options)
    assert 0.8 <= good <= 0.95
    assert score(x, y, [(30, 64)], **options) < good - 0.2


def test_closing_the_eyes_raises_alpha_most_at_the_back(alpha):
    power = log_power(alpha.data, [(8, 13)])[..., 0]
    rise = power[alpha.labels == 1].mean(0) - power[alpha.labels == 0].mean(0)
    assert {alpha.ch_names[i] for i in np.argsort(rise)[-2:]} == {"O1", "O2"}
    assert abs(rise[alpha.ch_names.index("Fz")]) < 0.25 * rise.max()


def test_people_differ_in_alpha_peak_and_in_slope(alpha):
    freqs, psd = welch(alpha.data[alpha.labels == 1], 128, nperseg=256)
    near = (freqs > 6) & (freqs < 15)
    peaks = freqs[near][psd[:, -1, near].argmax(-1)]
    assert 8 <= peaks.min() <= 9
    assert 11 <= peaks.max() <= 12.5
    away = ((freqs >= 3) & (freqs <= 6)) | ((freqs >= 16) & (freqs <= 30))
    slopes = np.polyfit(np.log(freqs[away]), np.log(psd[:, alpha.ch_names.index("Cz"), away]).T, 1)
    assert -2.1 < slopes[0].min() < -1.6
    assert -1.3 < slopes[0].max() < -0.8


def test_seizures_slow_down_and_grow(seizures):
    slower, larger = [], []
    for data, events in zip(seizures.data, seizures.events, strict=True):
        for event in events:
            ictal = data[:, round(event.onset * 128) : round(event.end * 128)]
            early, _, late, _ = np.array_split(ictal[ictal.var(1).argmax()], 4)
            freqs, psd = zip(*(welch(x, 128, nperseg=256) for x in (early, late)), strict=True)
            keep = (freqs[0] >= 2) & (freqs[0] <= 8)
            slower.append((psd[1] * freqs[0])[keep].argmax() < (psd[0] * freqs[0])[keep].argmax())
            larger.append(psd[1][keep].sum() > psd[0][keep].sum())
    assert np.mean(slower) > 0.8
    assert np.mean(larger) > 0.8


@pytest.mark.parametrize(("duration", "n_seizures"), [(1, 0), (30, 1), (90.5, 3), (2000, 2)])
def test_seizures_lie_in_order_inside_the_recording(duration, n_seizures):
    eeg = simulate_seizures(3, duration=duration, sfreq=32, n_seizures=n_seizures, random_state=1)
    for events in eeg.events:
        assert [event.label for event in events] == ["sz"] * n_seizures
        times = [0, *(time for event in events for time in (event.onset, event.end)), duration]
        assert (np.diff(times) > 0).all()
        assert all(10 <= event.duration <= 90 for event in events)


@both
@pytest.mark.parametrize("sfreq", [32, 173.61, 2048])
def test_signals_have_the_size_of_scalp_eeg_in_microvolts_at_any_rate(simulate, sfreq):
    eeg = simulate(2, duration=60, sfreq=sfreq, ch_names=["T3", "O1"], random_state=0)
    assert (eeg.data.shape, eeg.data.dtype) == ((2, 2, round(60 * sfreq)), np.float64)
    assert (eeg.sfreq, eeg.ch_names) == (sfreq, ["T3", "O1"])
    assert 5 < eeg.data.std(-1).min() <= eeg.data.std(-1).max() < 80


@both
@pytest.mark.parametrize("seed", [int, np.random.default_rng, np.random.RandomState])
def test_a_seed_fixes_the_data_however_many_recordings_follow(simulate, seed):
    one, more, other = (
        simulate(n, duration=60, sfreq=32, random_state=seed(state)).data
        for n, state in [(1, 0), (3, 0), (1, 1)]
    )
    assert_array_equal(one[0], more[0])
    assert not np.allclose(one, other)


@both
@pytest.mark.parametrize(
    ("settings", "message"),
    [
        ({"n_recordings": 0}, "n_recordings"),
        ({"duration": 0.1}, "duration"),
        ({"sfreq": 10}, "sfreq"),
        ({"duration": 1e12}, "the limit is"),
        ({"ch_names": []}, "ch_names"),
        ({"ch_names": ["O1", "O1"]}, "each once"),
        ({"ch_names": ["ECG"]}, "'ECG'. Choose from Fp1"),
        ({"random_state": "seed"}, "random_state"),
    ],
)
def test_bad_settings_are_refused(simulate, settings, message):
    with pytest.raises(ValueError, match=message):
        simulate(**settings)


def test_more_seizures_than_fit_are_refused():
    with pytest.raises(ValueError, match="n_seizures=2 needs 60 s"):
        simulate_seizures(duration=45)
