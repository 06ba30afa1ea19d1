"""The one rule, for every format, that decides which channels are EEG and in which unit.

What a file states comes first, then what its labels say, then what its values look like. Whatever
rests on a guess is named in one warning.
"""

import re
from collections import defaultdict
from collections.abc import Iterable, Sequence
from dataclasses import dataclass
from pathlib import Path
from typing import NamedTuple

import numpy as np

from skeeg._signals.description import Description
from skeeg.dsp._arrays import Array
from skeeg.io import _channels
from skeeg.io._channels import INTRACRANIAL, SLOWEST_EEG, Channel, Peek, is_eeg, microvolts
from skeeg.io._source import Verdict, listed, warn
from skeeg.io._units import unit_sizes

# Nihon Kohden's headboxes have these inputs, used or not, and its exports mark them polygraphic.
_POLYGRAPHIC = re.compile(r"POL (E|PG[12]|T[12])")


@dataclass(frozen=True)
class Choice:
    """The positions to read, what turns each one's values into µV, and why."""

    picks: list[int]
    scales: list[float]
    unit: str | None
    verdicts: list[Verdict]

    def describe(self, sfreq: float, bads: Iterable[int] = ()) -> Description:
        """Describe the channels read. ``bads`` are positions in the file."""
        names, bad = {index: self.verdicts[index].name for index in self.picks}, set(bads)
        marked = tuple(name for index, name in names.items() if index in bad)
        return Description(sfreq, tuple(names.values()), self.unit, marked)


def choose(
    path: Path,
    channels: Sequence[Channel],
    peek: Peek,
    wanted: _channels.Channels,
    unit: float | None,
    *,
    assume_microvolts: bool = False,
) -> Choice:
    """Choose the channels to read: those ``wanted``, or else the EEG.

    ``unit`` is the caller's, in µV. ``assume_microvolts`` is for formats that need state none.
    """
    labels = [channel.label or f"ch{index}" for index, channel in enumerate(channels)]
    if wanted is None:
        findings = _find_eeg(channels, peek, unit is not None or assume_microvolts)
        picks = [index for index, finding in enumerate(findings) if finding.kept]
        if not picks:
            raise _no_eeg(labels)
    else:
        picks = _channels.find_channels(wanted, labels)
        findings = [_Finding(False, "not asked for")] * len(labels)
        for index in picks:
            findings[index] = _Finding(True, "asked for")
    verdicts = [
        Verdict(name, channel.unit, *finding)
        for name, channel, finding in zip(
            _channels.tidy_names(labels), channels, findings, strict=True
        )
    ]
    series = _channels.contacts(labels)
    picked = {
        index: channels[index]._replace(kind=channels[index].kind or "seeg")
        if labels[index] in series
        else channels[index]
        for index in picks
    }
    sizes, unit_note = unit_sizes(picked, peek, unit, assume_microvolts)
    if notes := " ".join(filter(None, [_guesses(verdicts), unit_note])):
        warn(path, notes)
    return Choice(picks, [size or 1.0 for size in sizes], "uV" if all(sizes) else None, verdicts)


class _Finding(NamedTuple):
    kept: bool
    reason: str
    guess: bool = False


def _ruled_out(channel: Channel, series: set[str]) -> _Finding | None:
    """Return why a channel is no EEG. ``series`` are the labels numbered as contacts are."""
    if channel.role:
        return _Finding(False, channel.role)
    if channel.has_other_kind:
        return _Finding(False, f"its type is {channel.kind}")
    if channel.is_other and channel.label not in series:
        doubtful = _channels.may_be_contact(channel.label) and not all(map(is_eeg, series))
        return _Finding(False, "its label says that it is not EEG", guess=doubtful)
    if _channels.is_other_unit(channel.unit):
        return _Finding(False, "its unit is not a voltage")
    return _Finding(False, channel.doubt, guess=True) if channel.doubt else None


def _is_named_eeg(channel: Channel) -> bool:
    return channel.kind == "eeg" or (not channel.kind and is_eeg(channel.label))


