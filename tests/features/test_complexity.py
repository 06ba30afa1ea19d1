import antropy
import numpy as np
import pytest
from numpy.testing import assert_allclose
from scipy import stats

from skeeg import ComplexityFeatures, dsp
from tests.formulas import by_signal

# The last two are checked against their definitions with the array functions.
ORACLES = {
    "sample_entropy": antropy.sample_entropy,
    "approximate_entropy": antropy.app_entropy,
    "permutation_entropy": antropy.perm_entropy,
    "svd_entropy": antropy.svd_entropy,
    "shannon_entropy": lambda x: stats.entropy(np.histogram(x, 16)[0], base=2),
    "lempel_ziv": lambda x: antropy.lziv_complexity(x > np.median(x)),
    "higuchi_fd": antropy.higuchi_fd,
    "katz_fd": antropy.katz_fd,
    "petrosian_fd": antropy.petrosian_fd,
    "dfa": antropy.detrended_fluctuation,
    "svd_fisher_info": dsp.svd_fisher_info,
    "hurst": dsp.hurst,
}


@pytest.mark.parametrize("name", ComplexityFeatures._table)
def test_each_feature_has_its_oracles_defaults_and_values(name, signals):
    table = ComplexityFeatures([name]).fit_transform(signals)
    assert_allclose(table, by_signal(ORACLES[name], signals), rtol=1e-7)


def test_settings_reach_the_right_arguments(signals):
    features = ComplexityFeatures(
        ["sample_entropy", "permutation_entropy", "svd_entropy", "higuchi_fd"],
        template_length=3,
        permutation_order=4,
        svd_order=5,
        delay=2,
        kmax=6,
        normalize=True,
    )

    def oracle(x):
        return [
            antropy.sample_entropy(x, order=3),
            antropy.perm_entropy(x, order=4, delay=2, normalize=True),
            antropy.svd_entropy(x, order=5, delay=2, normalize=True),
            antropy.higuchi_fd(x, kmax=6),
        ]

    assert_allclose(features.fit_transform(signals), by_signal(oracle, signals), rtol=1e-7)
