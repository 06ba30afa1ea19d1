"""Exact rescaling, so that no result depends on the unit and no loop meets NaN or overflow."""

import math

import numpy as np

from skeeg.dsp._arrays import Array, as_rows
from skeeg.dsp._jit import compiled

# The share of a signal's own size below which a difference is taken for rounding error.
RESOLUTION = 1e-9


def rescale(x: Array) -> tuple[Array, Array]:
    """Return ``x`` divided to a peak near 1, and the divisors, of shape ``x.shape[:-1]``.

    A divisor is a power of two, so ties and order are kept. A signal that holds NaN or infinity
    comes back as zeros, with a divisor of NaN.
    """
    scaled, divisors = _rescale(as_rows(np.ascontiguousarray(x, dtype=np.float64)))
    return scaled.reshape(x.shape), divisors.reshape(x.shape[:-1])


@compiled
def _rescale(rows: Array) -> tuple[Array, Array]:
    scaled, divisors = np.empty(rows.shape), np.empty(len(rows))
    for i in range(len(rows)):
        # Without their signs, floats sort as their bits do, and an integer maximum vectorises.
        x, out, raw, largest = rows[i], scaled[i], rows[i].view(np.int64), 0
        for k in range(len(x)):
            largest = max(largest, raw[k] & (2**63 - 1))
        peak = np.int64(largest).view(np.float64)
        if math.isfinite(peak):
            divisors[i] = math.ldexp(1.0, min(max(math.frexp(peak)[1], -1000), 1000))
            factor = 1 / divisors[i]
            for k in range(len(x)):
                out[k] = x[k] * factor
        else:
            out[:], divisors[i] = 0.0, np.nan
    return scaled, divisors


def as_unitless(values: Array, scale: Array) -> Array:
    """Put NaN in ``values`` wherever the signal was not finite."""
    return values + 0.0 * scale


def as_power(values: Array, scale: Array) -> Array:
    """Give powers of rescaled signals, ``(..., n_values)``, their unit back."""
    return values * scale[..., None] * scale[..., None]
