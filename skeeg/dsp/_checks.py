"""Checks of settings and signal lengths, worded once for every layer."""

import math
import numbers
from collections.abc import Iterable
from typing import Any

import numpy as np


class TooShortError(ValueError):
    """A signal has fewer samples than a computation needs."""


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
    raise ValueError(f"{name} must be a finite number {rule}".rstrip() + f", got {value!r}.")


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
    raise ValueError(f"{name} must be an integer {rule}, got {value!r}.")


def check_choice(name: str, value: Any, choices: Iterable[str]) -> str:
    """Return ``value``, or raise an error that lists the choices."""
    choices = list(choices)
    if not isinstance(value, str) or value not in choices:
        raise ValueError(f"{name} must be one of {', '.join(map(repr, choices))}; got {value!r}.")
    return value


def check_flag(name: str, value: Any) -> bool:
    """Return ``value`` as a bool. A string such as ``"False"`` would otherwise count as true."""
    if not isinstance(value, bool | np.bool_):
        raise ValueError(f"{name} must be True or False, got {value!r}.")
    return bool(value)
