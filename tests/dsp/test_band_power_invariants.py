import numpy as np
import pytest
from numpy.testing import assert_allclose, assert_array_equal

from skeeg._basics.checks import TooShortError
from skeeg.dsp._dwt import dwt_band_power
from skeeg.dsp._hilbert import hht_band_power
from skeeg.dsp._morlet import morlet_band_power
from tests.dsp import invariants
from tests.dsp.invariants import sine

TOLERANCES = {morlet_band_power: 0.1, dwt_band_power: 0.2, hht_band_power: 0.1}
BANDS = [(0, 4), (4, 8), (8, 13), (13, 50), (0, 50)]
PHASES = np.linspace(0, 2 * np.pi, 12, endpoint=False)

pytestmark = pytest.mark.parametrize("method", TOLERANCES)


@pytest.mark.parametrize("sfreq", [32, 100, 173.61, 256])
def test_a_unit_sine_reads_half_at_any_phase(method, sfreq):
    x = [sine(10.3, sfreq, phase=phase) for phase in PHASES]
    assert_allclose(method(x, sfreq, [(8, 13)]), 0.5, rtol=TOLERANCES[method])


@pytest.mark.parametrize("sfreq", [100, 160, 173.61, 256])
def test_twice_the_amplitude_is_four_times_the_power(method, sfreq):
    x = [2 * sine(6, sfreq, phase=phase) + sine(20, sfreq, phase=5 * phase) for phase in PHASES]
    theta, beta = method(x, sfreq, [(4, 8), (13, 30)]).T
    assert_allclose(theta / beta, 4, rtol=0.05)


@pytest.mark.parametrize("sfreq", [32, 100, 160, 173.61, 256, 2048])
def test_adjacent_bands_add_up_in_one_second(method, sfreq, rng):
    x = rng.normal(size=(3, int(sfreq)))
    power = method(x, sfreq, [(0, 0.5), (0.5, 4), (4, 13.3), (13.3, sfreq / 2), (0, sfreq / 2)])
    assert (power >= 0).all()
    assert_allclose(power[:, :-1].sum(axis=1), power[:, -1], rtol=1e-12)
    assert_allclose(power[:, -1], x.var(axis=1), rtol=0.5 if method is hht_band_power else 1e-9)


def test_a_band_does_not_depend_on_the_others(method, rng):
    x = rng.normal(size=301)
    assert_array_equal([method(x, 100, [band])[0] for band in BANDS], method(x, 100, BANDS))


def test_batch_unit_offset_and_nan_follow_the_common_rules(method, rng):
    def power(x):
        return method(x, 100, BANDS)

    x = np.vstack([invariants.quantised(rng, (60, 173)), invariants.awkward(173)])
    invariants.assert_same_in_any_batch(power, x)
    invariants.assert_ignores_unit(power, x, power=2)
    invariants.assert_ignores_offset(power, x)
    invariants.assert_nan_stays_in_its_row(power, x)


def test_flat_signals_have_no_power(method):
    assert_array_equal(method([[0.0] * 101, [0.1] * 101], 100, BANDS), 0)


def test_the_shortest_signal_works_and_a_shorter_is_refused(method, rng):
    needed = 5 if method is hht_band_power else 2
    assert np.isfinite(method(rng.normal(size=(50, needed)), 100, BANDS)).all()
    with pytest.raises(TooShortError, match=f"at least {needed} samples"):
        method(np.ones(needed - 1), 100, BANDS)


def test_impossible_bands_and_absurd_work_are_refused(method):
    with pytest.raises(ValueError, match="Nyquist"):
        method(np.ones(100), 100, [(30, 60)])
    with pytest.raises(ValueError, match="Use fewer bands"):
        method(np.ones(10_000), 100, [(1, 2)] * 10_000)
