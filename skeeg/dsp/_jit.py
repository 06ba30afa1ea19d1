"""Compilation on first use, so that importing skeeg does not import numba."""

import functools
import threading
import types
from collections.abc import Callable
from typing import Any, TypeVar, cast

F = TypeVar("F", bound=Callable[..., Any])

_LOCK = threading.RLock()


class _Kernel:
    """A function that numba compiles when it is first called."""

    def __init__(self, func: Callable[..., Any], fastmath: set[str] | bool) -> None:
        functools.update_wrapper(self, func)
        self._func = func
        self._fastmath = fastmath
        self._dispatcher: Callable[..., Any] | None = None

    def __call__(self, *args: Any) -> Any:
        return (self._dispatcher or self._load())(*args)

    def _load(self) -> Callable[..., Any]:
        import numba

        with _LOCK:
            if self._dispatcher is None:
                # numba must see the kernels that this one calls as its own dispatchers.
                code, scope = self._func.__code__, dict(self._func.__globals__)
                for name in code.co_names:
                    if isinstance(scope.get(name), _Kernel):
                        scope[name] = scope[name]._load()
                func = types.FunctionType(code, scope)
                jit = functools.partial(
                    numba.njit, nogil=True, fastmath=self._fastmath, error_model="numpy"
                )
                try:
                    self._dispatcher = jit(cache=True)(func)
                except RuntimeError:  # no writable place for the cache
                    self._dispatcher = jit(cache=False)(func)
            return self._dispatcher


def compiled(func: F) -> F:
    """Compile ``func`` with strict IEEE arithmetic.

    A kernel may call kernels of its own module only: numba's cache watches one file.
    """
    return cast(F, _Kernel(func, False))


def vectorised(func: F) -> F:
    """Compile ``func`` like `compiled`, but let sums be reordered so that they use SIMD.

    The flags that assume away NaN and infinity stay off: both must reach the result.
    """
    return cast(F, _Kernel(func, {"reassoc", "nsz"}))
