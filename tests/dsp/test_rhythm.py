import numpy as np
import pytest
from scipy import signal

from skeeg.dsp._baseline import running_level
from skeeg.dsp._rhythm import envelope_periodicity, periodicity, sustained_power
from tests.estimators import sine

SFREQ = 173.61


def literal_periodicity(x, sfreq, fmin=2, fmax=8, corner=3):
    slope = np.diff(x)
    size = np.sort(np.abs(slope))[len(slope) // 2]
    slope = slope.clip(-4 * size, 4 * size)
    freqs = np.fft.rfftfreq(8 * len(x), 1 / sfreq)
    power = np.abs(np.fft.rfft(slope - slope.mean(), 8 * len(x))) ** 2
    correlation = np.fft.irfft(power / (1 + (freqs / corner) ** 2) / (1 + (freqs / fmax) ** 4))
    correlation = correlation[: round(sfreq / fmin) + 1] / correlation[0]
    rebound, shortest = correlation - np.minimum.accumulate(correlation), round(sfreq / fmax)
    is_faster = any(signal.find_peaks(rebound, 0.3)[0] < shortest)
    return 0 if is_faster else rebound[shortest:].max() / 2


def test_periodicity_follows_its_definition(signals):
    share, _ = periodicity(signals, SFREQ)
    expected = [literal_periodicity(x, SFREQ) for x in signals.reshape(4, -1)]
    np.testing.assert_allclose(share.ravel(), expected, atol=1e-3)


@pytest.mark.parametrize("freq", [1.6, 3, 7])
def test_the_rate_is_that_of_the_fundamental(freq, rng):
    spikes = signal.sawtooth(2 * np.pi * freq * np.arange(1024) / 256, 0.2)
    share, rate = periodicity(spikes + rng.normal(0, 0.01, 1024), 256, fmin=1.45)
    assert share > 0.5
    assert rate == pytest.approx(freq, rel=0.04)


@pytest.mark.parametrize("order", [0, 1, 2])
def test_noise_of_any_colour_is_not_periodic(order, rng):
    noise = rng.normal(size=(200, 320))
    for _ in range(order):
        noise = signal.lfilter([1], [1, -0.95], noise)
    assert periodicity(noise, 80)[0].mean() < 0.28


def test_alpha_and_a_flat_signal_have_no_periodicity():
    share, rate = periodicity([sine(10), np.full(1024, 0.1)], 128)
    assert not share.any()
    assert not rate.any()


def test_envelope_periodicity_follows_its_definition(signals):
    for x in signals.reshape(4, -1):
        centred = x - x.mean()
        energy = np.abs(centred[1:-1] ** 2 - centred[2:] * centred[:-2])
        envelope = np.convolve(np.pad(energy, (11, 10), "symmetric"), np.ones(22), "valid") ** 0.5
        envelope -= envelope.mean()
        correlation = np.correlate(envelope, envelope, "full")[len(envelope) - 1 :][:435]
        rebound = (correlation - np.minimum.accumulate(correlation)) / correlation[0]
        assert envelope_periodicity(x, SFREQ)[0] == pytest.approx(rebound[22:].max() / 2)


def test_regular_bursts_of_noise_are_periodic_in_their_envelope_only(rng):
    bursts = rng.normal(size=256) * (0.1 + (np.arange(256) % 32 < 8))
    share, rate = envelope_periodicity(bursts, 32)
    assert share > 0.5 > periodicity(bursts, 32, 0.4)[0]
    assert rate == pytest.approx(1, abs=0.07)


def test_sustained_power_is_that_of_scipys_spectrogram(signals):
    bands = [(1, 2.5), (2.5, 7.5), (21, 32)]
    freqs, _, density = signal.spectrogram(signals, SFREQ, "hann", 174, 174 - 44)
    masks = [(freqs >= low - 0.01) & (freqs < high) for low, high in bands]
    power = np.stack([density[..., mask, :].sum(-2) * freqs[1] for mask in masks], axis=-2)
    expected = np.log(np.sort(power)[..., : power.shape[-1] // 2]).mean(-1)
    level, burstiness = sustained_power(signals, SFREQ, bands)
    np.testing.assert_allclose(level, expected)
    np.testing.assert_allclose(burstiness, np.log(power.mean(-1)) - expected)


def test_short_signals_and_empty_bands_are_refused():
    with pytest.raises(ValueError, match="needs at least 82 samples"):
        periodicity(np.ones(80), 80, fmin=1.45)
    with pytest.raises(ValueError, match="holds none of the bins"):
        sustained_power(np.ones(400), 80, [(3.2, 3.8)])


@pytest.mark.parametrize("width", [1, 4, 9, 200])
@pytest.mark.parametrize("ahead", [False, True])
def test_the_running_level_follows_its_definition(width, ahead, rng):
    values = np.where(rng.random(60) < 0.2, np.nan, rng.normal(size=60))
    known = values[~np.isnan(values)]
    size = min(width, len(known))

    def level(first):
        first = min(max(first, 0), len(known) - size)
        return np.sort(known[first : first + size])[round(0.25 * (size - 1))]

    places = [np.isfinite(values[:index]).sum() for index in range(61)]
    expected = [max(level(at - size), level(at if ahead else at - size)) for at in places]
    np.testing.assert_array_equal(running_level(values, width, 0.25, ahead), expected)
