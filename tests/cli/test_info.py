"""``skeeg info``, on simulated files."""

import edfio
import pytest


@pytest.fixture
def night(tmp_path, rng):
    def write(name, note="sz"):
        rows = [("EEG C3-Ref", "mV"), ("EEG C4-Ref", "mV"), ("ECG", "mV"), ("ear", "uV")]
        signals = [
            edfio.EdfSignal(rng.normal(0, 0.02, 600), 100, label=label, physical_dimension=unit)
            for label, unit in rows
        ]
        (path := tmp_path / name).parent.mkdir(parents=True, exist_ok=True)
        edfio.Edf(signals, annotations=[edfio.EdfAnnotation(1, 2, note)]).write(path)
        return path

    return write


def test_a_file_is_described_with_the_reason_for_each_channel(cli, night):
    path = night("sub-07_eeg.edf")
    path.write_bytes(path.read_bytes().replace(b"+5\x14\x14", b"+8\x14\x14"))
    result = cli("info", path)
    assert result.status == 0
    assert result.out.splitlines() == [
        "file      sub-07_eeg.edf",
        "subject   sub-07",
        "rate      100 Hz",
        "duration  9 s, 900 samples",
        "unit      read as µV",
        "kept      2 in mV (its label is that of EEG): C3, C4",
        "left out  1 (its label says that it is not EEG): ECG",
        "left out  1, on a guess (not marked as EEG, as others are): ear",
        "gaps      1, of 3 s in all: 5-8 s",
        "events    1 x 'sz' (2 s)",
    ]


def test_a_folder_gives_a_row_a_recording_and_totals(cli, night):
    for name in ("sub-01/a.edf", "sub-01/b.edf", "sub-02/c.edf"):
        night(f"study/{name}")
    lines = [" ".join(line.split()) for line in cli("info study --channels C3").out.splitlines()]
    assert lines[1:4] == ["a sub-01 1 100 6 0 1", "b sub-01 1 100 6 0 1", "c sub-02 1 100 6 0 1"]
    assert lines[5:7] == ["Channels of a and 2 more", "kept 1 in mV (asked for): C3"]
    assert lines[-3:] == ["subjects 2", "duration 18 s", "events 3 x 'sz' (6 s)"]


def test_a_broken_events_file_is_an_error_after_the_description(cli, night, tmp_path):
    (tmp_path / "a_events.tsv").write_text("onset\tduration\nsoon\t1\n")
    result = cli("info --channels C3", night("a.edf"))
    assert (result.status, "100 Hz" in result.out, "a_events.tsv" in result.err) == (1, True, True)


def test_control_characters_in_a_file_do_not_reach_the_terminal(cli, night):
    path = night("a.edf", note="\x1b[2J")
    path.write_bytes(path.read_bytes().replace(b"ECG    ", b"ECG\x1b[2J", 1))
    out = cli("info", path).out
    assert ("\x1b" in out, out.count(r"\x1b[2J")) == (False, 2)
