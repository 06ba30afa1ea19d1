"""Channel and column names."""

import re
from collections.abc import Iterable, Sequence

# The 10-10 system renamed four electrodes of the 10-20 system.
_RENAMED = {"t3": "t7", "t4": "t8", "t5": "p7", "t6": "p8"}
_ELECTRODE = re.compile(r"(fp|af|f|ft|fc|t|c|tp|cp|p|po|o|i)(z|[1-9]|10)|[am][12]")
_PREFIX = re.compile(r"^eeg[\s_:-]+")
_REFERENCE = re.compile(r"[\s_-]+(ref\d?|le|ar|avg|av)$")


def make_unique(names: Iterable[str]) -> list[str]:
    """Keep the first use of each name and number the others: ``Cz``, ``Cz#2``."""
    names = [str(name) for name in names]
    taken = set(names)
    if len(taken) == len(names):
        return names
    counts: dict[str, int] = {}
    unique = []
    for name in names:
        if name in counts:
            stem = name
            while name in taken:
                counts[stem] += 1
                name = f"{stem}#{counts[stem]}"
            taken.add(name)
        else:
            counts[name] = 1
        unique.append(name)
    return unique


def default_names(n_channels: int) -> list[str]:
    """Name channels by position."""
    return [f"ch{index}" for index in range(n_channels)]


def channel_key(name: str) -> str:
    """Reduce a label to its electrodes: ``EEG T3-Ref``, ``T7..`` and ``t7`` all give ``t7``."""
    key = _REFERENCE.sub("", _PREFIX.sub("", name.strip().lower()).rstrip(". "))
    electrodes = (part.strip(". ") for part in key.split("-"))
    return "-".join(_RENAMED.get(electrode, electrode) for electrode in electrodes)


def is_electrode(name: str) -> bool:
    """Tell whether a label names a site of the 10-10 system, or a pair of them."""
    return all(_ELECTRODE.fullmatch(site) for site in channel_key(name).split("-"))


def matching_channels(wanted: str, ch_names: Sequence[str]) -> list[int]:
    """Return the positions of ``wanted``: exact matches if any, else those of `channel_key`."""
    exact = [index for index, name in enumerate(ch_names) if name == wanted]
    key = channel_key(wanted)
    return exact or [index for index, name in enumerate(ch_names) if channel_key(name) == key]


def find_channel(wanted: str, ch_names: Sequence[str]) -> int:
    """Return the position of one channel, or raise if there is none or more than one."""
    found = matching_channels(wanted, ch_names)
    if not found:
        raise ValueError(f"No channel is named {wanted!r}. Choose from {', '.join(ch_names)}.")
    if len(found) > 1:
        matches = ", ".join(repr(ch_names[index]) for index in found)
        raise ValueError(f"Channel {wanted!r} matches {matches}. Give one exact, unique name.")
    return found[0]


def same_channels(first: Sequence[str], second: Sequence[str]) -> bool:
    """Tell whether two lists name the same electrodes in the same order."""
    return list(first) == list(second) or [*map(channel_key, first)] == [*map(channel_key, second)]


def some(count: int, noun: str) -> str:
    """Write a count with its noun: ``1 event``, ``2 events``."""
    return f"{count} {noun}{'s' * (count != 1)}"
