import matplotlib.pyplot as plt
import mne
import numpy as np
import pytest
from numpy.testing import assert_allclose, assert_array_equal
from sklearn.decomposition import PCA
from sklearn.pipeline import make_pipeline

from skeeg import PSDPCA, BandPower, FeatureSet, HjorthTransformer, PowerSpectrum, R2Selector
from skeeg.dsp import power_spectrum
from skeeg.plot import (
    plot_class_spectra,
    plot_components,
    plot_events,
    plot_r2_map,
    plot_scalp_map,
    plot_spectrum,
    plot_time_frequency,
)
from tests.estimators import eeg, sine

FREQS = np.arange(1.0, 21)
PSD = np.array([[1], [2], [3], [4]]) / FREQS
NAMES = ["Fp1", "Fp2", "O1", "O2"]


@pytest.fixture(autouse=True)
def _draw_and_close():
    plt.close("all")
    yield
    for number in plt.get_fignums():
        plt.figure(number).draw_without_rendering()
    plt.close("all")


def texts(artists):
    return [artist.get_text() for artist in artists]


def shaded(ax):
    to_data = ax.transData.inverted()
    return [
        tuple(p.get_window_extent().transformed(to_data).intervalx.round(6)) for p in ax.patches
    ]


def places(ax):
    return {text.get_text(): np.array(text.get_position()) for text in ax.texts}


def fitted_pca():
    X = np.random.default_rng(0).normal(size=(20, 2, 128))
    return PSDPCA(64, n_components=2, ch_names=["O1..", "O2.."]).fit(X)


@pytest.mark.parametrize(
    "draw",
    [
        lambda ax: plot_spectrum(PSD, FREQS, ax=ax),
        lambda ax: plot_class_spectra(PSD, [0, 0, 1, 1], FREQS, ax=ax)[0],
        lambda ax: plot_r2_map(PSD / 4, FREQS, ax=ax),
        lambda ax: plot_scalp_map([1, 2, 3, 4], NAMES, ax=ax),
        lambda ax: plot_components(fitted_pca(), ax=ax),
        lambda ax: plot_time_frequency(PSD.T, FREQS, 1, ax=ax),
        lambda ax: plot_events([0.5], [0], 8, ax=ax),
    ],
)
def test_every_plot_draws_on_the_axes_it_is_given_and_no_other(draw):
    _, (ax, other) = plt.subplots(2)
    assert draw(ax) is ax
    assert ax.has_data()
    assert not other.has_data()
    assert len(plt.get_fignums()) == 1


def test_a_spectrum_shows_each_channel_and_the_default_bands_in_view():
    ax = plot_spectrum(PSD, FREQS, ch_names=["Fp1.", "Fp2.", "O1..", "O2.."])
    assert_array_equal([line.get_ydata() for line in ax.lines], PSD)
    assert_array_equal(ax.lines[0].get_xdata(), FREQS)
    assert texts(ax.get_legend().texts) == NAMES
    assert shaded(ax) == [(1, 4), (4, 8), (8, 13), (13, 20)]
    assert (ax.get_xlabel(), ax.get_ylabel()) == ("Frequency (Hz)", "Power (µV²/Hz)")
    assert ax.get_yscale() == "log"


def test_a_spectrum_takes_other_bands_units_and_scales():
    bands = {"mu": (9, 11), "ripple": (80, 250)}
    ax = plot_spectrum(-PSD[0], FREQS, bands=bands, unit="dB", log=False)
    assert (shaded(ax), texts(ax.texts)) == ([(9, 11)], ["mu"])
    assert (ax.get_ylabel(), ax.get_yscale()) == ("Power (dB)", "linear")
    assert shaded(plot_spectrum(PSD, FREQS, bands=())) == []


@pytest.mark.parametrize("shape", [(512,), (1, 512), (3, 512)])
@pytest.mark.parametrize("band", [(0, 40), (9, 10.5)], ids=["wide", "power that only rises"])
def test_a_computed_spectrum_is_drawn_alike_in_every_order_of_arguments(shape, band):
    x = eeg(*shape) + sine(10.2, seconds=4, amplitude=900)
    freqs, psd = pair = power_spectrum(x, 128, fmin=band[0], fmax=band[1])
    for ax in (plot_spectrum(pair), plot_spectrum(*pair), plot_spectrum(psd, freqs)):
        assert_array_equal(ax.lines[0].get_xdata(), freqs)
        assert_array_equal(ax.lines[0].get_ydata(), np.atleast_2d(psd)[0])


