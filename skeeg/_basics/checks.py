"""Checks of settings and signal lengths, worded once for every layer."""

import math
import numbers
import sys
from collections.abc import Iterable
from typing import Any

import numpy as np

MAX_ITEMS = 10_000
MAX_VALUES = 2**31  # 16 GiB of float64

_QUOTED_ITEMS = 8


class TooShortError(ValueError):
    """A signal has fewer samples than a computation needs."""


def brief(value: Any) -> str:
    """Quote a value for a message, without printing a whole array or a long list."""
    if len(getattr(value, "shape", ())) and math.prod(value.shape) > _QUOTED_ITEMS:
        return f"{type(value).__name__} of shape {tuple(value.shape)}"
    if isinstance(value, list | tuple) and len(value) > 3 * _QUOTED_ITEMS:
        text = f"[{', '.join(map(brief, value[:_QUOTED_ITEMS]))}, ...] ({len(value):,} items)"
    else:
        text = repr(value).replace("\n", " ")
    return text if len(text) <= 400 else f"{text[:200]}..."


def check_length(n_times: int, needed: int, what: str) -> None:
    """Raise unless ``n_times`` samples are enough for ``what``."""
    if n_times < needed:
        raise TooShortError(
            f"{what} needs at least {needed} samples, but the signals have {n_times}. "
            "Use longer signals."
        )


def check_number(
    name: str,
    value: Any,
    *,
    above: float | None = None,
    at_least: float | None = None,
    below: float | None = None,
    at_most: float | None = None,
) -> float:
    """Return ``value`` as a float, or raise unless it is finite and within the bounds."""
    if isinstance(value, np.float32 | np.float16):
        value = float(str(value))  # 8.1, not 8.100000381, which lies past the bin at 8.1 Hz
    if (
        isinstance(value, numbers.Real)
        and not isinstance(value, bool)
        and math.isfinite(number := float(value))
        and (above is None or number > above)
        and (at_least is None or number >= at_least)
        and (below is None or number < below)
        and (at_most is None or number <= at_most)
    ):
        return number
    bounds = {"above": above, "at least": at_least, "below": below, "at most": at_most}
    rule = " and ".join(f"{word} {bound:g}" for word, bound in bounds.items() if bound is not None)
    raise ValueError(f"{name} must be a finite number {rule}".rstrip() + f", got {brief(value)}.")


def check_sfreq(sfreq: Any, name: str = "sfreq") -> float:
    """Return a sampling rate in Hz as a float."""
    return check_number(name, sfreq, above=0)


def check_integer(name: str, value: Any, at_least: int = 1, at_most: int | None = None) -> int:
    """Return ``value`` as an int, or raise unless it is whole and within the bounds."""
    if isinstance(value, numbers.Integral) and not isinstance(value, bool):
        whole = int(value)
        if whole >= at_least and (at_most is None or whole <= at_most):
            return whole
    rule = f"of at least {at_least}" if at_most is None else f"from {at_least} to {at_most}"
    raise ValueError(f"{name} must be an integer {rule}, got {brief(value)}.")


def check_choice(name: str, value: Any, choices: Iterable[str]) -> str:
    """Return ``value``, or raise an error that lists the choices."""
    choices = list(choices)
    if not isinstance(value, str) or value not in choices:
        raise ValueError(
            f"{name} must be one of {', '.join(map(repr, choices))}; got {brief(value)}."
        )
    return value


def check_flag(name: str, value: Any) -> bool:
    """Return ``value`` as a bool. A string such as ``"False"`` would otherwise count as true."""
    if not isinstance(value, bool | np.bool_):
        raise ValueError(f"{name} must be True or False, got {brief(value)}.")
    return bool(value)


def check_sequence(name: str, value: Any) -> tuple[Any, ...]:
    """Return a non-empty sequence without repeats as a tuple; a lone value counts as one."""
    if isinstance(value, np.ndarray):
        value = list(value) if value.ndim == 1 else value.tolist()
    if isinstance(value, str | numbers.Real):
        value = [value]
    if not isinstance(value, list | tuple | range) or not 0 < len(value) <= MAX_ITEMS:
        raise ValueError(f"{name} must be a list of 1 to {MAX_ITEMS:,} items, got {brief(value)}.")
    if len({repr(item) for item in value}) < len(value):
        raise ValueError(f"{name} must not repeat an item, got {brief(value)}.")
    return tuple(value)


def check_size(n_values: float, what: str, remedy: str) -> None:
    """Refuse an absurdly large result before any memory is taken."""
    if n_values > MAX_VALUES:
        raise ValueError(
            f"{what} would hold {n_values:.3g} values; the limit is {MAX_VALUES:,}. {remedy}"
        )


def count_samples(name: str, seconds: Any, sfreq: float, at_least: int = 1) -> int:
    """Turn a length in seconds into a whole number of samples."""
    seconds = check_number(name, seconds, above=0)
    count = round(min(seconds * sfreq, sys.maxsize))
    if count < at_least:
        raise ValueError(
            f"{name}={seconds:g} s is {count} samples at {sfreq:g} Hz; it needs at least "
            f"{at_least} ({at_least / sfreq:.3g} s)."
        )
    return count


def check_shares(name: str, shares: Any) -> tuple[float, ...]:
    """Return a list of numbers from 0 to 1 as a tuple."""
    items = check_sequence(name, shares)
    return tuple(check_number(f"Each of {name}", item, at_least=0, at_most=1) for item in items)


def at_rate(setting: Any, sfreq: float) -> Any:
    """Return a setting, or if it is a function of the sampling rate, its value at ``sfreq``."""
    return setting(sfreq) if callable(setting) else setting
