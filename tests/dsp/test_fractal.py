import antropy
import numpy as np
import pytest
from scipy.special import gamma

from skeeg.dsp._fractal import dfa, higuchi_fd, hurst, katz_fd, petrosian_fd
from tests.dsp.invariants import quantised, sine

PEERS = {
    higuchi_fd: antropy.higuchi_fd,
    katz_fd: antropy.katz_fd,
    petrosian_fd: antropy.petrosian_fd,
    dfa: antropy.detrended_fluctuation,
}


@pytest.mark.parametrize("func", PEERS)
@pytest.mark.parametrize("n_times", [58, 100, 173, 256, 2048])
def test_values_equal_antropy(func, n_times, rng):
    x = quantised(rng, n_times)
    assert func(x) == pytest.approx(PEERS[func](x), rel=1e-7)


@pytest.mark.parametrize("func", PEERS)
@pytest.mark.parametrize("name", ["bonn/Z/Z001.txt", "bonn/S/S001.txt"])
def test_values_equal_antropy_on_quantised_eeg(func, name, real):
    x = np.loadtxt(real(name))
    assert func(x) == pytest.approx(PEERS[func](x), rel=1e-7)


@pytest.mark.parametrize("kmax", [2, 7, 25])
def test_kmax_takes_effect(kmax, rng):
    x = rng.normal(size=50)
    assert higuchi_fd(x, kmax) == pytest.approx(antropy.higuchi_fd(x, kmax), rel=1e-7)


def test_higuchi_leaves_out_a_step_that_is_the_period():
    x = sine(10, 100)
    assert higuchi_fd(x, 10) == pytest.approx(higuchi_fd(x, 9))


def test_katz_is_zero_at_its_pole():
    assert katz_fd([0.1, 0.3] * 50) == 0


def test_hurst_follows_its_definition(rng):
    x = quantised(rng, 300)
    sizes, excess = [8, 16, 32, 64, 128], []
    for n in sizes:
        windows = x[: 300 // n * n].reshape(-1, n)
        walks = np.cumsum(windows - windows.mean(axis=1, keepdims=True), axis=1)
        white = gamma((n - 1) / 2) / gamma(n / 2) / np.sqrt(np.pi)
        white *= sum(np.sqrt((n - i) / i) for i in range(1, n))
        excess.append(np.mean(np.ptp(walks, axis=1) / windows.std(axis=1)) / white)
    assert hurst(x) == pytest.approx(0.5 + np.polyfit(np.log(sizes), np.log(excess), 1)[0])


def test_exponents_of_noise_are_the_known_ones(rng):
    white = rng.normal(size=(100, 2048))
    assert hurst(white).mean() == pytest.approx(0.5, abs=0.02)
    assert hurst(np.diff(white)).mean() < 0.2
    assert hurst(white.cumsum(axis=-1)).mean() > 0.9
    assert dfa(white.cumsum(axis=-1)).mean() == pytest.approx(1.5, abs=0.05)
