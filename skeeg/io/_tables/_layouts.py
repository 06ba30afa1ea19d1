"""What each column of a table is: a signal, a clock, a counter, or events."""

import re
from dataclasses import dataclass, field, replace

import numpy as np

from skeeg._basics.names import default_names
from skeeg._basics.writing import undo_spreadsheet_safe
from skeeg.io import _channels
from skeeg.io._channels import Channel
from skeeg.io._tables import _devices
from skeeg.io._tables._devices import Device
from skeeg.io._tables._grid import Grid

CLOCK, COUNTER, MARKER, STATE = "a clock", "a counter", "a marker column", "a class column"
HARDWARE_MARKER, MADE_UP = "a column of hardware markers", "a flag for interpolated samples"

# These match a label's words, joined up.
_ROLES = {
    CLOCK: r"(unix|lsl|original|elapsed|date)?time(stamps?)?\w{0,12}|t|ts|sec(ond)?s?|ms",
    COUNTER: r"(eeg|sample|packet|package)?(index|idx|counter|num|number|no)|samples?|n"
    r"|(sample|packet|package|seq|sequence)(id|count|nr|num|number|no)?",
    MARKER: r"markers?(channel|valueint)?|trigger|stim(ulus)?|events?(id)?|annotations?|elements",
    STATE: r"class|labels?|target|(sleep)?stage|(eye)?state|condition|eyedetection|seizure",
    HARDWARE_MARKER: r"(eeg)?markerhardware",
    MADE_UP: r"(eeg)?interpolated",
    "a fact about the person": r"age|sex|gender",
}
_UNIT = re.compile(r"(.+?)(?:\s*[(\[]([^()]+)[)\]]|(?: in |[_ /.-])([^_ /.-]{2,}|(?<![.-])V))")
# The first OpenBCI GUIs state no number of channels, and may add three accelerometer columns.
_OPENBCI_CHANNELS = {4: 4, 7: 4, 8: 8, 11: 8, 16: 16, 19: 16}


@dataclass(frozen=True)
class Layout:
    """The labels and units of the columns, and the roles of those that are not signals."""

    labels: list[str]
    units: list[str]
    roles: dict[int, str]
    device: Device = _devices.PLAIN
    named: bool = True  # False if the labels are only positions.
    ragged: bool = False  # True if the columns after the EEG may come and go.
    boards: list[Device] = field(default_factory=list)  # Those that the rate must tell apart.

    def having(self, *roles: str) -> list[int]:
        """Return the columns that have any of these roles, role by role."""
        return [
            index for role in roles for index in sorted(self.roles) if self.roles[index] == role
        ]

    def at_rate(self, rate: float | None) -> "Layout":
        """Return the layout with the board that samples at about this rate as its device."""
        for board in self.boards:
            for nominal in board.rates:
                if rate and abs(rate / nominal - 1) < 0.011:
                    return replace(self, device=replace(board, rates=(nominal,)))
        return self


def find_layout(grid: Grid) -> Layout:
    """Name the columns from the header, or from what the device is known to write."""
    header, preamble = grid.head.header, grid.head.preamble
    if listed := re.search(r"labels:\s*([^,;\t\n]+)", preamble):  # Emotiv TestBench
        header = header or listed[1].split()
    used = [index for index, cells in grid.cells.items() if cells.notna().any()]
    width = min(grid.usual_width, max(used, default=0) + 1)
    device = _devices.signed_device(preamble)
    if header is None:
        return _unnamed_layout(grid, width, device)
    if device.late and grid.widths.iloc[0] == len(header) and grid.widths.is_monotonic_increasing:
        header = header + [
            f"{device.late}{n}" for n in range(int(grid.widths.iloc[-1]) - len(header))
        ]
    if len(header) == width - 1 and _rises(grid, 0):  # R leaves its row names unnamed.
        header = ["", *header]
    if len(header) < width:
        raise ValueError(
            f"The header has {len(header)} names, but the rows have {width} cells. Name every "
            "column; if the numbers hold commas, separate the cells by semicolons."
        )
    labels, units = map(list, zip(*map(_split_unit, header), strict=True))
    for index in used:
        if index < len(labels) and re.fullmatch(r"(Unnamed: \d+)?", labels[index]):
            if _is_clock(grid, index):
                labels[index] = "time"
            elif grid.is_numeric(index):
                labels[index] = "index" if _rises(grid, index) else f"ch{index}"
    roles = dict.fromkeys(grid.head.classes, STATE)
    for index, label in enumerate(labels):
        if (role := _role(label)) and (label != "T" or _rises(grid, index)):
            roles[index] = role
    return Layout(labels, units, roles, device)


def _role(label: str) -> str:
    if re.search(r"\d", label) and _channels.is_eeg(label):  # T7 is not a time.
        return ""
    joined = "".join(_channels.words(label))
    return next((role for role, words in _ROLES.items() if re.fullmatch(words, joined)), "")


