import numpy as np
import pytest
from hypothesis import given
from hypothesis import strategies as st
from numpy.testing import assert_allclose, assert_array_equal
from scipy import integrate, signal

from skeeg import BandPower, sliding_bands
from tests.estimators import eeg, sine

TOLERANCES = {
    **dict.fromkeys(["periodogram", "welch", "autocorrelation", "multitaper"], 0.03),
    "morlet": 0.1,
    "hht": 0.1,
    "dwt": 0.2,
}
each_method = pytest.mark.parametrize("method", TOLERANCES)


def test_published_deep_sleep_band_powers_are_reproduced(real):
    x = np.loadtxt(real("sleep/n3-100hz.txt"))[None]
    bands = {"delta": (1, 4), "theta": (4, 8), "alpha": (8, 13), "beta": (13, 30)}
    power = BandPower(100, bands, segment_length=4, integration="simpson")
    assert_array_equal(power.fit_transform(x).round(4), [[192.1939, 33.5008, 16.7026, 4.7886]])
    assert power.dominant_band(x).tolist() == [["delta"]]
    relative = power.set_params(relative=True).fit_transform(x)
    assert_array_equal(relative.round(4), [[0.4711, 0.0821, 0.0409, 0.0117]])


@pytest.mark.parametrize("integration", ["sum", "simpson", "mean"])
@pytest.mark.parametrize(("fmin", "fmax"), [(0, None), (1, 30)])
def test_integrations_match_their_definitions(signals, integration, fmin, fmax):
    freqs, psd = signal.welch(signals, 128, nperseg=256)

    def area(low, high):
        inside, closed = (freqs >= low) & (freqs < high), (freqs >= low) & (freqs <= high)
        return {
            "sum": psd[..., inside].sum(axis=-1) * 0.5,
            "simpson": integrate.simpson(psd[..., closed], dx=0.5),
            "mean": psd[..., inside].mean(axis=-1),
        }[integration]

    bands = [(1, 4), (3.2, 12.7), (8, 30)]
    absolute = np.stack([area(*band) for band in bands], axis=-1)
    power = BandPower(128, bands, integration=integration, fmin=fmin, fmax=fmax)
    assert_allclose(power.fit_transform(signals), absolute.reshape(2, -1))
    relative = np.log(absolute / area(fmin, fmax or 64)[..., None])
    assert_allclose(
        power.set_params(relative=True, log=True).fit_transform(signals), relative.reshape(2, -1)
    )


@each_method
@pytest.mark.parametrize("sfreq", [32, 100, 160, 173.61, 256, 2048])
def test_a_unit_sine_reads_a_half_in_alpha(method, sfreq):
    X = [sine(10.3, sfreq, phase=phase) for phase in np.arange(0, 3, 0.5)]
    power = BandPower(sfreq, method=method)
    assert_allclose(power.fit_transform(X)[:, 2], 0.5, rtol=TOLERANCES[method])
    assert (power.dominant_band(X) == "alpha").all()


@each_method
def test_twice_the_amplitude_in_theta_gives_a_theta_beta_ratio_of_four(method):
    X = [sine(6, 256, amplitude=2) + sine(20, 256)]
    for ratios in (["theta/beta"], [("theta", "beta")]):
        power = BandPower(256, method=method, ratios=ratios, relative=True)
        assert power.fit_transform(X)[0, -1] == pytest.approx(4, rel=TOLERANCES[method])
        assert power.get_feature_names_out()[-1] == "ch0_theta/beta"


@each_method
@pytest.mark.parametrize("sfreq", [100, 173.61])
def test_a_sine_on_an_edge_is_counted_once(method, sfreq):
    X = [sine(4, sfreq) + 0.01 * eeg(round(8 * sfreq))]
    low, high, both = BandPower(sfreq, [(1, 4), (4, 8), (1, 8)], method=method).fit_transform(X)[0]
    assert low + high == pytest.approx(both, rel=1e-12)
    tiles = [(0, 4), (4, 13), (13, sfreq / 2)]
    assert BandPower(sfreq, tiles, method=method, relative=True).fit_transform(
        X
    ).sum() == pytest.approx(1)


