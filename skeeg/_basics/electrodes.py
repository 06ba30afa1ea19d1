"""The electrodes of the 10-20, 10-10 and 10-5 systems: their spelling and their sides."""

import re
from collections import Counter
from collections.abc import Sequence

from skeeg._basics.names import channel_key

_ROWS = (
    "N NFp Fp AFp AF AFF F FFT FFC FT FC FTT FCC T C TTP CCP TP CP TPP CPP P PPO PO POO O OI I A M"
)
_SPELLING = {row.lower(): row for row in _ROWS.split()}
_ELECTRODE = re.compile(rf"({'|'.join(_SPELLING)})(z|10|[1-9])(h?)")
_EARS = ("a1", "a2", "m1", "m2")


def standard_spellings(ch_names: Sequence[str]) -> list[str]:
    """Spell channels as the 10-5 system does: ``Fc5.`` is ``FC5`` and ``EEG T3-Ref`` is ``T7``.

    Other names, and those that would become the same, lose only the dots that pad EDF labels.
    """
    own = [name.rstrip(". ") for name in ch_names]
    spelt = [_spell(name) for name in own]
    counts = Counter(spelt)
    return [new if counts[new] == 1 else old for new, old in zip(spelt, own, strict=True)]


def sites(ch_names: Sequence[str]) -> list[list[str]]:
    """Give the keys of each channel's electrodes, less an ear or a reference that all share."""
    keys = [channel_key(name).split("-") for name in ch_names]
    shared = len({tuple(key[1:]) for key in keys}) == 1
    return [key[:1] if shared or key[-1] in _EARS else key for key in keys]


def mirror_pairs(ch_names: Sequence[str]) -> list[tuple[int, int]]:
    """Find the positions of each left channel and of its mirror image on the right."""
    places = [frozenset(site) for site in sites(ch_names)]
    pairs = []
    for left, place in enumerate(places):
        image = frozenset(map(_on_the_right, place))
        if "" not in image and image != place and image in places and place not in places[:left]:
            pairs.append((left, places.index(image)))
    return pairs


def _spell(name: str) -> str:
    found = [_ELECTRODE.fullmatch(key) for key in channel_key(name).split("-")]
    if not all(found):
        return name
    return "-".join(_SPELLING[match[1]] + match[2] + match[3] for match in found if match)


def _on_the_right(key: str) -> str:
    """Mirror a scalp electrode of the left (odd numbers) or the midline; "" for any other."""
    match = _ELECTRODE.fullmatch(key)
    if match is None or key in _EARS:
        return ""
    row, number, half = match.groups()
    if number == "z":
        return key
    return f"{row}{int(number) + 1}{half}" if int(number) % 2 else ""
