"""Print the cost of each feature, alone, in blocked FFTs of the same simulated adult epochs."""

from collections.abc import Iterator
from functools import partial
from typing import Any

import numpy as np
from threadpoolctl import threadpool_limits
from workloads import blocked_fft, simulate, time_in_turn

import skeeg
from skeeg.features.connectivity import _CONNECTIVITY
from skeeg.features.peak import PeakProminence

METHODS = ["periodogram", "welch", "autocorrelation", "multitaper", "morlet", "dwt", "hht"]


def candidates(sfreq: float) -> Iterator[tuple[str, Any]]:
    for family in (
        skeeg.TimeDomainFeatures(),
        skeeg.HjorthTransformer(),
        skeeg.SpectralFeatures(sfreq),
        skeeg.ComplexityFeatures(),
        skeeg.WaveletFeatures(),
        skeeg.ConnectivityFeatures(sfreq),
    ):
        for name in getattr(family, "_table", _CONNECTIVITY):
            yield name, family.set_params(features=[name])
    for method in METHODS:
        yield method, skeeg.BandPower(sfreq, method=method)
    for transformer in (skeeg.PowerSpectrum(sfreq), skeeg.PSDPCA(sfreq), PeakProminence(sfreq)):
        yield type(transformer).__name__, transformer


if __name__ == "__main__":
    X = simulate((100, 23, 2048))
    with threadpool_limits(1):
        for name, transformer in candidates(256):
            transformer.fit_transform(X[:1])
            calls = partial(transformer.transform, X), partial(blocked_fft, X)
            own, one_fft = time_in_turn(*calls, budget=0.5)
            print(f"{name:26}{float(f'{np.median(own / one_fft):.2g}'):g}", flush=True)
