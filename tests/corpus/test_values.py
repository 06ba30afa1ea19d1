import inspect
import re

import joblib
import numpy as np
import pytest
from sklearn.base import clone
from sklearn.linear_model import LogisticRegression
from sklearn.pipeline import make_pipeline, make_union
from sklearn.preprocessing import FunctionTransformer, StandardScaler

import skeeg
from skeeg import (
    PSDPCA,
    BandpassFilter,
    BandPower,
    Epocher,
    FeatureSet,
    HjorthTransformer,
    Montage,
    NotchFilter,
    Resampler,
    TimeDomainFeatures,
)
from skeeg._basics.fingerprint import describe
from skeeg._studies.chain import _learns
from skeeg._studies.corpus import job as _job
from skeeg.features._base import FeatureTransformer
from skeeg.io import read_recording
from skeeg.io._lazy import FileSamples
from tests.corpus.files import NAMES, extract, noise, read_table, statuses, write_edf, write_text

pytestmark = pytest.mark.usefixtures("small_pieces")


def features(sfreq, **options):
    members = [("t", TimeDomainFeatures()), ("h", HjorthTransformer()), ("b", BandPower(sfreq))]
    return FeatureSet(members, **options)


def assert_same(table, expected):
    values = read_table(table).to_numpy()[:, 1:]
    np.testing.assert_allclose(values, expected, rtol=1e-9)


PREPROCESSING = {
    "none": ([], 100),
    "band-pass": ([BandpassFilter(100, 0.5, 30)], 100),
    "steep low-pass": ([BandpassFilter(100, None, 40, order=12)], 100),
    "notches": ([NotchFilter(100, (20, 40))], 100),
    "down": ([Resampler(100, 32)], 32),
    "up": ([Resampler(100, 173.61)], 173.61),
    "same rate": ([Resampler(100, 100)], 100),
    "pairs": ([Montage(pairs=["C3-O1", "C4-O1"])], 100),
    "all, nested": (
        [
            make_pipeline(Resampler(100, 128), "passthrough", NotchFilter(128)),
            Montage(reference="average"),
            make_pipeline(BandpassFilter(128, 1, 20), make_pipeline(Resampler(128, 50))),
        ],
        50,
    ),
}


@pytest.mark.parametrize("name", PREPROCESSING)
@pytest.mark.parametrize(("length", "overlap"), [(8, 0.5), (1.37, 0.3)])
def test_pieces_give_the_values_names_and_onsets_of_the_whole(tmp_path, name, length, overlap):
    steps, sfreq = PREPROCESSING[name]
    path = write_edf(tmp_path / "a.edf", seconds=401)
    transformer = make_pipeline(*steps, features(sfreq))
    (outcome,) = extract(path, transformer, tmp_path, length=length, overlap=overlap)

    whole = clone(make_pipeline(*steps, Epocher(sfreq, length, overlap), features(sfreq)))
    expected = whole.fit_transform(read_recording(path))
    assert_same(outcome.table, expected)
    table = read_table(outcome.table)
    assert list(table) == ["onset", *whole[-1].get_feature_names_out()]
    step = round(round(length * sfreq) * (1 - overlap))
    np.testing.assert_array_equal(table.onset, np.arange(len(expected)) * step / sfreq)
    assert outcome.n_epochs == len(expected)
    assert not hasattr(transformer[-1], "n_features_in_")


def test_the_size_of_a_read_does_not_grow_with_the_recording(tmp_path, monkeypatch):
    sizes, read = [], FileSamples.read

    def spy(self, start, stop):
        sizes.append(stop - start)
        return read(self, start, stop)

    monkeypatch.setattr(FileSamples, "read", spy)
    transformer, largest = make_pipeline(BandpassFilter(100, 2, 30), HjorthTransformer()), []
    for seconds in (200, 2000):
        extract(write_edf(tmp_path / f"{seconds}.edf", seconds=seconds), transformer, tmp_path)
        largest.append(max(sizes))
    assert largest[0] == largest[1] < 10_000


def test_real_eeg_matches_the_in_memory_path(tmp_path, real):
    path, steps = real("eegmmidb/S002R01.edf"), [BandpassFilter(160, 3, 30), Resampler(160, 64)]
    (outcome,) = extract(path, make_pipeline(*steps, features(64)), tmp_path)
    whole = make_pipeline(*steps, Epocher(64), features(64))
    assert_same(outcome.table, whole.fit_transform(read_recording(path)))


