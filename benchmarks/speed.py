"""Time skeeg on simulated data, and print the tables of docs/speed.md.

It needs the ``bench`` extra, about 3 GB of memory, 1.2 GB of temporary disk space and a few
minutes on a quiet machine. The exit status is 1 if a target is missed. An argument runs only the
rows whose names hold it.
"""

import os
import subprocess
import sys
import tempfile
import time
import warnings
from collections.abc import Callable, Iterator
from functools import cache, partial
from pathlib import Path
from typing import Any

import joblib
import numpy as np
from corpus_memory import write_edf
from scipy import fft, signal
from sklearn.linear_model import LogisticRegression
from sklearn.pipeline import make_pipeline
from sklearn.preprocessing import StandardScaler
from threadpoolctl import threadpool_limits
from workloads import (
    WORKLOADS,
    blocked_fft,
    figure,
    simulate,
    standard_set,
    time_in_turn,
    with_spread,
)

import skeeg
from skeeg import presets
from skeeg.datasets import simulate_monitoring

Call = Callable[[], Any]

ONLY = " ".join(sys.argv[1:]).lower()
MISSED: list[str] = []

FIRST_CALL = """
import time, workloads
X, start = workloads.simulate((1, 23, 2048)), time.perf_counter()
workloads.standard_set(256).fit_transform(X)
print(time.perf_counter() - start)
"""
MEGABYTES = """
def megabytes(key):
    return next(int(line.split()[1]) for line in open("/proc/self/status") if key in line) * 1024e-6
"""
EPOCH_MEMORY = """
import numpy as np, skeeg, workloads
recording = np.tile(workloads.simulate((23, 2560)).astype(np.int16), 1080)
features, epochs = workloads.standard_set(256), skeeg.Epocher(256, 8, 0.9).transform(recording)
features.fit_transform(epochs[:2])
open("/proc/self/clear_refs", "w").write("5")  # resets the peak
before = megabytes("VmRSS")
table = features.fit_transform(epochs)
print(megabytes("VmHWM") - before - table.nbytes / 1e6)
"""
DETECTOR_MEMORY = """
import joblib, os
joblib.load(os.environ["MODEL"]).predict(os.environ["EDF"])
print(megabytes("VmHWM"))
"""


@cache
def epochs(workload: str) -> np.ndarray:
    return simulate(WORKLOADS[workload][0])


@cache
def hour() -> np.ndarray:
    return simulate((23, 3600 * 256))


@cache
def detector() -> Any:
    recordings = simulate_monitoring(2, duration=300, n_seizures=1, random_state=0)
    return presets.seizure_detector().set_params(progress=False).fit(recordings)


def wanted(name: str) -> bool:
    return ONLY in name.lower()


def row(*cells: object, met: bool = True) -> None:
    print("|", " | ".join(map(str, cells)), "|", flush=True)
    if not met:
        MISSED.append(": ".join(map(str, cells)))


def head(*cells: str) -> None:
    print()
    row(*cells)
    row(*["---"] * len(cells))


def whole_path(edf: Path) -> Iterator[tuple[str, str, float, Call]]:
    """Yield each row's name, workload, most FFTs and call."""

    def features(transformer: Any, workload: str = "adult") -> Call:
        return lambda: transformer.fit_transform(epochs(workload))

    def table() -> None:
        pipeline = make_pipeline(skeeg.BandpassFilter(256, 0.5, 40), standard_set(256))
        with tempfile.TemporaryDirectory() as folder:
            options = {"out_dir": folder, "format": "parquet", "progress": False}
            (outcome,) = skeeg.extract_features(edf, pipeline, **options)
        assert (outcome.status, outcome.n_epochs) == ("written", 899), outcome

    def events() -> None:
        os.utime(edf)  # as if it were a new file, of which no feature is remembered
        detector().predict(edf)

    for workload, (_, sfreq) in WORKLOADS.items():
        yield "Standard set", workload, 1.7, features(standard_set(sfreq), workload)
    yield "EDF file, band-pass, standard set, Parquet table", "adult", 5, table
    neonatal = features(presets.neonatal_features(32), "neonatal")
    yield "`neonatal_features`", "neonatal", 12, neonatal
    seizure = features(presets.seizure_pipeline(256)[:2])
    yield "`seizure_pipeline`'s features", "adult", 20, seizure
    yield '`BandPower(method="dwt")`', "adult", 12, features(skeeg.BandPower(256, method="dwt"))
    yield "`seizure_detector`, EDF file to events", "adult", 20, events


def costs(edf: Path) -> None:
    head("Work", "Workload", "Time (ms)", "FFTs")
    for name, workload, target, call in whole_path(edf):
        if wanted(name):
            call()
            own, unit = time_in_turn(call, partial(blocked_fft, epochs(workload)))
            met = np.median(own / unit) <= target
            row(name, workload, f"{np.median(own) * 1e3:.0f}", with_spread(own / unit), met=met)


