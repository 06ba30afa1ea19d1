"""Simulated clocks and counters, which follow the rules in each vendor's source."""

import numpy as np
import pytest
from numpy.testing import assert_array_equal

from skeeg.io import read_recording
from tests.io.test_tables import table

MUSELSL = "timestamps,TP9,AF7,AF8,TP10,Right AUX"
N = 3600
TICKS = np.arange(N)
EEG = np.random.default_rng(0).normal(0, 20, (8, N)).round(1)


def arrivals(rate, every):
    """Stamp the samples as a link does that delivers what it has at fixed intervals."""
    return (1.7e9 + np.ceil((TICKS + 1) / rate / every) * every).round(4)


def brainflow(width, counter, times, first=1, count=4, counter_at=0):
    columns = np.zeros((width, N))
    columns[first : first + count], columns[counter_at], columns[-2] = EEG[:count], counter, times
    return columns


def assert_filled(path, kept, count=4, **options):
    recording = read_recording(path, gaps="nan", **options)
    assert_array_equal(recording.data, np.where(kept, EEG[:count], np.nan))
    return recording


GANGLION = {
    "firmware 3": TICKS // 2 % 100,
    "firmware 3, no accelerometer": TICKS // 2 % 100 + 100,
    "firmware 2": (TICKS % 201 + 1) // 2,
    "firmware 2, no accelerometer": np.where(TICKS % 201, (TICKS % 201 + 1) // 2 + 100, 0),
}


@pytest.mark.parametrize("lost", [[], [30, 231, 232], [300, 301, 403, 404, 1000]])
@pytest.mark.parametrize("mode", GANGLION)
def test_a_ganglion_numbers_pairs_of_samples(save, mode, lost):
    counter = GANGLION[mode]
    kept = ~np.isin(np.cumsum(np.diff(counter, prepend=counter[0]) != 0), lost)
    path = save(table(*brainflow(15, counter, arrivals(200, 0.03))[:, kept], delimiter="\t"))
    assert assert_filled(path, kept).sfreq == 200


def test_the_openbci_gui_counts_a_ganglions_pairs_too(save):
    columns = np.array([GANGLION["firmware 2, no accelerometer"], *EEG[:4]])
    kept = ~np.isin(TICKS, [604, 605])
    top = "%OpenBCI Raw EXG Data\n%Sample Rate = 200 Hz\nSample Index"
    top += "".join(f", EXG Channel {n}" for n in range(4))
    assert_filled(save(table(*columns[:, kept], header=top)), kept)


@pytest.mark.parametrize("lost", [[], [50, 120], range(100, 130)])
@pytest.mark.parametrize("start", [7, 65_500])
def test_a_muse_numbers_packets_and_spreads_its_stamps_over_a_loss(save, lost, start):
    kept = ~np.isin(TICKS // 12, lost)
    columns = brainflow(8, (start + TICKS // 12) % 2**16, 0)[:, kept]
    ends = np.r_[1.7e9, arrivals(256, 0.03)[kept][11::12]]
    columns[6] = np.interp(np.arange(1, kept.sum() + 1) / 12, np.arange(len(ends)), ends)
    assert assert_filled(save(table(*columns, delimiter="\t")), kept).sfreq == 256


def test_a_unicorn_counts_in_column_15(save):
    kept = ~np.isin(TICKS // 5, [100, 350])
    columns = brainflow(19, TICKS + 1, arrivals(250, 0.04), 0, 8, 15)
    assert_filled(save(table(*columns[:, kept], delimiter="\t")), kept, 8)


@pytest.mark.parametrize("length", [3, 256, 512, 700])
def test_the_clock_finds_whole_cycles_and_the_counter_the_rest(save, length):
    kept = (TICKS < 1503) | (1503 + length <= TICKS)
    columns = brainflow(24, TICKS % 256, arrivals(250, 0.04), count=8)
    assert_filled(save(table(*columns[:, kept], delimiter="\t")), kept, 8)


@pytest.mark.parametrize("step", [0.4, -0.4, -3600])
def test_a_clock_that_is_set_while_the_counter_runs_on_is_no_gap(save, step):
    columns = brainflow(24, TICKS % 256, arrivals(250, 0.04) + step * (TICKS >= 1500), count=8)
    with pytest.warns(UserWarning, match="correction of the clock"):
        assert_array_equal(read_recording(save(table(*columns, delimiter="\t"))).data, EEG)


@pytest.mark.parametrize(
    ("counter", "pause"), [(TICKS % 256, 5), (TICKS, 0.4), (TICKS % 1500, 0.4)]
)
def test_a_pause_is_a_gap_though_a_row_number_runs_on(save, counter, pause):
    times = TICKS / 250 + pause * (TICKS >= 1500)
    path = save(table(counter, times.round(3), EEG[0], header="index,time,Cz"))
    assert read_recording(path, gaps="nan").duration == pytest.approx(N / 250 + pause)


def test_trials_that_each_start_their_clock_and_counter_again_are_cut(save):
    path = save(table(TICKS % 1200, TICKS % 1200 / 100, EEG[0], header="sample,time,Cz"))
    with pytest.raises(ValueError, match="a cut at 12 s, a cut at 24 s"):
        read_recording(path)


def test_muselsls_small_corrections_are_no_gaps_but_a_lost_packet_is(save):
    # Each batch that it appends has its own correction, of some milliseconds.
    times = 9e4 + TICKS / 256 + np.repeat([0, 0.006, -0.003, 0.004], N // 4)
    columns = np.array([times.round(3), *EEG[:5]])
    assert_array_equal(read_recording(save(table(*columns, header=MUSELSL))).data, EEG[:4])
    kept = TICKS // 12 != 100
    assert_filled(save(table(*columns[:, kept], header=MUSELSL)), kept)


@pytest.mark.parametrize("n_markers", [1, 2])
@pytest.mark.parametrize("start", [1280, 2560])
def test_muselsl_may_add_marker_columns_that_its_header_lacks(save, start, n_markers):
    columns = np.array([(9e4 + TICKS / 256).round(3), *EEG[:5]])
    marks = [np.where(TICKS == 2816, 3, 0)[start:]] * n_markers
    text = table(*columns[:, :start], header=MUSELSL) + table(*columns[:, start:], *marks)
    recording = read_recording(save(text))
    assert_array_equal(recording.data, EEG[:4])
    labels = ["3"] if n_markers == 1 else ["Marker0/3", "Marker1/3"]
    assert recording.events == [(11, 0, label) for label in labels]


def test_one_long_line_in_a_muselsl_file_is_still_refused(save):
    lines = table((9e4 + TICKS / 256).round(3), *EEG[:5], header=MUSELSL).splitlines()
    lines[9] += ",5"
    with pytest.raises(ValueError, match="Line 10 has 7 cells"):
        read_recording(save("\n".join(lines)))


@pytest.mark.parametrize(
    ("sfreq", "message"), [(256, "not the clock's"), (None, "Mind Monitor records 256 Hz")]
)
def test_losses_that_hide_in_the_jitter_draw_a_warning(save, sfreq, message):
    ticks = np.arange(12_000)
    ticks = ticks[ticks // 12 % 40 != 20]
    times = 1.7e9 + np.ceil((ticks // 12 + 1) * 12 / 256 / 0.1) * 0.1
    path = save(table(times.round(3), np.resize(EEG, len(ticks)), header="TimeStamp,RAW_TP9"))
    with pytest.warns(UserWarning, match=message):
        read_recording(path, sfreq=sfreq, gaps="nan")


def emotiv(interpolated):
    header = "title:a, sampling rate:128, samples:3600\nTimestamp,EEG.Counter,EEG.Interpolated,"
    header += "EEG.AF3,EEG.T7,MarkerValueInt,EEG.MarkerHardware"
    marks = np.where(TICKS == 128, "22", ""), (TICKS == 640).astype(int)
    return table(1.6e9 + TICKS / 128, TICKS % 128, interpolated, *EEG[:2], *marks, header=header)


def test_emotivs_hardware_markers_are_events_and_leave_the_others_labels_alone(save):
    events = read_recording(save(emotiv(0 * TICKS))).events
    assert events == [(1, 0, "22"), (5, 0, "EEG.MarkerHardware/1")]


def test_samples_that_emotiv_interpolated_are_named_or_blanked(save):
    kept = (TICKS < 1024) | (TICKS >= 1280)
    path = save(emotiv(2 * ~kept))
    with pytest.warns(UserWarning, match="256 samples, from 8 s"):
        assert_array_equal(read_recording(path).data, EEG[:2])
    assert_filled(path, kept, 2)
