"""Time skeeg beside its peers on the same simulated data, check that they agree, print ratios.

Needs the ``bench`` extra, about 3 GB of memory and a few minutes on a quiet machine. The exit
status is 1 if a target is missed. An argument runs only the comparisons whose names hold it.
"""

import os
import subprocess
import sys
import tempfile
import warnings
from functools import partial
from pathlib import Path

import numpy as np
from peers import comparisons
from sklearn.linear_model import LogisticRegression
from sklearn.pipeline import make_pipeline
from sklearn.preprocessing import StandardScaler
from threadpoolctl import threadpool_limits
from workloads import WORKLOADS, best_times, simulate, standard_set

FIRST_CALL = """
import time, workloads
X, start = workloads.simulate((1, 23, 2048)), time.perf_counter()
workloads.standard_set(256).fit_transform(X)
print(time.perf_counter() - start)
"""
MEMORY = """
import numpy as np, skeeg, workloads
def megabytes(key):
    return next(int(line.split()[1]) for line in open("/proc/self/status") if key in line) * 1024e-6
recording = np.tile(workloads.simulate((23, 2560)).astype(np.int16), 3600)
features, epochs = workloads.standard_set(256), skeeg.Epocher(256, 8, 0.9).transform(recording)
features.fit_transform(epochs[:2])
open("/proc/self/clear_refs", "w").write("5")  # resets the peak
before = megabytes("VmRSS")
table = features.fit_transform(epochs)
print(megabytes("VmHWM") - before - table.nbytes / 1e6)
"""


def in_new_process(code: str, **env: str) -> float:
    command, here = [sys.executable, "-c", code], Path(__file__).parent
    return float(subprocess.check_output(command, cwd=here, env={**os.environ, **env}))


def row(*cells: object, met: bool = True) -> bool:
    print("|", " | ".join(map(str, cells)), "|" if met else "MISSED |", flush=True)
    return met


def compare(only: str) -> list[bool]:
    row("skeeg : peer", "Workload", "Rows", "skeeg (ms)", "Peer (ms)", "Speed-up", "Target")
    row(*["---"] * 7)
    results = []
    for workload, (shape, sfreq) in WORKLOADS.items():
        for name, target, X, ours, theirs, agree in comparisons(simulate(shape), sfreq):
            if only.lower() in name.lower():
                agree(ours(X[:500]), theirs(X[:500]))  # also the warm-up
                own, peer = best_times(partial(ours, X), partial(theirs, X))
                times = f"{own * 1e3:.0f}", f"{peer * 1e3:.0f}", f"{peer / own:.2f}"
                met = target is None or peer / own >= target
                results.append(row(name, workload, len(X), *times, target or "", met=met))
    return results


def measure_alone() -> list[bool]:
    print()
    row("Standard set, adult epochs", "Measured", "Target")
    row(*["---"] * 3)
    features, X = standard_set(256), simulate((8990, 23, 2048))
    short, long = best_times(
        *(partial(features.fit_transform, X[:n]) for n in (899, 8990)), budget=15
    )
    results = [
        row("Ten times the epochs", f"{long / short:.1f}x the time", "11x", met=long <= 11 * short)
    ]
    if sys.platform == "linux":
        extra = in_new_process(MEMORY)
        work = "Memory beyond input and output, ten hours of int16 at 90% overlap"
        results.append(row(work, f"{extra:.0f} MB", "100 MB", met=extra < 100))
    with tempfile.TemporaryDirectory() as cache:
        for state in ("compiling", "cached"):
            seconds = in_new_process(FIRST_CALL, NUMBA_CACHE_DIR=cache)
            row(f"First call in a process, {state}", f"{seconds:.1f} s", "")
    model = make_pipeline(features, StandardScaler(), LogisticRegression())
    model.fit(X[:100], np.arange(100) % 2)
    (latency,) = best_times(partial(model.predict_proba, X[:1]), budget=2)
    row("One epoch through a fitted pipeline with a linear model", f"{latency * 1e3:.1f} ms", "")
    return results


if __name__ == "__main__":
    warnings.filterwarnings("ignore", module="emd")
    only = " ".join(sys.argv[1:])
    with threadpool_limits(1):
        met = compare(only) + ([] if only else measure_alone())
    sys.exit(not all(met))
