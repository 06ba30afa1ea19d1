"""Values by channel and frequency."""

from collections.abc import Iterable
from typing import TYPE_CHECKING, Any

import numpy as np
from numpy.typing import ArrayLike
from sklearn.pipeline import Pipeline
from sklearn.utils.validation import check_is_fitted

from skeeg._basics.checks import check_flag
from skeeg._basics.columns import bin_frequency, find_grid
from skeeg.dsp._arrays import Array
from skeeg.plot._common import (
    FREQUENCY,
    as_axis,
    as_names,
    as_values,
    cell_edges,
    colours,
    new_axes,
)
from skeeg.selection import R2Selector

if TYPE_CHECKING:
    from matplotlib.axes import Axes

_MAX_TICKS = 64


def plot_r2_map(
    r2: ArrayLike | R2Selector | Pipeline,
    freqs: Any = None,
    *,
    ch_names: Iterable[str] | None = None,
    label: str | None = None,
    vlim: tuple[float | None, float | None] | None = None,
    cmap: Any = None,
    colorbar: bool = True,
    ax: "Axes | None" = None,
) -> "Axes":
    """Plot R² by channel and frequency: where and at what rhythm the classes differ.

    Parameters
    ----------
    r2 : array_like of shape (n_channels, n_freqs), R2Selector or Pipeline
        Values from `skeeg.r_squared`, signed or not, or any others by channel and band; or a
        fitted `skeeg.R2Selector`, or a fitted pipeline that holds one. A pipeline names both axes,
        and so does a selector that was fitted on named columns.
    freqs : array_like of shape (n_freqs,), or sequence of str, optional
        Frequencies in Hz, rising; or the names of bands or other features; or the ``bands_`` of a
        `skeeg.BandPower`. Without any, the columns are numbered.
    ch_names : sequence of str, optional
        Names of the rows, from the top. Beyond 64 channels, only some are written.
    label : str, optional
        For the colour bar; by default "R²" or "Signed R²".
    vlim : (low, high), optional
        The values at the ends of the colour scale; either may be None. By default it starts at 0,
        or is centred on 0 for values of both signs.
    cmap : str or matplotlib.colors.Colormap, optional
        By default blue to red if the limits are centred on 0, and otherwise viridis.
    colorbar : bool, default True
        Draw a colour bar.
    ax : matplotlib.axes.Axes, optional
        Where to draw; by default a new figure, tall enough for the names.

    Returns
    -------
    matplotlib.axes.Axes

    See Also
    --------
    plot_scalp_map : One value a channel, on the head.

    Examples
    --------
    >>> ax = plot_r2_map([[0, 0.1], [0.1, 0.8]], ["theta", "alpha"], ch_names=["Cz", "O1"])
    >>> [label.get_text() for label in ax.get_xticklabels() + ax.get_yticklabels()]
    ['theta', 'alpha', 'Cz', 'O1']
    """
    if isinstance(r2, R2Selector | Pipeline):
        r2, channels, features = _read_selector(r2)
        ch_names = channels if ch_names is None else ch_names
        freqs = features if freqs is None else freqs
    values = as_values("r2", r2, "(n_channels, n_freqs)", 2)
    centres, columns = _horizontal_axis(freqs, values.shape[1])
    names = as_names(ch_names, len(values))
    cmap, (low, high) = colours(np.append(values, 0), vlim, cmap)
    colorbar = check_flag("colorbar", colorbar)
    rows = np.arange(len(values))

    ax = ax or new_axes((7, max(3.5, 1 + 0.12 * len(_ticks(names)["ticks"]))))
    edges = cell_edges(centres), cell_edges(rows)
    mesh = ax.pcolormesh(*edges, values, cmap=cmap, vmin=low, vmax=high, rasterized=True)
    ax.set_yticks(**_ticks(names))
    ax.set(ylabel="Channel", ylim=(len(rows) - 0.5, -0.5))
    if columns is None:
        ax.set_xlabel(FREQUENCY)
    else:
        ax.set_xticks(**_ticks(columns), rotation=90 if len("".join(columns)) > 30 else 0)
    if colorbar:
        default = "Signed R²" if (values < 0).any() else "R²"
        ax.figure.colorbar(mesh, ax=ax, label=default if label is None else label)
    return ax


def _read_selector(model: Any) -> tuple[Array, list[str] | None, Any]:
    """Return a selector's scores by channel and feature, and what is known of both axes."""
    steps = [step for _, step in model.steps] if isinstance(model, Pipeline) else [model]
    at = next((i for i, step in enumerate(steps) if isinstance(step, R2Selector)), None)
    if at is None:
        raise ValueError("r2 is a pipeline with no R2Selector among its steps.")
    selector = steps[at]
    check_is_fitted(selector)
    names = getattr(selector, "feature_names_in_", None)
    if names is None and at:
        try:
            names = model[:at].get_feature_names_out()
        except AttributeError:  # a step that names no columns
            names = None
    grid = None if names is None else find_grid(names, selector.n_channels)
    if grid is None:
        if selector.n_channels is None:
            raise ValueError(
                "The selector's columns have no names that give every channel the same features. "
                "Fit it with n_channels, or pass the pipeline that computes its table."
            )
        return selector.map_, None, None
    hertz = [bin_frequency(feature) for feature in grid.features]
    return selector.scores_[grid.columns], grid.channels, grid.features if None in hertz else hertz


def _horizontal_axis(freqs: Any, size: int) -> tuple[Array, list[str] | None]:
    """Return the centre of each column, and its name unless the centres are frequencies."""
    if freqs is None:
        freqs = [str(index) for index in range(size)]
    items = [freqs] if isinstance(freqs, str) or not np.iterable(freqs) else list(freqs)
    names = [item[0] if isinstance(item, tuple) and len(item) == 3 else item for item in items]
    if not all(isinstance(name, str) for name in names):
        return as_axis("freqs", freqs, size, "the last axis of r2"), None
    if len(names) != size:
        raise ValueError(
            f"freqs has {len(names)} names, but the last axis of r2 has {size}. Give one for each."
        )
    return np.arange(size, dtype=float), [str(name) for name in names]


def _ticks(names: list[str]) -> dict[str, Any]:
    """Choose as many of the names as can be read."""
    every = -(-len(names) // _MAX_TICKS)
    return {
        "ticks": np.arange(0, len(names), every),
        "labels": names[::every],
        "fontsize": "x-small" if len(names) > 24 else None,
    }
