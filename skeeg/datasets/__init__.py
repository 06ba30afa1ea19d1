"""Simulated EEG, and loaders for public data sets."""

from skeeg.datasets._bonn import load_bonn
from skeeg.datasets._eegmmidb import fetch_eegmmidb
from skeeg.datasets._monitoring import simulate_monitoring
from skeeg.datasets._simulate import simulate_alpha, simulate_seizures

__all__ = [
    "fetch_eegmmidb",
    "load_bonn",
    "simulate_alpha",
    "simulate_monitoring",
    "simulate_seizures",
]
