import numpy as np
import pytest
import pywt
from numpy.testing import assert_allclose, assert_array_equal

from skeeg._basics.checks import TooShortError
from skeeg.dsp._dwt import dwt_band_power, max_wavelet_level, wavelet_energy, wavelet_teager_energy
from tests.dsp import invariants
from tests.dsp.invariants import sine


@pytest.fixture(params=["simulated", "bonn/S/S001.txt"])
def x(request, rng):
    if request.param == "simulated":
        return invariants.quantised(rng, 512)
    return np.loadtxt(request.getfixturevalue("real")(request.param))[:4096]


@pytest.mark.parametrize("wavelet", ["haar", "db8", "sym5"])
@pytest.mark.parametrize("n_times", [32, 301, 512])
def test_band_power_is_the_energy_of_pywavelets_packets_over_every_shift(x, wavelet, n_times):
    x = x[:n_times]
    periods = np.tile(invariants.mirrored(x), 16)  # a length that five levels can halve
    shifts = np.array([np.roll(periods, shift) for shift in range(32)])
    nodes = pywt.WaveletPacket(shifts, wavelet, "periodization", axis=-1).get_level(5, "freq")
    expected = [(node.data**2).sum() / shifts.size for node in nodes]
    expected[0] += x.var() - periods.var()  # the trend
    bands = [(low, low + 1) for low in range(32)] + [(3.25, 3.5)]
    actual = dwt_band_power(x, 64, bands, wavelet=wavelet, level=5)
    assert_allclose(actual, [*expected, expected[3] / 4])


def test_the_default_level_resolves_half_a_hertz(x):
    assert dwt_band_power(x, 100, [(1, 4)]) == dwt_band_power(x, 100, [(1, 4)], level=7)


def test_a_level_deeper_than_the_signal_is_refused():
    with pytest.raises(TooShortError, match="at least 128 samples"):
        dwt_band_power(np.ones(100), 100, [(1, 4)], level=7)


def test_energies_by_level_follow_their_definitions(x):
    approximation, levels = x - x.mean(), []
    for _ in range(4):
        approximation, detail = pywt.dwt(approximation, "db4", "periodization")
        levels.append(detail)
    levels.append(approximation)
    teager = [
        np.mean([c[k] ** 2 - c[k - 1] * c[k + 1] for k in range(1, len(c) - 1)]) for c in levels
    ]
    assert_allclose(wavelet_teager_energy(x, level=4), teager)
    assert_allclose(wavelet_energy(x, level=4), [c @ c for c in levels])
    assert wavelet_energy(x, level=4).sum() == pytest.approx(x.size * x.var())


def test_mirrored_levels_keep_the_energy_and_do_not_see_a_drift(x):
    energy = wavelet_energy(x, level=4, extension="mirror")
    assert energy.sum() == pytest.approx(x.size * x.var())
    drifting = x + np.linspace(0, 40 * x.std(), x.size)
    assert_allclose(
        wavelet_energy(drifting, level=4, extension="mirror")[:3], energy[:3], rtol=0.05
    )
    assert wavelet_energy(drifting, level=4)[0] > 2 * energy[0]
    teager = [wavelet_teager_energy(y, level=4, extension="mirror")[:3] for y in (x, drifting)]
    assert_allclose(*teager, rtol=0.05)


def test_levels_run_from_fast_to_slow():
    x = [sine(freq, 128) for freq in (48, 24, 12, 2)]
    assert wavelet_energy(x, level=3).argmax(axis=1).tolist() == [0, 1, 2, 3]


@pytest.mark.parametrize("func", [wavelet_energy, wavelet_teager_energy])
class TestByLevel:
    def test_the_common_rules_hold(self, func, rng):
        def energy(x):
            return func(x, level=3)

        x = invariants.quantised(rng, (19, 173))
        invariants.assert_same_in_any_batch(energy, x)
        invariants.assert_ignores_unit(energy, x, power=2)
        invariants.assert_ignores_offset(energy, x)
        invariants.assert_nan_stays_in_its_row(energy, x)
        assert_array_equal(energy(np.full(173, 0.1)), 0)

    @pytest.mark.parametrize("wavelet", ["haar", "db4"])
    @pytest.mark.parametrize("n_times", [14, 32, 111, 112, 173])
    def test_the_deepest_level_works_and_the_next_is_refused(self, func, wavelet, n_times, rng):
        x, level = rng.normal(size=n_times), max_wavelet_level(n_times, wavelet)
        assert np.isfinite(func(x, wavelet=wavelet, level=level)).all()
        with pytest.raises(TooShortError):
            func(x, wavelet=wavelet, level=level + 1)

    @pytest.mark.parametrize("wavelet", ["bior2.2", "morl", "db99", ["db4"]])
    def test_a_wavelet_that_does_not_keep_energy_is_refused(self, func, wavelet):
        with pytest.raises(ValueError, match="wavelet must be orthogonal"):
            func(np.ones(100), wavelet=wavelet, level=1)
