"""What the top of a text file says of its table: delimiter, header and first row of numbers."""

import re
from collections.abc import Iterable
from dataclasses import dataclass
from pathlib import Path

from skeeg.io._channels import is_eeg, is_unit
from skeeg.io._source import warn
from skeeg.io._text import (
    DELIMITERS,
    MISSING,
    is_comment,
    is_number,
    may_have_thousands_point,
    shows_decimal_comma,
    split_cells,
)

NO_DELIMITER = "\x1f"

_SAMPLED_LINES = 200
_RULE = re.compile(r"[-=:+\s,;|]+")
_EVENT_LIST = re.compile(
    r"^\W*onset\W+duration\b|^Number of Seizures|^Registration start time"
    r"|^channel\W+start_time\W+stop_time|^version = tse_",
    re.IGNORECASE | re.MULTILINE,
)
_ARFF_ATTRIBUTE = re.compile(r"""\s*@attribute\s+('[^']*'|"[^"]*"|[^\s{]+)\s*(.*)""", re.IGNORECASE)


@dataclass(frozen=True)
class Head:
    """How a table is written. The default is that of an array, which has no text."""

    above: tuple[str, ...] = ()  # The lines above the first row of numbers.
    header: list[str] | None = None
    delimiter: str = NO_DELIMITER
    width: int = 1  # The usual number of cells in the first rows.
    decimal_comma: bool = False
    classes: tuple[int, ...] = ()  # Columns that the file declares to hold classes.
    single_quotes: bool = False

    @property
    def preamble(self) -> str:
        """The text above the first row of numbers."""
        return "\n".join(self.above)


def is_row(line: str) -> bool:
    """Tell whether a line has something in its cells."""
    return bool(line.strip(" \t,;|")) and not is_comment(line)


def read_head(path: Path, lines: Iterable[str]) -> Head:
    """Read as many of a file's first lines as it takes to tell how its table is written."""
    top: list[str] = []
    filled: list[int] = []
    for line in lines:
        filled += [len(top)] * (is_row(line) and not line.lstrip().startswith("@"))
        top.append(line)
        if len(filled) == _SAMPLED_LINES:
            break
    if _EVENT_LIST.search("\n".join(top)[:10_000]):
        raise ValueError("The file holds no signals, only events. Read it with read_events.")
    if any(line.strip().lower().startswith("@relation") for line in top):
        return _arff_head(top)
    sample = [top[n] for n in filled]
    delimiter = _find_delimiter(sample)
    rows = [split_cells(line, delimiter) for line in sample]
    first = _first_row(path, rows)
    above, rows = top[: filled[first]], rows[first:]
    widths = [len(row) for row in rows]
    width = max(set(widths), key=lambda width: (widths.count(width), width))
    comma = any(shows_decimal_comma(cell) for row in rows for cell in row)
    pointed = [cell for row in rows for cell in row if "." in cell and is_number(cell)]
    if (
        delimiter == ";"
        and not comma
        and len(pointed) > 15
        and all(map(may_have_thousands_point, pointed))
    ):
        warn(
            path,
            f"Numbers such as {pointed[0]} are read with a decimal point. If it marks thousands, "
            "as it may beside semicolons, save the table without thousands separators.",
        )
    return Head(tuple(above), _find_header(above, delimiter, width), delimiter, width, comma)


def _arff_head(top: list[str]) -> Head:
    """Take the columns from the attributes of an ARFF file. Nominal ones hold classes."""
    end = next((n for n, line in enumerate(top, 1) if line.strip().lower().startswith("@data")), 0)
    found = [parts for line in top[:end] if (parts := _ARFF_ATTRIBUTE.match(line))]
    if not found:
        raise ValueError("The ARFF file has no @attribute lines, or no @data line below them.")
    if any(parts[2].lower().startswith("relational") for parts in found) or any(
        line.lstrip().startswith("{") for line in top[end:]
    ):
        raise ValueError(
            "The ARFF file is sparse or relational. It needs a row a sample, with every value. "
            "Load it another way, and pass one recording to Recording(data, sfreq)."
        )
    return Head(
        tuple(top[:end]),
        [parts[1].strip("'\"") for parts in found],
        _find_delimiter([*filter(is_row, top[end:])]) if "," not in "".join(top[end:]) else ",",
        len(found),
        classes=tuple(index for index, parts in enumerate(found) if parts[2].startswith("{")),
        single_quotes=True,
    )


