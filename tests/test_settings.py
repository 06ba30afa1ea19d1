"""Awkward settings, across every estimator."""

import inspect
import os
import shutil
import subprocess
import sys
from pathlib import Path

import numpy as np
import pytest
from sklearn.base import clone

import skeeg
from tests.estimators import FEATURES, SFREQ, STEPS, build, eeg, every_feature, label

# For each argument: a second value, and the other settings under which it matters.
SPECTRUM = {
    "sfreq": (100, {}),
    "fmin": (2, {}),
    "fmax": (40, {}),
    "segment_length": (1, {"method": "welch"}),
    "window": ("hamming", {}),
    "detrend": (False, {"method": "welch"}),
    "scaling": ("dft", {"method": "periodogram"}),
    "average": ("median", {"method": "welch"}),
    "bandwidth": (4, {"method": "multitaper"}),
    "method": ("multitaper", {}),
    "log": (True, {}),
}
SECOND_VALUES = {
    "AmplitudeFeatures": {
        "sfreq": (100, {}),
        "features": (["range_cv"], {}),
        "window_length": (1, {}),
    },
    "ArtifactRejector": {"peak_to_peak": (150, {}), "jump": (50, {}), "flat": (100, {})},
    "BandPower": {
        **SPECTRUM,
        "bands": ([(8, 12)], {}),
        "integration": ("simpson", {}),
        "relative": (True, {}),
        "ratios": (["theta/beta"], {}),
        "n_cycles": (3, {"method": "morlet", "fmin": 4}),
        "wavelet": ("db8", {"method": "dwt"}),
        "level": (2, {"method": "dwt", "bands": [(16, 32), (10, 40)]}),
        "max_modes": (1, {"method": "hht"}),
    },
    "BandpassFilter": {"sfreq": (100, {}), "fmin": (2, {}), "fmax": (20, {}), "order": (2, {})},
    "BrainSymmetry": {
        "sfreq": (100, {}),
        "bands": ([(8, 12)], {}),
        "pairs": ([(0, 2)], {}),
        "by_pair": (True, {"pairs": [(0, 1), (0, 2)]}),
        "segment_length": (1, {}),
    },
    "ComplexityFeatures": {
        "features": (["dfa"], {}),
        "template_length": (3, {"features": ["sample_entropy"]}),
        "tolerance": (0.3, {"features": ["approximate_entropy"]}),
        "permutation_order": (4, {}),
        "svd_order": (4, {}),
        "delay": (2, {}),
        "n_bins": (8, {"features": ["shannon_entropy"]}),
        "kmax": (5, {}),
        "normalize": (True, {}),
    },
    "ConnectivityFeatures": {
        "sfreq": (100, {}),
        "features": (["phase_locking_value"], {}),
        "bands": ([(8, 12)], {}),
        "max_lag": (0.5, {"features": ["max_cross_correlation"]}),
        "segment_length": (0.7, {}),
        "embedding_order": (3, {"features": ["nonlinear_interdependence"]}),
        "delay": (1, {"features": ["nonlinear_interdependence"]}),
        "n_neighbors": (2, {"features": ["nonlinear_interdependence"]}),
    },
    "Epocher": {"sfreq": (100, {}), "length": (2, {}), "overlap": (0, {})},
    "FeatureSet": {
        "transformers": ([("h", skeeg.HjorthTransformer())], {}),
        "order": ("channel", {}),
    },
    "FunctionFeatures": {
        "func": (lambda x: x.max(axis=-1), {}),
        "kw_args": ({"lag": 2}, {}),
        "vectorized": (False, {"func": lambda x: np.full(x.shape[:-1], x.ndim)}),
        "sfreq": (100, {"func": lambda x, sfreq: x[:, 0] * sfreq}),
    },
    "HjorthTransformer": {"features": (["mobility"], {})},
    "Montage": {
        "channels": (["B"], {"ch_names": list("ABC")}),
        "reference": ("average", {}),
        "pairs": (["A-B"], {"ch_names": list("ABC")}),
    },
    "NotchFilter": {"sfreq": (100, {}), "freq": (60, {}), "quality": (10, {})},
    "PSDPCA": {
        **SPECTRUM,
        "n_components": (2, {}),
        "matrix": ("pearson", {}),
        "eps": (1.0, {}),
        "scaling": ("power", {"eps": 1.0}),
        "sfreq": (100, {"fmax": 30}),
    },
    "PeakProminence": {
        **SPECTRUM,
        "bands": ([(4, 8)], {}),
        "scaling": ("dft", {"method": "periodogram", "detrend": False}),
    },
    "Periodicity": {
        "sfreq": (100, {}),
        "fmin": (4, {}),
        "fmax": (5, {}),
        "corner": (1, {}),
        "envelope": (True, {}),
    },
    "PooledFeatures": {
        "sfreq": (100, {}),
        "transformer": (skeeg.HjorthTransformer(), {}),
        "length": (1, {}),
        "trim": (0.5, {}),
        "local": (True, {}),
        "keep_channels": (True, {}),
    },
    "PowerSpectrum": SPECTRUM,
    "Resampler": {"sfreq": (100, {}), "new_sfreq": (32, {})},
    "SpectralFeatures": {**SPECTRUM, "features": (["flatness"], {}), "edges": ([0.5], {})},
    "SustainedPower": {"sfreq": (100, {}), "bands": ([(8, 12)], {})},
    "TimeDomainFeatures": {
        "features": (["std"], {}),
        "quantiles": ([0.1], {"features": ["quantiles"]}),
        "ar_orders": ([12], {"features": ["ar_error"]}),
    },
    "WaveletFeatures": {
        "features": (["energy"], {}),
        "wavelet": ("sym4", {}),
        "level": (2, {}),
        "extension": ("mirror", {}),
    },
}
NOT_NUMERIC = {"remember", "ch_names", "names", "nan_policy", "n_jobs"}  # tested elsewhere
ARGUMENTS = [(cls, name) for cls in FEATURES + STEPS for name in inspect.signature(cls).parameters]


