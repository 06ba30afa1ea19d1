import numpy as np
from numpy.testing import assert_allclose

from skeeg import AmplitudeFeatures, dsp
from tests.estimators import sine


def test_each_named_column_holds_its_statistic(signals):
    features = AmplitudeFeatures(173.61, list(AmplitudeFeatures._table), window_length=1)
    table = features.set_output(transform="pandas").fit_transform(signals)
    x = signals[:, 1]
    found = {"range": dsp.range_eeg(x, 173.61, 1), "envelope": dsp.envelope_statistics(x)}
    for family, statistics in found.items():
        for name, values in statistics._asdict().items():
            assert_allclose(table[f"ch1_{family}_{name}"], values)


def test_bursts_set_the_upper_margin_and_the_quiet_between_them_the_lower():
    bursts = np.where(np.arange(60 * 64) // 64 % 10 < 2, 50, 2) * sine(4, 64, 60, phase=0)
    lower, median, upper, envelope, _ = AmplitudeFeatures(64).fit_transform([bursts])[0]
    assert_allclose([lower, median, upper], [4, 4, 100])
    assert_allclose(envelope, 0.2 * 50 + 0.8 * 2, rtol=0.02)
