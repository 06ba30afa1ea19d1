"""What a channel's label and unit say: is it EEG, what to call it, and how to get µV."""

import re
from collections import Counter
from collections.abc import Callable, Sequence
from typing import NamedTuple

from skeeg._basics.checks import check_integer
from skeeg._basics.names import channel_key, find_channel, make_unique, matching_channels
from skeeg.dsp._arrays import Array

Channels = Sequence[str | int] | None
Peek = Callable[[int], Array]  # some thousands of consecutive values of a channel, as stored

INTRACRANIAL = ("seeg", "ecog", "dbs")
SLOWEST_EEG = 16.0  # Hz

_MICROVOLTS = {
    **dict.fromkeys(["v", "volt"], 1e6),
    **dict.fromkeys(["mv", "millivolt"], 1e3),
    **dict.fromkeys(["uv", "uvolt", "muv", "microv", "microvolt"], 1.0),
    **dict.fromkeys(["nv", "nanovolt"], 1e-3),
}
_SECONDS = {"s": 1.0, "sec": 1.0, "seconds": 1.0, "ms": 1e-3, "msec": 1e-3, "us": 1e-6, "ns": 1e-9}
# The micro sign and Greek mu; then as Latin-1 shows their UTF-8, Shift JIS and DOS bytes.
_MICRO = re.compile("\xc2\xb5|\xce\xbc|\x83\xca|[\xb5\u03bc\xe6]")

_OTHER_UNIT = re.compile(
    r"%|percent|[mun]?s|sec|min|k?hz|br?pm|.*/(s|sec|min|s\^?2|c?m)|mm ?hg|cm ?h2o|m?bar|[kh]?pa"
    r"|(deg(rees?)? ?|\xe2?\xb0)[cf]?|[cfk]|celsius|[km]?ohms?|m?g|n|m?l|[cm]?m|[fpnu]?t|db|lux"
    r"|rad|bool(ean)?|aru|bs"
)

BANDS = "delta|theta|alpha|beta|gamma|pow|power|psd"
_NOT_EEG = re.compile(
    # Other signals of the body.
    r".*(ecg|ekg|eog|emg)[a-z]?|(eog|emg|ecg).*|loc|roc|chin|submental|leg|lat|rat|tib.*|heart.*|hr"
    r"|pulse|ibi|ppg|plet.*|spo|sao|osat|sat|etco|resp.*|.*flow|nasal|thor.*|chest|abd.*|snor.*"
    r"|effort|cannula|therm.*|.*pap|press.*|temp|temperature|gsr|eda|pos|position|body|vns|photic|light"
    # Motion, spare inputs and the state of the device.
    r"|acc[xyz]?|accel.*|gyro.*|mag[xyz]?|magnet.*|mot|aux|analog|digital|dc|erg|optics|other"
    r"|unused|used|batt.*|cq|eq|hsi|quality|imp|impedance|interpolated|headband|band|validation"
    r"|contact|poor|strength|status|trig.*|stim.*|sti|sync|mark.*|mk|events?|annotations?|elements"
    r"|off|offset|flags?|saturation.*|highbit.*|bit|fw|fwbuffer.*|fwclock.*|buffer|rawcq|oxstatus"
    # Bookkeeping.
    r"|time.*|date.*|counter|index|idx|packet|package|sequence|rate|sfreq|epoch|trial|session"
    r"|subject|patient|participant|id|class|labels?|target|stage|state|condition"
    # Values computed from the EEG.
    rf"|{BANDS}|attention|meditation|mellow|concentration|blink|pm|bursts|suppr"
)
_SITE = r"(fp|af|fc|ft|cp|tp|po|ff[ct]|fcc|ftt|ccp|ttp|cpp|tpp|ppo|poo|af[fp]|oi)(\d\d?|z)h?"
_ELECTRODE = re.compile(
    rf"({_SITE}|[a-z](\d+|z)h?|[fctpo]|(exg )?ch(an|annel)?[ _]?\d+)([-:_ ].*)?"
)
_SCALP = re.compile(rf"({_SITE}|[fctpo](\d\d?|z)h?|[am][12]|[in]z)([-:_ ].*)?")
_DUMMY = re.compile(r"\W*|[-.]+\d+|(pol )?\$.*")  # the last are Nihon Kohden's reference switches
_INITIALS = re.compile(r"(?<=\b[A-Z])\.(?=[A-Z]\b)")  # H.R.
_BODY_VOLTAGE = re.compile(r"e[ckom]g|\b(loc|roc|chin)")
_CONTACT = re.compile(r"([a-z]+ )?([a-z]+)('?)[ _-]?\d+(?:-.*)?")
# Depth electrodes are named after the brain's parts, and LAT is then no leg. By name, the fewest
# contacts that make one: a motion sensor has three axes.
_SHAFTS = {
    **dict.fromkeys(["lat", "rat", "loc", "roc", "hr", "pm", "pos", "sat", "off", "temp", "id"], 3),
    **dict.fromkeys(["acc", "mag", "mot"], 4),
}
_SLEEP_EOG = re.compile(r"e[12][-:](m[12]|a[12]|fpz)")
_TYPED = re.compile(r"(eeg|raw)(?![a-z])", re.IGNORECASE)
_DECORATION = re.compile(r"^(eeg|raw)[\s._:-]+(?=[a-z])|[\s_-]+ref$|(?<=\w)\.+$", re.IGNORECASE)