class _Company:
    """The channels that are not ruled out, among which each is judged."""

    def __init__(self, channels: Sequence[Channel], series: set[str], has_unit: bool) -> None:
        self.series, self.has_unit = series, has_unit
        self.electrodes = list(filter(_is_named_eeg, channels))
        self.rates = {channel.rate for channel in self.electrodes if channel.rate}
        self.marked = any(_channels.says_eeg(channel.label) for channel in self.electrodes)
        self.any_volts = any(microvolts(channel.unit) for channel in channels)

    def objection(self, channel: Channel) -> str:
        """Return why a channel is probably no EEG, or ""."""
        named, rate = _is_named_eeg(channel), channel.rate
        # Among stated voltages, a channel with no unit is usually something else.
        takes_unit = self.has_unit and (named or rate is None or "v" in channel.unit.lower())
        if self.any_volts and not (microvolts(channel.unit) or takes_unit):
            return f"its unit, {channel.unit!r}, is unknown"
        if rate and rate < SLOWEST_EEG <= max(self.rates, default=0):
            return f"sampled at only {rate:g} Hz"
        if channel.kind in INTRACRANIAL:
            return "intracranial, in a file with scalp EEG" if self.electrodes else ""
        if not named and self.marked:
            return "not marked as EEG, as others are"
        if not named and self.rates and rate not in self.rates:
            return "not at the rate of the electrodes"
        return ""

    def judge(self, channel: Channel) -> _Finding:
        """Decide on a channel without its values."""
        if (
            self.marked
            and _POLYGRAPHIC.fullmatch(channel.label)
            and channel.label not in self.series
        ):
            return _Finding(False, "the file marks it as polygraphic")
        if objection := self.objection(channel):
            return _Finding(False, objection, guess=True)
        if channel.is_other:
            return _Finding(True, "numbered like the contacts of a depth electrode", guess=True)
        if channel.kind:
            return _Finding(True, f"its type is {channel.kind}")
        if is_eeg(channel.label):
            return _Finding(True, "its label is that of EEG")
        if self.electrodes:
            return _Finding(True, "not an electrode's name", guess=True)
        return _Finding(True, "nothing says that it is not EEG")

    def vouches_for(self, channel: Channel) -> bool:
        """Tell whether a channel is EEG whatever its values are: an electrode may be dead."""
        if channel.kind or _channels.is_scalp_site(channel.label):
            return True
        fits = is_eeg(channel.label) or channel.label in self.series or not self.electrodes
        return fits and bool(microvolts(channel.unit))


def _find_eeg(channels: Sequence[Channel], peek: Peek, has_unit: bool) -> list[_Finding]:
    series = _channels.contacts([channel.label for channel in channels])
    ruled_out = [_ruled_out(channel, series) for channel in channels]
    rest = [channel for channel, out in zip(channels, ruled_out, strict=True) if not out]
    company = _Company(rest, series, has_unit)
    findings = [out or company.judge(c) for out, c in zip(ruled_out, channels, strict=True)]
    if len(channels) == 1 and not findings[0].kept and microvolts(channels[0].unit):
        return [_Finding(True, f"the only channel, though {findings[0].reason}", guess=True)]

    kept = {index: channels[index] for index, finding in enumerate(findings) if finding.kept}
    signs = {}
    for index, channel in kept.items():
        if not company.vouches_for(channel):
            # MNE holds in volts what a device wrote as µV.
            values = peek(index) * (1e6 if channel.unit == "V" else 1)
            if sign := _bookkeeping(values, is_eeg(channel.label) or channel.label in series):
                signs[index] = sign
    for index, sign in signs.items():  # If all look so, there is nothing better to read.
        findings[index] = _Finding(len(signs) == len(kept), sign, guess=True)
    return findings


def _bookkeeping(values: Array, may_be_flat: bool) -> str:
    """Return what gives values away as a count, a label or a setting, or "" if nothing does."""
    values = values[np.isfinite(values)]
    steps = np.diff(values)
    moves = steps[steps != 0]
    if len(steps) < 16:
        return ""
    if not len(moves):
        return "" if may_be_flat else "it never changes"
    if len(moves) < 0.05 * len(steps):
        return "it hardly ever changes"
    if (moves > 0).all() or np.mean(np.isclose(moves, np.median(moves), atol=0)) > 0.8:
        return "it only counts"
    levels = np.unique(values)
    if len(levels) > min(10, len(values) / 8):
        return ""
    # A file may keep whole numbers as float32.
    if np.allclose(levels, levels.round(), rtol=1e-6, atol=0) and np.ptp(levels) < 10.5:
        return f"it holds only {len(levels)} whole numbers, as labels do"
    in_runs = len(moves) < 0.4 * len(steps)
    return f"it holds only runs of {len(levels)} values, as labels do" if in_runs else ""


def _guesses(verdicts: Sequence[Verdict]) -> str:
    sentences = []
    for kept, opening in ((True, "Read as EEG"), (False, "Left out")):
        by_reason = defaultdict(list)
        for verdict in verdicts:
            if verdict.guess and verdict.kept == kept:
                by_reason[verdict.reason].append(repr(verdict.name))
        if by_reason:
            groups = "; ".join(f"{listed(names)} ({why})" for why, names in by_reason.items())
            sentences.append(f"{opening} on a guess: {groups}.")
    return " ".join([*sentences, "Choose with channels."]) if sentences else ""


def _no_eeg(labels: Sequence[str]) -> ValueError:
    words = [word for label in labels for word in _channels.words(label)]
    bands = any(re.fullmatch(_channels.BANDS, word) for word in words)
    cause = "band powers but no raw EEG: export the raw signal" if bands else "no EEG channel"
    return ValueError(
        f"The file holds {cause}. To read others, name them in channels: {listed(labels)}."
    )
