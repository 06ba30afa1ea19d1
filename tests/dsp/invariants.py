"""Checks that hold for every array function, and the signals that strain them."""

import numpy as np
import scipy.signal
from numpy.testing import assert_allclose, assert_array_equal


def sine(freq, sfreq, seconds=8.0, phase=0.0):
    return np.sin(2 * np.pi * freq * np.arange(round(seconds * sfreq)) / sfreq + phase)


def quantised(rng, shape):
    """Simulated counts of a coarse converter, full of ties."""
    volts = np.cumsum(rng.normal(size=shape), axis=-1) / 2 + 2 * rng.normal(size=shape)
    return np.round(volts).astype(int).astype(float)


def mirrored(x):
    """One period of the signal without its trend, as the wavelet methods extend it."""
    rest = scipy.signal.detrend(x)
    return np.concatenate([rest, rest[::-1]])


def awkward(n_times):
    """Signals that make formulas divide by zero."""
    t = np.arange(n_times)
    shapes = [t, t % 2, t % 4, t // 7, t == 0, t == 5, t == n_times - 1, t >= n_times // 2]
    return np.array([*shapes, sine(1, 10, n_times / 10).round(6)], dtype=float)


def assert_same_in_any_batch(func, x):
    x = x.copy()
    x.flags.writeable = False
    together = func(x)
    assert_array_equal([func(row) for row in x], together)
    assert_array_equal(func(np.asfortranarray(x[None, 1:]))[0], together[1:])
    assert func(x[:0]).shape == (0, *together.shape[1:])


def assert_ignores_unit(func, x, power=0):
    expected = func(x)
    assert np.isfinite(expected).all()
    for unit in (1e-6, 0.195, 1e-100, 1e100) if power else (1e-6, 0.195, 1e-300, 1e300):
        assert_close(func(x * unit) / unit**power, expected)


def assert_ignores_offset(func, x):
    assert_close(func(x + 60_000.1), func(x))


def assert_close(actual, expected):
    assert_allclose(actual, expected, rtol=1e-6, atol=1e-9 * np.abs(expected).max())


def assert_nan_stays_in_its_row(func, x):
    for bad in (np.nan, np.inf, -np.inf):
        spoilt = x.copy()
        spoilt[0, ..., 3] = bad
        values = func(spoilt)
        assert np.isnan(values[0]).all()
        assert_array_equal(values[1:], func(x)[1:])