class Channel(NamedTuple):
    """What a file says of one channel. The label is "" if it has none.

    ``kind`` is a type that the file states, by MNE's name for it, and never a reader's default.
    ``role`` is why the reader knows that it is no EEG, and ``doubt`` why it guesses so.
    """

    label: str
    unit: str = ""
    role: str = ""
    doubt: str = ""
    kind: str = ""
    rate: float | None = None

    @property
    def has_other_kind(self) -> bool:
        """Whether the file gives it a type that is no kind of EEG."""
        return self.kind not in ("", "eeg", *INTRACRANIAL)

    @property
    def is_other(self) -> bool:
        """Whether its type or label is that of something else. A contact's label may be any."""
        if not self.label or self.has_other_kind:
            return self.has_other_kind
        if self.kind in INTRACRANIAL and re.search(r"\d", self.label):
            return bool(re.search("e[ckom]g", self.label.lower()))
        return is_other(self.label)


def microvolts(unit: str) -> float | None:
    """Return the µV in one ``unit``, or None if it is not a voltage."""
    return _MICROVOLTS.get(_MICRO.sub("u", unit).strip("\0 []()").lower().removesuffix("s"))


def is_other_unit(unit: str) -> bool:
    """Tell whether a text is a known unit of something else than voltage."""
    return bool(_OTHER_UNIT.fullmatch(_MICRO.sub("u", unit).strip("\0 []()").lower()))


def seconds(unit: str) -> float | None:
    """Return the seconds in one ``unit``, or None if it is not a time."""
    return _SECONDS.get(_MICRO.sub("u", unit).strip("[]()").lower())


def is_unit(text: str) -> bool:
    """Tell whether a text is a unit of voltage or of time."""
    return bool(microvolts(text) or seconds(text))


def words(label: str) -> list[str]:
    """Split a label at punctuation, digits and capitals: ``EEG.RawCq`` gives eeg, raw, cq."""
    return re.findall("[a-z]+", re.sub("(?<=[a-z])(?=[A-Z][a-z])", " ", label).lower())


def is_other(label: str) -> bool:
    """Tell whether a label names something that is not EEG, or is a dummy such as ``-``."""
    return (
        bool(_DUMMY.fullmatch(label.strip().lower()))
        or any(map(_NOT_EEG.fullmatch, words(_INITIALS.sub("", label))))
        or bool(_SLEEP_EOG.fullmatch(channel_key(label)))
    )


def is_eeg(label: str) -> bool:
    """Tell whether a label names an electrode or says EEG. Many are neither this nor other."""
    known = _TYPED.match(label) or _ELECTRODE.fullmatch(channel_key(label))
    return bool(known) and not is_other(label)


def is_scalp_site(label: str) -> bool:
    """Tell whether a label names a place on the scalp, and is not a mere number like ``V15``."""
    return bool(_SCALP.fullmatch(channel_key(label)))


def says_eeg(label: str) -> bool:
    """Tell whether a label starts by saying that it is EEG."""
    return bool(_TYPED.match(label))


def is_body_voltage(label: str) -> bool:
    """Tell whether a label names the ECG, EOG or EMG."""
    return bool(_BODY_VOLTAGE.search(label.lower()))


def contacts(labels: Sequence[str]) -> set[str]:
    """Return the labels that are numbered as the contacts of a depth electrode or a grid are."""
    found = {label: _CONTACT.fullmatch(channel_key(label)) for label in labels}
    shafts = {label: match.groups() for label, match in found.items() if match}
    sizes = Counter(shafts.values())
    return {
        label
        for label, (kind, name, side) in shafts.items()
        if sizes[kind, name, side] >= _SHAFTS.get(name, 3)
        and not is_other(f"{kind or ''}{'shaft' if name in _SHAFTS else name}")
    }


def may_be_contact(label: str) -> bool:
    """Tell whether a label such as ``LAT1`` could name a contact as well as something else."""
    found = _CONTACT.fullmatch(channel_key(label))
    return found is not None and found[2] in _SHAFTS


def tidy_names(labels: Sequence[str]) -> list[str]:
    """Drop padding and type marks (``O1..``, ``EEG O1-Ref``) unless they tell channels apart."""
    tidy = {label: _DECORATION.sub("", label) for label in labels}
    uses = Counter(tidy.values())
    return make_unique(
        (tidy[label] if uses[tidy[label]] == 1 else label) or f"ch{index}"
        for index, label in enumerate(labels)
    )


def find_channels(channels: Sequence[str | int], labels: Sequence[str]) -> list[int]:
    """Return the positions of channels given by position, tidy name or the file's own label."""
    names, unique = tidy_names(labels), make_unique(labels)
    picks = []
    for wanted in channels:
        if not isinstance(wanted, str):
            picks.append(check_integer("A position in channels", wanted, 0, len(labels) - 1))
        else:
            by_label = wanted not in names and (
                wanted in unique
                or (matching_channels(wanted, unique) and not matching_channels(wanted, names))
            )
            picks.append(find_channel(wanted, unique if by_label else names))
    if len(set(picks)) < len(picks):
        raise ValueError(f"channels names a channel twice: {list(channels)}. Give each once.")
    return picks
