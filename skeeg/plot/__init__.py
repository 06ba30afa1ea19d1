"""Plots of spectra, R² maps, scalp maps and events. They need the ``plot`` extra.

Each takes plain arrays and ``ax``, and returns the matplotlib axes that it drew on.
"""

from skeeg.plot._maps import plot_r2_map
from skeeg.plot._scalp import plot_scalp_map
from skeeg.plot._spectra import plot_class_spectra, plot_components, plot_spectrum
from skeeg.plot._time import plot_events, plot_time_frequency

__all__ = [
    "plot_class_spectra",
    "plot_components",
    "plot_events",
    "plot_r2_map",
    "plot_scalp_map",
    "plot_spectrum",
    "plot_time_frequency",
]
