"""Feature transformers: signals in, a table out."""

from functools import partial

from skeeg._basics.optional import submodule

__getattr__ = partial(submodule, __name__)  # ``import skeeg`` alone reaches each module
