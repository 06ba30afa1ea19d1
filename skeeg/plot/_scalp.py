"""Values by channel, on the head."""

from collections.abc import Iterable
from typing import TYPE_CHECKING, Any

import numpy as np
from numpy.typing import ArrayLike

from skeeg._basics.checks import check_flag
from skeeg._basics.electrodes import sites, standard_spellings
from skeeg._basics.names import channel_key
from skeeg._basics.optional import require
from skeeg.plot._common import as_names, as_values, colours, new_axes

if TYPE_CHECKING:
    from matplotlib.axes import Axes

# Ears and mastoids, each with the nearest place of the 10-5 system.
_EARS = {"A1": "T9", "A2": "T10", "M1": "TP9", "M2": "TP10"}


def plot_scalp_map(
    values: ArrayLike,
    ch_names: Iterable[str],
    *,
    label: str = "",
    vlim: tuple[float | None, float | None] | None = None,
    cmap: Any = None,
    show_names: bool = True,
    colorbar: bool = True,
    ax: "Axes | None" = None,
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
    vlim : (low, high), optional
        The values at the ends of the colour scale; either may be None. Maps can be compared only
        if they share both. By default the range of the values, centred on 0 if it holds 0.
    cmap : str or matplotlib.colors.Colormap, optional
        By default blue to red if the limits are centred on 0, and otherwise viridis.
    show_names : bool, default True
        Write each channel's name. Otherwise a dot marks its place.
    colorbar : bool, default True
        Draw a colour bar. For one that several maps share, pass ``ax.images[0]`` to
        `matplotlib.figure.Figure.colorbar`.
    ax : matplotlib.axes.Axes, optional
        Where to draw; a new figure by default.

    Returns
    -------
    matplotlib.axes.Axes

    See Also
    --------
    plot_r2_map : Values by channel and frequency.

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
    show_names, colorbar = check_flag("show_names", show_names), check_flag("colorbar", colorbar)
    cmap, limits = colours(data, vlim, cmap)
    mne = require("mne", "io")
    info, shown = _place(mne, names)

    ax = ax or new_axes((5.5, 4.5))
    n_texts = len(ax.texts)
    image, _ = mne.viz.plot_topomap(
        data,
        info,
        names=shown if show_names else None,
        sensors="k," if show_names else True,  # MNE writes no names without sensors
        contours=0,
        res=128,
        cmap=cmap,
        vlim=limits,
        axes=ax,
        show=False,
    )
    # A white edge keeps the names legible on any colour.
    edge = require("matplotlib.patheffects", "plot").withStroke(linewidth=1.5, foreground="white")
    crowded = len("".join(shown)) > 80
    for text in ax.texts[n_texts:]:
        text.set(path_effects=[edge], fontsize="xx-small" if crowded else "small")
    if colorbar:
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

    keys = sites(names)
    pairs = list(zip(names, keys, strict=True))
    if unknown := [name for name, site in pairs if not set(site) <= known.keys()]:
        raise ValueError(
            f"ch_names has {', '.join(map(repr, unknown))}, with no place in the 10-5 system. "
            "Rename those channels or leave them out."
        )
    if twins := [name for name, site in pairs if sum(set(site) == set(s) for s in keys) > 1]:
        raise ValueError(
            f"ch_names has {', '.join(map(repr, twins))}, which share places. Keep one for each."
        )

    electrodes = [[known[key] for key in site] for site in keys]
    shown = standard_spellings(["-".join(site) for site in electrodes])
    places = np.array([np.mean([layout["ch_pos"][e] for e in site], axis=0) for site in electrodes])
    # Points on one circle, as any two left-right pairs are, fail to triangulate: shift by 0.1 mm.
    places += np.random.default_rng(0).uniform(-1e-4, 1e-4, places.shape)
    layout["ch_pos"] = dict(zip(shown, places, strict=True))
    info = mne.create_info(shown, 1.0, "eeg")
    info.set_montage(mne.channels.make_dig_montage(**layout), verbose="error")
    return info, shown