@given(st.sets(st.integers(1, 99), min_size=1, max_size=6), st.integers(200, 900))
def test_any_bands_that_tile_the_range_sum_to_one(cuts, n_times):
    edges = np.array([0, *sorted(cuts), 100]) / 2
    power = BandPower(100, np.c_[edges[:-1], edges[1:]], method="periodogram", relative=True)
    assert power.fit_transform(eeg(1, n_times)).sum() == pytest.approx(1)


def test_sliding_bands_hold_the_cork_bins():
    x, bands = eeg(256), sliding_bands(0, 13, width=2, step=1)
    assert bands == [(low, low + 2) for low in range(12)]
    bins = np.abs(np.fft.fft(x)) ** 2 / 256
    power = BandPower(32, bands, method="periodogram", scaling="dft", detrend=False)
    assert_allclose(power.fit_transform([x])[0, :2], [bins[0:16].sum(), bins[8:24].sum()])
    assert sliding_bands(0, 0.5, 0.2, 0.1) == [(0, 0.2), (0.1, 0.3), (0.2, 0.4), (0.3, 0.5)]


def test_default_bands_are_cut_to_nyquist_and_to_the_range():
    assert BandPower(32).fit(eeg(1, 256)).bands_[-1] == ("beta", 13, 16)
    assert BandPower(160).fit(eeg(1, 256)).bands_[-1] == ("gamma", 30, 80)
    assert BandPower(160, fmin=5, fmax=13).fit(eeg(1, 256)).bands_ == [
        ("theta", 5, 8),
        ("alpha", 8, 13),
    ]


def test_a_dict_comes_in_order_of_frequency_and_a_list_as_given():
    def names(bands):
        return list(BandPower(100, bands, ch_names=["O1"]).fit(eeg(1, 256)).get_feature_names_out())

    assert names({"fast": (20, 30), "slow": (1, 4)}) == ["O1_slow", "O1_fast"]
    assert names([("fast", 20, 30), (0.5, 4)]) == ["O1_fast", "O1_0.5-4Hz"]


@pytest.mark.parametrize(
    ("band", "cause"),
    [((60, 70), "Nyquist"), ((30, 70), "Nyquist"), ((13, 8), "reversed"), ((8.1, 8.4), "no bin")],
)
def test_an_impossible_band_is_refused_by_name_with_the_resolution(band, cause):
    with pytest.raises(ValueError, match=rf"'mine'.*{cause}.*resolution 0\.5 Hz"):
        BandPower(100, {"mine": band}).fit(eeg(1, 800))


@pytest.mark.parametrize("method", ["morlet", "dwt", "hht"])
def test_a_band_above_nyquist_is_refused_by_name_without_a_spectrum(method):
    with pytest.raises(ValueError, match=r"'mine'.*Nyquist"):
        BandPower(100, {"mine": (60, 70)}, method=method).fit(eeg(1, 800))


@pytest.mark.parametrize(
    ("settings", "cause"),
    [
        ({"bands": (8, 13)}, "list of"),
        ({"bands": [("a", 1, 2), ("a", 2, 3)]}, "'a' twice"),
        ({"bands": [(8, 8.4)], "integration": "simpson"}, "two bins"),
        ({"ratios": ["theta/sigma"]}, "one of 'delta'"),
        ({"ratios": ("theta", "beta")}, "list of"),
        ({"method": "morlet", "n_cycles": 7}, r"at least \d+ samples"),
    ],
)
def test_malformed_settings_are_refused_with_their_cause(settings, cause):
    with pytest.raises(ValueError, match=cause):
        BandPower(100, **settings).fit(eeg(1, 800))


@pytest.mark.filterwarnings("ignore:.*flat signal")
def test_the_dominant_band_ignores_ratios_and_is_empty_without_power():
    X = np.array([[sine(6), sine(20, amplitude=1e-6), 0 * sine(6), np.nan * sine(6)]])
    power = BandPower(128, log=True, ratios=["beta/gamma"], nan_policy="propagate")
    power.set_output(transform="pandas").fit(X)
    assert power.dominant_band(X).tolist() == [["theta", "beta", "", ""]]
    assert power.log


def test_float32_edges_mean_the_decimals_that_they_show():
    power = BandPower(100, np.array([(4, 8.1), (8.1, 13)], np.float32), method="periodogram")
    assert_allclose(power.fit_transform([sine(8.1, 100, 10)]), [[0, 0.5]], atol=1e-12)
