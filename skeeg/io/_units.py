"""What turns a channel's values into µV: by the file, by the caller, and as the values allow."""

import numpy as np

from skeeg.io._channels import (
    Channel,
    Peek,
    is_body_voltage,
    is_eeg,
    is_other_unit,
    microvolts,
)
from skeeg.io._source import listed

_SMALLEST_EEG = 0.01  # µV, peak to peak
_LARGEST_EEG = 2e5  # µV, standard deviation: more than an EEG amplifier's whole range


def _size(channel: Channel, unit: float | None, assume_microvolts: bool) -> float | None:
    """Return the µV in one of a channel's values, or None if it is to be left as it is."""
    if channel.kind == "stim" or is_other_unit(channel.unit):
        return None
    if size := microvolts(channel.unit):
        return size
    given = unit or (1.0 if assume_microvolts and not channel.unit else None)
    if channel.is_other:
        return given if is_body_voltage(channel.label) else None
    if given is None and (is_eeg(channel.label) or not channel.unit):
        raise ValueError(
            f"The unit of channel {channel.label!r} is {channel.unit!r}, not a voltage. "
            "Say what it is with unit='uV', 'mV' or 'V', or leave it out with channels."
        )
    return given


def unit_sizes(
    picked: dict[int, Channel], peek: Peek, unit: float | None, assume_microvolts: bool
) -> tuple[list[float | None], str]:
    """Return `_size` of each channel, and what there is to say about their units."""
    sizes = {index: _size(channel, unit, assume_microvolts) for index, channel in picked.items()}
    eeg = {i: size for i, size in sizes.items() if size and not picked[i].is_other}
    stated = {microvolts(channel.unit) for channel in picked.values()}
    if unit is not None:
        if None not in stated and stated != {unit}:
            if not _implausible(eeg, peek):
                raise ValueError("The file states another unit than the one given. Leave unit out.")
            sizes.update(dict.fromkeys(eeg, unit))
        return list(sizes.values()), ""
    unknown = [
        f"{channel.label!r} ({channel.unit!r})"
        for index, channel in picked.items()
        if not (sizes[index] or channel.is_other or is_other_unit(channel.unit))
    ]
    note = f"Not converted to µV, since the unit is unknown: {listed(unknown)}. Give it with unit."
    return list(sizes.values()), note if unknown else _implausible(eeg, peek)


def _implausible(sizes: dict[int, float], peek: Peek) -> str:
    """Return a sentence if the values, as µV, cannot be EEG. A few channels stand for all."""
    spans, spreads = [], []
    for index in list(sizes)[:: max(len(sizes) // 4, 1)]:
        values = peek(index)
        with np.errstate(over="ignore", invalid="ignore"):
            values = values[np.isfinite(values)] * sizes[index]
            if len(values) and np.ptp(values):
                spans.append(np.ptp(values))
                spreads.append(values.std() if len(values) > 16 else 0)
    if spans and max(spans) < _SMALLEST_EEG:
        return "The values are tiny for µV. If they are volts, pass unit='V'; if not, 'uV'."
    if spreads and min(spreads) > _LARGEST_EEG:
        return (
            f"The values are too large for EEG: they vary by {min(spreads) / 1e6:.3g} V. If the "
            "file's numbers are µV, pass unit='uV'."
        )
    return ""
