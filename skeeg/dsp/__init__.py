"""Array functions on ``(..., n_times)``: the mathematics under the transformers."""

from skeeg.dsp._amplitude import envelope_statistics, range_eeg
from skeeg.dsp._autocorrelation import ar_error, decorrelation_time
from skeeg.dsp._coherence import coherence, imaginary_coherence, weighted_phase_lag_index
from skeeg.dsp._connectivity import (
    correlation,
    correlation_eigenvalues,
    max_cross_correlation,
    spectral_correlation,
    spectral_correlation_eigenvalues,
)
from skeeg.dsp._dwt import dwt_band_power, wavelet_energy, wavelet_teager_energy
from skeeg.dsp._emd import emd
from skeeg.dsp._entropy import (
    lempel_ziv,
    permutation_entropy,
    shannon_entropy,
    svd_entropy,
    svd_fisher_info,
)
from skeeg.dsp._fractal import dfa, higuchi_fd, hurst, katz_fd, petrosian_fd
from skeeg.dsp._hilbert import hht_band_power, hilbert_spectrum
from skeeg.dsp._hjorth import hjorth
from skeeg.dsp._interdependence import nonlinear_interdependence
from skeeg.dsp._morlet import morlet_band_power, morlet_power
from skeeg.dsp._phase_locking import phase_locking_value
from skeeg.dsp._regularity import approximate_entropy, sample_entropy
from skeeg.dsp._rhythm import envelope_periodicity, periodicity, sustained_power
from skeeg.dsp._spectrum import power_spectrum
from skeeg.dsp._time_domain import crossings, energy_measures, moments

__all__ = [
    "approximate_entropy",
    "ar_error",
    "coherence",
    "correlation",
    "correlation_eigenvalues",
    "crossings",
    "decorrelation_time",
    "dfa",
    "dwt_band_power",
    "emd",
    "energy_measures",
    "envelope_periodicity",
    "envelope_statistics",
    "hht_band_power",
    "higuchi_fd",
    "hilbert_spectrum",
    "hjorth",
    "hurst",
    "imaginary_coherence",
    "katz_fd",
    "lempel_ziv",
    "max_cross_correlation",
    "moments",
    "morlet_band_power",
    "morlet_power",
    "nonlinear_interdependence",
    "periodicity",
    "permutation_entropy",
    "petrosian_fd",
    "phase_locking_value",
    "power_spectrum",
    "range_eeg",
    "sample_entropy",
    "shannon_entropy",
    "spectral_correlation",
    "spectral_correlation_eigenvalues",
    "sustained_power",
    "svd_entropy",
    "svd_fisher_info",
    "wavelet_energy",
    "wavelet_teager_energy",
    "weighted_phase_lag_index",
]