@pytest.mark.parametrize("format", ["csv", "parquet"])
def test_a_table_keeps_every_bit(tmp_path, format):
    path = write_edf(tmp_path / "a.edf", seconds=200)
    union = make_union(
        make_pipeline(BandpassFilter(100, 8, 13), HjorthTransformer()), features(100)
    )
    (outcome,) = extract(path, union, tmp_path, format=format)
    whole = make_pipeline(Epocher(100), union).set_output(transform="pandas")
    expected = whole.fit_transform(read_recording(path))
    table = read_table(outcome.table).drop(columns="onset")
    assert list(table) == list(expected)
    np.testing.assert_array_equal(table, expected)


def test_a_pipelines_own_epocher_sets_the_epochs_and_may_not_be_contradicted(tmp_path):
    path = write_edf(tmp_path / "a.edf")
    pipeline = make_pipeline(Epocher(100, 4, 0), BandpassFilter(100, 1, 30), features(100))
    (outcome,) = extract(path, pipeline, tmp_path)
    assert_same(outcome.table, pipeline.fit_transform(read_recording(path)))
    with pytest.raises(ValueError, match=r"length=8\.0, but the pipeline's Epocher has 4"):
        extract(path, pipeline, tmp_path, length=8.0)


def test_fitted_steps_are_used_as_they_are_under_the_files_names(tmp_path):
    path = write_edf(tmp_path / "a.edf", seconds=200)
    fitted = make_pipeline(
        BandpassFilter(100, 1, 30), Epocher(100), PSDPCA(100, 2), StandardScaler()
    )
    fitted.fit(noise(seed=5))
    (outcome,) = extract(path, fitted, tmp_path)
    assert_same(outcome.table, fitted.transform(read_recording(path)))
    assert list(read_table(outcome.table))[1:4] == ["C3_pc1", "C3_pc2", "C4_pc1"]


def families(base=FeatureTransformer):
    for kind in base.__subclasses__():
        if kind.__module__.startswith("skeeg.") and "._" not in kind.__module__:
            yield kind
        yield from families(kind)


@pytest.mark.parametrize("kind", [kind for kind in families() if kind is not FeatureSet])
def test_every_family_that_learns_is_known_to(kind):
    needed = {"sfreq": 100, "func": np.std, "ch_names": NAMES}
    step = kind(**{k: v for k, v in needed.items() if k in inspect.signature(kind).parameters})
    fits = [describe(clone(step).fit(Epocher(100).transform(noise(seed=i)))) for i in range(2)]
    assert _learns(step) == (fits[0] != fits[1])


def test_a_fitted_step_refuses_channels_in_another_order(tmp_path):
    pca = PSDPCA(100, ch_names=NAMES).fit(Epocher(100).transform(noise()))
    with pytest.warns(UserWarning, match=r"PSDPCA was fitted on \['C3', 'C4', 'O1'\]"):
        extract(write_edf(tmp_path / "a.edf", names=NAMES[::-1]), pca, tmp_path)


@pytest.mark.parametrize(
    ("transformer", "message"),
    [
        (PSDPCA(100), "PSDPCA learns from data and is not fitted"),
        (FeatureSet([("pca", PSDPCA(100))]), "FeatureSet learns"),
        (make_union(HjorthTransformer(), PSDPCA(100)), "PSDPCA learns"),
        (make_pipeline(HjorthTransformer(), StandardScaler()), "StandardScaler learns"),
        (make_pipeline(FunctionTransformer(), HjorthTransformer()), "put an Epocher before it"),
        (make_pipeline(HjorthTransformer(), FunctionTransformer()), "cannot name its columns"),
        (make_pipeline(skeeg.ArtifactRejector(), HjorthTransformer()), "would drop nothing"),
        (make_union(make_pipeline(Epocher(100), HjorthTransformer())), "one Epocher"),
        (make_pipeline(HjorthTransformer(), LogisticRegression()), r"pipeline\[:-1\]"),
        (BandpassFilter(100, 1, 30), "computes no features"),
        (HjorthTransformer, r"HjorthTransformer\(\.\.\.\)"),
        ("hjorth", "scikit-learn transformers"),
    ],
)
def test_what_cannot_run_in_pieces_is_refused_before_any_work(tmp_path, transformer, message):
    with pytest.raises(ValueError, match=message):
        extract("a.edf", transformer, tmp_path / "out")
    assert not (tmp_path / "out").exists()


def test_a_function_of_each_row_is_accepted_and_one_across_rows_is_not(tmp_path):
    path = write_edf(tmp_path / "a.edf")

    def ending_in(func):
        last = FunctionTransformer(func, feature_names_out="one-to-one")
        return make_pipeline(Epocher(100), HjorthTransformer(), last)

    (outcome,) = extract(path, ending_in(np.log), tmp_path / "log")
    assert_same(outcome.table, ending_in(np.log).fit_transform(read_recording(path)))
    with pytest.warns(UserWarning, match="other values alone than among others"):
        extract(path, ending_in(lambda X: X - X.mean(axis=0)), tmp_path / "centred")