def flat_output(estimator, X):
    return np.concatenate([np.ravel(row) for row in estimator.fit_transform(X)])


@pytest.mark.filterwarnings("ignore:.*no clean epoch")
@pytest.mark.parametrize(
    ("cls", "name"), [a for a in ARGUMENTS if a[1] not in NOT_NUMERIC], ids=label
)
def test_each_argument_takes_effect_and_leaves_the_others_alone(cls, name):
    value, context = SECOND_VALUES[cls.__name__][name]
    X = eeg(4, 8, 3, 640) if cls is skeeg.ArtifactRejector else eeg(8, 3, 640) + 5
    first = build(cls, **context)
    before = flat_output(first, X)
    second = clone(first).set_params(**{name: value})
    after = flat_output(second, X)
    assert before.shape != after.shape or not np.allclose(before, after)
    others = [{**e.get_params(deep=False), name: None} for e in (first, second)]
    assert repr(others[0]) == repr(others[1])
    assert np.array_equal(flat_output(first.set_params(**{name: value}), X), after)


@pytest.mark.parametrize(("cls", "name"), [a for a in ARGUMENTS if "names" not in a[1]], ids=label)
@pytest.mark.parametrize("value", ["nonsense", np.nan, -np.inf, {1}], ids=str)
def test_a_nonsensical_value_is_refused_by_name(cls, name, value):
    _, context = SECOND_VALUES[cls.__name__].get(name, (None, {}))
    estimator = build(cls, **context).set_params(**{name: value})
    with pytest.raises(ValueError, match=f"(?i){name}|No channel is named"):
        estimator.fit(eeg(8, 3, 640))


@pytest.mark.parametrize("cls", FEATURES, ids=label)
def test_a_misspelt_feature_or_method_lists_the_choices(cls):
    params = build(cls).get_params(deep=False)
    for name, typo in [("features", ["rsm"]), ("method", "welsh"), ("nan_policy", "omit")]:
        if name in params:
            choice = np.ravel(params[name])[0]
            with pytest.raises(ValueError, match=f"one of .*'{choice}'.*got '{np.ravel(typo)[0]}'"):
                build(cls, **{name: typo}).fit(eeg(4, 3, 512))


