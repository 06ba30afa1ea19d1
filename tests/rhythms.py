"""Simulated rows of three classes, for the presets and their parts."""

import numpy as np

SFREQ = 128
RHYTHMS = {"rest": 0, "alpha": 10, "theta": 5}


def rows(n_rows=18, n_channels=4, seconds=4, sfreq=SFREQ, seed=0):
    """Simulated noise of about 10 µV, in turn with no rhythm, alpha or theta."""
    rng = np.random.default_rng(seed)
    t = np.arange(round(seconds * sfreq)) / sfreq
    y = np.resize(list(RHYTHMS), n_rows)
    freqs = np.array([RHYTHMS[label] for label in y])[:, None, None]
    gains = rng.uniform(15, 30, (n_rows, n_channels, 1))
    noise = rng.normal(0, 10, (n_rows, n_channels, len(t)))
    return noise + gains * np.sin(2 * np.pi * freqs * t), y


TRAIN, NEW = rows(), rows(9, seed=1)
