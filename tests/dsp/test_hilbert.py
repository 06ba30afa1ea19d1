import itertools

import numpy as np
import pytest
import scipy.signal
from numpy.testing import assert_allclose

from skeeg.dsp._emd import emd
from skeeg.dsp._hilbert import hht_band_power, hilbert_spectrum
from tests.dsp import invariants
from tests.dsp.invariants import sine

EDGES = [0, 4, 8, 13, 30, 50]
BANDS = list(itertools.pairwise(EDGES))


@pytest.mark.parametrize("source", ["simulated", "sleep/n3-100hz.txt"])
def test_band_power_follows_its_definition(source, rng, request):
    if source == "simulated":
        x = invariants.quantised(rng, 801)
    else:
        x = np.loadtxt(request.getfixturevalue("real")(source))
    analytic = scipy.signal.hilbert(emd(x)[0])
    steps = np.diff(np.angle(analytic))
    steps = (steps + np.pi / 2) % (2 * np.pi) - np.pi / 2
    phases = np.cumsum(np.pad(steps, ((0, 0), (1, 0))), axis=1)
    freqs = np.gradient(phases, axis=1) * 100 / (2 * np.pi)
    expected = np.histogram(freqs, EDGES, weights=np.abs(analytic) ** 2 / 2)[0] / x.size
    assert_allclose(hht_band_power(x, 100, BANDS), expected)


def test_the_spectrum_averages_to_band_power(rng):
    x = rng.normal(size=(2, 20, 301))
    spectrum = hilbert_spectrum(x, 100, EDGES, max_modes=3)
    assert_allclose(spectrum.mean(axis=-1), hht_band_power(x, 100, BANDS, max_modes=3))


def test_the_spectrum_follows_a_chirp():
    t = np.arange(2048) / 256
    spectrum = hilbert_spectrum(scipy.signal.chirp(t, 5, 8, 37), 256, np.arange(51))
    inner = slice(128, -128)
    assert_allclose(spectrum.argmax(axis=0)[inner] + 0.5, 5 + 4 * t[inner], atol=0.75)
    assert_allclose(spectrum.max(axis=0)[inner], 0.5, rtol=0.05)


def test_max_modes_leaves_out_the_slow_modes():
    power = hht_band_power(sine(20, 100) + sine(2, 100), 100, [(0, 4), (13, 30)], max_modes=1)
    assert_allclose(power, [0, 0.5], atol=0.02)


def test_the_spectrum_follows_the_common_rules(rng):
    def spectrum(x):
        return hilbert_spectrum(x, 100, EDGES)

    invariants.assert_same_in_any_batch(spectrum, rng.normal(size=(5, 101)))
    invariants.assert_nan_stays_in_its_row(spectrum, rng.normal(size=(5, 101)))


@pytest.mark.parametrize("edges", [10, [4], [8, 4], [-1, 4], [4, 51], [1, np.nan], BANDS])
def test_bad_edges_are_refused(edges):
    with pytest.raises(ValueError, match="edges must be"):
        hilbert_spectrum(np.ones(100), 100, edges)
