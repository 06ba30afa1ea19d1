import antropy
import numpy as np
import pytest
import scipy.stats
from hypothesis import given
from hypothesis import strategies as st
from numpy.lib.stride_tricks import sliding_window_view

from skeeg.dsp._entropy import (
    lempel_ziv,
    permutation_entropy,
    shannon_entropy,
    svd_entropy,
    svd_fisher_info,
)
from tests.dsp.invariants import quantised


@pytest.fixture(params=["simulated", "bonn/Z/Z001.txt", "bonn/S/S001.txt"])
def x(request, rng):
    if request.param == "simulated":
        return quantised(rng, 501)
    return np.loadtxt(request.getfixturevalue("real")(request.param))


@pytest.mark.parametrize("settings", [(3, 1, False), (2, 1, True), (4, 3, False), (7, 2, True)])
def test_permutation_and_svd_entropy_equal_antropy(x, settings):
    assert permutation_entropy(x, *settings) == pytest.approx(antropy.perm_entropy(x, *settings))
    assert svd_entropy(x, *settings) == pytest.approx(antropy.svd_entropy(x, *settings))


def test_svd_entropy_keeps_its_digits_on_an_offset(x):
    assert svd_entropy(x + 6e7) == pytest.approx(antropy.svd_entropy(x + 6e7), rel=1e-7)


def test_fisher_information_follows_its_definition(x):
    p = np.linalg.svd(sliding_window_view(x, 19)[:, ::2], compute_uv=False)
    p /= p.sum()
    assert svd_fisher_info(x, 10, 2) == pytest.approx((np.diff(p) ** 2 / p[:-1]).sum())


@pytest.mark.parametrize("n_bins", [2, 16, 64])
def test_shannon_entropy_is_that_of_numpys_histogram(x, n_bins):
    bits = scipy.stats.entropy(np.histogram(x, n_bins)[0], base=2)
    assert shannon_entropy(x, n_bins) == pytest.approx(bits)
    assert shannon_entropy(x, n_bins, normalize=True) == pytest.approx(bits / np.log2(n_bins))


@pytest.mark.parametrize("normalize", [False, True])
def test_lempel_ziv_equals_antropy(x, normalize):
    expected = antropy.lziv_complexity(x > np.median(x), normalize)
    assert lempel_ziv(x, normalize) == pytest.approx(expected)


@given(st.integers(0, 999), st.integers(2, 60))
def test_lempel_ziv_equals_antropy_on_short_sequences(seed, n_times):
    rows = np.random.default_rng(seed).integers(4, size=(20, n_times))
    expected = [antropy.lziv_complexity(row > np.median(row)) for row in rows]
    assert lempel_ziv(rows).tolist() == expected


@pytest.mark.parametrize(
    ("func", "name", "value"),
    [
        (permutation_entropy, "order", 11),
        (permutation_entropy, "delay", 0),
        (svd_entropy, "order", 1),
        (svd_fisher_info, "delay", 1.5),
        (shannon_entropy, "n_bins", 10**9),
        (lempel_ziv, "normalize", "False"),
    ],
)
def test_bad_settings_are_named(func, name, value):
    with pytest.raises(ValueError, match=f"{name} must be"):
        func(np.arange(99), **{name: value})
