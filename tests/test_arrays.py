"""Awkward arrays, across every estimator."""

import pickle
import re
import tracemalloc

import mne
import numpy as np
import pandas as pd
import pytest
from hypothesis import given
from hypothesis import strategies as st
from numpy.testing import assert_allclose, assert_array_equal
from sklearn.base import clone
from sklearn.linear_model import LogisticRegression
from sklearn.pipeline import make_pipeline
from sklearn.preprocessing import StandardScaler

import skeeg
from skeeg._basics import blocks as _blocks
from skeeg.features.pooled import PooledFeatures
from skeeg.io import Recording
from tests.estimators import (
    FEATURES,
    SFREQ,
    SIGNAL_ESTIMATORS,
    STEPS,
    apply,
    build,
    eeg,
    every_feature,
    fit_and_apply,
    label,
    required_arguments,
    sine,
)

NAMES = ["Fz", "Cz", "Pz"]
FILTERS = [skeeg.BandpassFilter, skeeg.NotchFilter, skeeg.Resampler]
ACROSS_CHANNELS = [skeeg.BrainSymmetry, skeeg.ConnectivityFeatures, PooledFeatures]
IN_UNITS = r"_(line_length|rms|mean|std|peak_to_peak|quantile_\d+|range_(median|width|\w+_margin))$"
IN_SQUARED_UNITS = r"(?<!relative)_(.*energy(_[da]\d)?|diff2?_variance|activity|.*power|.*Hz)$"

each_feature = pytest.mark.parametrize("transformer", list(every_feature()), ids=label)
each_estimator = pytest.mark.parametrize("cls", SIGNAL_ESTIMATORS, ids=label)


def unit_exponents(transformer):
    """The power of the signal's unit in each column, read from its name."""
    names = transformer.get_feature_names_out()
    if isinstance(transformer, skeeg.BandPower):
        return np.full(len(names), 0 if transformer.relative else 2)
    bands = "_(delta|theta|alpha|beta|gamma)$"
    squared = [
        bool(re.search(IN_SQUARED_UNITS, name) or re.match(rf"ch\d{bands}", name))
        and "relative" not in name
        for name in names
    ]
    return 2 * np.array(squared) + [bool(re.search(IN_UNITS, name)) for name in names]


@each_feature
@pytest.mark.parametrize("quantised", [False, True])
def test_volts_and_microvolts_differ_only_by_the_unit(transformer, quantised):
    X = eeg(12, 3, 512).round() if quantised else eeg(12, 3, 512)
    transformer = clone(transformer)
    micro, volts = transformer.fit_transform(X), transformer.fit_transform(X * 1e-6)
    volts = volts * 1e6 ** unit_exponents(transformer)
    volts += 12 * np.array(
        [name.endswith("intercept") for name in transformer.get_feature_names_out()]
    )
    logs = [name.endswith("_sustained") for name in transformer.get_feature_names_out()]
    volts[:, logs] += np.log(1e12)
    assert_allclose(volts, micro, rtol=1e-7, atol=1e-8)


@each_feature
def test_an_offset_of_60000_changes_only_features_defined_to_keep_it(transformer):
    X = sine(10.3, seconds=4, amplitude=20) + eeg(12, 3, 512)
    transformer = clone(transformer)
    plain, shifted = transformer.fit_transform(X), transformer.fit_transform(X + 60_000)
    keeps = r"ch\d_(rms|mean|nonlinear_energy|quantile_\d+|zero_crossings|svd_\w+)$"
    same = [not re.match(keeps, name) for name in transformer.get_feature_names_out()]
    assert_allclose(shifted[:, same], plain[:, same], rtol=1e-7, atol=1e-7)


@each_estimator
@pytest.mark.filterwarnings("ignore::scipy.linalg.LinAlgWarning")  # the model meets a constant
@pytest.mark.parametrize("dtype", [np.int16, np.float32, ">f8", np.uint16])
def test_other_dtypes_give_the_float64_values(cls, dtype):
    X = eeg(6, 3, 512).round()
    X[:, 0] = [30_000, -30_000] * 256
    X = (np.abs(X) + np.arange(512) % 2 if dtype is np.uint16 else X).astype(dtype)
    assert_array_equal(fit_and_apply(build(cls), X), fit_and_apply(build(cls), X.astype(float)))


