"""One rule decides what is EEG, and in which unit, whatever the format."""

import warnings

import edfio
import mne
import numpy as np
import pytest
import scipy.io
from numpy.testing import assert_allclose

from skeeg.io import read_recording


def write_edf(stem, labels, values):
    signals = [
        edfio.EdfSignal(
            row, 100, label=label, physical_dimension="uV", physical_range=(-3276.8, 3276.7)
        )
        for label, row in zip(labels, values, strict=True)
    ]
    edfio.Edf(signals).write(path := stem.with_suffix(".edf"))
    return path


def write_fif(stem, labels, values, kinds="eeg"):
    raw = mne.io.RawArray(values * 1e-6, mne.create_info(labels, 100, kinds), verbose="error")
    return raw.save(f"{stem}_raw.fif", verbose="error")[0]


def write_eeglab(stem, labels, values):
    names = np.array([(label,) for label in labels], [("labels", "O")])
    fields = {
        "nbchan": len(labels),
        "pnts": values.shape[1],
        "trials": 1,
        "srate": 100.0,
        "xmin": 0,
    }
    scipy.io.savemat(
        path := stem.with_suffix(".set"), {"data": values, "chanlocs": names, "event": [], **fields}
    )
    return path


def write_brainvision(stem, labels, values, units=None):
    values.T.astype("<f4").tofile(stem.with_suffix(".eeg"))
    pairs = enumerate(zip(labels, units or ["µV"] * len(labels), strict=True), 1)
    (path := stem.with_suffix(".vhdr")).write_text(
        "Brain Vision Data Exchange Header File Version 1.0\n[Common Infos]\nCodepage=UTF-8\n"
        f"DataFile={stem.name}.eeg\nDataFormat=BINARY\nDataOrientation=MULTIPLEXED\n"
        f"NumberOfChannels={len(labels)}\nSamplingInterval=10000\n"
        "[Binary Infos]\nBinaryFormat=IEEE_FLOAT_32\n[Channel Infos]\n"
        + "".join(f"Ch{n}={label},,1,{unit}\n" for n, (label, unit) in pairs),
        encoding="utf-8",
    )
    return path


def write_table(stem, labels, values):
    header = f"Sampling rate: 100 Hz\n{','.join(labels)}"
    np.savetxt(path := stem.with_suffix(".csv"), values.T, "%.9g", ",", header=header, comments="")
    return path


@pytest.fixture(params=[write_edf, write_fif, write_eeglab, write_brainvision, write_table])
def write(request, tmp_path, rng):
    """Write simulated channels in one format; ``given`` has the values of some."""

    def written(labels, **given):
        values = np.array([given.get(label, rng.normal(0, 20, 400)) for label in labels])
        return request.param(tmp_path / "simulated", labels, values)

    return written


def read(path, **options):
    """Return a recording and the text of its one warning, or ""."""
    with warnings.catch_warnings(record=True) as caught:
        warnings.simplefilter("always")
        recording = read_recording(path, **options)
    assert len(caught) <= 1
    return recording, "".join(str(warning.message) for warning in caught)


@pytest.mark.parametrize("spell", [str, str.upper, str.lower])
def test_status_offset_and_eog_channels_are_left_out_in_any_case(write, spell):
    others = "HighBitFlex SaturationFlag RawCq FwBufferSize CQ.AF3 EEG1_Off HEOG EOG-left EKG"
    recording, warning = read(write([spell(label) for label in ["AF3", "O1", *others.split()]]))
    assert (recording.ch_names, warning) == ([spell("AF3"), spell("O1")], "")


def test_depth_contacts_named_like_leg_or_eye_leads_are_kept_and_named(write):
    labels = [f"{shaft}{n}" for shaft in ("LAT", "ROC", "LH") for n in (1, 2, 3)]
    recording, warning = read(write([*labels, "ECG1", "ECG2", "ECG3"]))
    assert (recording.ch_names, recording.unit) == (labels, "uV")
    assert "'LAT1', 'LAT2', 'LAT3', 'ROC1', 'ROC2', 'ROC3' (numbered like" in warning


def test_two_leg_leads_and_three_axes_are_no_depth_electrode(write):
    recording, warning = read(write(["C3", "LAT1", "LAT2", "ACC1", "ACC2", "ACC3"]))
    assert (recording.ch_names, warning) == (["C3"], "")


def test_contacts_beside_channels_marked_as_eeg_are_left_out_by_name(write):
    recording, warning = read(write(["EEG Fp1-Ref", "POL T1", "POL T2", "POL T3", "POL LH1"]))
    assert recording.ch_names == ["Fp1"]
    assert "Left out on a guess: 'POL T1', 'POL T2', 'POL T3', 'POL LH1'" in warning


def test_values_decide_on_unknown_labels_and_one_warning_names_every_guess(write, rng):
    odd = {"ramp": np.arange(400) % 128, "grade": rng.integers(1, 4, 400), "gain": np.full(400, 24)}
    recording, warning = read(write(["C3", "C4", "ear", *odd], C4=np.zeros(400), **odd))
    assert recording.ch_names == ["C3", "C4", "ear"]
    assert all(repr(name) in warning for name in ["ear", *odd])
    assert "C4" not in warning


