"""Imports that wait until they are needed."""

import importlib
import importlib.util
from typing import Any


def require(module: str, extra: str) -> Any:
    """Import ``module``, or raise an ImportError that names the extra that holds it."""
    try:
        return importlib.import_module(module)
    except ImportError as error:
        raise ImportError(
            f"This needs {module.partition('.')[0]}, from skeeg's '{extra}' extra, skeeg[{extra}]: "
            f'run pip install ".[{extra}]" in the skeeg source folder.'
        ) from error


def submodule(package: str, name: str) -> Any:
    """Import a module of ``package`` that is asked for as an attribute."""
    if name.startswith("__") or not importlib.util.find_spec(f"{package}.{name}"):
        raise AttributeError(f"module {package!r} has no attribute {name!r}")
    return importlib.import_module(f"{package}.{name}")
