"""Peak memory of extract_features on a day of simulated EEG, and on a tenth of it.

Run ``python benchmarks/corpus_memory.py`` on Linux or macOS. It needs 1.3 GB of temporary disk
space. Each measurement is the peak resident size of a fresh process, imports included.
"""

import argparse
import multiprocessing
import resource
import sys
import tempfile
import time
from pathlib import Path

SFREQ, N_CHANNELS = 256, 23
LIMIT_MB = 600


def write_edf(path: Path, seconds: int) -> None:
    """Write simulated noise by repeating a minute of EDF records, so that it takes no memory."""
    import edfio
    import numpy as np

    minute = np.random.default_rng(0).normal(0, 30, (N_CHANNELS, 60 * SFREQ))
    signals = [
        edfio.EdfSignal(x, SFREQ, label=f"EEG {index}", physical_dimension="uV")
        for index, x in enumerate(minute)
    ]
    whole, split = edfio.Edf(signals, data_record_duration=1).to_bytes(), 256 * (N_CHANNELS + 1)
    with path.open("wb") as file:
        file.write(whole[:236] + f"{seconds // 60 * 60:<8}".encode() + whole[244:split])
        for _ in range(seconds // 60):
            file.write(whole[split:])


def measure(path: Path, format: str) -> tuple[int, float, float]:
    """Return the epochs written, the seconds taken and this process's peak in MB."""
    from sklearn.pipeline import make_pipeline

    import skeeg

    features = [
        ("time", skeeg.TimeDomainFeatures()),
        ("hjorth", skeeg.HjorthTransformer()),
        ("spectral", skeeg.SpectralFeatures(SFREQ)),
        ("power", skeeg.BandPower(SFREQ)),
    ]
    pipeline = make_pipeline(skeeg.BandpassFilter(SFREQ, 0.5, 40), skeeg.FeatureSet(features))
    start = time.perf_counter()
    (outcome,) = skeeg.extract_features(
        path, pipeline, out_dir=path.parent / format, format=format, progress=False
    )
    if outcome.status != "written":
        raise RuntimeError(outcome)
    unit = 1 if sys.platform == "darwin" else 1024
    peak = resource.getrusage(resource.RUSAGE_SELF).ru_maxrss * unit / 1e6
    return outcome.n_epochs, time.perf_counter() - start, peak


def main() -> int:
    parser = argparse.ArgumentParser(description=__doc__)
    parser.add_argument("--hours", type=float, default=24)
    hours, peaks = parser.parse_args().hours, []
    print("| Hours | EDF (MB) | Table | Epochs | Seconds | Peak memory (MB) |")
    print("| --- " * 6 + "|")
    for span in (hours / 10, hours):
        with tempfile.TemporaryDirectory() as folder:
            write_edf(path := Path(folder, "simulated.edf"), round(span * 3600))
            for format in ("csv", "parquet"):
                with multiprocessing.get_context("spawn").Pool(1) as pool:
                    n_epochs, seconds, peak = pool.apply(measure, (path, format))
                peaks.append(peak)
                print(
                    f"| {span:g} | {path.stat().st_size / 1e6:,.0f} | {format} | {n_epochs:,} "
                    f"| {seconds:.0f} | {peak:.0f} |",
                    flush=True,
                )
    print(f"\nThe limit of {LIMIT_MB} MB is {'met' if max(peaks) < LIMIT_MB else 'missed'}.")
    return int(max(peaks) >= LIMIT_MB)


if __name__ == "__main__":
    sys.exit(main())
