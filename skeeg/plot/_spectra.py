"""Curves over frequency."""

import sys
from collections.abc import Iterable
from typing import TYPE_CHECKING, Any

import numpy as np
from numpy.typing import ArrayLike
from sklearn.utils.validation import check_is_fitted

from skeeg._basics.checks import check_flag, check_integer
from skeeg._basics.names import find_channel
from skeeg._basics.optional import require
from skeeg.dsp._arrays import Array
from skeeg.dsp._bands import DEFAULT_BANDS
from skeeg.features._bands import cut_bands, named_bands
from skeeg.plot._common import (
    FREQUENCY,
    as_axis,
    as_names,
    as_values,
    channel_lines,
    check_power,
    is_rising,
    legend,
    new_axes,
)
from skeeg.selection import r_squared

if TYPE_CHECKING:
    from matplotlib.axes import Axes

_SHADES = ("C0", "C2", "C1", "C4", "C3", "C9", "C8")


def plot_spectrum(
    psd: ArrayLike | tuple[ArrayLike, ArrayLike],
    freqs: ArrayLike | None = None,
    *,
    bands: Any = None,
    ch_names: Iterable[str] | None = None,
    unit: str = "µV²/Hz",
    log: bool = True,
    ax: "Axes | None" = None,
) -> "Axes":
    """Plot a spectrum for each channel, with frequency bands shaded.

    Parameters
    ----------
    psd : array_like, shape (n_freqs,) or (n_channels, n_freqs), or (freqs, psd)
        Power, or the pair that `skeeg.dsp.power_spectrum` and `scipy.signal.welch` return. More
        than ten channels are drawn in grey, without their names.
    freqs : array_like, shape (n_freqs,), optional
        Frequencies in Hz, rising, unless ``psd`` is a pair. They may also come before the power.
    bands : sequence or dict, optional
        As for `skeeg.BandPower`; delta to gamma by default, and ``()`` for none. Only what lies
        within ``freqs`` is shaded.
    ch_names : sequence of str, optional
        Names for the legend.
    unit : str, default "µV²/Hz"
        Unit of ``psd``, for the label. Nothing is rescaled.
    log : bool, default True
        Whether the power axis is logarithmic.
    ax : matplotlib.axes.Axes, optional
        Where to draw; a new figure by default.

    Returns
    -------
    matplotlib.axes.Axes

    See Also
    --------
    skeeg.dsp.power_spectrum : Computes the spectrum.
    plot_class_spectra : Compares the spectra of classes.

    Examples
    --------
    >>> from skeeg.dsp import power_spectrum
    >>> noise = np.random.default_rng(0).normal(size=1000)
    >>> ax = plot_spectrum(power_spectrum(noise, 100, fmax=25))
    >>> [text.get_text() for text in ax.texts]
    ['delta', 'theta', 'alpha', 'beta']
    """
    psd, freqs = _power_and_freqs(psd, freqs)
    power = np.atleast_2d(as_values("psd", psd, "(n_freqs,) or (n_channels, n_freqs)", 1, 2))
    hertz = as_axis("freqs", freqs, power.shape[1], "the last axis of psd")
    names = as_names(ch_names, len(power))
    if check_flag("log", log):
        check_power("psd", power)
    shaded = _visible_bands(bands, hertz[0], hertz[-1])

    ax = ax or new_axes()
    # A letter takes a tenth of an inch, with room for a legend to narrow the axes.
    letter = 0.1 * np.ptp(hertz) / (ax.bbox.width / ax.figure.dpi)
    for index, (name, low, high) in enumerate(shaded):
        ax.axvspan(low, high, color=_SHADES[index % len(_SHADES)], alpha=0.13, linewidth=0)
        ax.text(
            (low + high) / 2,
            0.02,
            name,
            transform=ax.get_xaxis_transform(),
            ha="center",
            va="bottom",
            fontsize="small",
            rotation=90 if high - low < letter * len(name) else 0,
        )
    channel_lines(ax, hertz, _drawable(power, log), names)
    _power_axis(ax, unit, log)
    ax.set_xlabel(FREQUENCY)
    if ch_names is not None or len(power) > 1:
        legend(ax)
    return ax


def plot_class_spectra(
    psd: ArrayLike,
    y: ArrayLike,
    freqs: ArrayLike,
    *,
    ch_name: str | None = None,
    unit: str = "µV²/Hz",
    log: bool = True,
    ax: "Axes | Iterable[Axes] | None" = None,
) -> "tuple[Axes, Axes]":
    """Plot one channel's mean spectrum in each class, and beneath them the R² of each frequency.

    Parameters
    ----------
    psd : array_like, shape (n_rows, n_freqs)
        One channel's spectra. R² is that of these values, whatever ``log`` is.
    y : array_like, shape (n_rows,)
        The class of each row; strings make a readable legend.
    freqs : array_like, shape (n_freqs,)
        Frequencies in Hz, rising.
    ch_name : str, optional
        The channel's name, for the title.
    unit : str, default "µV²/Hz"
        Unit of ``psd``, for the label. Nothing is rescaled.
    log : bool, default True
        Whether the power axis is logarithmic. Pass False for log spectra.
    ax : matplotlib.axes.Axes or a pair of them, optional
        Where to draw; a new figure by default. A single one gives up its lower part to R².

    Returns
    -------
    spectra, r2 : matplotlib.axes.Axes

    See Also
    --------
    plot_r2_map : R² in all channels at once.

    Examples
    --------
    >>> psd = [[9, 1, 2], [7, 1, 4], [9, 5, 2], [7, 5, 4]]
    >>> _, below = plot_class_spectra(psd, ["open", "open", "closed", "closed"], [5, 10, 15])
    >>> below.lines[0].get_ydata().round(2).tolist()
    [0.0, 1.0, 0.0]
    """
    power = as_values("psd", psd, "(n_rows, n_freqs), for one channel", 2)
    hertz = as_axis("freqs", freqs, power.shape[1], "the last axis of psd")
    if check_flag("log", log):
        check_power("psd", power)
    labels = np.asarray(y)
    r2 = r_squared(power, labels)

    top, bottom = _two_axes(ax)
    for label in np.unique(labels):
        rows = power[labels == label]
        top.plot(hertz, _drawable(rows.mean(axis=0), log), label=f"{label} (n = {len(rows)})")
    _power_axis(top, unit, log)
    top.legend(frameon=False)
    top.tick_params(labelbottom=False)
    if ch_name is not None:
        top.set_title(as_names(ch_name, 1)[0])
    bottom.plot(hertz, r2, color="black")
    bottom.set(xlabel=FREQUENCY, ylabel="R²", xlim=top.get_xlim(), ylim=(0, None))
    return top, bottom