def _find_delimiter(sample: list[str]) -> str:
    """Choose the delimiter that splits the later lines into the purest numbers."""
    later = sample[len(sample) // 2 :]
    best, best_score = NO_DELIMITER, 0.0
    for delimiter in DELIMITERS:
        rows = [split_cells(line, delimiter) for line in later]
        cells = [cell for row in rows for cell in row if cell.lower() not in MISSING]
        if cells and 2 * sum(len(row) > 1 for row in rows) >= len(rows):
            score = sum(map(is_number, cells)) / len(cells)
            if score > best_score:
                best, best_score = delimiter, score
    if best == "," and all(is_number(line.strip()) for line in later[:-1] or later):
        return "," if _is_two_columns(sample) else NO_DELIMITER
    return best


def _is_two_columns(sample: list[str]) -> bool:
    """Tell two columns of whole numbers from one with decimal commas: both read ``12,5``."""
    numbers = [line.strip() for line in sample if is_number(line.strip())]
    if any(re.search(r"^-0,|,0\d", number) or "," not in number for number in numbers):
        return False
    titles = [line for line in sample[: len(sample) // 2] if not is_number(line.strip())]
    if titles:
        return len(split_cells(titles[-1], ",")) > 1
    raise ValueError(
        f"{numbers[0]!r} may be two whole numbers or one with a decimal comma. Add a first line "
        "that names the columns."
    )


def _first_row(path: Path, rows: list[list[str]]) -> int:
    """Return the position of the first row that holds numbers where the later ones do."""
    later = rows[len(rows) // 2 :]
    numeric = {index for row in later for index, cell in enumerate(row) if is_number(cell)}
    for position, row in enumerate(rows):
        cells = [cell for index, cell in enumerate(row) if index in numeric]
        numbers = sum(map(is_number, cells))
        texts = sum(not is_number(cell) and cell.lower() not in MISSING for cell in cells)
        missing = cells and not texts and len(row) >= len(later[0])
        if numbers > texts or (missing and not _RULE.fullmatch("".join(row))):
            if position and not any(row):
                warn(path, "The empty cell above the numbers is read as a missing sample.")
            return position + _numbers_the_columns(path, row, rows[position + 1 :])
    raise ValueError("The file holds no rows of numbers, so no signals.")


def _numbers_the_columns(path: Path, row: list[str], below: list[list[str]]) -> bool:
    """Tell whether a row is the header 0, 1, 2, ... that pandas gives unnamed columns."""
    named = not is_number(row[0])
    numbers = row[named:]
    counts = [[str(n + start) for n in range(len(numbers))] for start in (0, 1)]
    if not numbers or not below or numbers not in counts:
        return False
    if named:
        return is_number(below[0][0])
    fractions = all(re.search("[.,]", cell) for cell in below[0])
    if len(row) > 2 and fractions:
        return True
    if row[0] == "0" and (len(row) > 1 or fractions):
        warn(path, f"The first row, {', '.join(row)}, is read as a sample. Is it a header?")
    return False


def _find_header(above: list[str], delimiter: str, width: int) -> list[str] | None:
    """Return the column names on the last line above the numbers, with any row of units added."""
    above = [line for line in above if line and not _RULE.fullmatch(line)]
    plain = [line for line in above if not is_comment(line)]
    if not plain:  # NumPy writes its header as a comment.
        names = split_cells(above[-1].lstrip("#%/ "), delimiter) if above else []
        prose = not names or re.search("[=:]", above[-1]) or (width == 1 and " " in names[0])
        return names if len(names) == width and not prose else None
    names = split_cells(plain[-1], delimiter)
    if len(names) == width and any(map(_is_value, names)):
        raise ValueError(f"The line {plain[-1][:60]!r} is neither a header nor a row of numbers.")
    top = split_cells(plain[-2], delimiter) if len(plain) > 1 else []
    if len(top) == len(names) and _are_units(names, top):
        units = [unit.strip("[]()") for unit in names]
        return [
            f"{name} ({unit})" if is_unit(unit) else name
            for name, unit in zip(top, units, strict=True)
        ]
    if width == 1:
        *rest, last = names[0].split() or [""]
        phrase = bool(rest) and not is_eeg(names[0]) and not is_unit(last)
        title = phrase or bool(re.search(r"\w[:=]", names[0]))
    else:
        title = bool(names[0]) and not any(names[1:]) and (width > 2 or len(names) == 1)
    return None if title or "labels:" in plain[-1] else names


def _is_value(cell: str) -> bool:
    """Tell whether a cell is a fraction or a spreadsheet's error, and so names no column."""
    return bool(re.fullmatch(r"#[A-Z/0]+[!?]|\W*\d*[^\w\s+:/-]\d+\W*|-\d+", cell))


def _are_units(cells: list[str], above: list[str]) -> bool:
    """Tell whether a row says less of what its columns are than the row above it does."""
    if 2 * sum(map(is_unit, cells)) >= sum(map(bool, cells)):
        return True
    return any(map(is_eeg, above)) and not any(map(is_eeg, cells)) and all(above[1:])
