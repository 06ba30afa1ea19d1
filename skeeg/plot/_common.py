"""What the plots share: new figures, checks of arrays and names, and colour maps."""

from collections.abc import Iterable
from typing import Any

import numpy as np
from numpy.typing import ArrayLike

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
    if not (np.isfinite(axis).all() and (np.diff(axis) > 0).all()):
        raise ValueError(f"{name} must be finite and rising, got {axis}.")
    return axis


def as_names(ch_names: Iterable[str] | None, n_channels: int) -> list[str]:
    """Return one name a channel, without the dots that pad EDF labels."""
    if ch_names is None:
        return default_names(n_channels)
    names = [ch_names] if isinstance(ch_names, str) else list(ch_names)
    if len(names) != n_channels:
        raise ValueError(
            f"ch_names has {len(names)} names for {n_channels} channels. Give one name a channel."
        )
    return [str(name).rstrip(". ") for name in names]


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


def colours(values: Array) -> dict[str, Any]:
    """Choose a colour map and its limits: diverging around 0 if the values have both signs."""
    finite = values[np.isfinite(values)]
    if (finite < 0).any() and (finite > 0).any():
        limit = np.abs(finite).max()
        return {"cmap": "RdBu_r", "vmin": -limit, "vmax": limit}
    return {"cmap": "viridis", "vmin": None, "vmax": None}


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
