import edfio
import numpy as np
import pytest


@pytest.fixture
def save(tmp_path):
    """Write text to a file, byte for byte."""

    def write(text, name="table.csv", encoding="utf-8"):
        (tmp_path / name).write_bytes(text.encode(encoding))
        return tmp_path / name

    return write


@pytest.fixture
def make_edf(tmp_path, rng):
    """Write simulated signals, each (label, unit, rate); return the path and the stored values."""

    def write(signals, annotations=None, name="simulated.edf", seconds=6):
        signals = [
            edfio.EdfSignal(
                rng.normal(0, 20, rate * seconds), rate, label=label, physical_dimension=unit
            )
            for label, unit, rate in signals
        ]
        notes = annotations and [edfio.EdfAnnotation(*note) for note in annotations]
        edfio.Edf(signals, annotations=notes).write(tmp_path / name)
        return tmp_path / name, [np.array(signal.data) for signal in signals]

    return write
