"""Print the cost of each feature, alone, in FFTs of the same simulated adult epochs."""

from collections.abc import Iterator
from functools import partial
from typing import Any

from scipy import fft
from threadpoolctl import threadpool_limits
from workloads import best_times, simulate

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
            calls = partial(transformer.fit(X).transform, X), partial(fft.rfft, X)
            own, one_fft = best_times(*calls, budget=0.7)
            print(f"{name:26}{float(f'{own / one_fft:.2g}'):g}", flush=True)
