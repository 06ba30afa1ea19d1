"""Every estimator of the package, found by walking it, and ways to build and feed each."""

import importlib
import inspect
import pkgutil

import numpy as np
from sklearn.base import BaseEstimator
from sklearn.linear_model import LogisticRegression
from sklearn.pipeline import make_pipeline

import skeeg
from skeeg.features._base import FeatureTransformer
from skeeg.features.connectivity import _CONNECTIVITY
from skeeg.features.peak import PeakProminence
from skeeg.features.rhythm import Periodicity, SustainedPower
from skeeg.preprocessing._base import SignalStep

SFREQ = 128


def _discover():
    for module in pkgutil.walk_packages(skeeg.__path__, "skeeg."):
        if not module.name.rpartition(".")[2].startswith("_"):
            for name, cls in inspect.getmembers(
                importlib.import_module(module.name), inspect.isclass
            ):
                own = cls.__module__ == module.name and not name.startswith("_")
                if own and issubclass(cls, BaseEstimator):
                    yield cls


# These take an EpochSet or named recordings, never a bare array, and have tests of their own.
NEED_RECORDINGS = {
    "BaselineFeatures",
    "ChannelClassifier",
    "EventDetector",
    "NeonatalMontage",
    "SeizureFeatures",
}
FOUND = sorted(_discover(), key=lambda cls: cls.__name__)
ALL = [cls for cls in FOUND if cls.__name__ not in NEED_RECORDINGS]
FEATURES = [cls for cls in ALL if issubclass(cls, FeatureTransformer)]
STEPS = [cls for cls in ALL if issubclass(cls, SignalStep)]
SIGNAL_ESTIMATORS = [*FEATURES, *STEPS, skeeg.EpochClassifier]


def variation(x, lag=1):
    """A user's function that fails on a flat signal."""
    return np.log(abs(x[..., lag:] - x[..., :-lag]).mean(axis=-1) / x.std(axis=-1))


def required_arguments(cls, sfreq=SFREQ):
    """What `cls` has no default for, and what makes a step do something."""
    members = [
        ("hjorth", skeeg.HjorthTransformer()),
        ("bands", skeeg.BandPower(sfreq)),
        ("spectral", skeeg.SpectralFeatures(sfreq)),
    ]
    model = make_pipeline(
        skeeg.TimeDomainFeatures(["rms"]), LogisticRegression(solver="newton-cholesky")
    )
    arguments = {
        "BandpassFilter": {"fmin": 1, "fmax": 13},
        "BaselineFeatures": {"transformer": skeeg.BandPower(log=True)},
        "BrainSymmetry": {"pairs": [(0, 1)]},
        "ChannelClassifier": {"features": model[0], "estimator": model[1]},
        "EventDetector": {"estimator": model},
        "EpochClassifier": {"estimator": model},
        "Epocher": {"length": 1},
        "FeatureSet": {"transformers": members},
        "FunctionFeatures": {"func": variation},
        "NotchFilter": {"freq": min(50, sfreq / 3)},
        "Resampler": {"new_sfreq": 64},
    }.get(cls.__name__, {})
    if "sfreq" in inspect.signature(cls).parameters:
        arguments["sfreq"] = sfreq
    return arguments


def build(cls, sfreq=SFREQ, **params):
    return cls(**{**required_arguments(cls, sfreq), **params})


def every_feature(sfreq=SFREQ):
    """Feature transformers that between them compute every feature by every method."""
    yield from (
        build(cls, sfreq, features=list(cls._table)) for cls in FEATURES if hasattr(cls, "_table")
    )
    yield skeeg.ConnectivityFeatures(sfreq, list(_CONNECTIVITY))
    for method in ("periodogram", "welch", "autocorrelation", "multitaper"):
        yield skeeg.PowerSpectrum(sfreq, method=method)
    for method in ("periodogram", "welch", "autocorrelation", "multitaper", "morlet", "dwt", "hht"):
        yield skeeg.BandPower(sfreq, method=method)
        yield skeeg.BandPower(sfreq, method=method, relative=True, log=True, ratios=["theta/alpha"])
    for matrix in ("autocorrelation", "autocovariance", "pearson"):
        yield skeeg.PSDPCA(sfreq, matrix=matrix)
    yield from (cls(sfreq) for cls in (PeakProminence, Periodicity, SustainedPower))
    yield Periodicity(sfreq, envelope=True)
    yield build(skeeg.BrainSymmetry, sfreq, by_pair=True)
    yield build(skeeg.FunctionFeatures, sfreq)
    yield build(skeeg.FeatureSet, sfreq)
    yield skeeg.presets.neonatal_features(sfreq)


def label(value):
    """A short test id."""
    if inspect.isclass(value):
        return value.__name__
    if isinstance(value, BaseEstimator):
        keys = ("method", "matrix", "relative", "order")
        extras = [str(getattr(value, key)) for key in keys if hasattr(value, key)]
        return "-".join([type(value).__name__, *extras])
    return None


def eeg(*shape, seed=0):
    """Simulated signals of about 20 µV with more power at low frequencies."""
    noise = np.random.default_rng(seed).normal(size=shape)
    walk = noise.cumsum(axis=-1)
    return 10 * noise + 2 * (walk - walk.mean(axis=-1, keepdims=True))


def sine(freq, sfreq=SFREQ, seconds=8, amplitude=1.0, phase=0.3):
    return amplitude * np.sin(2 * np.pi * freq * np.arange(round(seconds * sfreq)) / sfreq + phase)


def apply(estimator, X):
    return estimator.predict_proba(X) if hasattr(estimator, "predict") else estimator.transform(X)


def fit_and_apply(estimator, X):
    return apply(estimator.fit(X, np.arange(len(X)) % 2), X)
