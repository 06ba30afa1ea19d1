import datetime

import mne
import numpy as np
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
        ("onset\tduration\n2,996\t40\n", "decimals or thousands"),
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


@pytest.mark.parametrize(
    ("columns", "cells", "label"),
    [
        ("event_type trial_type", "Picture left", "left"),
        ("trial_type eventType", "night sz", "sz"),
        ("stage", "2", "2"),
        ("trial_type sleep_stage", "n/a N2", "N2"),
        ("confidence finding channels", "0.5 spike Cz", "spike"),
        ("confidence", "0.5", "event"),
    ],
)
def test_the_label_comes_from_the_best_column(save, columns, cells, label):
    text = f"onset duration {columns}\n1 2 {cells}\n".replace(" ", "\t")
    assert read_events(save(text)) == [(1, 2, label)]


def test_two_columns_that_could_hold_the_label_are_named(save):
    with pytest.warns(UserWarning, match="side, finding"):
        assert read_events(save("onset,duration,side,finding\n1,2,left,spike")) == [(1, 2, "event")]


TUH = """# version = csv_v1.0.0
# duration = 301.00 secs
#
channel,start_time,stop_time,label,confidence
FP1-F7,0.0000,36.8868,bckg,1.0000
FP1-F7,36.8868,183.3055,cpsz,1.0000
F7-T3,40.0000,190.0000,cpsz,1.0000
F7-T3,200.0000,210.0000,cpsz,1.0000
"""
TSE = "version = tse_v1.0.0\n\n0.0000 10.2775 bckg 1.0000\n10.2775 35.7775 gnsz 1.0000\n"
# Every slip in this list is one that the published lists have.
SIENA = """File name: PN01.edf
Registration start time:2 2.00.44
Registration end time: 08.29.41

Seizure n 1:
Start time: 23:51.02 (CLINICAL ONSET); 23.51.08 (ELECTRIC ONSET)
End time: 23.52.00 opure 23.51.50

Seizure n 2 (in sleep):
File name: PN01.edf
Seizure start time: 07.53.17
Seizure end time: 07.54.31
"""


def test_tuh_events_are_given_once_however_many_channels_show_them(save):
    assert read_events(save(TUH)) == [(36.8868, 153.1132, "cpsz"), (200, 10, "cpsz")]
    assert read_events(save(TSE, "a.tse")) == [(10.2775, 25.5, "gnsz")]


def test_a_siena_list_is_read_past_midnight_and_through_its_slips(save):
    with pytest.warns(UserWarning, match=r"23\.5(1\.08|2\.00) is taken"):
        events = read_events(save(SIENA), recording="PN01-1.edf")
    assert events == [(6624, 52, "sz"), (35553, 74, "sz")]


def test_the_published_siena_list_has_one_impossible_end(real):
    path = real("annotations/Seizures-list-PN00.txt")
    assert read_events(path, recording="PN00-1.edf") == [(1143, 70, "sz")]
    with pytest.warns(UserWarning, match="ends after the recording, at 19.29.29"):
        assert read_events(path, recording="PN00-3") == [(765, 60, "sz")]
    with pytest.raises(ValueError, match="covers 5 files"):
        read_events(path)


@pytest.mark.filterwarnings("ignore:.*is taken")
@pytest.mark.parametrize(
    ("text", "message"),
    [
        (TUH[:-12], "Line 8 is truncated"),
        (TUH[: TUH.index("FP1")], "no rows"),
        (TSE.replace("35.7775", "5"), "line 4 ends before"),
        (TSE.replace("35.7775", "nan"), "Line 4 must hold"),
        (SIENA[: SIENA.index("Seizure start")], "2 seizures but gives the start of 1"),
        (SIENA[: SIENA.index("Seizure end")], "lacks its start or end"),
        (SIENA[:-2], "hh.mm.ss"),
        (SIENA.replace("07.53", "09.53"), "starts outside"),
        (SIENA.replace("07.54", "07.52"), "ends before"),
    ],
)
def test_damaged_seizure_lists_are_refused(save, text, message):
    with pytest.raises(ValueError, match=message):
        read_events(save(text))


@pytest.mark.parametrize("name", ["a-annot.fif", "a.csv", "a.txt"])
def test_annotations_that_mne_saved_keep_their_times(tmp_path, name):
    mne.Annotations([3, 7.25], [2, 0], ["sz", "größer"]).save(tmp_path / name, verbose="error")
    assert read_events(tmp_path / name) == [(3, 2, "sz"), (7.25, 0, "größer")]


