"""Band names."""

import numbers
from collections.abc import Iterable, Mapping
from typing import Any

import numpy as np

from skeeg._basics.checks import at_rate, brief, check_choice, check_sfreq
from skeeg.dsp._bands import DEFAULT_BANDS, check_band, check_band_count

Band = tuple[str, float, float]

_FORMS = "(name, low, high) or (low, high) items, or a dict of name: (low, high)"


def cut_bands(bands: Iterable[Band], fmin: float, fmax: float) -> list[Band]:
    """Cut bands to ``[fmin, fmax)``; a band wholly outside is left out."""
    cut = [(name, max(low, fmin), min(high, fmax)) for name, low, high in bands]
    return [(name, low, high) for name, low, high in cut if low < high]


def default_bands(fmin: float, fmax: float) -> list[Band]:
    """Return delta to gamma, cut to ``[fmin, fmax)``."""
    bands = cut_bands(DEFAULT_BANDS, fmin, fmax)
    if not bands:
        raise ValueError(f"No default band lies between {fmin:g} and {fmax:g} Hz: give bands.")
    return bands


def named_bands(
    bands: Any, sfreq: float, note: str = "", within: tuple[float, float] | None = None
) -> list[Band]:
    """Turn every accepted form of ``bands`` into checked ``(name, low, high)`` triples.

    Default bands, all or by name, are cut to ``within``, or else to Nyquist.
    """
    sfreq = check_sfreq(sfreq)
    bands, within = at_rate(bands, sfreq), within or (0.0, sfreq / 2)
    if bands is None:
        return default_bands(*within)
    if isinstance(bands, Mapping):
        items = [(name, *_as_tuple(edges, bands)) for name, edges in bands.items()]
    else:
        listed = (bands,) if isinstance(bands, str) else _as_tuple(bands, bands)
        # ("mu", 8, 12) is one band that lacks its list, not a name.
        by_name = not any(isinstance(band, numbers.Real) for band in listed)
        items = [
            _default_band(band, *within)
            if isinstance(band, str) and by_name
            else _as_tuple(band, bands)
            for band in listed
        ]
    check_band_count(len(items))
    named = [_named_band(item, sfreq, note, isinstance(bands, Mapping)) for item in items]
    names = [name for name, _, _ in named]
    if len(set(names)) < len(names):
        repeated = next(name for name in names if names.count(name) > 1)
        raise ValueError(f"bands holds {repeated!r} twice. Give each band once, by its own name.")
    if isinstance(bands, Mapping):
        # Pipeline(memory=...) hashes dicts without their order, so the order must not matter.
        named.sort(key=lambda band: (band[1], band[2], band[0]))
    return named


def _default_band(name: str, fmin: float, fmax: float) -> Band:
    defaults = {band[0]: band for band in DEFAULT_BANDS}
    band = defaults[check_choice("A name alone in bands", name, defaults)]
    if not (cut := cut_bands([band], fmin, fmax)):
        raise ValueError(
            f"The band {name!r} ({band[1]:g} to {band[2]:g} Hz) lies outside {fmin:g} to {fmax:g} "
            "Hz. Leave it out."
        )
    return cut[0]


def _as_tuple(value: Any, bands: Any) -> tuple[Any, ...]:
    if not isinstance(value, list | tuple | np.ndarray):
        hint = " Make it a list." if isinstance(value, Iterable) else ""
        raise ValueError(f"bands must be a list of {_FORMS}; got {brief(bands)}.{hint}")
    return tuple(value)


def _named_band(item: tuple[Any, ...], sfreq: float, note: str, needs_name: bool) -> Band:
    if len(item) == 3 and isinstance(item[0], str):
        return str(item[0]), *check_band(item[1], item[2], sfreq, f"band {item[0]!r}", note)
    if len(item) == 2 and not needs_name:
        low, high = check_band(item[0], item[1], sfreq, "band", note)
        return f"{low:.10g}-{high:.10g}Hz", low, high
    raise ValueError(f"bands must hold {_FORMS}; got the item {brief(item)}.")
