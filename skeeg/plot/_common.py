"""What the plots share: new figures, checks of arrays and names, and colour maps."""

import math
from collections.abc import Iterable
from typing import Any

import numpy as np
from numpy.typing import ArrayLike

from skeeg._basics.checks import check_number
from skeeg._basics.electrodes import standard_spellings
from skeeg._basics.names import default_names
from skeeg._basics.optional import require
from skeeg.dsp._arrays import Array

FREQUENCY = "Frequency (Hz)"
MAX_LEGEND = 10  # the default colours repeat after this many lines


def new_axes(size: tuple[float, float] = (7, 4), **grid: Any) -> Any:
    """Open a figure of ``size`` inches and return its axes."""
    pyplot = require("matplotlib.pyplot", "plot")
    return pyplot.subplots(figsize=size, layout="constrained", **grid)[1]


def as_values(name: str, values: ArrayLike, form: str, *ndims: int) -> Array:
    """Return ``values`` as floats, or raise unless they are real and have one of ``ndims``."""
    array = np.asarray(values)
    if array.dtype.kind not in "biuf" or array.ndim not in ndims or not array.size:
        raise ValueError(
            f"{name} must be real numbers of shape {form}; got {array.dtype}, shape {array.shape}."
        )
    return array.astype(float, copy=False)


def as_axis(name: str, values: ArrayLike, size: int, of: str) -> Array:
    """Return the ``size`` rising coordinates of an axis that ``of`` describes."""
    axis = as_values(name, values, f"({size},)", 1)
    if len(axis) != size:
        raise ValueError(f"{name} has {len(axis)} values, but {of} has {size}. Give one for each.")
    if not is_rising(axis):
        shown = np.array2string(axis, threshold=6, precision=4)
        raise ValueError(f"{name} must be finite and rising, got {shown}.")
    return axis


def is_rising(values: Array) -> bool:
    """Tell whether ``values`` could be the coordinates of an axis."""
    return bool(values.ndim == 1 and np.isfinite(values).all() and (np.diff(values) > 0).all())


def as_names(ch_names: Iterable[str] | None, n_channels: int) -> list[str]:
    """Return one name a channel, with electrodes in their standard spelling."""
    if ch_names is None:
        return default_names(n_channels)
    names = [ch_names] if isinstance(ch_names, str) else list(ch_names)
    if len(names) != n_channels:
        raise ValueError(
            f"ch_names has {len(names)} names for {n_channels} channels. Give one name a channel."
        )
    return standard_spellings([str(name) for name in names])


def check_power(name: str, power: Array) -> None:
    """Raise unless ``power`` can go on a log scale."""
    if (power < 0).any() or not (power > 0).any():
        raise ValueError(
            f"{name} must be power, not negative and not all 0 or NaN, to go on a log scale. "
            "If it is a logarithm already, pass log=False."
        )


def cell_edges(centres: Any) -> Array:
    """Give the borders of cells around ``centres``. Matplotlib's own leave a lone cell no width."""
    if len(centres) == 1:
        return centres + np.array([-0.5, 0.5])
    padded = np.pad(centres, 1, mode="reflect", reflect_type="odd")
    return (padded[:-1] + padded[1:]) / 2


def colours(values: Array, vlim: Any, cmap: Any) -> tuple[Any, tuple[float, float]]:
    """Complete a colour map and its limits, which are centred on 0 for values of both signs.

    The map follows from the limits alone, so plots that share limits share colours.
    """
    finite = values[np.isfinite(values)]
    low, high = (finite.min(), finite.max()) if finite.size else (0.0, 1.0)
    if low < 0 < high:
        low, high = min(low, -high), max(-low, high)
    if vlim is not None:
        if not isinstance(vlim, list | tuple | np.ndarray) or np.shape(vlim) != (2,):
            raise ValueError("vlim must be a pair, (low, high), in which either may be None.")
        low = low if vlim[0] is None else check_number("The low end of vlim", vlim[0])
        high = high if vlim[1] is None else check_number("The high end of vlim", vlim[1])
        if low >= high and any(end is not None for end in vlim):
            raise ValueError(f"vlim must rise, but the colours would run from {low:g} to {high:g}.")
    if cmap is None:
        cmap = "RdBu_r" if low < 0 and math.isclose(-low, high) else "viridis"
    return cmap, (float(low), float(high))


def legend(ax: Any) -> None:
    """Put the legend beside the axes, where it hides no data."""
    ax.legend(loc="upper left", bbox_to_anchor=(1, 1), frameon=False)


def channel_lines(ax: Any, x: Array, rows: Array, names: list[str]) -> None:
    """Draw a line a channel: named and coloured if they are few, else grey under one entry."""
    if len(rows) <= MAX_LEGEND:
        for row, name in zip(rows, names, strict=True):
            ax.plot(x, row, linewidth=1.2, label=name)
    else:
        lines = ax.plot(x, rows.T, color="0.3", linewidth=0.5, alpha=0.4)
        lines[0].set_label(f"{len(rows)} channels")
