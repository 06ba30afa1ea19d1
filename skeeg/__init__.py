"""scikit-learn transformers for EEG features."""

import importlib
from importlib.util import find_spec
from typing import TYPE_CHECKING, Any

from skeeg._version import __version__ as __version__

if TYPE_CHECKING:
    from skeeg._api import *  # noqa: F403


# Importing SciPy and scikit-learn takes seconds, which ``skeeg --help`` should not wait for.
def __getattr__(name: str) -> Any:
    if name == "__all__" or not name.startswith("_"):
        if find_spec(f"skeeg.{name}"):
            return importlib.import_module(f"skeeg.{name}")
        api = importlib.import_module("skeeg._api")
        globals().update({key: getattr(api, key) for key in ["__all__", *api.__all__]})
    if name not in globals():
        raise AttributeError(f"module 'skeeg' has no attribute {name!r}")
    return globals()[name]


def __dir__() -> list[str]:
    return sorted(__getattr__("__all__"))
