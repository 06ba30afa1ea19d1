"""The simulated workloads and the standard feature set of the speed benchmark."""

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
