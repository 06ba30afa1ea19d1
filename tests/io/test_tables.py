"""Simulated text tables, as people, spreadsheets and headsets write them."""

import numpy as np
import pandas as pd
import pytest
from hypothesis import given
from hypothesis import strategies as st
from numpy.testing import assert_allclose, assert_array_equal

from skeeg.io import read_recording
from skeeg.io._tables._clock import fit_clock

DATA = np.random.default_rng(0).normal(0, 900, (3, 600)).round(2)
NAMES = ["Fp1", "Cz", "O2"]


def table(*columns, header=None, delimiter=","):
    rows = [delimiter.join(map(str, row)) for row in zip(*columns, strict=True)]
    return "\n".join([header] * bool(header) + rows) + "\n"


CLEAN = table(*DATA, header="Fp1,Cz,O2")
LINES = CLEAN.splitlines()
EUROPEAN = CLEAN.replace(",", ";").replace(".", ",")
GROUPED = table(*([f"{x:,.2f}" for x in row] for row in DATA), header="Fp1;Cz;O2", delimiter=";")
SAVED = {
    "crlf": CLEAN.replace("\n", "\r\n"),
    "cr": CLEAN.replace("\n", "\r"),
    "doubled cr": CLEAN.replace("\n", "\r\r\n"),
    "tabs": CLEAN.replace(",", "\t"),
    "spaces": CLEAN.replace(",", "   "),
    "padded": CLEAN.replace(",", " , "),
    "decimal commas": EUROPEAN,
    "decimal commas and spaces": EUROPEAN.replace(";", " "),
    "quoted decimal commas": '"' + EUROPEAN.strip().replace(";", '","').replace("\n", '"\n"') + '"',
    "thousands": GROUPED,
    "european thousands": GROUPED.translate(str.maketrans(",.", ".,")),
    "minus signs": CLEAN.replace("-", "\u2212"),
    "title": "Subject 3, eyes closed; 2024\n\n" + CLEAN,
    "padded title": "sep=;\nSession 1;;\n;;\n" + EUROPEAN + ";;\n;;\n",
    "blank rows": "\n".join(["", *LINES[:9], "", " ", *LINES[9:], "", ""]),
    "trailing delimiter": CLEAN.replace("\n", ",\n"),
    "numpy header": "# " + CLEAN,
    "comments": "\n".join([*LINES[:9], "# moved", *LINES[9:]]),
    "row of units": "\n".join([LINES[0], "µV,µV,µV", *LINES[1:]]),
    "row of other units": "\n".join([LINES[0], "a.u.,a.u.,a.u.", *LINES[1:]]),
    "row of dashes": "\n".join([LINES[0], "-,-,-", *LINES[1:]]),
    "pandas index": pd.DataFrame(DATA.T, columns=NAMES).to_csv(),
    "pandas index twice": table(range(600), *DATA, header="Unnamed: 0,Fp1,Cz,O2"),
    "r row names": table([f'"{n}"' for n in range(1, 601)], *DATA, header='"Fp1","Cz","O2"'),
    "other columns": table(
        ["Ann"] * 600, [31] * 600, *DATA, DATA[0], header="who,age,Fp1,Cz,O2,ECG"
    ),
}


@pytest.mark.parametrize("way", SAVED)
def test_a_table_saved_another_way_gives_the_clean_values(save, way):
    recording = read_recording(save(SAVED[way]), sfreq=100)
    assert recording.ch_names == NAMES
    assert_array_equal(recording.data, DATA)


@pytest.mark.parametrize("encoding", ["utf-8-sig", "utf-16", "utf-16-le", "utf-16-be", "cp1252"])
def test_any_usual_encoding_gives_the_clean_values(save, encoding):
    text = "Séance 1\r\n" + EUROPEAN.replace("Cz", "Cz (µV)").replace("\n", "\r\n")
    recording = read_recording(save(text, encoding=encoding), sfreq=100)
    assert recording.ch_names == NAMES
    assert_array_equal(recording.data, DATA)


