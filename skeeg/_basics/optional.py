"""Imports of optional dependencies."""

import importlib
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
