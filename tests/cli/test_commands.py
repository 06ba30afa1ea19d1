import subprocess
import sys
from io import StringIO
from pathlib import Path

import numpy as np
import pandas as pd
import pytest
from sklearn.pipeline import make_pipeline

import skeeg
from skeeg._cli._features import _FAMILIES
from skeeg._studies import pieces as _pieces
from skeeg.io import read_recording
from tests.corpus.files import noise, read_table, write_edf, write_text


@pytest.fixture(autouse=True)
def recording(tmp_path):
    return write_edf(tmp_path / "a.edf")


def parse(text):
    return pd.read_csv(StringIO(text))


def test_version_and_help(cli):
    assert cli("--version").out == f"skeeg {skeeg.__version__}\n"
    for command in ("", "features", "bandpower", "demo"):
        result = cli(f"{command} --help")
        assert result.status == 0
        assert f"examples:\n  skeeg {command}" in result.out


def test_every_flag_of_features_reaches_the_library(cli, recording):
    result = cli(
        "features a.edf --channels o1,0 --montage average --notch 25 --bandpass 1 none "
        "--resample 64 --length 4 --overlap 0.25 --families bandpower --bands a:8-13,13-20 "
        "--relative --log --jobs 2"
    )
    pipeline = make_pipeline(
        skeeg.Montage(reference="average"),
        skeeg.NotchFilter(100, 25),
        skeeg.BandpassFilter(100, 1, None),
        skeeg.Resampler(100, 64),
        skeeg.Epocher(64, 4, 0.25),
        skeeg.BandPower(64, [("a", 8, 13), (13, 20)], relative=True, log=True),
    )
    expected = pipeline.fit_transform(read_recording(recording, channels=["O1", "C3"]))
    table = parse(result.out)
    assert (result.status, result.err) == (0, "")
    assert list(table) == ["file", "onset", "O1_a", "O1_13-20Hz", "C3_a", "C3_13-20Hz"]
    np.testing.assert_allclose(table.iloc[:, 2:], expected, rtol=1e-9)


def test_all_families_go_together(cli):
    table = parse(cli("features a.edf --families", ",".join(_FAMILIES)).out)
    assert {"C3_mobility_hjorth", "C3_mobility_neonatal", "O1_alpha", "C4_higuchi_fd"} <= set(table)
    assert np.isfinite(table.iloc[:, 1:]).all(axis=None)


@pytest.mark.parametrize("name", ["t.csv", "t.parquet"])
def test_files_of_two_rates_share_a_table(cli, name):
    for rate in (100, 256):
        sine = 50 * np.sin(2 * np.pi * 10 * np.arange(16 * rate) / rate)
        write_edf(Path(f"{rate}.edf"), [sine], rate, ["Cz"])
    assert cli("features 100.edf 256.edf -o", name).status == 0
    table = read_table(Path(name))
    assert table.file.tolist() == ["100.edf"] * 3 + ["256.edf"] * 3
    assert table.Cz_peak_frequency.tolist() == [10] * 6


def test_a_file_that_fails_late_or_differs_leaves_no_rows(cli, monkeypatch):
    monkeypatch.setattr(_pieces, "PIECE_VALUES", 2000)
    data = noise()
    data[0, 3500] = np.nan
    write_text(Path("late.csv"), data)
    write_edf(Path("other.edf"), names=["Fz"])
    result = cli("features late.csv a.edf other.edf --sfreq 100")
    late, other = result.err.splitlines()
    assert (result.status, set(parse(result.out).file)) == (1, {"a.edf"})
    assert late.startswith("skeeg: error: late.csv: ")
    assert "--nan-policy propagate" in late
    assert other.startswith("skeeg: error: other.edf: Its channels")
    table = parse(cli("features late.csv --sfreq 100 --nan-policy propagate").out)
    assert table.onset[table.C3_rms.isna()].tolist() == [28, 32]


def test_a_folder_gets_a_table_each_and_resumes(cli):
    write_edf(Path("b.edf"), sfreq=128)
    assert cli("features a.edf -o out --format parquet").status == 0
    result = cli("features a.edf b.edf none.edf -o out --format parquet")
    assert result.out == "out: 1 written, 1 already done, 1 failed\n"
    assert (result.status, result.err) == (1, "skeeg: error: none.edf: It does not exist.\n")
    assert len(read_table(Path("out/b.parquet"))) == 9
    assert "--overwrite" in cli("features a.edf b.edf -o out").err