def test_every_plot_spells_an_electrode_alike():
    names = ["Fc5.", "EEG FP1-Ref", "T3", "poz", "F7-t3"]
    spelt = ["FC5", "Fp1", "T7", "POz", "F7-T7"]
    values = np.ones((5, 20))
    assert texts(plot_spectrum(values, FREQS, ch_names=names).get_legend().texts) == spelt
    assert texts(plot_r2_map(values, FREQS, ch_names=names).get_yticklabels()) == spelt
    assert list(places(plot_scalp_map(range(5), names))) == spelt
    assert plot_time_frequency(values.T, FREQS, 1, ch_name="Fc5.").get_title() == "FC5"


def test_other_names_and_those_that_would_become_the_same_are_kept():
    names = ["ECG ii", "C3-Ref", "C3-LE", "ch1"]
    assert texts(plot_r2_map(PSD, FREQS, ch_names=names).get_yticklabels()) == names


def test_the_r2_map_takes_the_names_of_bands():
    bands = BandPower(32).fit(eeg(1, 64)).bands_
    for given in (bands, np.array([name for name, _, _ in bands])):
        ax = plot_r2_map(PSD[:, :4], given, label="Importance", vlim=(None, 9))
        assert texts(ax.get_xticklabels()) == ["delta", "theta", "alpha", "beta"]
        (mesh,) = ax.collections
        assert (mesh.get_clim(), mesh.colorbar.ax.get_ylabel()) == ((0, 9), "Importance")


@pytest.mark.parametrize("output", ["default", "pandas"])
def test_the_r2_map_reads_both_axes_from_a_pipeline_or_its_selector(output):
    X, y = eeg(20, 4, 256), np.arange(20) % 2
    X[:, 2] += y[:, None] * sine(10, seconds=2, amplitude=50)
    both = FeatureSet([("h", HjorthTransformer(["mobility"])), ("b", BandPower(128))])
    for features, peak in [(both, "alpha"), (PowerSpectrum(128), 10)]:
        pipe = make_pipeline(features.set_params(ch_names=NAMES), R2Selector())
        pipe.set_output(transform=output).fit(X, y)
        ax = plot_r2_map(pipe if output == "default" else pipe[-1])
        (mesh,) = ax.collections
        row, column = np.unravel_index(mesh.get_array().argmax(), mesh.get_array().shape)
        assert texts(ax.get_yticklabels())[row] == "O1"
        if peak == "alpha":
            assert texts(ax.get_xticklabels())[column] == peak
        else:
            centre = mesh.get_coordinates()[0, column : column + 2, 0].mean()
            assert centre == pytest.approx(peak, abs=0.5)


def test_the_r2_map_takes_a_selector_fitted_on_a_plain_array():
    selector = R2Selector(n_channels=4).fit(eeg(6, 80), [0, 1] * 3)
    (mesh,) = plot_r2_map(selector, FREQS, ch_names=NAMES).collections
    assert_array_equal(mesh.get_array(), selector.map_)


def test_scalp_maps_in_a_row_share_limits_and_colours_without_names_or_bars():
    figure, axes = plt.subplots(1, 2)
    for ax, values in zip(axes, ([1, 2, 3, 4], [-1, 0, 1, 2]), strict=True):
        plot_scalp_map(values, NAMES, vlim=(-5, 5), show_names=False, colorbar=False, ax=ax)
        assert (ax.images[0].get_clim(), ax.images[0].get_cmap().name) == ((-5, 5), "RdBu_r")
        assert not ax.texts
    assert len(figure.axes) == 2


def test_an_empty_bin_does_not_stretch_the_log_axis():
    psd = np.where(FREQS == 1, 1e-30, PSD)
    assert plot_spectrum(psd, FREQS).get_ylim()[0] > 0.01
    assert plot_class_spectra(psd, [0, 0, 1, 1], FREQS)[0].get_ylim()[0] > 0.01


def test_many_channels_share_one_legend_entry():
    ax = plot_spectrum(np.tile(PSD, (16, 1)), FREQS)
    assert (len(ax.lines), texts(ax.get_legend().texts)) == (64, ["64 channels"])


def test_class_spectra_are_means_above_the_squared_correlation_with_the_class(rng):
    psd, closed = rng.random((9, 20)), np.arange(9) < 4
    pair = plt.subplots(2)[1]
    y = np.where(closed, "closed", "open")
    top, bottom = plot_class_spectra(psd, y, FREQS, ch_name="O1..", ax=pair)
    assert [top, bottom] == list(pair)
    assert_allclose([li.get_ydata() for li in top.lines], [psd[:4].mean(0), psd[4:].mean(0)])
    assert_allclose(bottom.lines[0].get_ydata(), np.corrcoef(closed, psd.T)[0, 1:] ** 2)
    assert texts(top.get_legend().texts) == ["closed (n = 4)", "open (n = 5)"]
    assert (top.get_title(), top.get_ylabel()) == ("O1", "Power (µV²/Hz)")
    assert (bottom.get_xlabel(), bottom.get_ylabel()) == ("Frequency (Hz)", "R²")


