import numpy as np
import pytest
from numpy.testing import assert_allclose, assert_array_equal
from scipy import fft, signal
from sklearn.linear_model import LogisticRegression
from sklearn.model_selection import GridSearchCV
from sklearn.pipeline import FeatureUnion, make_pipeline
from sklearn.preprocessing import StandardScaler

import skeeg
from skeeg import BandPower, FeatureSet, HjorthTransformer, SpectralFeatures
from skeeg.features import _walk
from skeeg.presets import neonatal_features
from tests import formulas
from tests.estimators import FEATURES, build, eeg, sine


def test_values_and_names_are_the_unions_without_prefixes():
    members, X = (
        [(cls.__name__, build(cls)) for cls in FEATURES if cls is not FeatureSet],
        eeg(6, 3, 512),
    )
    union, both = FeatureUnion(members), FeatureSet(members)
    assert_array_equal(both.fit_transform(X), union.fit_transform(X))
    assert list(both.get_feature_names_out()) == [
        n.split("__")[1] for n in union.get_feature_names_out()
    ]


def test_members_are_left_unfitted():
    member = HjorthTransformer()
    FeatureSet([("hjorth", member)], ch_names=["Cz"]).fit(eeg(2, 64))
    assert vars(member) == vars(HjorthTransformer())


def test_each_block_is_checked_once_and_each_distinct_spectrum_computed_once(monkeypatch):
    X = eeg(4, 2, 512)
    features = FeatureSet(
        [
            ("shape", SpectralFeatures(128, fmax=30)),
            ("absolute", BandPower(128, method="periodogram", segment_length=1, window="boxcar")),
            ("relative", BandPower(128, method="periodogram", relative=True)),
            ("welch", BandPower(128)),
            ("psd", skeeg.PowerSpectrum(128)),
            ("pca", skeeg.PSDPCA(128, method="welch")),
        ]
    ).fit(X)
    calls = []
    for module, name in [(fft, "rfft"), (_walk, "spread")]:
        real = getattr(module, name)
        monkeypatch.setattr(module, name, lambda x, f=real, n=name: calls.append(n) or f(x))
    features.transform(X)
    assert calls == ["spread", "rfft", "rfft"]


def test_a_name_that_two_members_share_gets_their_names():
    members = [
        ("abs", BandPower(128, [("alpha", 8, 13), (1, 4)])),
        ("rel", BandPower(128, [("alpha", 8, 13)], relative=True)),
    ]
    features = FeatureSet(members, order="channel", ch_names=["A", "B"])
    X = [[sine(10, amplitude=2), sine(10, amplitude=4)]]
    table = features.set_output(transform="pandas").fit_transform(X)
    assert list(table.columns) == [
        f"{c}_{n}" for c in "AB" for n in ("alpha_abs", "1-4Hz", "alpha_rel")
    ]
    assert_allclose(table, [[2, 0, 1, 8, 0, 1]], atol=1e-12)


def test_a_grid_tunes_replaces_and_drops_members():
    y = np.arange(20) % 2
    X = eeg(20, 1, 1024) + 8 * y[:, None, None] * sine(10)
    members = [("bands", BandPower(128, log=True)), ("other", HjorthTransformer(["complexity"]))]
    pipe = make_pipeline(FeatureSet(members), StandardScaler(), LogisticRegression())
    grid = {
        "featureset__bands__bands": [[(40, 50)], [(8, 13)]],
        "featureset__other": ["drop", skeeg.TimeDomainFeatures()],
        "featureset__other__features": [["mean"]],
    }
    search = GridSearchCV(pipe, grid, cv=2, error_score="raise").fit(X, y)
    assert search.best_score_ == 1
    assert list(search.best_estimator_[0].get_feature_names_out()) == ["ch0_8-13Hz"]
    assert pipe[0].transformers is members
    assert members[0][1].bands is None


def test_members_settings_apply_where_the_set_has_none():
    X = eeg(2, 1, 256)
    X[0, 0, 0] = np.nan
    lenient = HjorthTransformer(["activity"], ch_names=["Cz"], nan_policy="propagate")
    table = FeatureSet([("a", lenient)]).set_output(transform="pandas").fit_transform(X)
    assert table["Cz_activity"].isna().tolist() == [True, False]
    with pytest.raises(ValueError, match="NaN"):
        FeatureSet([("a", lenient), ("b", BandPower(128))]).fit(X)


@pytest.mark.parametrize(
    ("features", "cause"),
    [
        (FeatureSet([]), "list of"),
        (FeatureSet([HjorthTransformer()]), "list of"),
        (FeatureSet([("a", HjorthTransformer())] * 2), "Rename"),
        (FeatureSet([("order", HjorthTransformer())]), "Rename"),
        (FeatureSet([("a", StandardScaler())]), "FeatureUnion"),
        (
            FeatureSet([("a", HjorthTransformer(ch_names=["A", "B"]))], ch_names=["B", "A"]),
            "differ",
        ),
        (FeatureSet([("a", skeeg.ConnectivityFeatures(128))], order="channel"), "order='member'"),
        (FeatureSet([("a", BandPower(128)), ("b", SpectralFeatures(256))]), "128 and 256"),
    ],
)
def test_malformed_sets_are_refused_with_their_cause(features, cause):
    with pytest.raises(ValueError, match=cause):
        features.fit(eeg(2, 2, 256))


def test_the_neonatal_preset_has_55_features_a_channel(signals):
    X = skeeg.Resampler(173.61, 32).fit_transform(signals)[..., :256]
    table = neonatal_features(32).set_output(transform="pandas").fit_transform(X)
    assert [name[:3] for name in table.columns] == ["ch0"] * 55 + ["ch1"] * 55
    row, x = table.iloc[1], X[1, 1]
    bins = signal.periodogram(x, 32)[1] / 8
    assert row["ch1_total_power"] == pytest.approx(bins[:96].sum())
    assert row["ch1_10-12Hz_power"] == pytest.approx(bins[80:96].sum())
    assert row["ch1_1-3Hz_relative"] == pytest.approx(bins[8:24].sum() / bins[:96].sum())
    assert row["ch1_line_length"] == pytest.approx(formulas.line_length(x))
