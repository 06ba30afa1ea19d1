"""What is known of the tables that devices write. A new device is a new row.

The sources are BrainFlow's ``brainflow_boards.cpp``, the OpenBCI GUI's ``PacketLossTracker``,
muselsl's ``record.py`` and ``muse.py``, and the EmotivPRO manual's page on CSV files.
"""

import re
from collections.abc import Sequence
from dataclasses import dataclass

# The number of each sample in a Ganglion's cycle: firmware 3 and then 2, with the accelerometer on
# and off. Under firmware 2, packet 0 holds one sample.
_GANGLION = (
    sorted([*range(100)] * 2),
    sorted([*range(100, 200)] * 2),
    [0, *sorted([*range(1, 101)] * 2)],
    [0, *sorted([*range(101, 201)] * 2)],
)


@dataclass(frozen=True)
class Device:
    """One device's rules. The default is a plain table, of which nothing is known."""

    name: str = ""
    rates: tuple[float, ...] = ()  # The nominal ones, in Hz.
    packet: int = 1  # Samples that arrive, or are lost, together.
    pairs: Sequence[Sequence[int]] = ()  # Its counter's cycles, if that numbers pairs of samples.
    # A device that writes names or a preamble:
    sign: str = ""  # A pattern that is found above its first row.
    late: str = ""  # The stem of columns that may start below the header, which then lacks them.
    notes: str = ""  # A column whose events stand on lines of their own, between the samples.
    too_slow: str = ""  # How to record every sample.
    # A device that writes only numbers:
    width: int = 0
    eeg: Sequence[int] = ()
    counter: int | None = None


PLAIN = Device()
OPENBCI = Device("OpenBCI GUI", sign=r"OpenBCI|EXG Channel 0", pairs=_GANGLION)
# Without a clock, it is known by its width and by its counter alone.
UNICORN = Device("Unicorn Recorder", width=17, eeg=range(8), counter=15)

_SIGNED = (
    OPENBCI,
    Device("muselsl", (256,), 12, sign=r"(?i)timestamps\W+TP9\W+AF7\W+AF8\W+TP10", late="Marker"),
    Device(
        "Mind Monitor",
        (220, 256, 500),
        12,
        sign=r"(?i)\bRAW_TP9\b|\bElements\W*\Z",
        notes="Elements",
        too_slow=" In Mind Monitor, set the recording interval to 'Constant'.",
    ),
)

# BrainFlow writes no header, and ends each row with its time and a marker. Boards that share width
# and rate but differ in layout, as those of 12 columns at 250 Hz do, are left out.
_BRAINFLOW = (
    Device("Ganglion", (200,), 2, _GANGLION, width=15, eeg=range(1, 5), counter=0),
    Device("Ganglion with WiFi", (1600,), width=25, eeg=range(1, 5), counter=0),
    Device("Cyton", (250, 1000), width=24, eeg=range(1, 9), counter=0),
    Device("Cyton with Daisy", (125, 250, 1000), width=32, eeg=range(1, 17), counter=0),
    Device("Muse 2016", (256,), 12, width=7, eeg=range(1, 5), counter=0),
    Device("Muse 2 or S", (256,), 12, width=8, eeg=range(1, 5), counter=0),
    Device("BrainBit or Explore", (250,), width=8, eeg=range(1, 5), counter=0),
    Device("Enophone", (250,), width=7, eeg=range(1, 5), counter=0),
    Device("Crown", (256,), width=12, eeg=range(1, 9), counter=0),
    Device("Unicorn", (250,), width=19, eeg=range(8), counter=15),
    Device("FreeEEG32", (512,), width=35, eeg=range(1, 33), counter=0),
)


def signed_device(preamble: str) -> Device:
    """Return the device that leaves its sign in the text above the numbers."""
    return next((device for device in _SIGNED if re.search(device.sign, preamble)), PLAIN)


def brainflow_boards(width: int) -> list[Device]:
    """Return the boards that write this many columns. They agree on their counter."""
    return [board for board in _BRAINFLOW if board.width == width]
