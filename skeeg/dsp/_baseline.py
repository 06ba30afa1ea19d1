"""The usual level of a series of feature values."""

import numpy as np
from scipy.ndimage import rank_filter

from skeeg.dsp._arrays import Array


def running_level(values: Array, width: int, quantile: float, ahead: bool = False) -> Array:
    """Return, for each place in a series and for its end, a quantile of the values before it.

    The window holds ``width`` values, and NaN does not count. A window that would reach beyond
    either end of the series is moved inside it, so a short series has one level. With ``ahead``,
    the level is the higher of that and the same quantile of the values from that place on.
    The result has ``len(values) + 1`` entries, all NaN if the series is.
    """
    known = ~np.isnan(values)
    series = values[known]
    if not len(series):
        return np.full(len(values) + 1, np.nan)
    width = min(width, len(series))
    rank, last = round(quantile * (width - 1)), len(series) - width
    if last:
        levels = rank_filter(series, rank, width)[width // 2 :]
    else:
        levels = np.partition(series, rank)[rank:]
    places = np.concatenate([[0], np.cumsum(known)])
    before = levels[np.clip(places - width, 0, last)]
    return np.maximum(before, levels[np.minimum(places, last)]) if ahead else before