def _split_unit(name: str) -> tuple[str, str]:
    name = undo_spreadsheet_safe(name)
    if parts := _UNIT.fullmatch(name):
        unit = parts[2] or parts[3]
        if _channels.is_unit(unit):
            return parts[1], unit
    return name, name if _channels.seconds(name) else ""


def _unnamed_layout(grid: Grid, width: int, device: Device) -> Layout:
    columns = range(width if width > 1 else 0)
    roles = {index: CLOCK for index in columns if _is_clock(grid, index)}
    layout = Layout(default_names(width), [""] * width, roles, device, named=False)
    if device is _devices.OPENBCI:
        return _openbci_layout(grid, layout)
    if width > 3 and list(roles) == [width - 2]:  # As BrainFlow writes.
        boards = _devices.brainflow_boards(width)
        roles[boards[0].counter or 0 if boards else 0] = COUNTER
        if _is_still(grid, width - 1):
            roles[width - 1], layout.labels[-1] = MARKER, "Marker"
        return replace(layout, boards=boards)
    counter = next(
        (index for index in columns if index not in roles and _counts(grid, index)), None
    )
    if not roles and (width, counter) == (_devices.UNICORN.width, _devices.UNICORN.counter):
        layout = replace(layout, device=_devices.UNICORN)
    if counter is not None:
        roles[counter] = COUNTER
    elif columns and not roles and _ticks(grid, 0):
        roles[0] = CLOCK
    return layout


def _openbci_layout(grid: Grid, layout: Layout) -> Layout:
    """Name the columns of the GUIs that write no header: a counter, the EEG, and others."""
    width, roles = len(layout.labels), {**layout.roles, 0: COUNTER}
    stated = re.search(r"Number of channels\s*=\s*(\d+)", grid.head.preamble)
    count = int(stated[1]) if stated else _OPENBCI_CHANNELS.get(width - len(roles), width)
    if count >= width:
        return replace(layout, roles=roles)
    labels = ["Sample Index", *(f"EXG Channel {n}" for n in range(count))]
    labels += [f"Other {n}" for n in range(width - len(labels))]
    return replace(layout, labels=labels, roles=roles, named=True, ragged=True)


def as_channels(grid: Grid, layout: Layout) -> list[Channel]:
    """Return the columns as `choose` takes them, with what the layout says against each."""
    device, channels = layout.device, []
    for index, (label, unit) in enumerate(zip(layout.labels, layout.units, strict=True)):
        role, doubt = layout.roles.get(index, ""), ""
        if device.eeg and index not in device.eeg:
            role = role or f"not an EEG column of the {device.name}"
        elif not role and not (layout.named and _channels.is_eeg(label)):
            if not grid.is_numeric(index):
                role = "text"
            elif not label:
                role = "empty"
        if not layout.named and not layout.boards and role != "text":
            guess = f"laid out as by the {device.name}" if device.eeg else ""
            role, doubt = "", role and (guess or f"Column {index} looks like {role}")
        kind = "eeg" if index in device.eeg else ""
        label = label if layout.named or role == MARKER else ""
        channels.append(Channel(label, unit=unit, role=role, doubt=doubt, kind=kind))
    return channels


def needs_channels(grid: Grid, layout: Layout) -> bool:
    """Tell whether an unknown device wrote the table, whose other sensors would pass for EEG."""
    stamped = any(_is_clock(grid, index) for index in layout.having(CLOCK))
    known = layout.named or layout.device.eeg
    return not known and (stamped or layout.device is _devices.OPENBCI)


def _is_clock(grid: Grid, index: int) -> bool:
    """Tell whether an unnamed column holds times of day, or Unix times from 2001 on."""
    if not grid.is_numeric(index):
        return bool(re.search(r"\d:\d\d:\d\d", str(grid.cells[index].dropna().iloc[0])))
    values = grid.glance(index)
    return len(values) > 0 and bool(np.median(values) > max(1e9, 100 * np.ptp(values)))


def _rises(grid: Grid, index: int) -> bool:
    values = grid.glance(index)
    return len(values) > 2 and bool((np.diff(values) >= 0).all() and values[-1] > values[0])


def _counts(grid: Grid, index: int) -> bool:
    """Tell whether a column steps up evenly, as a sample number does, even if it wraps."""
    steps = np.diff(grid.glance(index))
    return len(steps) > 15 and any(np.mean(steps == stride) > 0.8 for stride in (1, 2))


def _ticks(grid: Grid, index: int) -> bool:
    """Tell whether a column rises on every row, as elapsed time does."""
    steps = np.diff(grid.glance(index))
    return len(steps) > 15 and bool((steps > 0).all())


def _is_still(grid: Grid, index: int) -> bool:
    """Tell whether a column hardly changes, as no EEG does."""
    steps = np.diff(grid.glance(index))
    return len(steps) > 15 and bool(np.mean(steps != 0) < 0.05)