def test_channels_that_are_asked_for_draw_no_warning(write):
    recording, warning = read(write(["C3", "ear", "ECG"]), channels=["ear", "ECG"])
    assert (recording.ch_names, recording.unit, warning) == (["ear", "ECG"], "uV", "")


@pytest.mark.parametrize(("reference", "name"), [("REF", "CZ"), ("LE", "CZ-LE")])
def test_a_tuh_electrode_is_found_whatever_its_reference(make_edf, reference, name):
    path, _ = make_edf([(f"EEG {site}-{reference}", "uV", 10) for site in ("FP1", "CZ")])
    assert read_recording(path, channels="Cz").ch_names == [name]


def test_dummy_channels_are_left_out_in_silence(make_edf):
    labels = ["FP1-F7", "-", "--0", ".", "-1", "EKG1-CHIN"]
    assert read_recording(make_edf([(name, "uV", 10) for name in labels])[0]).ch_names == labels[:1]


def test_an_electrodes_name_on_a_slow_channel_is_left_out_by_name(make_edf):
    recording, warning = read(make_edf([("EEG1", "uV", 100), ("EEG1 level", "uV", 1)])[0])
    assert recording.ch_names == ["EEG1"]
    assert "'EEG1 level' (sampled at only 1 Hz)" in warning


@pytest.mark.parametrize("kind", ["seeg", "ecog", "dbs"])
def test_intracranial_types_are_eeg_unless_there_is_scalp_eeg(tmp_path, rng, kind):
    values = rng.normal(0, 20, (2, 100))
    recording, warning = read(write_fif(tmp_path / "a", ["LAT1", "LH2"], values, kind))
    assert (recording.ch_names, warning) == (["LAT1", "LH2"], "")
    assert_allclose(recording.data, values, rtol=1e-6)
    recording, warning = read(write_fif(tmp_path / "b", ["Cz", "LH2"], values, ["eeg", kind]))
    assert recording.ch_names == ["Cz"]
    assert "'LH2' (intracranial" in warning


@pytest.mark.parametrize("labels", [("LA1", "LA2"), ("C3", "C4")])
def test_a_malformed_unit_beside_good_ones_is_named_and_can_be_given(make_edf, labels):
    path, values = make_edf([(labels[0], "uV", 100), (labels[1], ".V", 100)])
    recording, warning = read(path)
    assert recording.ch_names == [labels[0]]
    assert f"{labels[1]!r} (its unit, '.V', is unknown" in warning
    assert_allclose(read_recording(path, unit="uV").data, values)


def test_values_in_an_unknown_unit_are_not_called_microvolts(make_edf):
    recording, warning = read(make_edf([("LA1", ".V", 100), ("LA2", ".V", 100)])[0])
    assert recording.unit is None
    assert "unit is unknown: 'LA1' ('.V'), 'LA2' ('.V')" in warning


def test_microsiemens_stay_microsiemens(tmp_path, rng):
    values = rng.normal(5, 1, (2, 100))
    path = write_brainvision(tmp_path / "a", ["Cz", "skin"], values, ["µV", "µS"])
    recording = read_recording(path, channels=["skin"])
    assert recording.unit is None
    assert_allclose(recording.data, values[1:], rtol=1e-6)


@pytest.mark.parametrize(("error", "unit", "word"), [(1e6, "uV", "large"), (1e-6, "V", "tiny")])
def test_values_that_belie_the_stated_unit_are_told_and_can_be_mended(
    tmp_path, rng, error, unit, word
):
    values = rng.normal(0, 20, (2, 100))
    stored = ["V" if error > 1 else "µV"] * 2
    path = write_brainvision(tmp_path / "a", ["C3", "C4"], values * min(error, 1), stored)
    assert word in read(path)[1]
    assert_allclose(read_recording(path, unit=unit).data, values, rtol=1e-6)


@pytest.mark.parametrize("folder", ["eegmmidb", "chbmit", "helsinki"])
def test_clean_real_files_draw_no_warning(real, folder):
    paths = list(real(folder).rglob("*.edf"))
    assert {read(path, preload=False)[1] for path in paths} == {""}


def test_contacts_may_be_numbered_after_a_hyphen(write):
    labels = ["ROC-1", "ROC-2", "ROC-3"]
    assert read(write(labels))[0].ch_names == labels


@pytest.mark.parametrize("few", [["LAT1", "LAT2"], ["LAT1-LAT2", "LAT2-LAT3"]])
def test_a_few_contacts_left_out_beside_a_depth_electrode_are_named(write, few):
    recording, warning = read(write([*few, "LH1", "LH2", "LH3"]))
    assert recording.ch_names == ["LH1", "LH2", "LH3"]
    assert f"Left out on a guess: {few[0]!r}, {few[1]!r}" in warning
