"""Print the cost of each feature, alone, in blocked FFTs of the same simulated adult epochs."""

import textwrap
from collections.abc import Iterator
from functools import partial
from typing import Any

import numpy as np
from sklearn.base import clone
from threadpoolctl import threadpool_limits
from workloads import blocked_fft, simulate, time_in_turn

import skeeg
from skeeg.features.connectivity import _CONNECTIVITY
from skeeg.features.peak import PeakProminence

SFREQ = 256
METHODS = ["periodogram", "welch", "autocorrelation", "multitaper", "morlet", "dwt", "hht"]


def groups() -> Iterator[tuple[str, dict[str, Any]]]:
    for family in (
        skeeg.TimeDomainFeatures(),
        skeeg.HjorthTransformer(),
        skeeg.SpectralFeatures(SFREQ),
        skeeg.AmplitudeFeatures(SFREQ),
        skeeg.ComplexityFeatures(),
        skeeg.WaveletFeatures(),
        skeeg.ConnectivityFeatures(SFREQ),
    ):
        names = getattr(family, "_table", _CONNECTIVITY)
        alone = {name: clone(family).set_params(features=[name]) for name in names}
        yield f"`{type(family).__name__}`", alone
    yield "`BandPower`", {method: skeeg.BandPower(SFREQ, method=method) for method in METHODS}
    pairs = [(left, left + 1) for left in range(0, 16, 2)]
    others = [cls(SFREQ) for cls in (skeeg.PowerSpectrum, skeeg.PSDPCA, PeakProminence)]
    others.append(skeeg.BrainSymmetry(SFREQ, pairs=pairs))
    yield "Others", {type(transformer).__name__: transformer for transformer in others}


def cost(transformer: Any, X: np.ndarray) -> float:
    """Time `transform`, on as many epochs as take about a tenth of a second."""
    transformer.fit(X[:4])
    seconds = time_in_turn(partial(transformer.transform, X[:1]), budget=0).min()
    few = X[: max(1, int(0.1 / seconds))]
    calls = partial(transformer.transform, few), partial(blocked_fft, X)
    own, one_fft = time_in_turn(*calls, budget=0.3)
    return float(f"{np.median(own / one_fft) * len(X) / len(few):.2g}")


if __name__ == "__main__":
    X = simulate((100, 23, 2048))
    with threadpool_limits(1):
        for group, members in groups():
            costs = ", ".join(f"`{name}`~{cost(own, X):g}" for name, own in members.items())
            line = textwrap.fill(f"- {group}: {costs}.", 125, subsequent_indent="  ")
            print(line.replace("~", " "), flush=True)
