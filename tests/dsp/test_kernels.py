"""The vector kernels against plain NumPy, at lengths and batches that do not fill a vector."""

import numpy as np
import pytest
from hypothesis import given, settings
from hypothesis import strategies as st
from numpy.lib.stride_tricks import sliding_window_view
from numpy.testing import assert_allclose, assert_array_equal

from skeeg import dsp
from skeeg.dsp import _jit, _regularity, _spectral, crossings
from skeeg.dsp._arrays import centre, per_signal
from skeeg.dsp._filters import Polyphase, butterworth, notch
from skeeg.dsp._jit import compiled
from skeeg.dsp._lanes import bits, count_bits, fma, lane, load, splat, sqrt, store, total, where
from skeeg.dsp._rescale import rescale
from skeeg.dsp._scan import extremes, ranges, spread
from skeeg.dsp._svd import singular_values
from tests.dsp import invariants

SEEDS = st.integers(0, 9999)


@compiled
def every_operation(x, out):
    a, b = load(x, 0), load(x, 3)
    store(out, 0, fma(a, 2, b) / sqrt(abs(a) + 1) - 3 * b)
    store(out, 8, where((a < b) & (a >= 0) | (a == 1), a, splat(7)))
    return total(a), lane(b, 5), bits(a > b), bits(a <= b), count_bits(-2)


def test_compiled_vectors_do_what_their_numpy_definitions_say():
    x, outs = np.array([1, -2, 0, 4, 1, 9, -3, 2, 5, np.nan, 2.0]), np.empty((2, 16))
    assert every_operation(x, outs[0]) == every_operation.func(x, outs[1])
    assert_array_equal(*outs)


@settings(max_examples=100)
@given(SEEDS, st.integers(4, 70), st.sampled_from([0.1, 0.5, 0.95]))
def test_crossings_pass_over_runs_of_zeros_of_any_length(seed, n_times, share_of_zeros):
    rng = np.random.default_rng(seed)
    x = rng.integers(-2, 3, (5, n_times)) * (rng.random((5, n_times)) > share_of_zeros)
    for order, counts in enumerate(crossings(x)[:3]):
        signs = np.sign(np.diff(x, order))
        assert counts.tolist() == [np.count_nonzero(np.diff(row[row != 0])) for row in signs]


@given(SEEDS, st.integers(2, 12), st.integers(1, 3), st.integers(0, 40))
def test_singular_values_are_lapacks_whatever_the_rank(seed, order, delay, extra):
    span = (order - 1) * delay + 1
    n_times = span + order + extra + 5
    noise = np.random.default_rng(seed).normal(size=(3, n_times))
    x = np.vstack([noise, noise + 1e6, invariants.awkward(n_times)])
    x = rescale(x[np.ptp(x, axis=1) > 0])[0]
    expected = np.linalg.svd(sliding_window_view(x, span, 1)[..., ::delay], compute_uv=False)
    actual = np.sort(per_signal(singular_values, x, order, delay))[:, ::-1]
    assert_allclose(actual, expected, rtol=1e-12, atol=1e-14 * expected.max())


@given(SEEDS, st.integers(12, 300), st.integers(1, 10))
def test_sample_entropy_is_the_same_by_both_ways_of_counting(seed, n_times, order):
    x = invariants.quantised(np.random.default_rng(seed), (3, n_times))
    by_every_pair = _regularity.sample_entropy(x, order, 0.77)
    with pytest.MonkeyPatch.context() as patch:
        patch.setattr(_regularity, "_SHORT", 0)
        assert_array_equal(_regularity.sample_entropy(x, order, 0.77), by_every_pair)


@given(SEEDS, st.integers(1, 9), st.integers(1, 40))
def test_edge_frequencies_are_the_first_bins_to_reach_their_share(seed, n_rows, n_bins):
    power = np.random.default_rng(seed).integers(3, size=(n_rows, n_bins + 2)).astype(float)
    bins, shares = _spectral.Bins(np.arange(n_bins + 2.0), 1, n_bins + 1, 1.0), (0.0, 0.5, 0.9, 1.0)
    sums = power[:, 1:-1].cumsum(axis=1)
    expected = [(1 + np.searchsorted(s, s[-1] * np.array(shares))) * (s[-1] > 0) for s in sums]
    assert_array_equal(_spectral.edge_frequency(power, bins, shares), expected)


@pytest.mark.parametrize("n_times", [1, 2, 3, 8, 9, 41])
def test_the_small_passes_work_at_any_length(n_times, rng):
    x = rng.normal(size=(3, n_times)) * [[1e-200], [1], [-1e200]]
    assert_allclose(spread(x), np.abs(x - x[:, :1]).sum(axis=1))
    assert_allclose(centre(x), x - x.mean(axis=1, keepdims=True))
    assert [extremes(row) for row in x] == [(row.min(), row.max()) for row in x]
    parts = np.array_split(x, min(n_times, 2), axis=1)
    assert_array_equal(ranges(x, len(parts)).T, [np.ptp(part, axis=1) for part in parts])
    scaled, divisors = rescale(x)
    assert_array_equal(scaled * divisors[:, None], x)
    assert_allclose(np.abs(scaled).max(axis=1), 0.75, atol=0.25)
    for place in (0, -1):
        for bad in (np.nan, np.inf):
            spoilt = x.copy()
            spoilt[1, place] = bad
            assert np.isfinite(spread(spoilt)).tolist() == [True, False, True]


@pytest.mark.parametrize(
    "func",
    [
        butterworth(256, 1, 30, 5),
        notch(256, (50,), 30),
        Polyphase(5, 16),
        Polyphase(33, 32),
        Polyphase(1, 20),
        dsp.crossings,
        dsp.hjorth,
        dsp.sample_entropy,
        dsp.shannon_entropy,
        dsp.svd_entropy,
    ],
)
def test_no_kernel_reaches_outside_its_arrays(func, rng, monkeypatch):
    """Compiled code checks no bounds. Run as Python, the same source does."""
    signals = [rng.normal(size=(2, n_times)).round(1) for n_times in range(34, 43)]
    compiled_values = [func(x) for x in signals]
    monkeypatch.setattr(_jit._Kernel, "__call__", lambda kernel, *args: kernel.func(*args))
    for x, expected in zip(signals, compiled_values, strict=True):
        with np.errstate(all="ignore"):
            assert_allclose(func(x), expected, atol=1e-12)
