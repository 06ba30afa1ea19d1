"""Hjorth's mobility and complexity, from the moments of a spectrum."""

from typing import NamedTuple

import numpy as np

from skeeg.dsp._arrays import Array, ratio
from skeeg.dsp._spectral import Bins


class SpectralHjorth(NamedTuple):
    """What `spectral_hjorth` returns."""

    mobility: Array
    complexity: Array


def spectral_hjorth(power: Array, bins: Bins) -> SpectralHjorth:
    """Return the root-mean-square frequency, and that of the derivative over it."""
    power = power[..., bins.start : bins.stop]
    squares = bins.freqs[bins.start : bins.stop] ** 2
    m0, m2, m4 = ((power * squares**exponent).sum(axis=-1) for exponent in range(3))
    mobility = np.sqrt(ratio(m2, m0))
    return SpectralHjorth(mobility, ratio(np.sqrt(ratio(m4, m2)), mobility))
