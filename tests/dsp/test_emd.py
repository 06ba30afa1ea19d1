import emd as peer
import numpy as np
import pytest
from hypothesis import given
from hypothesis import strategies as st
from numpy.testing import assert_allclose, assert_array_equal
from scipy.interpolate import CubicSpline

from skeeg.dsp._emd import _add_half_spline, emd
from tests.dsp import invariants
from tests.dsp.invariants import sine

# The emd package calls numpy.log10 in a way that NumPy warns of.
pytestmark = pytest.mark.filterwarnings("ignore:'where' used without 'out'")


def test_envelopes_through_fairly_even_knots_are_scipys_clamped_splines(rng):
    times, values = np.array([0, 8.6, 17, 29.5, 38.2, 49]), rng.normal(size=6)
    out = np.zeros(50)
    _add_half_spline(times, values, out, np.empty((2, 52)))
    assert_allclose(2 * out, CubicSpline(times, values, bc_type="clamped")(np.arange(50)))


@pytest.mark.parametrize(("sfreq", "fast", "slow"), [(256, 30, 4), (100, 20, 6), (173.61, 12, 3)])
def test_two_tones_separate_as_in_the_emd_package(sfreq, fast, slow):
    tones = np.array([sine(fast, sfreq, phase=0.3), 2 * sine(slow, sfreq, phase=1)])
    modes = emd(tones.sum(axis=0))[0][:2]
    theirs = peer.sift.sift(tones.sum(axis=0)).T[:2]
    assert np.std(modes - tones, axis=1).max() < 0.06
    assert np.std((modes - theirs)[:, int(sfreq) : -int(sfreq)], axis=1).max() < 0.06


def test_the_first_mode_of_real_eeg_is_the_emd_packages(real):
    x = np.loadtxt(real("bonn/O/O001.txt"))
    assert np.corrcoef(emd(x)[0][0], peer.sift.sift(x)[:, 0])[0, 1] > 0.95


@given(st.integers(0, 999), st.integers(5, 400))
def test_quantised_signals_decompose_alike_in_any_unit(seed, n_times):
    x = invariants.quantised(np.random.default_rng(seed), n_times)
    modes, residue = emd(x)
    assert_allclose(modes.sum(axis=0) + residue, x, atol=1e-12)
    assert_allclose(emd(x * 1e-6)[0] * 1e6, modes, atol=1e-7)
    assert_allclose(emd(x + 60_000.1)[0], modes, atol=1e-6)


def test_modes_get_slower_until_the_residue_no_longer_oscillates(rng):
    modes, residue = emd(rng.normal(size=2048))
    crossings = np.diff(modes > 0).sum(axis=1)
    assert (np.diff(crossings) < 0).all()
    assert np.diff(np.diff(residue) > 0).sum() < 3


@pytest.mark.parametrize("x", [np.zeros(50), np.full(50, 0.1), np.arange(50), np.arange(50) // 7])
def test_flat_and_monotonic_signals_are_all_residue(x):
    modes, residue = emd(x)
    assert modes.shape == (0, 50)
    assert_array_equal(residue, x)


def test_a_dropout_does_not_blow_the_modes_up(rng):
    for x in rng.normal(size=(10, 2048)):
        x[700:1300] = 0
        assert (emd(x)[0] ** 2).sum() < 3 * (x**2).sum()


def test_max_modes_keeps_the_first_modes(rng):
    x = rng.normal(size=500)
    assert_array_equal(emd(x, max_modes=2)[0], emd(x)[0][:2])
    assert_array_equal(emd(x, max_modes=10**12)[0], emd(x)[0])


def test_bad_input_is_refused():
    with pytest.raises(ValueError, match="one signal"):
        emd(np.ones((2, 50)))
    with pytest.raises(ValueError, match="NaN"):
        emd([0, 1, np.nan, 1, 0, 1])
    with pytest.raises(ValueError, match="max_modes must be"):
        emd(np.ones(50), max_modes=0)
