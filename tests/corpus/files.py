"""Simulated recordings on disk, and ways to read the tables made from them."""

import json

import edfio
import numpy as np
import pandas as pd

from skeeg import extract_features

NAMES = ["C3", "C4", "O1"]


def noise(seconds=40, sfreq=100, seed=0, n_channels=3):
    rng = np.random.default_rng(seed)
    white = rng.normal(0, 10, (n_channels, round(seconds * sfreq)))
    return 300 + white + 0.1 * white.cumsum(axis=1)


def write_edf(path, data=None, sfreq=100, names=NAMES, **options):
    data = noise(sfreq=sfreq, n_channels=len(names), **options) if data is None else data
    path.parent.mkdir(parents=True, exist_ok=True)
    signals = [
        edfio.EdfSignal(x, sfreq, label=name, physical_dimension="uV", physical_range=(-2e3, 2e3))
        for x, name in zip(data, names, strict=True)
    ]
    edfio.Edf(signals).write(path)
    return path


def write_text(path, data, names=NAMES):
    pd.DataFrame(data.T, columns=names).to_csv(path, index=False)
    return path


def read_table(path):
    if path.suffix == ".parquet":
        return pd.read_parquet(path)
    return pd.read_csv(path, engine="pyarrow")  # Exact, in any pandas.


def record_of(table):
    return json.loads(table.with_suffix(".skeeg.json").read_text())


def extract(paths, transformer, out_dir, **options):
    return extract_features(paths, transformer, out_dir=out_dir, progress=False, **options)


def statuses(outcomes):
    return [outcome.status for outcome in outcomes]


def contents(folder):
    return {path.name: path.read_bytes() for path in folder.iterdir()}
