import antropy
import numpy as np
import pytest
from hypothesis import given
from hypothesis import strategies as st
from numpy.lib.stride_tricks import sliding_window_view

from skeeg.dsp._regularity import approximate_entropy, sample_entropy


def matches(x, length, tolerance):
    stretches = sliding_window_view(x, length)
    return np.abs(stretches[:, None] - stretches).max(axis=-1) <= tolerance * x.std()


@given(st.integers(0, 999), st.integers(8, 90), st.integers(1, 5), st.sampled_from([0.21, 0.93]))
def test_both_follow_their_definitions(seed, n_times, order, tolerance):
    x = np.round(3 * np.random.default_rng(seed).normal(size=n_times))
    short, long = matches(x, order, tolerance), matches(x, order + 1, tolerance)
    phi = [np.log(table.mean(axis=1)).mean() for table in (short, long)]
    assert approximate_entropy(x, order, tolerance) == pytest.approx(phi[0] - phi[1])
    b, a, n = np.triu(short[:-1, :-1], 1).sum(), np.triu(long, 1).sum(), n_times - order
    expected = np.log(b / a if a else n * (n - 1) / 2)
    assert sample_entropy(x, order, tolerance) == pytest.approx(expected)


@pytest.mark.parametrize("name", ["bonn/Z/Z001.txt", "bonn/S/S001.txt"])
@pytest.mark.parametrize("order", [2, 3])
def test_both_equal_antropy_on_quantised_eeg(real, name, order):
    x = np.loadtxt(real(name))
    assert sample_entropy(x, order) == pytest.approx(antropy.sample_entropy(x, order), rel=1e-12)
    assert approximate_entropy(x, order) == pytest.approx(antropy.app_entropy(x, order), rel=1e-12)


def test_no_match_gives_the_largest_possible_value():
    assert sample_entropy(np.arange(10), tolerance=0.01) == pytest.approx(np.log(8 * 7 / 2))


@pytest.mark.parametrize("func", [sample_entropy, approximate_entropy])
def test_bad_settings_and_absurd_lengths_are_refused(func):
    with pytest.raises(ValueError, match="order must be"):
        func(np.arange(99), order=0)
    with pytest.raises(ValueError, match="tolerance must be"):
        func(np.arange(99), tolerance=0)
    with pytest.raises(ValueError, match="at most 524288 samples"):
        func(np.zeros(2**19 + 1))
