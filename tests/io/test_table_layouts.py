"""Simulated tables whose columns are not all EEG, or whose rows are not samples."""

import re
import tracemalloc
import warnings

import numpy as np
import pandas as pd
import pytest
from numpy.testing import assert_allclose, assert_array_equal
from scipy.signal import lfilter

from skeeg.io import Recording, _text, read_recording
from tests.io.test_tables import CLEAN, DATA, EUROPEAN, SAVED, table

ROWS = np.arange(600)
SMOOTH = lfilter([1], [1, -0.9], np.random.default_rng(1).normal(0, 9, 12_000)).round(2)


def follow_remedy(error, path, **names):
    """Run the lines of Python that an error quotes, and return their variables."""
    names |= {"numpy": np, "pandas": pd, "Recording": Recording, "path": path, "sfreq": 100}
    exec("\n".join(re.findall(r"^    (.*)", str(error.value), re.MULTILINE)), names)
    return names


@pytest.mark.parametrize("position", [0, 1, 3])
@pytest.mark.parametrize(
    "column",
    [ROWS + 1, ROWS % 256, ROWS // 12, ROWS / 100, ROWS // 200 % 2, 0 * ROWS + 80, ROWS**2 % 3],
    ids=["count", "wrapping count", "packets", "seconds", "class", "constant", "shuffled labels"],
)
def test_an_unnamed_column_that_is_no_signal_is_left_out_by_name(save, column, position):
    path = save(table(*np.insert(DATA, position, column, axis=0)))
    with pytest.warns(UserWarning, match=f"Left out on a guess: 'ch{position}'") as caught:
        assert_array_equal(read_recording(path, sfreq=100).data, DATA)
    assert len(caught) == 1
    assert_array_equal(read_recording(path, sfreq=100, channels=position).data, [column])


def test_unnamed_trial_numbers_are_not_taken_for_a_clock(save):
    trials = np.repeat(np.arange(10), [20, 300, 10, 30, 10, 100, 10, 50, 60, 10])
    with pytest.warns(UserWarning, match="'ch0'"):
        assert_array_equal(read_recording(save(table(trials, *DATA)), sfreq=100).data, DATA)


@pytest.mark.parametrize(("column", "position"), [(ROWS, 0), (ROWS % 256, 3), (ROWS / 100, 0)])
def test_an_unnamed_counter_or_clock_still_shows_a_gap(save, column, position):
    columns = np.delete(np.insert(DATA, position, column, axis=0), range(300, 320), axis=1)
    others = [index for index in range(4) if index != position]
    with pytest.raises(ValueError, match=r"1 gap.*3-3\.2 s"):
        read_recording(save(table(*columns)), sfreq=100, channels=others)


def test_the_unicorn_recorders_columns_give_its_eight_electrodes(save, rng):
    signals = rng.normal(0, 20, (14, 600)).round(2)
    path = save(table(*signals, 0 * ROWS + 80, ROWS + 1, 0 * ROWS + 1))
    with pytest.warns(UserWarning, match="'ch8'.*'ch16'.*Unicorn"):
        assert_array_equal(read_recording(path, sfreq=250).data, signals[:8])


def test_real_eye_state_without_its_header_does_not_leak_its_class(real, save):
    lines = real("eye_state/eeg-eye-state.csv").read_text().splitlines()
    with pytest.warns(UserWarning, match="ch14"):
        assert read_recording(save("\n".join(lines[1:])), sfreq=128).shape == (14, 14980)


@pytest.mark.parametrize("width", [2, 5, 10, 128])
@pytest.mark.parametrize("length", [11_520, 11_517])
@pytest.mark.parametrize("delimiter", [" ", ","])
def test_one_channel_wrapped_over_columns_is_refused_with_its_loader(
    save, width, length, delimiter
):
    rows = (SMOOTH[:length][start : start + width] for start in range(0, length, width))
    path = save("\n".join(delimiter.join(map(str, row)) for row in rows))
    with pytest.raises(ValueError, match=f"one channel written {width} values a row") as error:
        read_recording(path, sfreq=100)
    assert_array_equal(follow_remedy(error, path)["recording"].data, [SMOOTH[:length]])


@pytest.mark.parametrize("named", [False, True])
def test_a_row_an_epoch_is_refused_with_its_loader(save, rng, named):
    epochs = rng.permutation(SMOOTH.reshape(-1, 60))
    header = ",".join(f"X{n + 1}" for n in range(60)) * named
    path = save(table(*epochs.T, header=header))
    with pytest.raises(ValueError, match="a row were an epoch") as error:
        read_recording(path, sfreq=100)
    assert_array_equal(follow_remedy(error, path)["epochs"], epochs[:, None, :])
    assert read_recording(path, sfreq=100, channels=[0, 1]).shape == (2, 200)


@pytest.mark.parametrize("length", [100, 600])
@pytest.mark.parametrize("names", [[], [["Fp1", "Cz", "O2"]]])
def test_a_row_a_channel_is_refused_with_its_loader(save, length, names):
    path = save(table(*names, *DATA.T[:length], delimiter=";").replace(".", ","))
    with pytest.raises(ValueError, match="If a row is a channel") as error:
        read_recording(path, sfreq=100)
    assert_array_equal(follow_remedy(error, path)["recording"].data, DATA[:, :length])


@pytest.mark.parametrize("name", ["eegmmidb/S001R02.edf", "formats/test.vhdr"])
@pytest.mark.parametrize("step", [1, 8])
def test_real_channels_without_names_are_not_taken_for_another_shape(real, save, name, step):
    data = read_recording(real(name)).data[:, ::step][:, :400].round(3)
    for some in (data, data[:2], data[-3:], data[:16]):
        assert_array_equal(read_recording(save(table(*some)), sfreq=100).data, some)


def test_real_bonn_segments_in_rows_are_not_channels(real, save):
    segments = np.array([np.loadtxt(real(f"bonn/S/S{n:03}.txt"))[:712] for n in range(1, 51)])
    epochs = segments.reshape(50, 4, 178).swapaxes(0, 1).reshape(200, 178)
    with pytest.raises(ValueError, match="a row were an epoch"):
        read_recording(save(table(*epochs.T, np.arange(200) % 5)), sfreq=173.61)


ARFF = """% A comment
@RELATION 'eye state'

@ATTRIBUTE O1 NUMERIC
@attribute 'EEG O2'\treal
@ATTRIBUTE note string
@ATTRIBUTE eyes{open,'shut, tight'}

@DATA
"""


def test_arff_names_its_columns_and_its_classes_become_events(save):
    cells = DATA[:2].astype(object)
    cells[0, 7] = "?"
    rows = table(*cells, ["'a, b'"] * 600, ["open"] * 200 + ["'shut, tight'"] * 400)
    recording = read_recording(save(ARFF + rows, "eyes.arff"), sfreq=100)
    assert recording.ch_names == ["O1", "O2"]
    assert_array_equal(recording.data, np.where(cells == "?", np.nan, DATA[:2]))
    assert recording.events == [(0, 2, "open"), (2, 4, "shut, tight")]


@pytest.mark.parametrize(
    ("text", "message"),
    [
        (ARFF + "{0 1.5, 3 open}\n" * 9, "sparse"),
        (ARFF.replace("string", "relational") + CLEAN, "relational"),
        (ARFF.replace("@DATA", "") + table(*DATA), "no @data line"),
        (ARFF, "no rows of numbers"),
    ],
    ids=range(4),
)
def test_arff_that_is_no_recording_is_refused(save, text, message):
    with pytest.raises(ValueError, match=message):
        read_recording(save(text, "eyes.arff"), sfreq=100)


@pytest.mark.parametrize(
    ("line", "rate"),
    [
        ("samplerate..= 250.000", 250),
        ("Sampling rate ........ 512 Hz", 512),
        ("Sampling Frequency (Hz):\t173,61", 173.61),
        ("# sampling_rate_hz=256", 256),
        ("The sampling rate is 500 Hz", 500),
        ("fs...: 2.500000e+02", 250),
        ("Sample rate: 1,024 Hz", 1024),
        ("Sample rate: 1 000 Hz", 1000),
        ("Sample rate: 2.048 kHz", 2048),
        ("Accelerometer sampling rate: 50\nEEG sampling rate: 500", 500),
    ],
)
def test_a_stated_rate_is_found_however_it_is_padded(save, line, rate):
    assert read_recording(save(f"device...= UN\n{line}\n{CLEAN}")).sfreq == rate


WHOLE = [[f"{4300 + value:,.0f}" for value in row] for row in DATA[:2] / 9]


@pytest.mark.parametrize(
    "text",
    [
        table(*([f'"{cell}"' for cell in row] for row in WHOLE), header="O1,O2"),
        table(*WHOLE, header="O1;O2", delimiter=";"),
        table(*WHOLE, delimiter="\t"),
        table(WHOLE[0], header="O1"),
        table(ROWS / 100, *WHOLE, header="time;O1;O2", delimiter=";"),
        table(ROWS / 100, *WHOLE, header="t;O1;O2", delimiter=";").translate({44: 46, 46: 44}),
    ],
    ids=range(6),
)
def test_whole_numbers_with_a_thousands_mark_are_refused_as_ambiguous(save, text):
    with pytest.raises(ValueError, match="decimals or thousands"):
        read_recording(save(text), sfreq=100)


def test_one_sure_decimal_comma_settles_the_whole_table(save):
    times = [f"{time:.2f}".replace(".", ",") for time in ROWS / 100]
    recording = read_recording(save(table(times, *WHOLE, header="t;O1;O2", delimiter=";")))
    assert_allclose(recording.data, (4300 + DATA[:2] / 9).round() / 1000)


@pytest.mark.parametrize("way", SAVED)
def test_the_size_of_the_blocks_does_not_matter(save, monkeypatch, way):
    monkeypatch.setattr(_text, "_BLOCK", 2503)
    assert_array_equal(read_recording(save(SAVED[way]), sfreq=100).data, DATA)


def test_a_column_may_change_its_kind_in_a_later_block(save, monkeypatch):
    monkeypatch.setattr(_text, "_BLOCK", 64)
    values = np.repeat([np.nan, 1, 300, 70_000, 0.5, 0.1, 2**24 + 1, -3], 12) + ROWS[:96] % 2
    marks = [""] * 50 + ["7"] + [""] * 39 + ["go"] + [""] * 5
    text = table(values, values[::-1], marks, header="Cz,Pz,marker").replace("\n", "\r\r\n")
    recording = read_recording(save(text), sfreq=10, unit="uV")
    assert_array_equal(recording.data, [values, values[::-1]])
    assert recording.events == [(5, 0, "7"), (9, 0, "go")]


@pytest.mark.parametrize("kind", ["plain", "decimal commas", "one column", "timestamps"])
def test_reading_takes_less_than_three_times_the_files_size(save, monkeypatch, rng, kind):
    monkeypatch.setattr(_text, "_BLOCK", 2**16)  # So that a small file stands for a large one.
    if kind == "one column":
        text = table(rng.integers(-999, 999, 10_000)) * 80
    elif kind == "timestamps":
        signals = np.tile(rng.normal(0, 40, (5, 1000)).round(3), 50)
        text = table((9e4 + np.arange(50_000) / 256).round(3), *signals, header="t,C3,C4,P3,P4,Cz")
    else:
        header, rows = (CLEAN if kind == "plain" else EUROPEAN).split("\n", 1)
        text = f"{header}\n{rows * 200}"
    path = save(text)
    read_recording(save(CLEAN, "first.csv"), sfreq=256)  # Imports are not counted.
    tracemalloc.start()
    try:
        read_recording(path, sfreq=256)
        peak = tracemalloc.get_traced_memory()[1]
    finally:
        tracemalloc.stop()
    assert peak < 3 * len(text)


@pytest.mark.parametrize(
    ("start", "message"),
    [(b"\x1f\x8b\x08", "gzip"), (b"PAR1\x15", "read_parquet"), (b"\x07\x01", "zero bytes")],
)
def test_a_binary_file_is_called_only_what_it_shows_itself_to_be(tmp_path, start, message):
    (tmp_path / "eeg.bin").write_bytes(start + bytes(range(256)))
    with pytest.raises(ValueError, match=message) as error:
        read_recording(tmp_path / "eeg.bin")
    assert "archive" not in str(error.value)


SEEDS = [
    table(ROWS[:40] / 100, *DATA[:, :40], ROWS[:40] // 30, header="time,Fp1,Cz (mV),O2,marker"),
    "Sampling rate: 100 Hz\n" + EUROPEAN[:900],
    table(*DATA[:, :40], delimiter=" "),
    table(DATA[0, :40]),
    ARFF + table(*DATA[:2, :40], ["'a'"] * 40, ["open"] * 40),
    "%OpenBCI\n%Sample Rate = 100 Hz\n"
    + table(ROWS[:40] // 2, *DATA[:, :40], DATA[0, :40], [f"12:00:00.{n:02}" for n in range(40)]),
    table(ROWS[:40] // 2, *DATA[[0, 1, 2] * 4, :40], 1.7e9 + ROWS[:40] / 200, 0 * ROWS[:40]),
    table(ROWS[:40] / 100, *DATA[:2, :40], [""] * 40, header="TimeStamp,RAW_TP9,RAW_AF7,Elements"),
    table(ROWS[:40] / 100, *DATA[[0, 1, 2, 0], :40], header="timestamps,TP9,AF7,AF8,TP10"),
]
SCRAPS = [
    *",;\t \n\r\"'#%@{.-:eE0\0\xe9\u0663",
    "",
    "nan",
    "inf",
    "1e999",
    "1e300",
    "9" * 30,
    "\n\n",
]


def damage(text, rng):
    pieces = re.split(rng.choice(["(\n)", r"([\n,; ])", "()"]), text)
    for _ in range(rng.integers(1, 5)):
        at = rng.integers(len(pieces) if rng.random() < 0.6 else min(len(pieces), 12))
        scraps = [SCRAPS[rng.integers(len(SCRAPS))]], [pieces[at]] * 3, [pieces[-at]]
        pieces[at : at + rng.choice([0, 1, 1, 9])] = scraps[rng.choice([0, 0, 1, 2])]
    return "".join(pieces)[: None if rng.random() < 0.85 else rng.integers(200)]


@pytest.mark.parametrize("seed", range(len(SEEDS)))
def test_a_damaged_table_gives_a_recording_or_a_value_error(save, seed):
    rng, n_read = np.random.default_rng(seed), 0
    for _ in range(40):
        path = save(damage(SEEDS[seed], rng))
        with warnings.catch_warnings():
            warnings.simplefilter("ignore", UserWarning)
            try:
                recording = read_recording(path, sfreq=rng.choice([None, 100, 200]), gaps="join")
            except ValueError:
                continue
        assert recording.data.size
        n_read += 1
    assert n_read


def test_labels_in_short_runs_are_no_channel_whatever_their_codes(save):
    path = save(table(SMOOTH[:600], ROWS // 15 % 2 * 100, SMOOTH[600:1200]))
    with pytest.warns(UserWarning, match="'ch1' .*runs of 2 values"):
        assert read_recording(path, sfreq=100).ch_names == ["ch0", "ch2"]


@pytest.mark.parametrize("name", ["C3-mV", "C3.mV", "C3 in mV"])
def test_a_unit_is_found_however_it_is_joined_to_the_name(save, name):
    recording = read_recording(save(table(SMOOTH[:600], header=name)), sfreq=100)
    assert recording.ch_names == ["C3"]
    assert_allclose(recording.data[0], 1000 * SMOOTH[:600])


@pytest.mark.parametrize("name", ["packet_id", "Sample Count", "seq", "SequenceNumber"])
def test_a_counter_shows_a_gap_under_any_usual_name(save, name):
    kept = np.delete(ROWS, range(300, 310))
    with pytest.raises(ValueError, match=r"1 gap \(by its sample counter\): 3-3\.1 s"):
        read_recording(save(table(SMOOTH[kept], kept % 256, header=f"C3,{name}")), sfreq=100)


def test_interpolated_samples_may_be_flagged_in_words(save):
    rows = "".join(f"{SMOOTH[n]},{n // 10 == 5}\n" for n in ROWS)
    recording = read_recording(save(f"C3,Interpolated\n{rows}"), sfreq=100, gaps="nan")
    assert_array_equal(np.isnan(recording.data[0]), ROWS // 10 == 5)


def test_points_that_may_mark_thousands_beside_semicolons_draw_a_warning(save):
    rows = "".join(f"4.{300 + a:.0f};4.{300 + b:.0f}\n" for a, b in SMOOTH[:600].reshape(2, -1).T)
    with pytest.warns(UserWarning, match="If it marks thousands"):
        read_recording(save(f"C3;C4\n{rows}"), sfreq=100)


@pytest.mark.parametrize(
    "text",
    [
        "channel,start_time,stop_time,label,confidence\nTERM,1,2,seiz,1\nTERM,5,9,seiz,0.5\n",
        "version = tse_v1.0.0\n\n0 2 bckg 1\n2 5 seiz 1\n",
        "Seizure n 1\nRegistration start time: 19.39.33\nSeizure n 2\n",
    ],
)
def test_a_seizure_list_is_not_taken_for_signals(save, text):
    with pytest.raises(ValueError, match="read_events"):
        read_recording(save(text), sfreq=100)
