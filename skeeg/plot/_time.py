"""Plots along a recording's time."""

from collections.abc import Iterable
from typing import TYPE_CHECKING, Any

import numpy as np
from numpy.typing import ArrayLike

from skeeg._basics.checks import check_flag, check_number, check_sfreq
from skeeg._basics.optional import require
from skeeg._signals.events import as_events
from skeeg.events._detect import check_scores
from skeeg.plot._common import (
    FREQUENCY,
    as_axis,
    as_names,
    as_values,
    cell_edges,
    channel_lines,
    check_power,
    legend,
    new_axes,
)

if TYPE_CHECKING:
    from matplotlib.axes import Axes

_MAX_COLUMNS = 2000
_LOG_RANGE = 1e4


def plot_time_frequency(
    power: ArrayLike,
    freqs: ArrayLike,
    sfreq: float,
    *,
    start: float = 0.0,
    ch_name: str | None = None,
    unit: str = "µV²",
    log: bool = True,
    ax: "Axes | None" = None,
) -> "Axes":
    """Plot one channel's power by time and frequency.

    Parameters
    ----------
    power : array_like, shape (n_freqs, n_times)
        From `skeeg.dsp.morlet_power` or `skeeg.dsp.hilbert_spectrum`, for example. Beyond 2,000
        columns, neighbours are averaged, so that a short burst cannot fall between pixels.
    freqs : array_like, shape (n_freqs,) or (n_freqs + 1,)
        The rows' centre frequencies, or the edges of their bins, in Hz and rising.
    sfreq : float
        Columns a second.
    start : float, default 0
        Time of the first column, in seconds.
    ch_name : str, optional
        The channel's name, for the title.
    unit : str, default "µV²"
        Unit of ``power``, for the colour bar. Nothing is rescaled.
    log : bool, default True
        Whether colours are logarithmic; they then span at most 40 dB below the largest value.
    ax : matplotlib.axes.Axes, optional
        Where to draw; a new figure by default.

    Returns
    -------
    matplotlib.axes.Axes

    See Also
    --------
    skeeg.dsp.morlet_power, skeeg.dsp.hilbert_spectrum : Compute the power.

    Examples
    --------
    >>> ax = plot_time_frequency(np.arange(600).reshape(3, 200), [5, 10, 15], 100, start=60)
    >>> [float(time) for time in ax.get_xlim()]
    [60.0, 62.0]
    """
    values = as_values("power", power, "(n_freqs, n_times), for one channel", 2)
    if np.size(freqs) == len(values) + 1:
        edges = as_axis("freqs", freqs, len(values) + 1, "the edges")
    else:
        edges = cell_edges(as_axis("freqs", freqs, len(values), "the first axis of power"))
    if check_flag("log", log):
        check_power("power", values)
    n_times = values.shape[1]
    borders = np.append(np.arange(0, n_times, -(-n_times // _MAX_COLUMNS)), n_times)
    times = check_number("start", start) + borders / check_sfreq(sfreq)
    values = np.add.reduceat(values, borders[:-1], axis=1) / np.diff(borders)

    ax = ax or new_axes((8, 4))
    norm = None
    if log:
        top = np.nanmax(values)
        values = np.maximum(values, top / _LOG_RANGE)
        norm = require("matplotlib.colors", "plot").LogNorm()
    mesh = ax.pcolormesh(times, edges, values, norm=norm, cmap="magma", rasterized=True)
    ax.set(xlabel="Time (s)", ylabel=FREQUENCY)
    if ch_name is not None:
        ax.set_title(as_names(ch_name, 1)[0])
    ax.figure.colorbar(mesh, ax=ax, label=f"Power ({unit})")
    return ax


def plot_events(
    scores: ArrayLike,
    onsets: ArrayLike,
    length: float,
    *,
    true: Any = None,
    detected: Any = None,
    threshold: float | None = None,
    ch_names: Iterable[str] | None = None,
    ax: "Axes | None" = None,
) -> "Axes":
    """Plot a recording's epoch scores, with true events shaded and detected ones as bars above.

    Parameters
    ----------
    scores : array_like, shape (n_epochs,) or (n_epochs, n_channels)
        Each is drawn at the middle of its epoch. Lines break at NaN and where epochs are missing.
    onsets : array_like, shape (n_epochs,)
        Start of each epoch in seconds, rising.
    length : float
        Length of an epoch in seconds.
    true, detected : list of Event or of (onset, duration), table or MNE Annotations, optional
        Events in seconds.
    threshold : float, optional
        Drawn as a dashed line.
    ch_names : sequence of str, optional
        Names of the columns of ``scores``, for the legend.
    ax : matplotlib.axes.Axes, optional
        Where to draw; a new figure by default.

    Returns
    -------
    matplotlib.axes.Axes

    See Also
    --------
    skeeg.EventDetector.score_epochs : Gives the onsets and the scores.

    Examples
    --------
    >>> ax = plot_events([0.1, 0.9, 0.2], [0, 8, 16], 8, true=[(7, 10)], detected=[(8, 8)])
    >>> [text.get_text() for text in ax.get_legend().texts]
    ['Score', 'True', 'Detected']
    """
    values, times = check_scores(scores, onsets)
    length = check_number("length", length, above=0)
    names = as_names(ch_names, values.shape[1])
    if ch_names is None and len(names) == 1:
        names = ["Score"]
    if threshold is not None:
        threshold = check_number("threshold", threshold)
    bars = [
        (name, [event[:2] for event in as_events(events, name.lower())], height, style)
        for name, events, height, style in (
            ("True", true, (0, 1), {"color": "C2", "alpha": 0.25}),
            ("Detected", detected, (0.95, 0.04), {"color": "C3"}),
        )
        if events is not None
    ]
    steps = np.diff(times)
    holes = 1 + np.flatnonzero(steps > 1.5 * steps.min(initial=np.inf))

    ax = ax or new_axes((9, 3))
    middles = np.insert(times + length / 2, holes, np.nan)
    channel_lines(ax, middles, np.insert(values, holes, np.nan, axis=0).T, names)
    if threshold is not None:
        ax.axhline(threshold, color="0.3", linestyle="--", linewidth=0.8, label="Threshold")
    for name, spans, height, style in bars:
        ax.broken_barh(spans, height, transform=ax.get_xaxis_transform(), label=name, **style)
    ax.margins(y=0.12)
    ax.set(xlabel="Time (s)", ylabel="Score", xlim=(times[0], times[-1] + length))
    legend(ax)
    return ax