def test_the_r2_map_centres_each_cell_on_its_channel_and_frequency():
    ax = plot_r2_map(PSD / 4, FREQS, ch_names=NAMES)
    (mesh,) = ax.collections
    corners = mesh.get_coordinates()
    centres = (corners[:-1, :-1] + corners[1:, 1:]) / 2
    assert_array_equal(mesh.get_array(), PSD / 4)
    assert_array_equal(centres[0, :, 0], FREQS)
    assert_array_equal(centres[:, 0, 1], ax.get_yticks())
    assert texts(ax.get_yticklabels()) == NAMES
    assert (mesh.get_clim(), mesh.colorbar.ax.get_ylabel()) == ((0, 1), "R²")


def test_a_signed_r2_map_is_centred_on_zero_and_a_lone_channel_is_visible():
    (mesh,) = plot_r2_map([[-0.2, 0.6]], [5, 10]).collections
    assert (mesh.get_clim(), mesh.colorbar.ax.get_ylabel()) == ((-0.6, 0.6), "Signed R²")
    assert np.ptp(mesh.get_coordinates()[..., 1]) == 1


def test_the_scalp_map_puts_each_value_at_its_electrode_however_it_is_spelt():
    names = ["EEG Fp1-Ref", "FP2", "T3", "t8", "Cz..", "O1..", "O2-A1"]
    values = [1, 2, 3, 4, 5, 9, 7]
    ax = plot_scalp_map(values, names, label="Alpha (µV²)")
    at = places(ax)
    assert list(at) == ["Fp1", "Fp2", "T7", "T8", "Cz", "O1", "O2"]
    assert at["T7"][0] < at["Cz"][0] < at["T8"][0]
    assert at["O1"][1] < at["Cz"][1] < at["Fp1"][1]
    (image,) = ax.images
    left, right, low, high = image.get_extent()
    pixels = (np.array(list(at.values())) - (left, low)) / (right - left, high - low) * 128
    columns, rows = pixels.astype(int).T
    assert_allclose(image.get_array()[rows, columns], values, atol=0.2)
    assert (image.get_clim(), image.colorbar.ax.get_ylabel()) == ((1, 9), "Alpha (µV²)")


def test_a_bipolar_channel_lies_between_its_electrodes_unless_all_share_a_reference():
    at = places(plot_scalp_map([1, 2, 3, 4], ["F7", "F7-T3", "T3", "Cz"]))
    assert at["T7"][1] < at["F7-T7"][1] < at["F7"][1]
    assert list(places(plot_scalp_map([1, 2, 3, 4], [f"{n}-Cz" for n in NAMES]))) == NAMES


@pytest.mark.parametrize("names", ["TP9 AF7 AF8 TP10", "Fz Cz Pz Oz", "A1 C3 Cz C4 A2"])
def test_the_scalp_map_takes_electrodes_on_one_circle_or_line(names):
    names = names.split()
    ax = plot_scalp_map(np.arange(len(names)), names)
    assert list(places(ax)) == names
    assert np.isfinite(ax.images[0].get_array()[64, 64])


def test_the_scalp_map_places_all_64_channels_of_a_real_file(real):
    raw = mne.io.read_raw_edf(real("eegmmidb/S001R02.edf"), verbose="error")
    at = places(plot_scalp_map(raw.get_data().std(axis=1), raw.ch_names))
    assert len(at) == 64
    assert min(at, key=lambda name: at[name][1]) == "Iz"


def test_components_are_those_of_the_chosen_channel():
    pca = fitted_pca()
    ax = plot_components(pca, "o2")
    assert_array_equal([line.get_ydata() for line in ax.lines[:2]], pca.components_[1])
    assert_array_equal(ax.lines[0].get_xdata(), pca.freqs_)
    share = round(100 * pca.explained_variance_ratio_[1, 0])
    assert texts(ax.get_legend().texts)[0] == f"Component 1 ({share}%)"
    assert (ax.get_title(), ax.get_xlabel()) == ("O2", "Frequency (Hz)")


def test_time_frequency_axes_are_in_seconds_and_hertz():
    ax = plot_time_frequency(PSD.T, FREQS, 2, start=10, ch_name="Cz", unit="V²", log=False)
    (mesh,) = ax.collections
    assert_array_equal(mesh.get_array(), PSD.T)
    assert (ax.get_xlim(), ax.get_ylim()) == ((10, 12), (0.5, 20.5))
    assert (ax.get_xlabel(), ax.get_ylabel(), ax.get_title()) == (
        "Time (s)",
        "Frequency (Hz)",
        "Cz",
    )
    assert mesh.colorbar.ax.get_ylabel() == "Power (V²)"


