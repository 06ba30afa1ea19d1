"""Docstring passages that several transformers share."""

import inspect
from typing import TypeVar

T = TypeVar("T", bound=type)

_PASSAGES = {
    "sfreq": """\
sfreq : float, optional
    Sampling rate in Hz. By default the one that the input states; a plain array states none.""",
    "spectrum": """\
segment_length : float or None, default 2.0
    Seconds in each of Welch's half-overlapping segments, capped at the epoch (or None).
window : str or tuple, optional
    As `scipy.signal.get_window`. By default Hann for Welch and otherwise rectangular.
    Multitaper has its own tapers.
detrend : bool, default True
    Remove each segment's mean.
scaling : {"density", "dft", "power"}, default "density"
    One-sided unit²/Hz, ``abs(X)**2 / N`` or ``abs(X)**2 / N**2``. The last two are for the
    periodogram and autocorrelation methods.
average : {"mean", "median"}, default "mean"
    How Welch's segments are combined.
bandwidth : float, optional
    Full width of the multitaper smoothing in Hz. By default 2 Hz, held between 4 and 8 bins.
    It is capped at 32 bins, which bounds the number of tapers.""",
    "common": """\
ch_names : sequence of str, optional
    Channel names for the columns. By default the input's own, or ``ch0``, ``ch1``, ...
nan_policy : {"raise", "propagate"}, default "raise"
    On NaN or infinity, raise, or give NaN for that row and channel alone.
n_jobs : int, optional
    Threads that share the rows; -1 for all cores. Values do not depend on it.""",
    "fitted": """\
ch_names_ : list of str
    The channel names in use.
n_features_in_ : int
    The number of channels.""",
}


def fill_doc(cls: T) -> T:
    """Replace ``%(common)s`` and the other passages in a class docstring."""
    if cls.__doc__:
        cls.__doc__ = inspect.cleandoc(cls.__doc__) % _PASSAGES
    return cls
