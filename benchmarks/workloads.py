"""What the speed benchmarks share: simulated workloads, the standard feature set and a timer."""

import time
from collections.abc import Callable
from typing import Any

import numpy as np
from scipy import fft, signal

import skeeg

# name: (shape, sampling rate in Hz)
WORKLOADS = {"adult": ((899, 23, 2048), 256), "neonatal": ((21599, 8, 256), 32)}


def simulate(shape: tuple[int, ...]) -> np.ndarray:
    """Return seeded noise of about 20 µV whose power falls with frequency."""
    noise = np.random.default_rng(0).normal(scale=8, size=shape)
    return np.ascontiguousarray(signal.lfilter([1], [1, -0.9], noise))


def four_bands(sfreq: float) -> list[tuple[float, float]]:
    return [(0.5, 4), (4, 8), (8, 13), (13, min(30, sfreq / 2))]


def standard_set(sfreq: float, **settings: Any) -> skeeg.FeatureSet:
    members = [
        ("time", skeeg.TimeDomainFeatures()),
        ("hjorth", skeeg.HjorthTransformer()),
        ("spectral", skeeg.SpectralFeatures(sfreq)),
        ("bands", skeeg.BandPower(sfreq, four_bands(sfreq), method="periodogram")),
    ]
    return skeeg.FeatureSet(members, **settings)


def blocked_fft(X: np.ndarray) -> None:
    """Take the FFT of every signal, a megabyte at a time: the unit of cost.

    One FFT of the whole array would also pay for fresh memory, which would flatter skeeg.
    """
    rows = X.reshape(-1, X.shape[-1])
    step = max(1, 2**17 // X.shape[-1])
    for start in range(0, len(rows), step):
        fft.rfft(rows[start : start + step])


def time_in_turn(
    *calls: Callable[[], Any], budget: float = 3.0, clock: Callable[[], float] = time.process_time
) -> np.ndarray:
    """Return ``(n_calls, n_rounds)`` seconds, from at least 3 rounds and about ``budget`` seconds.

    The calls take turns, so that a slow spell of the machine slows them all. Warm them up first.
    """
    rounds, stop = [], time.perf_counter() + budget
    while len(rounds) < 3 or time.perf_counter() < stop:
        marks = [clock()]
        for call in calls:
            call()
            marks.append(clock())
        rounds.append(np.diff(marks))
    return np.transpose(rounds)


def figure(value: float) -> str:
    """Round to what a timing can tell."""
    return f"{value:.{2 if value < 3 else 1 if value < 30 else 0}f}"


def with_spread(ratios: np.ndarray) -> str:
    """Give the median of the rounds, then the lowest and the highest."""
    return f"{figure(np.median(ratios))} ({figure(ratios.min())} to {figure(ratios.max())})"