def test_time_frequency_takes_the_edges_of_bins_too():
    (mesh,) = plot_time_frequency(PSD, [0.5, 4, 8, 13, 30], 1).collections
    assert_array_equal(mesh.get_coordinates()[:, 0, 1], [0.5, 4, 8, 13, 30])


def test_a_one_sample_burst_survives_in_a_long_picture():
    power = np.zeros((2, 100_000))
    power[1, 70_001] = 50
    (mesh,) = plot_time_frequency(power, [5, 10], 100).collections
    assert mesh.get_array().shape == (2, 2000)
    assert mesh.get_array()[1, 1400] == 1
    assert mesh.get_clim() == pytest.approx((1e-4, 1))


def test_scores_sit_mid_epoch_break_at_holes_and_events_span_their_times():
    events = {"true": [(5, 10)], "detected": [(4, 8), (40, 8)]}
    ax = plot_events([0.1, 0.9, 0.8], [0, 4, 40], 8, threshold=0.5, **events)
    assert_array_equal(ax.lines[0].get_xydata(), [[4, 0.1], [8, 0.9], [np.nan] * 2, [44, 0.8]])
    assert list(ax.lines[1].get_ydata()) == [0.5, 0.5]
    drawn = [[tuple(p.get_extents().intervalx) for p in c.get_paths()] for c in ax.collections]
    assert drawn == [[(5, 15)], [(4, 12), (40, 48)]]
    assert texts(ax.get_legend().texts) == ["Score", "Threshold", "True", "Detected"]
    assert (ax.get_xlabel(), ax.get_xlim()) == ("Time (s)", (0, 48))


def test_events_do_not_stretch_the_score_axis_and_may_be_none_at_all():
    ax = plot_events([100, 110], [0, 4], 8, true=[(1, 2)], detected=[])
    assert 95 < ax.get_ylim()[0] < ax.get_ylim()[1] < 115
    assert texts(ax.get_legend().texts) == ["Score", "True", "Detected"]


@pytest.mark.parametrize(
    ("draw", "message"),
    [
        (
            lambda: plot_spectrum(PSD.T, FREQS),
            "freqs has 20 values, but the last axis of psd has 4",
        ),
        (lambda: plot_spectrum(PSD, FREQS[::-1]), "rising"),
        (lambda: plot_spectrum(np.log(PSD), FREQS), "log=False"),
        (lambda: plot_spectrum(PSD, FREQS, ch_names=["Cz"]), "1 names for 4 channels"),
        (lambda: plot_spectrum(PSD, FREQS, bands=[("mu", 11, 9)]), "mu"),
        (lambda: plot_class_spectra(PSD[None], [0], FREQS), "for one channel"),
        (lambda: plot_class_spectra(PSD, [0, 0, 1, 1], FREQS, ax=[]), "a pair"),
        (lambda: plot_r2_map(PSD.ravel(), FREQS), r"\(n_channels, n_freqs\)"),
        (lambda: plot_spectrum(PSD), "freqs is missing"),
        (lambda: plot_r2_map(PSD, ["alpha"]), "1 names, but the last axis of r2 has 20"),
        (lambda: plot_r2_map(R2Selector()), "not fitted"),
        (lambda: plot_r2_map(R2Selector().fit(PSD, [0, 0, 1, 1])), "Fit it with n_channels"),
        (lambda: plot_r2_map(make_pipeline(PCA())), "no R2Selector"),
        (lambda: plot_scalp_map([1, 2, 3, 4], NAMES, vlim=(5, None)), "from 5 to 4"),
        (lambda: plot_scalp_map([1, 2, 3, 4], NAMES, vlim=5), "a pair"),
        (lambda: plot_scalp_map([1, 2], ["O1", "O2"]), "at least 3"),
        (lambda: plot_scalp_map([1, 2, np.nan, 4], NAMES), "not finite for O1"),
        (lambda: plot_scalp_map([1, 2, 3], ["O1", "O2", "ECG"]), "'ECG', with no place"),
        (lambda: plot_scalp_map([1, 2, 3], ["T3", "T7", "Cz"]), "'T3', 'T7', which share"),
        (lambda: plot_components(PSDPCA(64)), "not fitted"),
        (lambda: plot_components(PCA(1).fit(PSD)), "fitted PSDPCA, got PCA"),
        (lambda: plot_components(fitted_pca(), 2), "from 0 to 1"),
        (lambda: plot_time_frequency(PSD.T * 1j, FREQS, 1), "real numbers"),
        (lambda: plot_events([0, 1, 0], [0, 4, 0], 8), "one recording at a time"),
    ],
)
def test_bad_input_is_refused_before_a_figure_is_opened(draw, message):
    with pytest.raises(ValueError, match=message):
        draw()
    assert not plt.get_fignums()
