"""Exact rescaling, so that no result depends on the unit and no loop meets NaN or overflow."""

import numpy as np

from skeeg.dsp._arrays import Array

# The share of a signal's own size below which a difference is taken for rounding error.
RESOLUTION = 1e-9


def rescale(x: Array) -> tuple[Array, Array]:
    """Return ``x`` divided to a peak near 1, and the divisors, of shape ``x.shape[:-1]``.

    A divisor is a power of two, so ties and order are kept. A signal that holds NaN or infinity
    comes back as zeros, with a divisor of NaN.
    """
    peak = np.maximum(x.max(axis=-1), -x.min(axis=-1))
    finite = np.isfinite(peak)
    exponent = np.clip(np.frexp(peak)[1], -1000, 1000)
    scaled = x * np.ldexp(1.0, -exponent)[..., None]
    scaled[~finite] = 0.0
    return scaled, np.where(finite, np.ldexp(1.0, exponent), np.nan)


def as_unitless(values: Array, scale: Array) -> Array:
    """Put NaN in ``values`` wherever the signal was not finite."""
    return values + 0.0 * scale


def as_power(values: Array, scale: Array) -> Array:
    """Give powers of rescaled signals, ``(..., n_values)``, their unit back."""
    return values * scale[..., None] * scale[..., None]
