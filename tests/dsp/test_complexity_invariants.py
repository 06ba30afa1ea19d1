import numpy as np
import pytest
from numpy.testing import assert_array_equal

from skeeg._basics.checks import TooShortError
from skeeg.dsp import _entropy, _fractal, _regularity
from tests.dsp import invariants

# The shortest signal and the value of a flat one, with default settings.
LIMITS = {
    _regularity.sample_entropy: (4, 0),
    _regularity.approximate_entropy: (4, 0),
    _entropy.permutation_entropy: (4, 0),
    _entropy.svd_entropy: (5, 0),
    _entropy.svd_fisher_info: (5, 0),
    _entropy.shannon_entropy: (2, 0),
    _entropy.lempel_ziv: (2, 2),
    _fractal.higuchi_fd: (20, 1),
    _fractal.katz_fd: (3, 1),
    _fractal.petrosian_fd: (3, 1),
    _fractal.dfa: (20, 0),
    _fractal.hurst: (32, 0),
}

pytestmark = pytest.mark.parametrize("func", LIMITS)


def test_a_signal_has_the_same_value_in_any_batch(func, rng):
    invariants.assert_same_in_any_batch(func, rng.normal(size=(19, 173)))


def test_unit_and_offset_change_nothing(func, rng):
    x = np.vstack([invariants.quantised(rng, (50, 160)), invariants.awkward(160)])
    invariants.assert_ignores_unit(func, x)
    if not func.__name__.startswith("svd"):
        invariants.assert_ignores_offset(func, x)


def test_nan_stays_in_its_row(func, rng):
    invariants.assert_nan_stays_in_its_row(func, rng.normal(size=(3, 64)))


def test_integers_do_not_overflow(func, rng):
    x = rng.choice([-30_000, 0, 30_000], 64).astype(np.int16)
    assert func(x) == func(x.astype(float))


def test_values_are_finite_over_any_dynamic_range(func, rng):
    x = rng.normal(size=(200, 64))
    x[:, 32:] *= np.logspace(-150, -170, 200)[:, None]
    assert np.isfinite(func(x)).all()


def test_flat_signals_have_the_documented_value(func):
    assert_array_equal(func([[0.0] * 101, [0.1] * 101]), LIMITS[func][1])


def test_the_shortest_signal_works_and_a_shorter_is_refused(func, rng):
    needed = LIMITS[func][0]
    assert np.isfinite(func(rng.integers(3, size=(200, needed)))).all()
    with pytest.raises(TooShortError, match=f"at least {needed} samples"):
        func(rng.normal(size=needed - 1))
