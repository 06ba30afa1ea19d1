"""The path by which pickles name the function that rebuilds a labelled array."""

from skeeg._signals.labelled import labelled

__all__ = ["labelled"]