@pytest.mark.parametrize("cls", [c for c in FEATURES + STEPS if c is not skeeg.PSDPCA], ids=label)
def test_int16_is_never_copied_whole(cls):
    X = np.resize(eeg(7, 4, 1024).astype(np.int16), (2000, 4, 1024))  # about thirty blocks
    estimator = build(cls)
    estimator.fit_transform(X[:2])  # compile first
    tracemalloc.start()
    output = estimator.fit_transform(X)
    _, peak = tracemalloc.get_traced_memory()
    tracemalloc.stop()
    made = 0 if np.may_share_memory(output, X) else output.nbytes
    assert peak - made < X.size * 8 / 3


@each_estimator
@pytest.mark.parametrize("layout", ["read-only", "strided", "fortran", "memmap", "writable"])
def test_any_layout_works_and_is_never_written(cls, layout, tmp_path):
    X = eeg(6, 3, 512)
    np.save(tmp_path / "x.npy", X)
    given_X = {
        "read-only": np.broadcast_to(X, X.shape),
        "strided": X.repeat(2, axis=-1)[..., ::2],
        "fortran": np.asfortranarray(X),
        "memmap": np.load(tmp_path / "x.npy", mmap_mode="r"),
        "writable": X.copy(),
    }[layout]
    assert_array_equal(fit_and_apply(build(cls), given_X), fit_and_apply(build(cls), X))
    assert_array_equal(given_X, eeg(6, 3, 512))
    assert given_X.flags.writeable == (layout not in ("read-only", "memmap"))


@each_feature
@pytest.mark.parametrize("level", [0, 0.1])
@pytest.mark.parametrize("n_times", [512, 501])
def test_a_flat_channel_gives_finite_values_and_one_warning(transformer, level, n_times):
    X = eeg(8, 3, n_times)
    X[:, 1] = level
    transformer = clone(transformer).set_params(ch_names=NAMES)
    with pytest.warns(UserWarning, match="flat signal in channel Cz") as caught:
        table = transformer.fit_transform(X)
    assert len(caught) == 1
    assert np.isfinite(table).all()
    assert np.isfinite(transformer.transform(eeg(2, 3, n_times))).all()
    model = make_pipeline(StandardScaler(), LogisticRegression()).fit(table, np.arange(8) % 2)
    assert np.isfinite(model.predict_proba(table)).all()


@pytest.mark.filterwarnings("ignore:.*flat signal")
def test_a_flat_channel_has_the_documented_values():
    X = np.full((1, 501), 0.1)
    spectral = skeeg.SpectralFeatures(SFREQ, list(skeeg.SpectralFeatures._table), fmin=1)
    ratios = skeeg.BandPower(SFREQ, relative=True, ratios=["theta/beta"])
    for transformer in (skeeg.HjorthTransformer(), spectral, ratios, skeeg.WaveletFeatures()):
        assert_array_equal(transformer.fit_transform(X), 0)
    assert_allclose(skeeg.BandPower(SFREQ, log=True).fit_transform(X), -708.4, atol=0.01)


@pytest.mark.parametrize("cls", FILTERS, ids=label)
def test_a_flat_channel_is_still_flat_after_a_filter(cls):
    assert np.ptp(build(cls).fit_transform(np.full((2, 501), 0.1))) == 0


@pytest.mark.parametrize("cls", [*FEATURES, *FILTERS, skeeg.Montage], ids=label)
@pytest.mark.parametrize("bad", [np.nan, np.inf, -np.inf])
@pytest.mark.parametrize("at", [0, 200, -1])
def test_a_non_finite_sample_is_refused_by_row_and_channel(cls, bad, at):
    X = eeg(6, 3, 512)
    fitted = build(cls).fit(X)
    X[4, 2, at] = bad
    for method in (fitted.transform, build(cls).fit, build(cls).fit_transform):
        for given_X in (X, list(X), X[:, None].repeat(3, axis=1)):
            with pytest.raises(ValueError, match="NaN or infinity in row 4, channel ch2"):
                method(given_X)


