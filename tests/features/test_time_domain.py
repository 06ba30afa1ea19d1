import antropy
import numpy as np
import pytest
from hypothesis import given
from hypothesis import strategies as st
from numpy.testing import assert_allclose, assert_array_equal
from scipy import linalg, stats

from skeeg import HjorthTransformer, TimeDomainFeatures, dsp
from tests import formulas
from tests.estimators import eeg
from tests.formulas import by_signal, diff


def decorrelation_time(x):
    return next(k for k, r in enumerate(formulas.autocorrelation(x - x.mean())) if r <= 0)


def ar_error(x):
    r = formulas.autocorrelation(x - x.mean())
    weights = [linalg.solve(linalg.toeplitz(r[:p]), r[1 : p + 1]) for p in range(1, 10)]
    return [1 - w @ r[1 : len(w) + 1] / r[0] for w in weights]


ORACLES = {
    "line_length": formulas.line_length,
    "rms": formulas.rms,
    "nonlinear_energy": formulas.nonlinear_energy,
    "mean": np.mean,
    "std": np.std,
    "skewness": stats.skew,
    "kurtosis": stats.kurtosis,
    "peak_to_peak": lambda x: max(x) - min(x),
    "quantiles": lambda x: stats.mstats.mquantiles(x, [0.25, 0.5, 0.75], alphap=1, betap=1),
    "zero_crossings": formulas.zero_crossings,
    "diff_zero_crossings": lambda x: formulas.zero_crossings(diff(x)),
    "diff2_zero_crossings": lambda x: formulas.zero_crossings(diff(diff(x))),
    "n_extrema": formulas.n_extrema,
    "diff_variance": lambda x: formulas.var(diff(x)),
    "diff2_variance": lambda x: formulas.var(diff(diff(x))),
    "decorrelation_time": decorrelation_time,
    "ar_error": ar_error,
}


@pytest.mark.parametrize("name", TimeDomainFeatures._table)
def test_each_feature_matches_its_definition(name, signals):
    table = TimeDomainFeatures([name]).fit_transform(signals)
    assert_allclose(table, by_signal(ORACLES[name], signals), rtol=1e-9)


def test_hjorth_matches_its_definition_and_antropy(signals):
    table = HjorthTransformer().fit_transform(signals)
    assert_allclose(table, by_signal(formulas.hjorth, signals), rtol=1e-11)
    assert_allclose(table.reshape(2, 2, 3)[..., 1:], np.stack(antropy.hjorth_params(signals), -1))


@given(st.integers(4, 70), st.integers(0, 1000))
def test_compiled_passes_are_right_at_every_short_length(n_times, seed):
    x = eeg(n_times, seed=seed)
    expected = [formulas.line_length(x), formulas.rms(x), formulas.nonlinear_energy(x)]
    assert_allclose(dsp.energy_measures(x), expected, rtol=1e-9)
    assert_allclose(dsp.hjorth(x)[:3], formulas.hjorth(x), rtol=1e-9)


def test_hjorth_is_accurate_when_the_first_sample_is_a_huge_spike():
    x = eeg(20_000)
    x[0] = 1e9
    assert_allclose(dsp.hjorth(x)[:3], formulas.hjorth(x), rtol=1e-9)


def test_int16_extremes_do_not_overflow():
    x = np.array([[30_000, -30_000] * 50], dtype=np.int16)
    assert_array_equal(TimeDomainFeatures().fit_transform(x), [[99 * 60_000, 30_000, 0]])


def test_columns_follow_the_order_asked_for():
    features = TimeDomainFeatures(
        ["quantiles", "mean", "ar_error"], quantiles=[1, 0.025], ar_orders=[2]
    )
    table = features.set_output(transform="pandas").fit_transform([[0, 10, 20, 30, 40]])
    assert list(table.columns) == [
        "ch0_quantile_100",
        "ch0_quantile_2.5",
        "ch0_mean",
        "ch0_ar_error_2",
    ]
    assert_allclose(table.iloc[0, :3], [40, 1, 20])


@pytest.mark.parametrize(
    "func",
    [
        dsp.energy_measures,
        dsp.hjorth,
        dsp.moments,
        dsp.crossings,
        dsp.decorrelation_time,
        lambda x: dsp.ar_error(x, [1, 2]),
    ],
)
def test_array_functions_give_nan_for_nan(func):
    x = eeg(50)
    x[20] = np.nan
    assert np.isnan(func(x)).all()
