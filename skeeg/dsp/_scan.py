"""One pass that finds flat and non-finite signals."""

import numpy as np

from skeeg.dsp._arrays import Array, per_signal
from skeeg.dsp._jit import vectorised


def spread(x: Array) -> Array:
    """Sum ``abs(x - x[0])``: 0 only for a flat signal, and not finite if any sample is not."""
    return per_signal(_spread, x)


@vectorised
def _spread(rows: Array) -> Array:
    out = np.empty(len(rows))
    for i in range(len(rows)):
        x, total = rows[i], 0.0
        for k in range(len(x)):
            total += abs(x[k] - x[0])
        out[i] = total
    return out