@each_feature
@pytest.mark.parametrize("bad", [np.nan, np.inf])
def test_nan_propagates_to_its_row_and_channel_alone(transformer, bad):
    X = eeg(6, 3, 512)
    transformer = clone(transformer).set_params(nan_policy="propagate", ch_names=NAMES)
    expected = transformer.fit_transform(X)
    names = transformer.get_feature_names_out()
    expected[4, [bool(re.search("Cz_|eigenvalues|spectral_corr", name)) for name in names]] = np.nan
    X[4, 1, 77] = bad
    assert_array_equal(transformer.transform(X), expected)
    assert_array_equal(np.isnan(transformer.fit_transform(X)), np.isnan(expected))


def test_masked_samples_count_as_nan():
    X = np.ma.masked_greater(eeg(1, 2, 512), 30)
    with pytest.raises(ValueError, match="NaN or infinity in row 0"):
        skeeg.HjorthTransformer().fit(X)


@each_feature
@pytest.mark.parametrize("shape", [(7, 3, 301), (3, 9, 3, 301)], ids=["rows", "batch"])
def test_values_do_not_depend_on_batch_block_size_or_threads(transformer, shape, monkeypatch):
    X = eeg(*shape)
    transformer = clone(transformer)
    expected = transformer.fit_transform(X)
    assert_array_equal(transformer.transform(X[2:3]), expected[2:3])
    assert_array_equal(transformer.transform(list(X)), expected)
    for block_samples, n_jobs in [(1, 1), (2000, 2), (9000, -1)]:
        monkeypatch.setattr(_blocks, "BLOCK_SAMPLES", block_samples)
        assert_array_equal(transformer.set_params(n_jobs=n_jobs).fit_transform(X), expected)


@pytest.mark.parametrize("cls", STEPS, ids=label)
def test_steps_do_not_depend_on_batch_or_block_size(cls, monkeypatch):
    X = eeg(5, 9, 301)
    step = build(cls, reference="average") if cls is skeeg.Montage else build(cls)
    expected = step.fit_transform(X)
    assert_array_equal(step.transform(X[2:3]), expected[2:3])
    for block_samples in (1, 700):
        monkeypatch.setattr(_blocks, "BLOCK_SAMPLES", block_samples)
        assert_array_equal(step.transform(X), expected)


@given(st.lists(st.integers(1, 6), min_size=2, max_size=4), st.integers(1, 300))
def test_blocks_cover_an_array_exactly_once(shape, block_samples):
    visits = np.zeros(shape)
    with pytest.MonkeyPatch.context() as patch:
        patch.setattr(_blocks, "BLOCK_SAMPLES", block_samples)
        for span in _blocks.spans(visits.shape, 1):
            visits[span] += 1
            assert visits[span].size <= max(block_samples, shape[-1])
    assert (visits == 1).all()


@pytest.mark.parametrize("cls", FEATURES, ids=label)
def test_a_batch_gives_the_mean_of_each_rows_epochs(cls):
    rows = [eeg(n_epochs, 3, 512, seed=n_epochs) for n_epochs in (4, 1, 7)]
    transformer = build(cls).fit(rows)
    expected = [transformer.transform(row).mean(axis=0) for row in rows]
    assert_allclose(transformer.transform(rows), expected, rtol=1e-12, atol=1e-12)


@pytest.mark.parametrize("cls", [c for c in FEATURES if c not in ACROSS_CHANNELS], ids=label)
def test_a_matrix_is_rows_of_one_channel_and_columns_come_by_channel(cls):
    X = eeg(6, 3, 512)
    transformer = build(cls, order="channel") if cls is skeeg.FeatureSet else build(cls)
    by_channel = [transformer.fit_transform(X[:, channel]) for channel in range(3)]
    assert_array_equal(transformer.fit_transform(X), np.hstack(by_channel))


