"""Ready-made features and classifiers."""

from skeeg.dsp._bands import sliding_bands
from skeeg.features.band_power import BandPower
from skeeg.features.complexity import ComplexityFeatures
from skeeg.features.feature_set import FeatureSet
from skeeg.features.spectral import SpectralFeatures
from skeeg.features.time_domain import HjorthTransformer, TimeDomainFeatures

__all__ = ["neonatal_features"]


def neonatal_features(sfreq: float) -> FeatureSet:
    """Return the 55 Cork-style features a channel for neonatal seizure detection.

    The convention is 8 s epochs with half overlap, filtered to 0.5-13 Hz and resampled to 32 Hz;
    put those steps first. The list follows the Cork detector, but the details are skeeg's own.

    Parameters
    ----------
    sfreq : float
        Sampling rate in Hz, at least 24.

    Returns
    -------
    FeatureSet
        Unfitted. It gives ``(n_rows, n_channels * 55)``, channel by channel.

    Examples
    --------
    >>> import numpy as np
    >>> epochs = np.random.default_rng(0).normal(size=(10, 8, 256))
    >>> neonatal_features(32).fit_transform(epochs).shape
    (10, 440)
    """
    bands = sliding_bands(0, 12, width=2, step=1)
    spectral = ["total_power", "peak_frequency", "edge_frequency", "spectral_entropy"]
    time = [
        *("line_length", "n_extrema", "rms", "nonlinear_energy"),
        *("zero_crossings", "diff_zero_crossings", "diff2_zero_crossings"),
        *("diff_variance", "diff2_variance", "ar_error", "skewness", "kurtosis"),
    ]
    return FeatureSet(
        [
            ("spectral", SpectralFeatures(sfreq, spectral, fmax=12)),
            ("power", BandPower(sfreq, bands, method="periodogram")),
            ("relative", BandPower(sfreq, bands, method="periodogram", relative=True, fmax=12)),
            ("wavelet", BandPower(sfreq, [("wavelet_1-2Hz", 1, 2)], method="dwt", wavelet="db4")),
            ("time", TimeDomainFeatures(time)),
            ("hjorth", HjorthTransformer()),
            ("entropy", ComplexityFeatures(["shannon_entropy", "svd_entropy", "svd_fisher_info"])),
        ],
        order="channel",
    )
