import numpy as np
import pytest
import scipy.signal
from numpy.testing import assert_allclose, assert_array_equal

from skeeg.dsp import envelope_statistics, range_eeg
from tests.dsp import invariants


def percentile(values, share):
    """The sorted values stand at 0.5 / n, 1.5 / n and so on, as in Matlab's prctile."""
    return np.interp(share, (np.arange(len(values)) + 0.5) / len(values), sorted(values))


@pytest.mark.parametrize(("seconds", "size"), [(2, 347), (0.25, 43)])
def test_range_eeg_follows_its_definition(signals, seconds, size):
    found = np.array(range_eeg(signals, 173.61, seconds))
    for index in np.ndindex(2, 2):
        x = signals[index]
        ranges = [max(x[i : i + size]) - min(x[i : i + size]) for i in range(0, 1390 - size, size)]
        low, middle, high = (percentile(ranges, share) for share in (0.05, 0.5, 0.95))
        below, above, mean, std = middle - low, high - middle, np.mean(ranges), np.std(ranges)
        expected = [mean, middle, low, high, high - low, std, std / mean]
        assert_allclose(found[:, *index], [*expected, (above - below) / (above + below)])


def test_a_steady_sine_has_twice_its_amplitude_as_range_and_no_asymmetry():
    ranges = range_eeg(7 * invariants.sine(5, 100, seconds=30), 100)
    assert_allclose(ranges, [14, 14, 14, 14, 0, 0, 0, 0], atol=1e-12)


@pytest.mark.parametrize("n_times", [1388, 1389])
def test_the_envelope_is_scipys(signals, n_times):
    x = signals[..., :n_times]
    envelope = abs(scipy.signal.hilbert(x - x.mean(axis=-1, keepdims=True)))
    mean, std = envelope.mean(axis=-1), envelope.std(axis=-1)
    assert_allclose(envelope_statistics(x), [mean, std, std / mean])


def test_the_envelope_of_gaussian_noise_varies_as_rayleighs_distribution(rng):
    cv = envelope_statistics(rng.normal(size=100_000)).cv
    assert cv == pytest.approx(np.sqrt(4 / np.pi - 1), abs=0.005)


@pytest.mark.parametrize("summary", [envelope_statistics, lambda x: range_eeg(x, 20)])
def test_batch_unit_offset_flatness_and_nan_follow_the_common_rules(summary, rng):
    x = invariants.quantised(rng, (11, 373))
    for name in summary(x)._fields:

        def func(x, name=name):
            return getattr(summary(x), name)

        invariants.assert_same_in_any_batch(func, x)
        invariants.assert_ignores_unit(func, x, power=name not in ("cv", "asymmetry"))
        invariants.assert_ignores_offset(func, x)
        invariants.assert_nan_stays_in_its_row(func, x)
    assert_array_equal(summary(np.full(373, 0.1)), 0)