def test_a_file_at_another_rate_fails_unless_the_transformer_is_made_for_each_rate(tmp_path):
    paths = [write_edf(tmp_path / f"{rate}.edf", sfreq=rate) for rate in (100, 128)]
    with pytest.warns(UserWarning, match="sfreq is 100 Hz, but the input is sampled at 128 Hz"):
        assert statuses(extract(paths, BandPower(100), tmp_path / "one")) == ["written", "failed"]
    outcomes = extract(paths, features, tmp_path / "each")
    expected = make_pipeline(Epocher(128), features(128)).fit_transform(read_recording(paths[1]))
    assert_same(outcomes[1].table, expected)
    assert statuses(extract(paths, features, tmp_path / "each")) == ["skipped"] * 2


def with_holes(tmp_path, holes):
    data = noise(203)
    for channel, sample in holes:
        data[channel, sample] = np.nan
    return write_text(tmp_path / "holes.csv", data)


@pytest.mark.parametrize(
    "steps",
    [
        [],
        [Montage(pairs=["C3-O1", "C4-O1"])],
        [BandpassFilter(100, 3, 30)],
        [Resampler(100, 150), Resampler(150, 100)],
        [Montage(pairs=["C3-O1", "C4-O1"]), NotchFilter(100, 25), BandpassFilter(100, 3, 30)],
    ],
)
def test_nan_spreads_as_it_does_in_memory(tmp_path, steps):
    path = with_holes(tmp_path, [(1, 15_000)])
    steps = [clone(step).set_params(nan_policy="propagate") for step in steps]
    last = features(100, nan_policy="propagate")
    (outcome,) = extract(path, make_pipeline(*steps, last), tmp_path / "out", sfreq=100)
    whole = make_pipeline(*steps, Epocher(100), last)
    expected = whole.fit_transform(read_recording(path, sfreq=100))
    assert 0 < np.isnan(expected).mean() < 0.1
    assert_same(outcome.table, expected)


@pytest.mark.parametrize(
    ("steps", "holes"),
    [
        ([], [(1, 15_000)]),
        ([Montage(reference="average")], [(1, 15_000)]),
        ([BandpassFilter(100, 3, 30)], [(1, 15_000)]),
        ([Resampler(100, 50)], [(1, 20_299)]),  # after the last epoch
    ],
)
def test_nan_is_refused_in_the_words_of_the_in_memory_path(tmp_path, steps, holes):
    path = with_holes(tmp_path, holes)
    whole = make_pipeline(*steps, Epocher(getattr([0, *steps][-1], "new_sfreq", 100)))
    with pytest.raises(ValueError, match="NaN") as expected:
        HjorthTransformer().fit_transform(whole.fit_transform(read_recording(path, sfreq=100)))
    with pytest.warns(UserWarning, match=re.escape(str(expected.value))):
        extract(path, make_pipeline(*steps, HjorthTransformer()), tmp_path / "out", sfreq=100)
    assert not any((tmp_path / "out").iterdir())


@pytest.mark.parametrize("backend", ["sequential", "threading"])
def test_flat_channels_get_one_warning_a_file(tmp_path, backend):
    data = noise(200)
    data[0], data[2, 15_000:] = 0, 0
    paths = [write_edf(tmp_path / "flat.edf", data), write_edf(tmp_path / "fine.edf", seconds=200)]
    union = make_union(HjorthTransformer(), BandPower(100))
    with joblib.parallel_config(backend), pytest.warns(UserWarning, match="flat") as caught:
        flat, fine = extract(paths, union, tmp_path, n_jobs=2)
    assert [str(warning.message) for warning in caught] == [f"{paths[0]}: {flat.warnings[0]}"]
    assert "channel C3, O1." in flat.warnings[0]
    assert fine.warnings == ()


def test_a_recording_that_changes_while_it_is_read_gets_no_table(tmp_path, monkeypatch):
    path, write = write_edf(tmp_path / "a.edf"), _job.write_table

    def write_then_change(*args):
        write(*args)
        write_edf(path, seconds=50)

    monkeypatch.setattr(_job, "write_table", write_then_change)
    with pytest.warns(UserWarning, match="changed while it was being read"):
        extract(path, HjorthTransformer(), tmp_path / "out")
    assert not any((tmp_path / "out").iterdir())
