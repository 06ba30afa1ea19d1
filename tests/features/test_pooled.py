import numpy as np
import pytest

from skeeg import (
    PSDPCA,
    BandPower,
    ConnectivityFeatures,
    FeatureSet,
    Resampler,
    TimeDomainFeatures,
    WaveletFeatures,
)
from skeeg.features.pooled import PooledFeatures
from tests.rhythms import NEW, SFREQ, TRAIN, rows

RMS = TimeDomainFeatures(["rms"])


def test_values_and_names_follow_the_definition(rng):
    X = rng.normal(5, 1, (3, 5, 470)) * rng.uniform(1, 9, (3, 5, 1))
    features = TimeDomainFeatures(["rms", "peak_to_peak"])
    pooled = PooledFeatures(100, features, trim=0.1, local=True, keep_channels=True)
    table = pooled.set_output(transform="pandas").fit_transform(X)
    windows = np.array([X[..., start : start + 200] for start in (10, 93, 177, 260)])
    windows -= windows.mean(axis=-1, keepdims=True)
    views = {"": windows, "local_": windows - np.median(windows, axis=2, keepdims=True)}
    expected = {}
    for view, x in views.items():
        for name, values in {"rms": x.std(axis=-1), "peak_to_peak": np.ptp(x, axis=-1)}.items():
            means = values.mean(axis=0)
            for group, percent in {"low": 10, "median": 50, "high": 90}.items():
                expected[f"{view}{group}_{name}"] = np.percentile(means, percent, axis=1)
            expected[f"{view}swing_{name}"] = np.median(values.std(axis=0), axis=1)
            expected |= {f"{view}ch{index}_{name}": means[:, index] for index in range(5)}
    assert sorted(table) == sorted(expected)
    for name, values in expected.items():
        np.testing.assert_allclose(table[name], values, err_msg=name)


def test_a_flat_channel_counts_as_absent():
    pooled = PooledFeatures(SFREQ, local=True)
    with pytest.warns(UserWarning, match="channel ch1. It is left out"):
        table = pooled.fit_transform(np.insert(NEW[0], 1, 0.1, axis=1))
    np.testing.assert_allclose(table, pooled.fit_transform(NEW[0]))


def test_a_kept_flat_channel_takes_the_median_of_the_others():
    row = np.outer([1, 0, 2, 9], [1, -1] * 50)
    pooled = PooledFeatures(100, RMS, length=None, keep_channels=True)
    with pytest.warns(UserWarning, match="flat"):
        assert list(pooled.fit_transform([row])[0, :4]) == [1, 2, 2, 9]


def test_a_flat_epoch_counts_as_absent_and_a_flat_row_is_nan():
    batch = np.zeros((2, 3, 4, 512))
    batch[0, :2] = NEW[0][:2]
    pooled = PooledFeatures(SFREQ)
    with pytest.warns(UserWarning, match="flat"):
        table = pooled.fit_transform(batch)
    np.testing.assert_allclose(table[0], pooled.fit_transform(NEW[0][:2]).mean(axis=0))
    assert np.isnan(table[1]).all()


def test_a_dropout_is_left_out_even_after_resampling():
    X = rows(3, 1, 40)[0]
    cut = X.copy()
    cut[..., 20 * SFREQ :] = 0
    pooled, resample = PooledFeatures(80), Resampler(SFREQ, 80).transform
    whole = pooled.fit_transform(resample(X))
    np.testing.assert_allclose(pooled.transform(resample(cut)), whole, atol=0.5)


@pytest.mark.parametrize("copies", [1, 3])
def test_a_lone_signal_is_its_own_local_view(copies):
    table = PooledFeatures(SFREQ, local=True).fit_transform(NEW[0][:, [0] * copies])
    np.testing.assert_array_equal(*np.hsplit(table, 2))


def test_the_local_view_does_not_depend_on_the_reference():
    pooled = PooledFeatures(SFREQ, local=True)
    _, local = np.hsplit(pooled.fit_transform(NEW[0]), 2)
    _, other = np.hsplit(pooled.transform(NEW[0] - TRAIN[0][:9, :1]), 2)
    np.testing.assert_allclose(other, local, atol=1e-9)


def test_propagated_nan_spoils_its_row_alone():
    X = NEW[0].copy()
    X[2, 1, 7] = np.nan
    pooled = PooledFeatures(SFREQ, nan_policy="propagate")
    expected = pooled.fit_transform(NEW[0])
    expected[2] = np.nan
    np.testing.assert_array_equal(pooled.transform(X), expected)


@pytest.mark.parametrize(
    ("settings", "message"),
    [
        ({"transformer": ConnectivityFeatures(SFREQ)}, "same features for each channel"),
        ({"transformer": FeatureSet([("rms", RMS)])}, "order='channel'"),
        ({"transformer": BandPower(256)}, "sfreq"),
        ({"length": 0}, "length must be"),
        ({"trim": -1}, "trim must be"),
        ({"trim": 2}, "trim=2 needs at least 516 samples"),
        ({"local": "no"}, "local must be True or False"),
        ({"keep_channels": 1}, "keep_channels must be True or False"),
    ],
)
def test_bad_settings_are_refused(settings, message):
    with pytest.raises(ValueError, match=message):
        PooledFeatures(SFREQ, **settings).fit(NEW[0])


@pytest.mark.parametrize(
    ("inner", "n_features"), [(WaveletFeatures(["energy"]), 6), (PSDPCA(SFREQ), 3)]
)
def test_the_inner_transformer_is_fitted_on_windows(inner, n_features):
    assert PooledFeatures(SFREQ, inner).fit_transform(NEW[0]).shape == (9, 4 * n_features)


def test_two_local_channels_are_exactly_opposite():
    pooled = PooledFeatures(128, TimeDomainFeatures(["skewness"]), local=True)
    table = pooled.set_output(transform="pandas").fit_transform(rows(9, 2)[0])
    assert (table["local_median_skewness"] == 0).all()