@pytest.mark.parametrize("name", ["a-annot.fif", "a.csv", "a.txt"])
def test_dated_annotations_count_from_the_first_sample_of_their_recording(tmp_path, name):
    raw = mne.io.RawArray(np.zeros((1, 2000)), mne.create_info(1, 100.0, "eeg"), verbose="error")
    raw.set_meas_date(datetime.datetime(2020, 1, 2, 3, 4, 5, tzinfo=datetime.UTC))
    raw.set_annotations(mne.Annotations([8, 12.5], [2, 1], ["sz", "b"])).crop(5)
    raw.save(tmp_path / "a_raw.fif", verbose="error")
    raw.annotations.save(tmp_path / name, verbose="error")
    events = read_events(tmp_path / name, recording=tmp_path / "a_raw.fif")
    assert events == [(3, 2, "sz"), (7.5, 1, "b")]
    if name == "a.csv":
        with pytest.raises(ValueError, match="onsets are dates"):
            read_events(tmp_path / name)


def test_brainvision_markers_are_those_of_their_recording(real):
    markers = read_events(real("formats/test.vmrk"))
    assert len(markers) > 10
    assert markers == read_events(real("formats/test.vhdr"))


def test_seizures_are_written_as_the_official_evaluator_needs_them(tmp_path):
    events = [(1, 2, label) for label in ("Seizure", "fnsz", "sz_gen_m_tonicClonic")]
    write_events(tmp_path / "events.tsv", events, recording_duration=3599.996)
    table = pd.read_csv(tmp_path / "events.tsv", sep="\t")
    assert list(table.eventType) == ["sz", "sz_foc", "sz_gen_m_tonicClonic"]
    assert set(table.recordingDuration) == {3600}


@pytest.mark.parametrize(
    ("event", "duration", "message"),
    [
        ((1, 2), None, "needs recording_duration"),
        ((1, 2, "sz_big"), 60, "not 'sz_big'"),
        ((-3, 9), 60, "before 0 s"),
    ],
)
def test_a_file_that_the_official_evaluator_cannot_score_draws_a_warning(
    tmp_path, event, duration, message
):
    with pytest.warns(UserWarning, match=message):
        write_events(tmp_path / "events.tsv", [event], recording_duration=duration)


DATED = "onset,duration,description\n1970-01-01 00:00:03.000,2.0,sz\n1970-01-01 00:00:05.500,1,a\n"
ORIGIN = "# orig_time : 2020-01-02 03:04:05\n# onset, duration, description\n3.0,2.0,sz\n"


@pytest.mark.filterwarnings("ignore::UserWarning")
@pytest.mark.parametrize("text", [BIDS, SUMMARY, TUH, TSE, SIENA, DATED, ORIGIN], ids=range(7))
def test_a_mangled_list_gives_sound_events_or_a_value_error(save, rng, text):
    scraps = [*'\t\n ,;:."#-0\0é٣²', "", "9" * 400, "1e999", "inf", "n/a", "99", "onset", "label"]
    for _ in range(80):
        mangled = text
        for _ in range(rng.integers(1, 4)):
            at = rng.integers(len(mangled) + 1)
            scrap = scraps[rng.integers(len(scraps))]
            mangled = mangled[:at] + scrap + mangled[at + rng.choice([0, 1, 2, 30]) :]
        try:
            events = read_events(save(mangled), recording="a_02+" if text is SUMMARY else None)
        except ValueError:
            continue
        assert all(np.isfinite(event.end) and event.duration >= 0 for event in events), mangled


@pytest.mark.parametrize(
    ("text", "message"),
    [
        ("onset,duration,seizure\n0,10,0\n10,5,1\n", "numbers in seizure are labels"),
        ("onset,duration,a,b\n0,10,0,1\n10,5,1,2\n", "Any of a, b"),
        ("file,onset,duration,label\na.edf,0,10,sz\nb.edf,10,5,sz\n", "'file' names 2"),
        ("patient,onset,duration,label\n1,0,10,sz\n2,10,5,sz\n", "'patient' names 2"),
    ],
)
def test_a_column_that_changes_what_the_rows_mean_is_not_passed_over(save, text, message):
    with pytest.warns(UserWarning, match=message):
        assert [event[:2] for event in read_events(save(text))] == [(0, 10), (10, 5)]


def test_columns_that_hold_no_labels_draw_no_warning(save):
    text = "onset,duration,sample,response_time,amplitude\n1,2,256,1,0.5\n"
    assert read_events(save(text)) == [(1, 2, "event")]