@pytest.mark.parametrize("sfreq", [32, 100, 160, 173.61, 256, 2048])
@pytest.mark.parametrize("extra", [0, 1])
def test_defaults_work_on_one_second_at_any_usual_rate(sfreq, extra):
    X = eeg(4, 2, round(sfreq) + extra)
    for transformer in every_feature(sfreq):
        assert np.isfinite(transformer.fit_transform(X)).all(), transformer
    for cls in STEPS:
        assert np.isfinite(build(cls, sfreq).fit_transform(X)).all(), cls


@pytest.mark.parametrize(
    "ask",
    [
        lambda: skeeg.sliding_bands(0, 100, step=1e-9),
        lambda: skeeg.BandPower(SFREQ, [(0, 1)] * 20_000).fit(eeg(1, 512)),
        lambda: skeeg.Epocher(SFREQ, 1, 0.99).fit(np.broadcast_to(0.0, (1, 10**10))),
        lambda: skeeg.make_epochs([np.broadcast_to(0.0, (64, 10**6))] * 2, SFREQ, 8, 0.999),
        lambda: skeeg.PowerSpectrum(SFREQ).fit_transform(np.broadcast_to(eeg(512), (10**8, 512))),
        lambda: skeeg.Resampler(SFREQ, 1e12).fit(eeg(512)),
        lambda: skeeg.Resampler(SFREQ, 1e5).transform(np.broadcast_to(0.0, (64, 10**6))),
        lambda: skeeg.BandpassFilter(SFREQ, 1, 30, order=10**9).fit(eeg(512)),
        lambda: skeeg.TimeDomainFeatures(ar_orders=range(1, 10**9)).fit(eeg(1, 512)),
        lambda: skeeg.ComplexityFeatures(permutation_order=100).fit(eeg(1, 512)),
        lambda: skeeg.ConnectivityFeatures(SFREQ, bands=skeeg.sliding_bands(1, 60, 2, 0.1)).fit(
            np.broadcast_to(eeg(512), (1, 1024, 512))
        ),
        lambda: skeeg.WaveletFeatures(level=10**9).fit(eeg(1, 512)),
        lambda: skeeg.PSDPCA(SFREQ, 10**9).fit(eeg(4, 512)),
    ],
)
def test_absurd_work_is_refused_at_a_stated_limit(ask):
    with pytest.raises(ValueError, match=r"limit|\d to \d|needs as many"):
        ask()


def run_python(code, **options):
    done = subprocess.run([sys.executable, "-c", code], capture_output=True, text=True, **options)
    assert done.returncode == 0, done.stderr
    return done.stdout.strip()


def test_an_install_with_nowhere_to_write_compiles_without_a_cache(tmp_path):
    # Files where the cache folders would go stop even root, whom permissions do not.
    package = tmp_path / "skeeg"
    shutil.copytree(
        Path(skeeg.__file__).parent, package, ignore=shutil.ignore_patterns("__pycache__")
    )
    for blocker in (package / "dsp" / "__pycache__", tmp_path / "home"):
        blocker.touch()
    env = {k: v for k, v in os.environ.items() if k not in ("NUMBA_CACHE_DIR", "XDG_CACHE_HOME")}
    code = "import skeeg; print(skeeg.__file__, skeeg.dsp.hjorth([3, -3, 3, -3]).activity)"
    output = run_python(code, cwd=tmp_path, env={**env, "HOME": str(tmp_path / "home")})
    assert output == f"{package / '__init__.py'} 9.0"
    assert not list(tmp_path.rglob("*.nbi"))


def test_importing_skeeg_loads_no_heavy_library():
    # scikit-learn may load pandas if it is there, so hide them all: skeeg must not miss them.
    heavy = ["numba", "mne", "pandas", "matplotlib", "pooch", "timescoring", "distributed"]
    hide = f"import sys; sys.modules.update(dict.fromkeys({heavy}))"
    assert run_python(f"{hide}; import skeeg; print(skeeg.plot.__name__)") == "skeeg.plot"
    loaded = f"print([name for name in {heavy} if name in sys.modules and name != 'pandas'])"
    assert run_python(f"import sys, skeeg; {loaded}") == "[]"