@pytest.mark.parametrize("cls", [c for c in SIGNAL_ESTIMATORS if c is not skeeg.Montage], ids=label)
def test_too_few_samples_are_refused_with_both_lengths(cls):
    with pytest.raises(ValueError, match=r"needs at least \d+ samples, but the signals have 1\b"):
        fit_and_apply(build(cls), eeg(6, 3, 1))


@each_estimator
@pytest.mark.parametrize("X", [np.empty((0, 3, 512)), []], ids=["array", "list"])
def test_no_rows_are_refused(cls, X):
    with pytest.raises(ValueError, match=r"0 rows.*at least 1"):
        fit_and_apply(build(cls), X)


@each_estimator
@pytest.mark.parametrize(
    ("X", "cause"),
    [
        (eeg(4, 3, 512) + 0j, "Complex"),
        ("night.edf", "read_recording"),
        ({"Cz": [1, 2]}, "must hold numbers"),
        (eeg(2, 2, 2, 3, 512), "has shape"),
        ([eeg(3, 512), eeg(2, 512)], "channels"),
    ],
    ids=["complex", "path", "dict", "5-D", "ragged channels"],
)
def test_what_is_not_signals_is_refused_with_its_cause(cls, X, cause):
    with pytest.raises(ValueError, match=cause):
        build(cls).fit(X, [0, 1])


@each_estimator
def test_another_number_of_channels_is_refused(cls):
    estimator = build(cls).fit(eeg(6, 3, 512), np.arange(6) % 2)
    with pytest.raises(ValueError, match=r"X has 2 channels.*expecting 3"):
        apply(estimator, eeg(6, 2, 512))


@each_estimator
def test_the_same_channels_in_another_order_are_refused(cls):
    def rows(names):
        return [Recording(row, SFREQ, names) for row in eeg(6, 3, 512)]

    estimator = build(cls).fit(rows(NAMES), np.arange(6) % 2)
    apply(estimator, rows(["FZ", "Cz..", "EEG Pz-Ref"]))
    with pytest.raises(ValueError, match="in that order"):
        apply(estimator, rows(NAMES[::-1]))


@pytest.mark.parametrize("cls", [skeeg.PowerSpectrum, skeeg.PSDPCA], ids=label)
def test_another_length_is_refused_where_columns_are_bins(cls):
    with pytest.raises(ValueError, match="fitted on 512 samples and got 640"):
        build(cls).fit(eeg(6, 3, 512)).transform(eeg(6, 3, 640))
    with pytest.raises(ValueError, match="needs one length"):
        build(cls).fit([eeg(3, 512), eeg(3, 640)] * 3)


@pytest.mark.parametrize(
    "cls", [c for c in FEATURES + STEPS if c not in (skeeg.Montage,)], ids=label
)
def test_transposed_input_is_told_to_transpose(cls):
    with pytest.raises(ValueError, match="transpose"):
        build(cls).fit(eeg(4, 512, 1))


@pytest.mark.parametrize("cls", [skeeg.Epocher, skeeg.BandpassFilter, skeeg.BandPower], ids=label)
def test_a_transposed_table_of_eight_channels_is_told_to_transpose(cls):
    with pytest.raises(ValueError, match="transpose"):
        build(cls).fit(pd.DataFrame(eeg(8, 5000).T))


@pytest.mark.parametrize(
    "cls",
    [c for c in FEATURES + STEPS if "sfreq" in required_arguments(c) or c is skeeg.FeatureSet],
    ids=label,
)
@pytest.mark.parametrize("kind", ["recording", "raw", "epochs"])
def test_a_rate_other_than_sfreq_is_refused_with_both(cls, kind):
    info = mne.create_info(NAMES, 160, "eeg")
    X = {
        "recording": Recording(eeg(3, 512), 160),
        "raw": mne.io.RawArray(eeg(3, 512), info, verbose=False),
        "epochs": mne.EpochsArray(eeg(6, 3, 512), info, verbose=False),
    }[kind]
    fitted = build(cls).fit(eeg(6, 3, 512))
    for method in (build(cls).fit, fitted.transform):
        with pytest.raises(ValueError, match=r"128 Hz.*160 Hz"):
            method(X)


