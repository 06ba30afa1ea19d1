"""The one adapter between MNE's objects and skeeg's. Only `make_raw` imports MNE."""

from typing import Any

import numpy as np
from numpy.typing import NDArray

from skeeg._basics.names import make_unique
from skeeg._basics.optional import require
from skeeg._signals.description import Description
from skeeg._signals.events import Event, Timeline, is_cut

_VOLT = 107  # FIFF_UNIT_V of the FIF format


def is_mne(source: Any) -> bool:
    """Recognise MNE's Raw, Epochs and Evoked."""
    return hasattr(source, "get_data") and hasattr(source, "info") and hasattr(source, "ch_names")


def is_raw(source: Any) -> bool:
    """Recognise MNE's Raw."""
    return is_mne(source) and hasattr(source, "first_time")


def is_epochs(source: Any) -> bool:
    """Recognise MNE's Epochs."""
    return is_mne(source) and hasattr(source, "drop_log")


def channel_kinds(source: Any) -> list[tuple[str, str]]:
    """Return the name and type of each channel of an MNE object, and nothing for other input."""
    if not is_mne(source):
        return []
    return list(zip(source.ch_names, source.get_channel_types(), strict=True))


def in_volts(source: Any) -> list[bool]:
    """Tell which channels hold voltages. MNE gives a trigger channel that unit too."""
    kinds = source.get_channel_types()
    return [
        channel["unit"] == _VOLT and kind != "stim"
        for channel, kind in zip(source.info["chs"], kinds, strict=True)
    ]


def describe(source: Any) -> Description:
    """Return an MNE object's rate, names and bad channels, and its unit if all share one."""
    names = tuple(make_unique(source.ch_names))
    volts = in_volts(source)
    kinds = source.get_channel_types()
    has_unit = any(volts) and all(v or kind == "stim" for v, kind in zip(volts, kinds, strict=True))
    bads = tuple(name for name in names if name in source.info["bads"])
    return Description(float(source.info["sfreq"]), names, "V" if has_unit else None, bads)


def annotation_events(annotations: Any, offset: float = 0.0) -> list[Event]:
    """Convert annotations, adding ``offset`` seconds. EEGLAB gives a marker the duration NaN."""
    durations = np.nan_to_num(annotations.duration)
    return [
        Event(float(onset + offset), max(float(duration), 0.0), str(label))
        for onset, duration, label in zip(
            annotations.onset, durations, annotations.description, strict=True
        )
    ]


def raw_events(raw: Any, annotations: Any = None) -> list[Event]:
    """Time a Raw's annotations, or others, from its first sample, where MNE would put them.

    A Raw counts its own from before it was cropped. Dated ones count from their date, and
    undated ones that are not its own from its first sample, as in ``Raw.set_annotations``.
    """
    own = annotation_events(raw.annotations, -raw.first_time)
    if annotations is None:
        return own
    if annotations.orig_time is None:
        as_own = annotation_events(annotations, -raw.first_time)
        return as_own if set(as_own) <= set(own) else annotation_events(annotations)
    if (start := raw.info["meas_date"]) is None:
        raise ValueError(
            f"The annotations count from {annotations.orig_time}, but the Raw has no meas_date to "
            "compare that with. Give it one with set_meas_date, or give onsets in seconds."
        )
    lead = (annotations.orig_time - start).total_seconds()
    return annotation_events(annotations, lead - raw.first_time)


def signal_array(source: Any) -> NDArray[Any]:
    """Return the samples of a Raw, Epochs or Evoked, with NaN where a Raw paused."""
    if hasattr(source, "freqs"):
        raise ValueError(
            f"X is an MNE {type(source).__name__}, not signals. For "
            "PSDPCA(method='precomputed'), pass X.get_data()."
        )
    if is_epochs(source):
        return source.get_data(copy=False, verbose=False)
    data = source.get_data()
    if is_raw(source):
        for start, stop in Timeline(tuple(raw_events(source))).pauses(source.info["sfreq"]):
            data[:, start:stop] = np.nan
    return data


def make_raw(data: NDArray[Any], description: Description, timeline: Timeline) -> Any:
    """Return a RawArray of EEG channels, in volts, from signals whose unit is known."""
    mne = require("mne", "io")
    sfreq, n_times = description.sfreq or 0.0, data.shape[1]
    info = mne.create_info(list(description.ch_names or ()), sfreq, "eeg")
    info["bads"] = list(description.bads)
    volts = np.multiply(data, description.factor_to("V"), dtype=np.float64)
    raw = mne.io.RawArray(volts, info, verbose="error")
    events = [event for event in timeline.events if not is_cut(event.label)]
    # MNE drops epochs at the first of these marks, and stops filters at the second.
    for at in timeline.cuts(sfreq, n_times):
        events += [Event(at / sfreq, 0.0, f"{kind} boundary") for kind in ("BAD", "EDGE")]
    if events:
        raw.set_annotations(mne.Annotations(*zip(*events, strict=True)), verbose="warning")
    return raw
