"""Frequency bands and the bins that they hold."""

import math
from collections.abc import Iterable
from typing import Any

from skeeg._basics.checks import brief, check_number, check_sfreq

DEFAULT_BANDS = (
    ("delta", 0.5, 4.0),
    ("theta", 4.0, 8.0),
    ("alpha", 8.0, 13.0),
    ("beta", 13.0, 30.0),
    ("gamma", 30.0, 100.0),
)
MAX_BANDS = 10_000

# A bin this close to an edge, in bins, lies on it but for rounding.
_ON_EDGE = 1e-6
# A rate this close to a whole number of hertz, as a share of it, is that rate as measured.
_CLOCK_ERROR = 1e-3


def nominal_rate(sfreq: float) -> float:
    """Return the whole rate that ``sfreq`` is a measurement of, or else ``sfreq``."""
    whole = float(round(sfreq))
    return whole if abs(sfreq - whole) <= _CLOCK_ERROR * whole else sfreq


def rfft_bins(low: float, high: float, sfreq: float, n_fft: int, closed: bool = False) -> slice:
    """Return the bins in ``[low, high)``, or in ``[low, high]`` if ``closed``; maybe none.

    A measured rate gives the bins of its nominal one. Otherwise an error of a few parts in a
    million would move every bin that lies on an edge into the band below.
    """
    nominal = nominal_rate(sfreq)
    # A length in seconds may round to other samples at the measured rate: as much error again.
    error = 2 * abs(sfreq / nominal - 1)

    def place(edge: float) -> float:
        exact = edge * n_fft / nominal
        return round(exact) if abs(exact - round(exact)) <= _ON_EDGE + error * exact else exact

    n_bins = n_fft // 2 + 1
    start = min(math.ceil(place(low)), n_bins)
    stop = math.floor(place(high)) + 1 if closed else math.ceil(place(high))
    return slice(start, max(start, min(stop, n_bins)))


def check_band(low: Any, high: Any, sfreq: float, what: str, note: str = "") -> tuple[float, float]:
    """Return a band's edges as floats, or raise if it is reversed or reaches above Nyquist."""
    low = check_number(f"The low edge of {what}", low, at_least=0)
    high = check_number(f"The high edge of {what}", high, at_least=0)
    nyquist = sfreq / 2
    if low >= high:
        raise ValueError(
            f"{what} ({low:g} to {high:g} Hz) is reversed or empty{note}: "
            "give the low edge first, below the high one."
        )
    if low >= nyquist or high > max(sfreq, nominal_rate(sfreq)) / 2 * (1 + 1e-9):
        raise ValueError(
            f"{what} ({low:g} to {high:g} Hz) reaches above the Nyquist frequency{note}: "
            f"at sfreq={sfreq:g} it must end at or below {nyquist:g} Hz."
        )
    return low, min(high, nyquist)


def check_bands(bands: Iterable[Any], sfreq: float) -> tuple[tuple[float, float], ...]:
    """Check ``(low, high)`` pairs in Hz."""
    sfreq = check_sfreq(sfreq)
    try:
        pairs = [(low, high) for low, high in bands]
    except (TypeError, ValueError):
        raise ValueError(f"bands must be (low, high) pairs in Hz, got {brief(bands)}.") from None
    check_band_count(len(pairs))
    return tuple(check_band(low, high, sfreq, "band") for low, high in pairs)


def check_band_count(count: float) -> None:
    """Raise unless there is at least one band, and not an absurd number."""
    if not 1 <= count <= MAX_BANDS:
        raise ValueError(f"bands must hold from 1 to {MAX_BANDS:,} bands, got {count:,.0f}.")


def sliding_bands(
    fmin: float, fmax: float, width: float = 2, step: float = 1
) -> list[tuple[float, float]]:
    """List bands of one width that slide from ``fmin`` up to ``fmax``.

    Parameters
    ----------
    fmin, fmax : float
        Where the first band starts, and the most at which the last may end, in Hz.
    width : float, default 2
        Width of each band in Hz.
    step : float, default 1
        Distance between the starts of neighbours in Hz.

    Returns
    -------
    list of (low, high)
        At most 10,000 bands, for the ``bands`` of `BandPower`.

    See Also
    --------
    BandPower : Measures the power in these bands.

    Examples
    --------
    >>> sliding_bands(0, 4)
    [(0.0, 2.0), (1.0, 3.0), (2.0, 4.0)]
    """
    fmin = check_number("fmin", fmin, at_least=0)
    fmax = check_number("fmax", fmax, above=fmin)
    width = check_number("width", width, above=0)
    step = check_number("step", step, above=0)
    steps = (fmax - fmin - width) / step + _ON_EDGE
    if steps < 0:
        raise ValueError(f"width={width:g} does not fit between {fmin:g} and {fmax:g} Hz.")
    if steps >= MAX_BANDS:
        raise ValueError(
            f"step={step:g} gives {steps + 1:.3g} bands; the limit is {MAX_BANDS:,}. "
            "Use a larger step."
        )
    lows = (fmin + index * step for index in range(int(steps) + 1))
    return [(round(low, 10), round(low + width, 10)) for low in lows]