def test_rows_at_different_rates_are_refused():
    with pytest.raises(ValueError, match="Row 0 is sampled at 128 Hz and row 1 at 256 Hz"):
        skeeg.HjorthTransformer().fit([Recording(eeg(512), 128), Recording(eeg(512), 256)])


@each_feature
@pytest.mark.parametrize("names", [["Cz", "FCz"], None, ["Cz", "Cz", "Cz#2"]], ids=str)
def test_column_names_are_unique(transformer, names):
    transformer = clone(transformer).set_params(ch_names=names)
    table = transformer.fit_transform(eeg(4, len(names or range(11)), 256))
    columns = transformer.get_feature_names_out()
    assert len(set(columns)) == len(columns) == table.shape[1]
    assert not any(re.search(r"#\d+$", column) for column in columns)


def test_column_names_belong_to_their_values():
    X = np.arange(1, 12)[None, :, None] * np.array([1, -1, 1, -1])
    table = skeeg.TimeDomainFeatures().set_output(transform="pandas").fit_transform(X)
    assert table[["ch1_rms", "ch10_rms"]].to_numpy().tolist() == [[2, 11]]
    named = skeeg.TimeDomainFeatures(["rms"], ch_names=["Cz", "FCz", "Cz"]).fit(X[:, :3])
    assert list(named.get_feature_names_out()) == ["Cz_rms", "FCz_rms", "Cz#2_rms"]


def test_column_names_are_unique_across_families():
    families = {type(t): t for t in every_feature() if not isinstance(t, skeeg.FeatureSet)}
    X = eeg(4, 2, 512)
    names = [name for t in families.values() for name in clone(t).fit(X).get_feature_names_out()]
    assert len(set(names)) == len(names)


def test_ch_names_that_contradict_the_input_are_refused():
    recording = Recording(eeg(3, 512), SFREQ, NAMES)
    with pytest.raises(ValueError, match="'Pz' where the input has 'Fz'"):
        skeeg.HjorthTransformer(ch_names=NAMES[::-1]).fit(recording)
    with pytest.raises(ValueError, match=r"3 names, but X has 1 channels.*X\[None\]"):
        skeeg.HjorthTransformer(ch_names=NAMES).fit(recording.data)


def test_labels_survive_pickling_but_never_reach_derived_arrays():
    epochs = build(skeeg.Epocher).fit_transform(Recording(eeg(3, 512), SFREQ, NAMES))
    assert pickle.loads(pickle.dumps(epochs)).ch_names == NAMES
    for derived in (epochs[:, ::-1], epochs * 2, np.flip(epochs, 1), epochs.take([2, 1, 0], 1)):
        assert skeeg.HjorthTransformer().fit(derived).ch_names_ == ["ch0", "ch1", "ch2"]
    assert isinstance(epochs.sum(), float)


@pytest.mark.parametrize("cls", FEATURES, ids=label)
def test_named_input_must_match_the_ch_names_of_a_fit_on_plain_arrays(cls):
    transformer = build(cls, ch_names=NAMES).fit(eeg(6, 3, 512))
    transformer.transform(Recording(eeg(3, 512), SFREQ, NAMES))
    with pytest.raises(ValueError, match="in that order"):
        transformer.transform(Recording(eeg(3, 512), SFREQ, NAMES[::-1]))


def test_a_filter_names_the_row_of_a_matrix_that_holds_nan():
    X = eeg(20, 512)
    X[17, 5] = np.nan
    with pytest.raises(ValueError, match="in row 17, "):
        build(skeeg.BandpassFilter).fit(X)


def test_mne_spectra_are_not_taken_for_signals():
    epochs = mne.EpochsArray(eeg(4, 3, 512), mne.create_info(NAMES, SFREQ, "eeg"), verbose=False)
    with pytest.raises(ValueError, match=r"pass X\.get_data"):
        skeeg.PSDPCA(SFREQ, method="precomputed").fit(epochs.compute_psd(verbose=False))
    assert build(skeeg.BandpassFilter).fit_transform([epochs[0], epochs[2]]).shape == (2, 3, 512)
