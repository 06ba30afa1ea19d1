"""A fitted detector as a file of plain data."""

import hashlib
import json
import os
from pathlib import Path
from typing import Any

import numpy as np
import sklearn
from sklearn.utils.validation import check_is_fitted

from skeeg._basics.checks import brief, check_flag
from skeeg._basics.writing import atomic_write
from skeeg._model_file.plain import from_plain, to_plain
from skeeg._version import __version__
from skeeg.detection import EventDetector

_KIND = "skeeg detector"
_FORMAT = 1


def save_detector(
    detector: EventDetector, path: str | os.PathLike[str], *, overwrite: bool = False
) -> None:
    """Save a fitted detector as a file that is safe to share, unlike a pickle.

    The file is JSON. It states its format and the versions of skeeg, scikit-learn and NumPy, and
    holds the detector's settings and fitted numbers, but no EEG, subject or cache folder.

    Parameters
    ----------
    detector : EventDetector
        Fitted. It may hold skeeg's steps, and scikit-learn's pipelines, scalers, PCA, linear
        classifiers, LDA, naive Bayes and forests. A function of your own is code, and is refused.
    path : path-like
        The file to write, whole or not at all.
    overwrite : bool, default False
        Whether to replace a file that exists, rather than raise FileExistsError.

    See Also
    --------
    load_detector : Reads the file back.

    Examples
    --------
    >>> from skeeg import load_detector
    >>> import tempfile
    >>> from skeeg.datasets import simulate_monitoring
    >>> from skeeg.presets import seizure_detector
    >>> recordings = simulate_monitoring(duration=300, n_seizures=1, random_state=0)
    >>> detector = seizure_detector().set_params(threshold=0.8).fit(recordings)
    >>> with tempfile.TemporaryDirectory() as folder:
    ...     save_detector(detector, f"{folder}/seizures.skeeg")
    ...     load_detector(f"{folder}/seizures.skeeg").threshold_
    0.8
    """
    if type(detector) is not EventDetector:
        raise ValueError(
            f"detector must be an EventDetector, got {type(detector).__name__}. Of a search, save "
            "its best_estimator_."
        )
    check_is_fitted(detector, "estimator_")
    content = to_plain(detector)
    versions = {"skeeg": __version__, "scikit-learn": sklearn.__version__, "numpy": np.__version__}
    header = {"kind": _KIND, "format": _FORMAT, "versions": versions, "sha256": _digest(content)}
    with atomic_write(path, overwrite=check_flag("overwrite", overwrite)) as temporary:
        temporary.write_text(_text({**header, "detector": content}) + "\n", "ascii")


def load_detector(path: str | os.PathLike[str]) -> EventDetector:
    """Load a detector that `save_detector` or ``skeeg train`` wrote. No code in the file is run.

    Parameters
    ----------
    path : path-like
        The model file.

    Returns
    -------
    EventDetector
        Ready to predict.

    Raises
    ------
    ValueError
        If the file is damaged, is of a newer format, or names a class that is not allowed; or if
        the installed scikit-learn does not reproduce the outputs that were saved with it.

    See Also
    --------
    save_detector : Writes the file.

    Examples
    --------
    >>> from skeeg import save_detector
    >>> import tempfile
    >>> from skeeg.datasets import simulate_monitoring
    >>> from skeeg.presets import seizure_detector
    >>> known, new = simulate_monitoring(2, duration=300, n_seizures=1, random_state=0)
    >>> with tempfile.TemporaryDirectory() as folder:
    ...     save_detector(seizure_detector().fit([known]), f"{folder}/seizures.skeeg")
    ...     detector = load_detector(f"{folder}/seizures.skeeg")
    >>> detector.predict(new)
    [Event(onset=..., duration=..., label='sz')]
    """
    file = Path(path).expanduser()
    if not file.is_file():
        raise FileNotFoundError(f"{file} does not exist, or is not a file.")
    stored = _read(file)
    versions = brief(stored.get("versions"))
    if stored.get("format") != _FORMAT:
        raise ValueError(
            f"{file} is of format {brief(stored.get('format'))}, made with {versions}. This skeeg, "
            f"{__version__}, reads format {_FORMAT}: upgrade it."
        )
    if stored.get("sha256") != _digest(stored.get("detector")):
        raise ValueError(f"{file} is damaged or was edited: its checksum differs. Copy it again.")
    try:
        detector = from_plain(stored["detector"])
        if type(detector) is not EventDetector or "estimator_" not in vars(detector):
            raise ValueError("It holds no fitted detector.")
    except (
        ValueError,
        TypeError,
        LookupError,
        AttributeError,
        ArithmeticError,
        RuntimeError,
    ) as error:
        cause = error if type(error) is ValueError else f"{type(error).__name__}: {error}."
        raise ValueError(f"{file}, made with {versions}, cannot be loaded. {cause}") from error
    return detector


def _read(file: Path) -> dict[str, Any]:
    with file.open("rb") as stream:
        start = stream.read(200)
        if _KIND.encode() not in start:
            raise ValueError(
                f"{file} is not a model file from skeeg train or save_detector. Pickles are never "
                "loaded, since they can run code."
            )
        try:
            stored = json.loads(start + stream.read())
        except (ValueError, RecursionError):
            stored = None
    if not isinstance(stored, dict):
        raise ValueError(f"{file} is truncated or damaged. Copy it again.")
    return stored


def _text(content: Any) -> str:
    return json.dumps(content, separators=(",", ":"))


def _digest(content: Any) -> str:
    return hashlib.sha256(_text(content).encode()).hexdigest()