@pytest.mark.parametrize("top", ["", "My recording\n", "0,1,2\n", "# exported 1.2.2024\n"])
def test_a_table_with_no_names_keeps_every_sample(save, top):
    assert_array_equal(read_recording(save(top + table(*DATA)), sfreq=100).data, DATA)


@pytest.mark.parametrize("top", ["", "Cz\n", "Subject 3\n"])
def test_one_column_with_decimal_commas_is_not_two(save, top):
    path = save(top + table(DATA[0]).replace(".", ","))
    assert_array_equal(read_recording(path, sfreq=100).data, DATA[:1])


@pytest.mark.parametrize("cell", ["", " ", "NaN", "n/a", "#N/A", '""'])
@pytest.mark.parametrize(("row", "column"), [(0, 0), (7, 1), (599, 2)])
@pytest.mark.parametrize("header", [None, "Fp1,Cz,O2"])
def test_an_empty_cell_is_nan_in_its_place(save, cell, row, column, header):
    cells, expected = DATA.astype(object), DATA.copy()
    cells[column, row], expected[column, row] = cell, np.nan
    assert_array_equal(read_recording(save(table(*cells, header=header)), sfreq=100).data, expected)


@pytest.mark.parametrize(("count", "empty"), [(1, ""), (3, ",,")])
def test_an_empty_row_that_may_be_a_sample_needs_a_decision(save, count, empty):
    lines = table(*DATA[:count]).splitlines()
    path = save("\n".join([*lines[:5], empty, *lines[5:]]))
    with pytest.raises(ValueError, match=r"empty rows, from line 6.*gaps='nan'"):
        read_recording(path, sfreq=100)
    assert_array_equal(read_recording(path, sfreq=100, gaps="join").data, DATA[:count])
    expected = np.insert(DATA[:count], 5, np.nan, axis=1)
    assert_array_equal(read_recording(path, sfreq=100, gaps="nan").data, expected)


@pytest.mark.parametrize(
    ("text", "message"),
    [
        ("", "empty"),
        (" \n\n", "empty"),
        ("Fp1,Cz\n", "no rows of numbers"),
        ("PK\3\4\0\0abc", "workbook"),
        ("\n".join([*LINES[:5], "1.5,oops,2.5", *LINES[5:]]), "Line 6 has 'oops' in column 'Cz'"),
        ("\n".join([LINES[0], "1.5,oops,2.5", *LINES[1:]]), "Line 2 has 'oops'"),
        ("\n".join([*LINES[:5], "1.5,2.5", *LINES[5:]]), "Line 6 has 2 cells"),
        ("\n".join([*LINES[:5], "1,5,2.5,3.5", *LINES[5:]]), "Line 6 has 4 cells"),
        ("#DIV/0!\n" + table(DATA[0]), "neither a header nor"),
        ("EXG Channel 0, EXG Channel 1, EXG Channel 2\n", "no rows of numbers"),
        (CLEAN + CLEAN, "Line 602 has 'Fp1'"),
        (CLEAN.replace(".", ","), "3 names, but the rows have 6"),
        ("12,5\n13,25\n14,75\n", "decimal comma"),
        ("Cz;Pz\n1,234;5\n17;6\n-20;7\n", "decimals or thousands"),
        (table(*DATA.T), "transpose"),
        (table(*DATA, header="Delta_TP9,lowAlpha,POW.AF3.Theta"), "band powers but no raw EEG"),
        (table(*DATA, header="attention,highBeta,poorSignalLevel"), "band powers but no raw EEG"),
        (table(*DATA, header="ECG,EMG,Accel X"), "no EEG channel"),
        (table(np.arange(600)[::-1] / 100, DATA[0], header="time,Cz"), "do not increase"),
        ("# Sampling rate: 250 Hz\n" + CLEAN, "100 Hz, but the file states 250"),
    ],
    ids=lambda value: value[:24],
)
def test_what_cannot_be_read_for_sure_is_refused_with_its_cause(save, text, message):
    with pytest.raises(ValueError, match=rf"table\.csv.*{message}"):
        read_recording(save(text), sfreq=100)


