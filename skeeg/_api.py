"""The names of the top level, which `skeeg` loads when the first of them is asked for."""

from skeeg import datasets, dsp, events, inspection, io, model_selection, plot, presets
from skeeg._model_file import load_detector, save_detector
from skeeg._signals.traits import Traits
from skeeg._studies.corpus.extract import extract_features
from skeeg._studies.epoch_set import EpochSet
from skeeg._version import __version__
from skeeg.classification import EpochClassifier
from skeeg.detection import EventDetector
from skeeg.dsp._bands import sliding_bands
from skeeg.features.amplitude import AmplitudeFeatures
from skeeg.features.band_power import BandPower
from skeeg.features.baseline import BaselineFeatures
from skeeg.features.complexity import ComplexityFeatures
from skeeg.features.connectivity import ConnectivityFeatures
from skeeg.features.feature_set import FeatureSet
from skeeg.features.function import FunctionFeatures
from skeeg.features.pca import PSDPCA
from skeeg.features.spectral import PowerSpectrum, SpectralFeatures
from skeeg.features.symmetry import BrainSymmetry
from skeeg.features.time_domain import HjorthTransformer, TimeDomainFeatures
from skeeg.features.wavelet import WaveletFeatures
from skeeg.preprocessing._make_epochs import make_epochs
from skeeg.preprocessing.artifacts import ArtifactRejector, find_artifacts
from skeeg.preprocessing.epocher import Epocher
from skeeg.preprocessing.filters import BandpassFilter, NotchFilter, Resampler
from skeeg.preprocessing.montage import Montage
from skeeg.selection import R2Selector, r_squared

__all__ = [
    "PSDPCA",
    "AmplitudeFeatures",
    "ArtifactRejector",
    "BandPower",
    "BandpassFilter",
    "BaselineFeatures",
    "BrainSymmetry",
    "ComplexityFeatures",
    "ConnectivityFeatures",
    "EpochClassifier",
    "EpochSet",
    "Epocher",
    "EventDetector",
    "FeatureSet",
    "FunctionFeatures",
    "HjorthTransformer",
    "Montage",
    "NotchFilter",
    "PowerSpectrum",
    "R2Selector",
    "Resampler",
    "SpectralFeatures",
    "TimeDomainFeatures",
    "Traits",
    "WaveletFeatures",
    "__version__",
    "datasets",
    "dsp",
    "events",
    "extract_features",
    "find_artifacts",
    "inspection",
    "io",
    "load_detector",
    "make_epochs",
    "model_selection",
    "plot",
    "presets",
    "r_squared",
    "save_detector",
    "sliding_bands",
]
