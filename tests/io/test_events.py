import datetime

import pandas as pd
import pytest
from hypothesis import given
from hypothesis import strategies as st

from skeeg._basics.writing import atomic_write, spreadsheet_safe, undo_spreadsheet_safe
from skeeg.io import read_chbmit_summary, read_events, write_events

BIDS = "onset\tduration\ttrial_type\tvalue\n-1.5\tn/a\tgo, left\t1\n20.25\t0.5\tn/a\t07\n"
SUMMARY = """Data Sampling Rate: 256 Hz

File Name: a_01.edf
Number of Seizures in File: 0

Channels changed:
Channel 1: FP1-F7

File Name: a_02+.edf
File Start Time: 24:10:00
Number of Seizures in File: 2
Seizure 1 Start Time:  10 seconds
Seizure 1 End Time: 25 seconds
Seizure 2 Start Time: 100 seconds
Seizure 1 End Time: 130 seconds
"""


@pytest.mark.parametrize("encoding", ["utf-8-sig", "utf-16"])
@pytest.mark.parametrize(
    "text",
    [
        BIDS,
        "Task 1\r\n" + BIDS.replace("\n", "\r\n\r\n"),
        BIDS.replace("\t", ";").replace(".", ","),
    ],
)
def test_bids_events_fall_back_on_value_and_read_an_unknown_duration_as_zero(save, text, encoding):
    events = read_events(save(text, "events.tsv", encoding))
    assert events == [(-1.5, 0, "go, left"), (20.25, 0.5, "07")]


def test_western_labels_are_decoded_and_other_code_pages_are_reported(save):
    assert read_events(save(BIDS + "1\t1\tgrößer\t1", encoding="cp1252"))[2].label == "größer"
    with pytest.warns(UserWarning, match="UTF-8"):
        read_events(save(BIDS + "1\t1\t" + "шифт" + "\t1", encoding="cp1251"))


def test_an_event_with_no_onset_is_left_out_with_a_warning(save):
    with pytest.warns(UserWarning, match="no onset.*line 4"):
        assert len(read_events(save(BIDS + "n/a\t1\tlost\t2\n"))) == 2


@pytest.mark.parametrize(
    ("text", "message"),
    [
        ("start\tstop\n1\t2\n", "onset and duration"),
        (BIDS + "30\t1", "Line 4 is truncated"),
        (BIDS + "soon\t1\ta\t1\n", "Line 4 has 'soon'"),
        (BIDS + "#REF!\t1\ta\t1\n", "Line 4 has '#REF!'"),
        (BIDS + "30\t-1\ta\t1\n", "duration on line 4"),
        (SUMMARY, "covers 2 files.*recording="),
    ],
)
def test_events_that_cannot_be_read_for_sure_are_refused(save, text, message):
    with pytest.raises(ValueError, match=message):
        read_events(save(text))


def test_a_summary_pairs_times_by_order_and_keeps_files_apart(save):
    path = save(SUMMARY.replace("\n", " \r\n"))
    seizures = [(10, 15, "sz"), (100, 30, "sz")]
    assert read_chbmit_summary(path) == {"a_01.edf": [], "a_02+.edf": seizures}
    assert read_events(path, recording=path.with_name("A_02+.EDF")) == seizures
    with pytest.raises(ValueError, match="'a_02' is not listed"):
        read_events(path, recording="a_02")


@pytest.mark.parametrize(
    ("old", "new", "message"),
    [
        ("File: 2", "File: 3", "said to have 3"),
        ("Seizure 1 End Time: 130 seconds", "", "lacks its start or end"),
        ("130 seconds", "90 seconds", "ends before"),
        ("130 seconds", "00:02:10", "in seconds"),
        ("a_02+", "a_01", "twice"),
        ("130 seconds\n", "130 seconds\nFile Name: a_03.edf\n", "truncated"),
    ],
)
def test_a_summary_that_contradicts_itself_is_refused(save, old, new, message):
    with pytest.raises(ValueError, match=message):
        read_chbmit_summary(save(SUMMARY.replace(old, new)))


def test_the_writer_follows_szcore(tmp_path):
    path, start = tmp_path / "events.tsv", datetime.datetime(2000, 1, 2, 3, 4, 5)
    write_events(path, [(1 / 3, 2)], recording_duration=60, start=start)
    assert path.read_text().splitlines() == [
        "onset\tduration\teventType\tconfidence\tchannels\tdateTime\trecordingDuration",
        f"{1 / 3}\t2.0\tsz\tn/a\tn/a\t2000-01-02 03:04:05\t60.0",
    ]


def test_no_seizure_is_a_background_row_and_reads_back_as_none(tmp_path):
    with pytest.raises(ValueError, match="recording_duration"):
        write_events(tmp_path / "events.tsv", [])
    write_events(tmp_path / "events.tsv", [], recording_duration=60)
    assert "0.0\t60.0\tbckg" in (tmp_path / "events.tsv").read_text()
    assert read_events(tmp_path / "events.tsv") == []


def test_labels_stay_text_in_a_spreadsheet_and_read_back(tmp_path):
    events = [(1e-7, 1, label) for label in ["=1+1", "@a", 'a\t"b"\nc', "'=x", "1", "仰卧"]]
    write_events(tmp_path / "events.tsv", events)
    assert pd.read_csv(tmp_path / "events.tsv", sep="\t").eventType[0] == "'=1+1"
    assert read_events(tmp_path / "events.tsv") == events


@given(st.text("'=+-@ \t\ra1", max_size=5))
def test_safe_text_is_never_a_formula_and_can_be_undone(text):
    assert not spreadsheet_safe(text).lstrip(" ").startswith(tuple("=+-@\t\r"))
    assert undo_spreadsheet_safe(spreadsheet_safe(text)) == text


def test_nothing_is_overwritten_unasked(save):
    path = save("precious")
    with pytest.raises(FileExistsError, match="overwrite=True"):
        write_events(path, [(1, 2)])
    assert path.read_text() == "precious"
    write_events(path, [(1, 2)], recording_duration=9, overwrite=True)
    assert read_events(path) == [(1, 2, "sz")]


def test_an_interrupted_write_leaves_the_old_file_and_nothing_else(save):
    path = save("precious")

    def write():
        with atomic_write(path, overwrite=True) as temporary:
            temporary.write_text("half")
            raise KeyboardInterrupt

    with pytest.raises(KeyboardInterrupt):
        write()
    assert (list(path.parent.iterdir()), path.read_text()) == ([path], "precious")
