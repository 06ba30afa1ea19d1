"""The filter kernels against SciPy, at the lengths and designs that strain them."""

import numpy as np
import pytest
from hypothesis import given, settings
from hypothesis import strategies as st
from numpy.testing import assert_allclose, assert_array_equal
from scipy import signal

from skeeg.dsp._filters import Polyphase, butterworth, notch
from tests.dsp import invariants
from tests.estimators import eeg

DESIGNS = [
    butterworth(256, 0.5, 30, 4),
    butterworth(256, 1, None, 1),
    butterworth(256, None, 127, 5),
    butterworth(256, 8, 13, 9),
    butterworth(256, 0.5, 100, 20),
    butterworth(2048, 0.1, 30, 4),
    notch(256, (50,), 30),
    notch(1000, (50, 100, 150, 200, 250), 30),
]


@pytest.mark.parametrize("design", DESIGNS)
def test_zero_phase_is_sosfiltfilt_at_every_remainder_of_the_length(design, signals):
    shortest = design._min_times
    for n_times in (*range(shortest, shortest + 9), signals.shape[-1]):
        x = signals[..., :n_times] - signals[..., :1]
        assert_allclose(design(x), signal.sosfiltfilt(design.sos, x), rtol=0, atol=1e-9 * x.std())


@settings(max_examples=100)
@given(
    factors=st.sampled_from([(1, 8), (5, 16), (2, 1), (128, 125), (1, 300), (7, 3), (800, 1736)]),
    extra=st.one_of(st.integers(0, 40), st.integers(4000, 9000)),
)
def test_resampling_is_resample_poly_up_to_the_ends(factors, extra):
    up, down = np.array(factors) // np.gcd(*factors)
    x = eeg(2, max(2, -(-down // up)) + extra)
    taps = signal.firwin(20 * max(up, down) + 1, 1 / max(up, down), window=("kaiser", 5.0))
    for phase in range(up):
        taps[phase::up] /= up * taps[phase::up].sum()
    expected = signal.resample_poly(x, up, down, axis=-1, window=taps, padtype="antireflect")
    assert_allclose(Polyphase(int(up), int(down))(x), expected, rtol=0, atol=1e-9)


@pytest.mark.parametrize("design", [DESIGNS[0], DESIGNS[3], Polyphase(5, 16), Polyphase(1, 1)])
def test_a_signal_is_filtered_alike_in_any_batch_and_into_a_given_array(design):
    x = eeg(11, 301)
    invariants.assert_same_in_any_batch(design, x)
    out = np.empty((11, design.n_times_out(301)))
    assert design(x, out) is out
    assert_array_equal(out, design(x))
    with pytest.raises(ValueError, match="out must be"):
        design(x, out[:, 1:])


@pytest.mark.parametrize("start", range(100, 150, 7))
def test_a_flat_stretch_stays_exactly_flat_wherever_it_lies(start):
    design, x = Polyphase(1, 2), eeg(300)
    x[start : start + 2 * design.reach() + 6] = 0.1
    first = -(-(start + design.reach()) // 2)
    assert_array_equal(design(x)[first : first + 2], 0.1)