@pytest.mark.parametrize(
    ("header", "names"),
    [
        ("左,右,=1+1", ["左", "右", "=1+1"]),
        ("frontal,temporal,'=1+1", ["frontal", "temporal", "=1+1"]),
        (",Cz,", ["ch0", "Cz", "ch2"]),
    ],
)
def test_an_odd_or_missing_name_costs_no_channel(save, header, names):
    recording = read_recording(save(table(*DATA, header=header)), sfreq=100)
    assert recording.ch_names == names
    assert_array_equal(recording.data, DATA)


def test_a_first_row_that_may_number_the_columns_is_reported(save):
    with pytest.warns(UserWarning, match="Is it a header"):
        read_recording(save(table(*DATA.astype(int), header="0,1,2")), sfreq=100)


def test_an_empty_cell_under_a_title_is_reported(save):
    with pytest.warns(UserWarning, match="missing sample"):
        assert np.isnan(read_recording(save('A title\n""\n1.5\n2.5\n'), sfreq=100).data[0, 0])


def test_a_last_line_cut_short_is_left_out_with_a_warning(save):
    with pytest.warns(UserWarning, match="truncated"):
        assert_array_equal(read_recording(save(CLEAN + "12.5,3"), sfreq=100).data, DATA)


def test_units_come_from_the_header_or_the_caller(save):
    path = save(table(DATA[0] / 1e3, DATA[1] / 1e6, DATA[2], header="Fp1 [mV],Cz_V,O2"))
    assert_allclose(read_recording(path, sfreq=100).data, DATA)
    path = save(table(*DATA / 1e6))
    assert_allclose(read_recording(path, sfreq=100, unit="V").data, DATA)
    with pytest.warns(UserWarning, match="unit='V'"):
        read_recording(path, sfreq=100)


def test_an_unnamed_column_of_times_is_not_a_channel(save):
    with pytest.warns(UserWarning, match="Column 0"):
        recording = read_recording(save(table(np.arange(600) / 100, *DATA)), sfreq=100)
    assert_array_equal(recording.data, DATA)


def clock_times(seconds):
    return pd.Timestamp("2024-02-01 23:59:59") + pd.to_timedelta(np.round(seconds, 3), "s")


