"""Preprocessing steps: signals in, signals out."""

from functools import partial

from skeeg._basics.optional import submodule

__getattr__ = partial(submodule, __name__)  # ``import skeeg`` alone reaches each module
