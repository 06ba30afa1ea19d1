"""Band power as a weighted sum of squared coefficients."""

import numpy as np

from skeeg.dsp._arrays import Array
from skeeg.dsp._jit import vectorised

_MAX_CELLS = 2**26


def check_table_size(name: str, n_rows: int, n_columns: int) -> None:
    """Refuse a table of frequencies by samples that would take gigabytes."""
    if n_rows * n_columns > _MAX_CELLS:
        raise ValueError(
            f"{n_rows} {name} by {n_columns} samples is more than the limit of {_MAX_CELLS} "
            f"values a signal. Use fewer {name} or shorter signals."
        )


@vectorised
def weigh_squares(rows: Array, weights: Array) -> Array:
    """Return ``rows**2 @ weights.T``. Unlike with BLAS, a row rounds alike in any batch."""
    out = np.empty((len(rows), len(weights)))
    for row in range(len(rows)):
        for band in range(len(weights)):
            total = 0.0
            for i in range(rows.shape[1]):
                total += weights[band, i] * rows[row, i] ** 2
            out[row, band] = total
    return out
