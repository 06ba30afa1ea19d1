"""What the speed benchmarks share: simulated workloads, the standard feature set and a timer."""

import time
from collections.abc import Callable
from typing import Any

import numpy as np
from scipy import signal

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


def best_times(*calls: Callable[[], Any], budget: float = 6.0) -> list[float]:
    """Run the calls in turn, at least twice and for about ``budget`` seconds; keep each best."""
    best, rounds, stop = [np.inf] * len(calls), 0, time.perf_counter() + budget
    while rounds < 2 or time.perf_counter() < stop:
        rounds += 1
        for index, call in enumerate(calls):
            start = time.perf_counter()
            call()
            best[index] = min(best[index], time.perf_counter() - start)
    return best
