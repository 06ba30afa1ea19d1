"""What is public: the ``__all__`` of every module with no underscore at the start of a name."""

import importlib
import pkgutil
from functools import cache
from typing import Any

import skeeg


@cache
def paths() -> dict[str, Any]:
    """Map every path by which a public class or function is imported to it, shortest first."""
    modules, found = [skeeg], {}
    for module in modules:
        for child in pkgutil.iter_modules(getattr(module, "__path__", [])):
            if not child.name.startswith("_"):
                modules.append(importlib.import_module(f"{module.__name__}.{child.name}"))
        for name in getattr(module, "__all__", []):
            if callable(value := getattr(module, name)):
                found[f"{module.__name__}.{name}"] = value
    return found


@cache
def homes() -> dict[Any, str]:
    """Map each public class or function to the first of its paths, under which it is shown."""
    return {value: path for path, value in reversed(paths().items())}
