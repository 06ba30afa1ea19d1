"""Find the table in a text file: its delimiter, its header and its rows of numbers."""

import io
import re
from dataclasses import dataclass
from pathlib import Path
from typing import Any

import numpy as np

from skeeg._basics.optional import require
from skeeg.io._channels import is_eeg, is_unit
from skeeg.io._source import warn
from skeeg.io._text import DELIMITERS, MISSING, is_comment, is_number, split_cells

_RULE = re.compile(r"[-=:+\s,;|]+")
_SAMPLED_LINES = 200
_MOST_COLUMNS_IN_A_SHORT_TABLE = 256
_NO_DELIMITER = "\x1f"


@dataclass(frozen=True)
class Grid:
    """A table whose columns are not yet understood."""

    preamble: str  # Everything above the first row of numbers.
    header: list[str] | None
    cells: Any  # A DataFrame indexed by line number, with columns numbered from 0.
    widths: Any  # The number of cells on each of those lines.
    usual_width: int
    blank_lines: list[int]  # Empty rows that may equally be missing samples.


def read_grid(path: Path, text: str) -> Grid:
    """Split a file's text into preamble, header and cells."""
    pd = require("pandas", "io")
    lines = text.split("\n")
    filled = [n for n, line in enumerate(lines) if line.strip(" \t,;|") and not is_comment(line)]
    sample = [lines[n] for n in filled[:_SAMPLED_LINES]]
    delimiter = _find_delimiter(sample)
    first = _first_row(path, [split_cells(line, delimiter) for line in sample])
    rows = filled[first:]

    body = [lines[n] for n in rows]
    widths = np.array([_width(line, delimiter) for line in body])
    counts = np.bincount(widths)
    usual = int(np.flatnonzero(counts == counts.max())[-1])
    if usual > max(len(rows), _MOST_COLUMNS_IN_A_SHORT_TABLE):
        raise ValueError(
            f"The table has {len(rows)} rows of {usual} columns. It needs a row a sample and a "
            "column a channel: transpose it."
        )
    if len(rows) < 2:
        raise ValueError("The file holds no rows of numbers, or only one, so no signals.")
    if widths.max() > 2 * usual + _MOST_COLUMNS_IN_A_SHORT_TABLE:
        raise ValueError(f"Line {rows[widths.argmax()] + 1} has far more cells than the others.")
    header = _find_header(lines[: rows[0]], delimiter, usual)
    cells = pd.read_csv(
        io.BytesIO("\n".join(body).encode()),
        sep=r"\s+" if delimiter == " " else delimiter,
        names=range(max(widths.max(), len(header or ()))),
        index_col=False,
        skipinitialspace=True,
        skip_blank_lines=False,
        keep_default_na=False,
        na_values=["", "nan", "NaN"],
        low_memory=False,
    )
    if len(cells) != len(rows):
        raise ValueError("A quoted cell runs over several lines. Remove its line breaks.")
    cells.index = np.add(rows, 1)
    blank = _doubtful_blanks(lines, rows, delimiter)
    preamble = "\n".join(lines[: rows[0]])
    return Grid(preamble, header, cells, pd.Series(widths, cells.index), usual, blank)


def _width(line: str, delimiter: str) -> int:
    quick = '"' not in line and delimiter != " "
    return line.count(delimiter) + 1 if quick else len(split_cells(line, delimiter))


def _find_delimiter(sample: list[str]) -> str:
    """Choose the delimiter that splits the later lines into the purest numbers."""
    later = sample[len(sample) // 2 :]
    best, best_score = _NO_DELIMITER, 0.0
    for delimiter in DELIMITERS:
        rows = [split_cells(line, delimiter) for line in later]
        cells = [cell for row in rows for cell in row if cell.lower() not in MISSING]
        if cells and 2 * sum(len(row) > 1 for row in rows) >= len(rows):
            score = sum(map(is_number, cells)) / len(cells)
            if score > best_score:
                best, best_score = delimiter, score
    if best == "," and all(is_number(line.strip()) for line in later[:-1] or later):
        return "," if _is_two_columns(sample) else _NO_DELIMITER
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


def _doubtful_blanks(lines: list[str], rows: list[int], delimiter: str) -> list[int]:
    """Return the empty lines among the rows that have as many cells as a sample has."""
    if set(np.diff(rows)) == {2} and len(rows) > 2:  # Double spacing.
        return []
    between = sorted(set(range(rows[0], rows[-1])).difference(rows))
    return [
        n + 1
        for n in between
        if not is_comment(lines[n])
        and (delimiter == _NO_DELIMITER or (delimiter != " " and delimiter in lines[n]))
    ]