def plot_components(pca: Any, channel: int | str = 0, *, ax: "Axes | None" = None) -> "Axes":
    """Plot one channel's components of a fitted `skeeg.PSDPCA`, with the share each explains.

    Parameters
    ----------
    pca : skeeg.PSDPCA
        Fitted.
    channel : int or str, default 0
        The channel's position or name.
    ax : matplotlib.axes.Axes, optional
        Where to draw; a new figure by default.

    Returns
    -------
    matplotlib.axes.Axes

    See Also
    --------
    skeeg.PSDPCA : Learns the components.

    Examples
    --------
    >>> from skeeg import PSDPCA
    >>> X = np.random.default_rng(0).normal(size=(20, 2, 128))
    >>> ax = plot_components(PSDPCA(64, n_components=2, ch_names=["O1", "O2"]).fit(X), "O2")
    >>> ax.get_title(), len(ax.get_legend().texts)
    ('O2', 2)
    """
    check_is_fitted(pca)
    if np.ndim(getattr(pca, "components_", ())) != 3:
        raise ValueError(f"pca must be a fitted PSDPCA, got {type(pca).__name__}.")
    names = as_names(pca.ch_names_, len(pca.components_))
    if isinstance(channel, str):
        index = find_channel(channel, list(pca.ch_names_))
    else:
        index = check_integer("channel", channel, at_least=0, at_most=len(names) - 1)

    ax = ax or new_axes()
    shares = pca.explained_variance_ratio_[index]
    for number, (weights, share) in enumerate(zip(pca.components_[index], shares, strict=True), 1):
        ax.plot(pca.freqs_, weights, linewidth=1.2, label=f"Component {number} ({share:.0%})")
    ax.axhline(0, color="0.6", linewidth=0.8, zorder=1)
    ax.set(xlabel=FREQUENCY, ylabel="Weight of log power", title=names[index])
    ax.margins(x=0)
    legend(ax)
    return ax


def _power_and_freqs(first: Any, second: Any) -> tuple[Any, Any]:
    """Sort out the two arguments of `plot_spectrum`, since spectra are computed as (freqs, psd)."""
    if second is None:
        if not (isinstance(first, tuple) and len(first) == 2):
            raise ValueError(
                "freqs is missing. Give psd and freqs, or the pair that dsp.power_spectrum returns."
            )
        power, freqs = first[::-1]
    else:
        power, freqs = first, second
    return (freqs, power) if _likeness_to_bins(power) > _likeness_to_bins(freqs) else (power, freqs)


def _likeness_to_bins(values: Any) -> int:
    """Score 1 for rising values, and 2 if they rise evenly too, as no measured power does."""
    array = np.asarray(values)
    if array.dtype.kind not in "iuf" or not is_rising(array := array.astype(float)):
        return 0
    steps = np.diff(array)
    return 1 + np.allclose(steps, steps[:1], rtol=1e-3, atol=0)


def _visible_bands(bands: Any, fmin: float, fmax: float) -> list[tuple[str, float, float]]:
    """Cut the bands to the plotted range, leaving out those beyond it."""
    if isinstance(bands, tuple | list | dict) and not bands:
        return []
    # A plot may show a part of the spectrum, so no band is above Nyquist.
    named = DEFAULT_BANDS if bands is None else named_bands(bands, sys.float_info.max)
    return cut_bands(named, fmin, fmax)


def _drawable(power: Array, log: bool) -> Array:
    """Keep rounding error, as in a detrended 0 Hz bin, from stretching a log axis by 30 decades."""
    if not log:
        return power
    largest = np.max(power, where=np.isfinite(power), initial=0)
    return np.where(power > largest * np.finfo(float).eps, power, np.nan)


def _power_axis(ax: "Axes", unit: str, log: bool) -> None:
    if log:
        ax.set_yscale("log")
    ax.set_ylabel(f"Power ({unit})")
    ax.margins(x=0, y=0.12)


def _two_axes(ax: Any) -> "tuple[Axes, Axes]":
    if ax is None:
        ax = new_axes((7, 5), nrows=2, sharex=True, height_ratios=(2, 1))
    if not isinstance(ax, Iterable) and (cell := ax.get_subplotspec()) is not None:
        halves = cell.subgridspec(2, 1, height_ratios=(2, 1))  # which a layout engine can see
        ax.set_subplotspec(halves[0])
        return ax, ax.figure.add_subplot(halves[1], sharex=ax)
    if not isinstance(ax, Iterable):
        divider = require("mpl_toolkits.axes_grid1", "plot").make_axes_locatable(ax)
        return ax, divider.append_axes("bottom", size="50%", pad=0.15, sharex=ax)
    pair = tuple(ax)
    if len(pair) != 2:
        raise ValueError(f"ax must be one Axes or a pair of them, got {len(pair)}.")
    return pair