@pytest.mark.parametrize(
    ("name", "times", "rate"),
    [
        ("time", np.arange(600) / 173.61, 173.61),
        ("t", (np.arange(600) / 256).round(3), 256),
        ("Time (ms)", np.arange(600) * 4, 250),
        ("timestamp", 1_700_000_000_000 + np.arange(600) * 2, 500),
        ("timestamp", 1_700_000_000 + np.arange(600) / 128, 128),
        ("timestamp", 1_700_000_000 + np.arange(600) // 50, 50),
        ("", clock_times(np.arange(600) / 250), 250),
        ("TimeStamp", clock_times(np.arange(600) / 256), 256),
    ],
)
def test_timestamps_give_the_rate(save, name, times, rate):
    recording = read_recording(save(table(times, DATA[0], header=f"{name},Cz")))
    assert (recording.sfreq, recording.ch_names) == (rate, ["Cz"])


@pytest.mark.parametrize("times", [np.arange(600), np.arange(600) * 4, ["1.7E+12"] * 600])
def test_timestamps_of_no_known_unit_give_no_rate(save, times):
    path = save(table(times, DATA[0], header="time,Cz"))
    with pytest.raises(ValueError, match="Pass sfreq"):
        read_recording(path)
    assert read_recording(path, sfreq=250).shape == (1, 600)


def test_a_rate_that_the_timestamps_contradict_is_used_with_a_warning(save):
    with pytest.warns(UserWarning, match="128 Hz, but its timestamps give 256"):
        read_recording(save(table(np.arange(600) / 256, DATA[0], header="time,Cz")), sfreq=128)


@pytest.mark.parametrize(
    ("name", "stamps"), [("time", np.arange(600) / 100), ("Sample Index", np.arange(600) % 256)]
)
def test_lost_samples_are_named_filled_or_joined(save, name, stamps):
    marks = np.where(np.arange(600) == 400, 7, 0)
    columns = np.delete([stamps, DATA[0], marks], [100, *range(250, 270)], axis=1)
    path = save(table(*columns, header=f"{name},Cz,Marker"))
    with pytest.raises(ValueError, match=r"2 gaps.*1-1\.01 s, 2\.5-2\.7 s"):
        read_recording(path, sfreq=100)
    filled, expected = read_recording(path, sfreq=100, gaps="nan"), DATA[:1].copy()
    expected[0, [100, *range(250, 270)]] = np.nan
    assert_array_equal(filled.data, expected)
    assert filled.events == [(4, 0, "7")]
    assert read_recording(path, sfreq=100, gaps="join").events[0].onset == pytest.approx(3.79)


def test_frequent_losses_do_not_pass_for_a_lower_rate(save, rng):
    kept = np.r_[True, rng.random(598) > 0.2, True]
    path = save(table((np.arange(600) / 256).round(3)[kept], DATA[0, kept], header="time,Cz"))
    recording = read_recording(path, gaps="nan")
    assert recording.sfreq == 256
    assert_array_equal(recording.data[0], np.where(kept, DATA[0], np.nan))


def test_a_clock_that_restarts_is_a_cut(save):
    with pytest.raises(ValueError, match="a cut at 2 s, a cut at 4 s"):
        read_recording(save(table(np.arange(600) % 200 / 100, DATA[0], header="time,Cz")))


def test_a_gap_of_years_is_not_filled(save):
    path = save(
        table(np.arange(600) / 100 + 1e8 * (np.arange(600) > 99), DATA[0], header="time,Cz")
    )
    with pytest.raises(ValueError, match="fills at most"):
        read_recording(path, gaps="nan")


@given(st.integers(0, 999), st.sampled_from([1, 12, 32]), st.sampled_from([0, 120, 5000]))
def test_late_packets_are_not_gaps_but_lost_ones_are(seed, packet, missing):
    rng = np.random.default_rng(seed)
    ticks = np.arange(9600) + missing * (np.arange(9600) >= 4800)
    delays = rng.exponential(0.01, 9600 // packet)
    delays[len(delays) // 4] = 2  # The link stalls, then catches up.
    arrivals = np.maximum.accumulate(ticks[packet - 1 :: packet] / 256 + delays)
    timing = fit_clock(np.repeat(arrivals, packet).round(3), np.zeros(9600, int))
    assert 1 / timing.period == pytest.approx(256, rel=0.001)
    assert np.flatnonzero(timing.lost).tolist() == [4800] * bool(missing)
    assert timing.lost.sum() == pytest.approx(missing, abs=3)


def test_marker_and_class_columns_become_events(save):
    path = save("Cz,stage,trigger\n1.5,W,0\n2.5,W,3.0\n3.5,N1,\n4.5,N1,0\n")
    assert read_recording(path, sfreq=2).events == [
        (0, 1, "stage/W"),
        (0.5, 0, "trigger/3"),
        (1, 1, "stage/N1"),
    ]


@pytest.mark.parametrize(
    ("count", "stated", "n_clocks"), [(8, False, 0), (8, False, 1), (16, True, 2), (4, True, 1)]
)
def test_openbci_files_with_no_header_row_give_their_eeg(save, rng, count, stated, n_clocks):
    eeg, seconds = rng.normal(0, 9, (count, 600)).round(2), np.arange(600) / 250
    clocks = [clock_times(seconds).strftime("%H:%M:%S.%f"), 1557936053329 + 4 * np.arange(600)]
    top = "%OpenBCI Raw EEG Data\n" + f"%Number of channels = {count}\n" * stated
    top += "%Sample Rate = 250.0 Hz\n%First Column = SampleIndex\n"
    rows = table(np.arange(600) % 256, *eeg, *DATA / 1e3, *clocks[:n_clocks], delimiter=", ")
    recording = read_recording(save(top + rows))
    assert (recording.sfreq, recording.ch_names[0]) == (250, "EXG Channel 0")
    assert_array_equal(recording.data, eeg)


def mind_monitor(seconds):
    header = "TimeStamp,Alpha_TP9,RAW_TP9,RAW_AF7,AUX_RIGHT,Gyro_X,HeadBandOn,HSI_TP9,Elements"
    stamps = clock_times(seconds)
    lines = table(stamps, DATA[2], *DATA, DATA[2], [1] * 600, [1] * 600).splitlines()
    lines.insert(256, f"{stamps[256]},,,,,,,,/muse/elements/blink")
    return "\n".join([header, *lines])


def test_mind_monitor_event_lines_are_not_samples(save):
    recording = read_recording(save(mind_monitor(np.arange(600) // 12 * 12 / 256)))
    assert (recording.ch_names, recording.sfreq) == (["TP9", "AF7"], 256)
    assert_array_equal(recording.data, DATA[:2])
    assert recording.events == [(1, 0, "/muse/elements/blink")]


@pytest.mark.parametrize("sfreq", [None, 256])
def test_one_snapshot_a_second_is_not_raw_eeg(save, sfreq):
    with pytest.raises(ValueError, match="not raw EEG"):
        read_recording(save(mind_monitor(np.arange(600.0))), sfreq=sfreq)


def test_an_emotivpro_export_gives_its_electrodes_and_markers(save):
    top = "title:a, start timestamp:1.6e9, sampling rate:eeg_128;mot_64;pow_8, samples:600\n"
    header = "Timestamp,EEG.Counter,EEG.Interpolated,EEG.AF3,EEG.T7,EEG.RawCq,MarkerIndex,"
    header += "MarkerValueInt,CQ.AF3,MOT.Q0,POW.AF3.Theta"
    ticks, mark = np.arange(600), [""] * 64 + [22] + [""] * 535
    columns = [1.6e9 + ticks / 128, ticks % 128, 0 * ticks, *DATA, mark, mark, *DATA]
    recording = read_recording(save(top + table(*columns, header=header)))
    assert (recording.ch_names, recording.sfreq) == (["AF3", "T7"], 128)
    assert_array_equal(recording.data, DATA[:2])
    assert recording.events == [(0.5, 0, "22")]


def test_an_emotiv_testbench_export_takes_its_names_from_the_first_line(save):
    top = "title:a, sampling:128, subject:b, labels:COUNTER AF3 F7 GYROX, chan:4, units:emotiv\n"
    recording = read_recording(save(top + table(np.arange(600) % 129, *DATA)))
    assert (recording.ch_names, recording.sfreq) == (["AF3", "F7"], 128)
    assert_array_equal(recording.data, DATA[:2])


def brainflow(rng, width, rate):
    columns = rng.normal(0, 9, (width, 600)).round(3)
    columns[0], columns[-2], columns[-1] = np.arange(600) % 256, 1.7e9 + np.arange(600) / rate, 0
    columns[-1, rate] = 5
    return columns


@pytest.mark.parametrize(("width", "rate", "count"), [(24, 250, 8), (32, 125, 16), (8, 256, 4)])
def test_known_brainflow_boards_give_their_eeg_and_markers(save, rng, width, rate, count):
    columns = brainflow(rng, width, rate)
    recording = read_recording(save(table(*columns, delimiter="\t")))
    assert (recording.sfreq, recording.events) == (rate, [(1, 0, "5")])
    assert_array_equal(recording.data, columns[1 : count + 1])


def test_an_unknown_brainflow_board_asks_for_channels(save, rng):
    columns = brainflow(rng, 12, 250)
    path = save(table(*columns, delimiter="\t"))
    with pytest.raises(ValueError, match=r"channels.*sfreq"):
        read_recording(path)
    assert_array_equal(read_recording(path, channels=[2, 1], sfreq=250).data, columns[[2, 1]])
