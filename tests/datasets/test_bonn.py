import numpy as np
import pytest
from numpy.testing import assert_array_equal

from skeeg.datasets._bonn import load_bonn


def write(folder, name, values):
    (folder / name).parent.mkdir(parents=True, exist_ok=True)
    np.savetxt(folder / name, values, fmt="%d")


def test_the_real_sets_load_in_order(real):
    bonn = load_bonn(real("bonn"))
    assert (bonn.data.shape, bonn.sfreq) == ((500, 4097), 173.61)
    assert_array_equal(bonn.target, np.repeat(list("ZONFS"), 100))
    assert_array_equal(bonn.data[200], np.loadtxt(real("bonn/N/N001.TXT")))


@pytest.mark.parametrize(
    "names",
    [("Z/Z001.txt", "S/S001.TXT"), ("z001.txt", "s001.txt"), ("a/A/Z001.txt", "E/S001.txt")],
)
def test_any_usual_layout_loads(tmp_path, rng, names):
    data = rng.integers(-99, 99, (2, 4097))
    for name, values in zip(names, data, strict=True):
        write(tmp_path, name, values)
    write(tmp_path, "__MACOSX/._Z001.txt", [0])
    bonn = load_bonn(tmp_path)
    assert_array_equal(bonn.data, data)
    assert (bonn.target.tolist(), bonn.filenames) == (
        ["Z", "S"],
        [str(tmp_path / n) for n in names],
    )


def test_a_second_copy_counts_once_and_must_agree(tmp_path):
    write(tmp_path, "Z001.txt", np.ones(4097))
    write(tmp_path, "Z/Z001.txt", np.ones(4097))
    assert len(load_bonn(tmp_path).data) == 1
    write(tmp_path, "Z/Z001.txt", np.zeros(4097))
    with pytest.raises(ValueError, match="differ"):
        load_bonn(tmp_path)


def test_a_wrong_folder_or_a_short_file_is_named(tmp_path):
    with pytest.raises(FileNotFoundError, match="absent"):
        load_bonn(tmp_path / "absent")
    with pytest.raises(ValueError, match="no files named like"):
        load_bonn(tmp_path)
    write(tmp_path, "F007.txt", np.ones(4000))
    with pytest.raises(ValueError, match=r"F007.*4097 samples, but this has 4000"):
        load_bonn(tmp_path)
