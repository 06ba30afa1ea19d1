"""Band names."""

from collections.abc import Iterable, Mapping
from typing import Any

import numpy as np

from skeeg._basics.checks import check_sfreq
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


def named_bands(bands: Any, sfreq: float, note: str = "") -> list[Band]:
    """Turn every accepted form of ``bands`` into checked ``(name, low, high)`` triples."""
    sfreq = check_sfreq(sfreq)
    if bands is None:
        return default_bands(0.0, sfreq / 2)
    if isinstance(bands, Mapping):
        items = [(name, *_as_tuple(edges, bands)) for name, edges in bands.items()]
    else:
        items = [_as_tuple(band, bands) for band in _as_tuple(bands, bands)]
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


def _as_tuple(value: Any, bands: Any) -> tuple[Any, ...]:
    if not isinstance(value, list | tuple | np.ndarray):
        hint = " Make it a list." if isinstance(value, Iterable) else ""
        raise ValueError(f"bands must be a list of {_FORMS}; got {bands!r}.{hint}")
    return tuple(value)


def _named_band(item: tuple[Any, ...], sfreq: float, note: str, needs_name: bool) -> Band:
    if len(item) == 3 and isinstance(item[0], str):
        return str(item[0]), *check_band(item[1], item[2], sfreq, f"band {item[0]!r}", note)
    if len(item) == 2 and not needs_name:
        low, high = check_band(item[0], item[1], sfreq, "band", note)
        return f"{low:.10g}-{high:.10g}Hz", low, high
    raise ValueError(f"bands must hold {_FORMS}; got the item {item!r}.")