@pytest.mark.parametrize("command", ["features a.edf -o x.csv", "bandpower a.edf --plot x.png"])
def test_nothing_is_overwritten_unasked(cli, command):
    (output := Path(command.split()[-1])).write_text("mine")
    result = cli(command)
    assert (result.status, result.out, output.read_text()) == (1, "", "mine")
    assert "--overwrite" in result.err
    assert cli(command.replace("a.edf", "none.edf"), "--overwrite").status == 1
    assert output.read_text() == "mine"
    assert cli(command, "--overwrite").status == 0
    assert output.stat().st_size > 1000


@pytest.mark.parametrize(
    ("command", "status", "message"),
    [
        ("", 2, "COMMAND"),
        ("features a.edf --families hjort", 2, "not one of time, hjorth"),
        ("features a.edf --bands alpha", 2, "alpha:8-13"),
        ("features a.edf --families time --log", 1, "--log needs"),
        ("features a.edf --bandpass 1 80 -o x.csv", 1, "Nyquist"),
        ("features a.edf --channels Fz", 1, "No channel is named 'Fz'"),
        ("features a.edf -o x.xlsx", 1, ".csv or .parquet"),
        ("features a.edf -o none/x.csv", 1, "create the folder"),
        ("features a.edf --format parquet", 1, "standard output"),
        ("features t.csv --sfreq 100 -o ./t.csv --overwrite", 1, "is an input"),
        ("features t.csv", 1, "--sfreq"),
        ("bandpower none.edf", 1, "does not exist"),
        ("bandpower a.edf --bands 60-70", 1, "Nyquist"),
        ("bandpower a.edf --plot x.doc", 1, ".png"),
        ("demo --data none", 1, "not a folder"),
        ("demo --data .", 1, "S001R01.edf"),
        ("demo --subjects 2", 1, "--download"),
    ],
)
def test_an_error_is_one_line_and_writes_nothing(cli, tmp_path, command, status, message):
    write_text(Path("t.csv"), noise())
    result = cli(command)
    (line,) = result.err.splitlines()
    assert (result.status, result.out) == (status, "")
    assert line.startswith("skeeg: error: ")
    assert message in line
    assert sorted(path.name for path in tmp_path.iterdir()) == ["a.edf", "t.csv"]


@pytest.mark.parametrize(
    "command", ["features flat.edf", "features flat.edf -o out", "bandpower flat.edf"]
)
def test_a_warning_is_one_line(cli, command):
    write_edf(Path("flat.edf"), noise() * [[0], [1], [1]])
    result = cli(command)
    (line,) = result.err.splitlines()
    assert result.status == 0
    assert line.startswith("skeeg: warning: ")
    assert "channel C3" in line


def test_names_like_formulas_stay_text(cli):
    write_edf(Path("=1+1.edf"), names=["=1+1"])
    header, row, *_ = cli("features =1+1.edf").out.splitlines()
    assert header.startswith("file,onset,'=1+1_line_length,")
    assert row.startswith("'=1+1.edf,0.0,")
    assert cli("bandpower =1+1.edf --csv").out.splitlines()[1].startswith("'=1+1,delta,")


def test_a_broken_pipe_is_quiet(recording):
    command = [sys.executable, "-m", "skeeg", "features", recording, "--overlap", "0.995"]
    with subprocess.Popen(command, stdout=subprocess.PIPE, stderr=subprocess.PIPE) as process:
        assert process.stdout.readline().startswith(b"file,onset,")
        process.stdout.close()
        assert (process.stderr.read(), process.wait()) == (b"", 141)


def test_bandpower_finds_the_power_of_two_sines(cli):
    t = np.arange(2000) / 100
    write_text(Path("t.csv"), 2 * np.sin(12 * np.pi * t) + np.sin(40 * np.pi * t), ["Cz"])
    table = parse(cli("bandpower t.csv --sfreq 100 --csv").out)
    np.testing.assert_allclose(table.power, [0, 2, 0, 0.5, 0], atol=1e-9)
    np.testing.assert_allclose(table.relative, [0, 0.8, 0, 0.2, 0], atol=1e-9)
    assert table.band[table.dominant].tolist() == ["theta"]


def test_bandpower_reproduces_the_published_sleep_table(cli, real):
    result = cli(
        "bandpower --sfreq 100 --segment-length 4 --integration simpson "
        "--bands delta:1-4,theta:4-8,alpha:8-13,beta:13-30",
        real("sleep/n3-100hz.txt"),
    )
    assert [line.split()[1:] for line in result.out.splitlines()[1:]] == [
        ["delta", "1-4", "192.1939", "0.4711", "dominant"],
        ["theta", "4-8", "33.5008", "0.0821"],
        ["alpha", "8-13", "16.7026", "0.0409"],
        ["beta", "13-30", "4.7886", "0.0117"],
    ]
