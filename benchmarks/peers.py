"""Each comparison: skeeg's way, a peer's way, and a check that they agree."""

from collections.abc import Callable, Iterator
from typing import Any, NamedTuple

import antropy
import emd
import mne
import numpy as np
from mne_features.feature_extraction import extract_features
from numpy.testing import assert_allclose
from scipy import signal
from sklearn.decomposition import PCA
from workloads import four_bands, standard_set

import skeeg

MNE_FEATURES = [
    "rms",
    "line_length",
    "variance",
    "hjorth_mobility",
    "hjorth_complexity",
    "pow_freq_bands",
    "spect_edge_freq",
]


class Comparison(NamedTuple):
    name: str
    speedup: float  # the target: the peer's time over skeeg's
    X: np.ndarray
    ours: Callable[[np.ndarray], Any]
    theirs: Callable[[np.ndarray], Any]
    agree: Callable[[Any, Any], None]  # raises if the two results differ


def comparisons(X: np.ndarray, sfreq: float) -> Iterator[Comparison]:
    """Yield every comparison; the slowest peers get the first rows only."""
    bands, (_, n_channels, n_times) = four_bands(sfreq), X.shape
    standard = standard_set(sfreq, order="channel").fit_transform
    columns = list(standard_set(sfreq).fit(X[:1, :1]).get_feature_names_out())

    def column(table: np.ndarray, name: str) -> np.ndarray:
        return table.reshape(len(table), n_channels, -1)[..., columns.index(f"ch0_{name}")]

    def band_power(**settings: Any) -> Callable[[np.ndarray], np.ndarray]:
        transformer = skeeg.BandPower(sfreq, bands, **settings)
        return lambda x: transformer.fit_transform(x).reshape(len(x), n_channels, -1)

    def integrate(freqs: np.ndarray, psd: np.ndarray) -> np.ndarray:
        sums = [psd[..., slice(*np.searchsorted(freqs, band))].sum(axis=-1) for band in bands]
        return np.stack(sums, axis=-1) * (freqs[1] - freqs[0])

    def mne_features(x: np.ndarray) -> np.ndarray:
        params = {
            "pow_freq_bands__freq_bands": np.array(bands),
            "pow_freq_bands__normalize": False,
            "pow_freq_bands__psd_method": "fft",
            "spect_edge_freq__edge": [0.8, 0.9, 0.95],
            "spect_edge_freq__psd_method": "fft",
        }
        return extract_features(x, sfreq, MNE_FEATURES, params)

    def same_amplitudes(table: np.ndarray, peer: np.ndarray) -> None:
        # Its Hjorth values, band edges and edge frequencies are defined differently.
        rms, mean_step, variance = np.split(peer[:, : 3 * n_channels], 3, axis=1)
        assert_allclose(column(table, "rms"), rms)
        assert_allclose(column(table, "line_length"), mean_step * (n_times - 1))
        assert_allclose(column(table, "activity"), variance * (n_times - 1) / n_times)

    def multitaper(x: np.ndarray) -> np.ndarray:
        psd, freqs = mne.time_frequency.psd_array_multitaper(
            x, sfreq, normalization="full", verbose=False
        )
        return integrate(freqs, psd)

    def morlet(x: np.ndarray) -> np.ndarray:
        freqs = np.arange(1, bands[-1][1]) + 0.5  # a coarse grid, which favours the peer
        power = mne.time_frequency.tfr_array_morlet(
            x, sfreq, freqs, n_cycles=np.minimum(2 * freqs, 12), output="power", verbose=False
        )
        return integrate(freqs, power.mean(axis=-1)) / sfreq

    def hilbert_huang(x: np.ndarray) -> np.ndarray:
        def one(samples: np.ndarray) -> list[float]:
            modes = emd.sift.sift(samples - samples.mean())[:, :-1]
            _, freq, amplitude = emd.spectra.frequency_transform(modes, sfreq, "hilbert")
            power = amplitude**2 / 2 / n_times
            return [power[(freq >= low) & (freq < high)].sum() for low, high in bands]

        return np.apply_along_axis(one, -1, x)

    def near(tolerance: float) -> Callable[[np.ndarray, np.ndarray], None]:
        """Check the mean theta and alpha power, for methods whose details differ."""
        return lambda a, b: assert_allclose(
            *(p.mean(axis=(0, 1))[1:3] for p in (a, b)), rtol=tolerance
        )

    def psd_pca(x: np.ndarray) -> np.ndarray:
        pca = skeeg.PSDPCA(sfreq, matrix="autocovariance", method="periodogram", fmin=0.1).fit(x)
        return pca.eigenvalues_ * len(x) / (len(x) - 1)

    def scikit_pca(x: np.ndarray) -> np.ndarray:
        logs = (np.log(signal.periodogram(x[:, c], sfreq)[1][:, 1:-1]) for c in range(n_channels))
        return np.array([PCA(3, random_state=0).fit(z).explained_variance_ for z in logs])

    few, fewer = X[: 2**21 // X[0].size], X[: 2**17 // X[0].size]
    yield Comparison(
        "Standard set : mne-features",
        10 if sfreq > 32 else 100,
        few,
        standard,
        mne_features,
        same_amplitudes,
    )
    yield Comparison(
        "Hjorth : `antropy.hjorth_params`",
        8,
        X,
        skeeg.HjorthTransformer().fit_transform,
        antropy.hjorth_params,
        lambda a, b: assert_allclose(a.reshape(-1, n_channels, 3)[..., 1:], np.stack(b, axis=-1)),
    )
    yield Comparison(
        "Welch band power : `scipy.signal.welch`",
        2.5,
        X[: len(X) // 4],
        band_power(),
        lambda x: signal.welch(x, sfreq, nperseg=2 * sfreq),
        lambda a, b: assert_allclose(a, integrate(*b)),
    )
    yield Comparison(
        "Multitaper band power : MNE",
        2,
        few,
        band_power(method="multitaper"),
        multitaper,
        assert_allclose,
    )
    yield Comparison(
        "Morlet band power : MNE", 10, few, band_power(method="morlet"), morlet, near(0.1)
    )
    yield Comparison(
        "Hilbert-Huang band power : `emd`",
        5,
        fewer,
        band_power(method="hht"),
        hilbert_huang,
        near(0.25),
    )
    yield Comparison(
        "Sample entropy : antropy",
        3,
        fewer,
        skeeg.ComplexityFeatures(["sample_entropy"]).fit_transform,
        lambda x: np.apply_along_axis(antropy.sample_entropy, -1, x),
        assert_allclose,
    )
    # scikit-learn's randomised solver underestimates eigenvalues that lie close together.
    yield Comparison(
        "`PSDPCA.fit` : SciPy and `PCA`",
        1,
        X,
        psd_pca,
        scikit_pca,
        lambda a, b: assert_allclose(a, b, rtol=0.1),
    )
