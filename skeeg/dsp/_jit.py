"""Compilation on first use, so that importing skeeg does not import numba."""

import contextlib
import functools
import hashlib
import pickle
import threading
import types
from collections.abc import Callable, Iterator
from typing import Any, TypeVar, cast

F = TypeVar("F", bound=Callable[..., Any])

_LOCK = threading.RLock()


class _Kernel:
    """A function that numba compiles when it is first called."""

    def __init__(self, func: Callable[..., Any], flags: tuple[str, ...]) -> None:
        functools.update_wrapper(self, func)
        self.func = func
        self.flags = flags
        self._dispatcher: Any = None

    def __call__(self, *args: Any) -> Any:
        # No kernel touches a file, so these errors come from the cache, before the kernel runs.
        dispatcher = self._dispatcher or self._load()
        try:
            return dispatcher(*args)
        except (EOFError, pickle.UnpicklingError):
            with contextlib.suppress(OSError):
                dispatcher.recompile()  # empties the damaged cache, for the next process
        except OSError:
            pass
        self._dispatcher = self.uncached
        return self._dispatcher(*args)

    @functools.cached_property
    def uncached(self) -> Any:
        """The dispatcher that other kernels call. Its code is cached as part of theirs."""
        return self._jit(cache=False)

    def _load(self) -> Any:
        with _LOCK:
            if self._dispatcher is None:
                try:
                    self._dispatcher = self._jit(cache=True)
                except (RuntimeError, OSError):  # no writable place for the cache
                    self._dispatcher = self.uncached
            return self._dispatcher

    def _jit(self, cache: bool) -> Any:
        import numba

        from skeeg.dsp import _lanes_llvm  # noqa: F401

        used = _globals(self.func)
        callees = {name: item.uncached for name, item in used.items() if isinstance(item, _Kernel)}
        func = types.FunctionType(self.func.__code__, self.func.__globals__ | callees)
        # numba freezes constants and callees into the code, but watches only the kernel's own
        # file. It names its cache after the function, so a digest in the name keeps it fresh.
        digest = hashlib.sha256("\n".join(_ingredients(self)).encode()).hexdigest()
        func.__qualname__ += f"_{digest[:16]}"
        fastmath = set(self.flags) or False
        return numba.njit(cache=cache, nogil=True, error_model="numpy", fastmath=fastmath)(func)


def _globals(func: Callable[..., Any]) -> dict[str, Any]:
    return {
        name: func.__globals__[name] for name in _names(func.__code__) if name in func.__globals__
    }


def _names(code: types.CodeType) -> Iterator[str]:
    yield from code.co_names
    for inner in code.co_consts:
        if isinstance(inner, types.CodeType):
            yield from _names(inner)


def _ingredients(value: Any) -> Iterator[str]:
    """Describe, alike in every process, all that decides what ``value`` compiles to."""
    if isinstance(value, _Kernel):
        yield repr(value.flags)
        for part in (value.func.__code__, *_globals(value.func).values()):
            yield from _ingredients(part)
    elif isinstance(value, types.CodeType):
        yield value.co_code.hex() + repr(value.co_names)
        for constant in value.co_consts:
            yield from _ingredients(constant)
    elif getattr(value, "__module__", None) == "skeeg.dsp._lanes":
        yield value.__name__ + _lanes_digest()
    elif isinstance(value, types.ModuleType) or callable(value):
        yield value.__name__
    else:
        yield pickle.dumps(value).hex()


@functools.cache
def _lanes_digest() -> str:
    from skeeg.dsp import _lanes_llvm

    loader: Any = _lanes_llvm.__loader__
    return hashlib.sha256(loader.get_data(_lanes_llvm.__file__)).hexdigest()


def compiled(func: F) -> F:
    """Compile ``func`` with strict IEEE arithmetic.

    It may call other kernels and use constants, each imported by its own name.
    """
    return cast(F, _Kernel(func, ()))


def vectorised(func: F) -> F:
    """Compile ``func`` like `compiled`, but let sums be reordered so that they use SIMD.

    The flags that assume away NaN and infinity stay off: both must reach the result.
    """
    return cast(F, _Kernel(func, ("reassoc", "nsz")))


def fused(func: F) -> F:
    """Compile ``func`` like `compiled`, but let a product and a sum become one instruction."""
    return cast(F, _Kernel(func, ("contract",)))
