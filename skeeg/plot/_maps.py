"""Values by channel: against frequency, and on the scalp."""

from collections.abc import Iterable
from typing import TYPE_CHECKING, Any

import numpy as np
from numpy.typing import ArrayLike

from skeeg._basics.names import channel_key, make_unique
from skeeg._basics.optional import require
from skeeg.plot._common import (
    FREQUENCY,
    as_axis,
    as_names,
    as_values,
    cell_edges,
    colours,
    new_axes,
)

if TYPE_CHECKING:
    from matplotlib.axes import Axes

_MAX_TICKS = 64
# Ears and mastoids, each with the nearest place of the 10-5 system.
_EARS = {"A1": "T9", "A2": "T10", "M1": "TP9", "M2": "TP10"}


def plot_r2_map(
    r2: ArrayLike,
    freqs: ArrayLike,
    *,
    ch_names: Iterable[str] | None = None,
    ax: "Axes | None" = None,
) -> "Axes":
    """Plot R² by channel and frequency: where and at what rhythm the classes differ.

    Parameters
    ----------
    r2 : array_like, shape (n_channels, n_freqs)
        From `skeeg.r_squared` of spectra, signed or not, or the ``map_`` of a `skeeg.R2Selector`.
    freqs : array_like, shape (n_freqs,)
        Frequencies in Hz, rising.
    ch_names : sequence of str, optional
        Names of the rows, from the top. Beyond 64 channels, only some are written.
    ax : matplotlib.axes.Axes, optional
        Where to draw; by default a new figure, tall enough for the names.

    Returns
    -------
    matplotlib.axes.Axes

    Examples
    --------
    >>> ax = plot_r2_map([[0, 0.1, 0], [0.1, 0.8, 0.2]], [5, 10, 15], ch_names=["Cz", "O1"])
    >>> [label.get_text() for label in ax.get_yticklabels()]
    ['Cz', 'O1']
    """
    values = as_values("r2", r2, "(n_channels, n_freqs)", 2)
    hertz = as_axis("freqs", freqs, values.shape[1], "the last axis of r2")
    names = as_names(ch_names, len(values))
    rows = np.arange(len(values))
    every = -(-len(rows) // _MAX_TICKS)

    ax = ax or new_axes((7, max(3.5, 1 + 0.12 * len(rows) / every)))
    mesh = ax.pcolormesh(
        cell_edges(hertz), cell_edges(rows), values, **colours(values), rasterized=True
    )
    signed = (values < 0).any()
    if not signed:
        mesh.set_clim(vmin=0)
    ax.set_yticks(rows[::every], names[::every], fontsize="x-small" if len(rows) > 24 else None)
    ax.set(xlabel=FREQUENCY, ylabel="Channel", ylim=(len(rows) - 0.5, -0.5))
    ax.figure.colorbar(mesh, ax=ax, label="Signed R²" if signed else "R²")
    return ax


def plot_scalp_map(
    values: ArrayLike, ch_names: Iterable[str], *, label: str = "", ax: "Axes | None" = None
) -> "Axes":
    """Plot one value a channel on the head, nose up. Needs MNE, from the ``io`` extra.

    Parameters
    ----------
    values : array_like, shape (n_channels,)
        Finite values of at least three channels, such as alpha power or R².
    ch_names : sequence of str
        Electrodes of the 10-20, 10-10 or 10-5 system, in any usual spelling: ``O1..``,
        ``EEG Fp1-Ref``, ``T3`` or ``T7``. A bipolar channel such as ``F7-T7`` is drawn between its
        electrodes, unless the second is an ear, a mastoid or the reference of all channels.
    label : str, optional
        What the values are, with their unit, for the colour bar.
    ax : matplotlib.axes.Axes, optional
        Where to draw; a new figure by default.

    Returns
    -------
    matplotlib.axes.Axes

    Examples
    --------
    >>> ax = plot_scalp_map([1, 1, 8, 9], ["Fp1", "Fp2", "O1..", "O2.."], label="Alpha (µV²)")
    >>> [text.get_text() for text in ax.texts]
    ['Fp1', 'Fp2', 'O1', 'O2']
    """
    data = as_values("values", values, "(n_channels,)", 1)
    names = as_names(ch_names, len(data))
    if len(data) < 3:
        raise ValueError(f"A scalp map needs values of at least 3 channels, got {len(data)}.")
    if bad := [name for name, value in zip(names, data, strict=True) if not np.isfinite(value)]:
        raise ValueError(f"values is not finite for {', '.join(bad)}. Leave those channels out.")
    mne = require("mne", "io")
    info, shown = _place(mne, names)

    ax = ax or new_axes((5.5, 4.5))
    n_texts = len(ax.texts)
    scale = colours(data)
    limits = (data.min(), data.max()) if scale["vmin"] is None else (scale["vmin"], scale["vmax"])
    image, _ = mne.viz.plot_topomap(
        data,
        info,
        names=shown,
        sensors="k,",  # MNE writes no names without sensors, so draw them a pixel wide
        contours=0,
        res=128,
        cmap=scale["cmap"],
        vlim=limits,
        axes=ax,
        show=False,
    )
    # A white edge keeps the names legible on any colour.
    edge = require("matplotlib.patheffects", "plot").withStroke(linewidth=1.5, foreground="white")
    crowded = len("".join(shown)) > 80
    for text in ax.texts[n_texts:]:
        text.set(path_effects=[edge], fontsize="xx-small" if crowded else "small")
    ax.figure.colorbar(image, ax=ax, label=label, shrink=0.8)
    return ax


def _place(mne: Any, names: list[str]) -> tuple[Any, list[str]]:
    """Return an MNE Info with each channel's position, and the channels' standard spellings."""
    montage = mne.channels.make_standard_montage("spherical_1005")  # centres Cz, as in textbooks
    layout = montage.get_positions()
    for ear, nearest in _EARS.items():
        layout["ch_pos"].setdefault(ear, layout["ch_pos"][nearest])
    known: dict[str, str] = {}
    for electrode in layout["ch_pos"]:
        known.setdefault(channel_key(electrode), electrode)

    sites = [channel_key(name).split("-") for name in names]
    common_reference = len({tuple(site[1:]) for site in sites}) == 1
    sites = [site[:1] if common_reference or site[-1].upper() in _EARS else site for site in sites]
    pairs = list(zip(names, sites, strict=True))
    if unknown := [name for name, site in pairs if not set(site) <= known.keys()]:
        raise ValueError(
            f"ch_names has {', '.join(map(repr, unknown))}, with no place in the 10-5 system. "
            "Rename those channels or leave them out."
        )
    if twins := [name for name, site in pairs if sum(set(site) == set(s) for s in sites) > 1]:
        raise ValueError(
            f"ch_names has {', '.join(map(repr, twins))}, which share places. Keep one for each."
        )

    electrodes = [[known[key] for key in site] for site in sites]
    shown = make_unique("-".join(site) for site in electrodes)
    places = np.array([np.mean([layout["ch_pos"][e] for e in site], axis=0) for site in electrodes])
    # Points on one circle, as any two left-right pairs are, fail to triangulate: shift by 0.1 mm.
    places += np.random.default_rng(0).uniform(-1e-4, 1e-4, places.shape)
    layout["ch_pos"] = dict(zip(shown, places, strict=True))
    info = mne.create_info(shown, 1.0, "eeg")
    info.set_montage(mne.channels.make_dig_montage(**layout), verbose="error")
    return info, shown
