"""Calling a user's function on signals, and holding it to its contract."""

import functools
import inspect
from collections.abc import Callable, Mapping
from dataclasses import dataclass
from typing import Any

import numpy as np

from skeeg.dsp._arrays import Array

_PROBE_SIZES = (10.0, 200.0, 40.0)  # unlike, so that mixing them shows
_PROBE_TOLERANCE = 1e-5  # a batch may be summed in another order, even in float32


@dataclass(frozen=True)
class UserFunction:
    """A function and its arguments: a map from ``(n_signals, n_times)`` to ``(n_signals, k)``."""

    func: Callable[..., Any]
    arguments: Mapping[str, Any]
    vectorized: bool

    @property
    def name(self) -> str:
        """The function's own name."""
        func: Any = self.func
        while isinstance(func, functools.partial):
            func = func.func
        name = getattr(func, "__name__", type(func).__name__)
        return "function" if name == "<lambda>" else name

    def try_out(self, n_times: int) -> list[str]:
        """Check the function on simulated signals, and return a suffix for each of its columns."""
        noise = np.random.default_rng(0).normal(size=(len(_PROBE_SIZES), n_times))
        probes = (noise + 0.2 * noise.cumsum(axis=1)) * np.array(_PROBE_SIZES)[:, None]
        try:
            first = self._call(probes[:1] if self.vectorized else probes[0])
            together = self.table(probes)
            self.table(probes[:2])  # with two counts of signals, (k, n_signals) cannot pass
            alone = [self.table(probe[None], together.shape[1]) for probe in probes]
        except ContractError:
            raise
        except Exception as error:
            raise ValueError(
                f"func={self.name} failed on simulated signals of {n_times} samples, with "
                f"{type(error).__name__}: {str(error)[:200].rstrip('.')}. {self._contract()}"
            ) from error
        size = np.max(abs(together), axis=0, where=np.isfinite(together), initial=0)
        tolerance = _PROBE_TOLERANCE * size
        if not np.isclose(np.concatenate(alone), together, 0, tolerance, equal_nan=True).all():
            raise ContractError(
                f"func={self.name} gives a signal other values alone than among others, so rows "
                "would leak into each other. Make it work along axis=-1 only, or pass "
                "vectorized=False; if it draws random numbers, seed them in each call."
            )
        width = together.shape[1]
        if len(fields := getattr(first, "_fields", ())) == width:
            return list(fields)
        return [""] if width == 1 else [str(index) for index in range(width)]

    def table(self, signals: Array, width: int | None = None) -> Array:
        """Return the values of each signal, which must be ``width`` if that is given."""
        if self.vectorized:
            return self._as_table(self._call(signals), signals.shape, width)
        rows = []
        for signal in signals:
            rows.append(self._as_table(self._call(signal), signal.shape, width))
            width = rows[0].shape[1]
        return np.concatenate(rows)

    def of_flat(self, signal: Array, width: int) -> Array:
        """Return a flat signal's values, with 0 wherever the function has none."""
        try:
            with np.errstate(all="ignore"):
                return np.nan_to_num(self.table(signal[None], width)[0], posinf=0, neginf=0)
        except Exception:  # it works on other signals, as `try_out` has shown
            return np.zeros(width)

    def _call(self, x: Array) -> Any:
        x = x.copy()  # other features share these signals
        first, second, *_ = *parameters(self.func), None, None
        if first == "sfreq" and "sfreq" in self.arguments and second:  # mne-features' order
            others = {name: value for name, value in self.arguments.items() if name != "sfreq"}
            return self.func(self.arguments["sfreq"], x, **others)
        return self.func(x, **self.arguments)

    def _as_table(self, result: Any, given: tuple[int, ...], width: int | None) -> Array:
        n_signals = given[0] if len(given) == 2 else 1
        try:
            values = np.stack(result, axis=-1) if isinstance(result, tuple) else np.asarray(result)
        except ValueError:  # its parts differ in shape
            values = np.empty(0, dtype=object)
        if values.dtype.kind not in "biuf":
            raise ContractError(
                f"func={self.name} must return real numbers in one array, or a tuple of like "
                f"arrays; got a {type(result).__name__} with dtype {values.dtype}."
            )
        # A function may squeeze away the axis of a lone signal.
        fits = values.ndim <= len(given) and (n_signals == 1 or values.shape[:1] == (n_signals,))
        if not fits or not values.size or width not in (None, values.size // n_signals):
            before = "" if width is None else f", where it gave {width} for each signal before"
            raise ContractError(
                f"func={self.name} returned shape {values.shape} for signals of shape {given}"
                f"{before}. {self._contract()}"
            )
        return values.reshape(n_signals, -1).astype(np.float64)

    def _contract(self) -> str:
        if self.vectorized:
            return (
                "It must turn (n_signals, n_times) into (n_signals,) or (n_signals, k), as with "
                "axis=-1. If it takes one signal at a time, or puts its k values first, pass "
                "vectorized=False."
            )
        return "It must turn (n_times,) into a number, or into the same count of numbers each time."


class ContractError(ValueError):
    """A user's function returned what cannot be a feature."""


def parameters(func: Callable[..., Any]) -> list[str]:
    """Name a function's parameters, if it tells them, less those that a partial has fixed."""
    fixed = func.keywords if isinstance(func, functools.partial) else {}
    try:
        return [name for name in inspect.signature(func).parameters if name not in fixed]
    except (TypeError, ValueError):
        return []