def filters() -> None:
    head("Step", "SciPy", "Time (ms)", "FFTs", "Share of SciPy's time")
    bandpass = signal.butter(4, (0.5, 40), "bandpass", fs=256, output="sos")
    notch = np.concatenate(signal.iirnotch(50, 30, 256))[None]
    for name, step, peer in [
        ("`BandpassFilter`, 0.5-40 Hz", skeeg.BandpassFilter(256, 0.5, 40), (bandpass,)),
        ("`NotchFilter`, 50 Hz", skeeg.NotchFilter(256), (notch,)),
        ("`Resampler`, to 32 Hz", skeeg.Resampler(256, 32), (1, 8)),
        ("`Resampler`, to 80 Hz", skeeg.Resampler(256, 80), (5, 16)),
    ]:
        if not wanted(name):
            continue
        ours = partial(step.fit_transform, hour())
        if isinstance(step, skeeg.Resampler):
            theirs = partial(signal.resample_poly, hour(), *peer, axis=-1)
        else:
            theirs = partial(signal.sosfiltfilt, *peer, hour())
        # SciPy's resampler pads with zeros, and its phases differ in gain by a part in 10,000.
        tolerance = 0.1 if isinstance(step, skeeg.Resampler) else 1e-9
        assert np.abs(ours() - theirs())[:, 20:-20].max() < tolerance
        own, other, unit = time_in_turn(ours, theirs, partial(blocked_fft, epochs("adult")))
        cells = f"{np.median(own) * 1e3:.0f}", with_spread(own / unit), with_spread(own / other)
        row(name, f"`{theirs.func.__name__}`", *cells, met=np.median(own / other) <= 1 / 3)


def threads() -> None:
    def after_epocher(n_jobs: int) -> Any:
        steps = skeeg.Epocher(256, 8), standard_set(256, n_jobs=n_jobs)
        return make_pipeline(*steps).fit_transform(hour()[None])

    def bandpass(n_jobs: int) -> Any:
        return skeeg.BandpassFilter(256, 0.5, 40, n_jobs=n_jobs).fit_transform(hour())

    head("One recording of an hour", "Speed-up on two threads")
    for name, target, call in [
        ("Standard set after an `Epocher`", 1.5, after_epocher),
        ("`BandpassFilter`", 1.5, bandpass),
        ("Control: `scipy.fft.rfft`", 0, lambda n_jobs: fft.rfft(hour(), workers=n_jobs)),
    ]:
        if wanted(f"{name} threads"):
            np.testing.assert_array_equal(call(1), call(2))
            one, two = time_in_turn(partial(call, 1), partial(call, 2), clock=time.perf_counter)
            row(name, with_spread(one / two), met=np.median(one / two) >= target)


def against_peers() -> None:
    from peers import comparisons  # their imports take seconds

    head("skeeg : peer", "Workload", "Rows", "Time (ms)", "Speed-up")
    for workload, (_, sfreq) in WORKLOADS.items():
        for name, target, X, ours, theirs, agree in comparisons(epochs(workload), sfreq):
            if wanted(f"{name} peers"):
                agree(ours(X[:500]), theirs(X[:500]))  # also the warm-up
                own, peer = time_in_turn(partial(ours, X), partial(theirs, X), budget=1)
                cells = len(X), f"{np.median(own) * 1e3:.0f}", with_spread(peer / own)
                row(name, workload, *cells, met=np.median(peer / own) >= target)


def in_new_process(code: str, **env: object) -> float:
    command, here = [sys.executable, "-c", MEGABYTES + code], Path(__file__).parent
    variables = {**os.environ, **{name: str(value) for name, value in env.items()}}
    return float(subprocess.check_output(command, cwd=here, env=variables))


def scale(folder: Path) -> None:
    head("Scale and latency", "Measured")
    features, X = standard_set(256), epochs("adult")
    if wanted(name := "Standard set: time for ten times the epochs"):
        features.fit_transform(X[:1])
        short, long = time_in_turn(*(partial(features.fit_transform, X[:n]) for n in (89, 890)))
        row(name, f"{with_spread(long / short)} times", met=np.median(long / short) <= 11)
    name = "Standard set: memory beyond input and output, three hours of int16 at 90% overlap"
    if wanted(name) and sys.platform == "linux":
        extra = in_new_process(EPOCH_MEMORY)
        row(name, f"{extra:.0f} MB", met=extra < 100)
    name = "`seizure_detector`: peak memory of the process, for a day's EDF file of 23 channels"
    if wanted(name) and sys.platform == "linux":
        write_edf(folder / "day.edf", 24 * 3600)
        joblib.dump(detector(), folder / "model")
        peak = in_new_process(DETECTOR_MEMORY, MODEL=folder / "model", EDF=folder / "day.edf")
        row(name, f"{peak:.0f} MB", met=peak < 600)
    for state in ("compiling", "cached"):
        if wanted(name := f"Standard set: first call in a process, {state}"):
            row(name, f"{in_new_process(FIRST_CALL, NUMBA_CACHE_DIR=folder / 'cache'):.1f} s")
    if wanted(name := "Standard set: one epoch through a fitted pipeline with a linear model"):
        model = make_pipeline(features, StandardScaler(), LogisticRegression())
        model.fit(X[:100], np.arange(100) % 2)
        (latency,) = time_in_turn(partial(model.predict_proba, X[:1]), budget=1)
        row(name, f"{figure(np.median(latency) * 1e3)} ms")


if __name__ == "__main__":
    warnings.filterwarnings("ignore", module="emd")
    with threadpool_limits(1), tempfile.TemporaryDirectory() as temporary:
        write_edf(Path(temporary, "hour.edf"), 3600)
        costs(Path(temporary, "hour.edf"))
        filters()
        threads()
        against_peers()
        scale(Path(temporary))
    sys.exit("\nMissed its target:\n" + "\n".join(MISSED) if MISSED else 0)
