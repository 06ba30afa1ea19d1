"""Text as people and spreadsheets save it: encodings, cells and the spelling of numbers."""

import codecs
import csv
import re
import unicodedata
from pathlib import Path
from typing import Any

from skeeg._basics.optional import require
from skeeg.dsp._arrays import Array
from skeeg.io._source import warn

# In order of preference. A space stands for any run of white space.
DELIMITERS = ("\t", ";", "|", ",", " ")
MISSING = ("", "nan", "-nan", "na", "n/a", "#n/a", "<na>", "null", "none", "-", "?")

_MARKS = (
    (codecs.BOM_UTF32_LE, "utf-32"),
    (codecs.BOM_UTF32_BE, "utf-32"),
    (codecs.BOM_UTF16_LE, "utf-16"),
    (codecs.BOM_UTF16_BE, "utf-16"),
)
_TYPOGRAPHY = str.maketrans({"\u2212": "-", "\xa0": " ", "\u202f": " ", "\ufeff": None})
_COMMENT = re.compile(r'\s*"?(%|#(?![A-Z/0]+[!?]|N/A)|//)')
_PLAIN = r"[+-]?(?:(?:\d+[.,]?\d*|[.,]\d+)(?:[eE][+-]?\d+)?|[iI]nf)"
_GROUPED = r"[+-]?[1-9]\d{0,2}(?:%s\d{3})+(?:%s\d*)?"
_COMMA_GROUPS, _DOT_GROUPS = _GROUPED % (",", r"\."), _GROUPED % (r"\.", ",")
_SPACE_GROUPS = _GROUPED % ("[ '\u2019]", "[.,]")
_NUMBER = re.compile("|".join([_PLAIN, _COMMA_GROUPS, _DOT_GROUPS, _SPACE_GROUPS]))


def read_text(path: Path) -> str:
    """Decode a file by its byte-order mark, else as UTF-8, else as Windows-1252."""
    data = path.read_bytes()
    encoding = next((name for mark, name in _MARKS if data.startswith(mark)), "utf-8")
    if encoding == "utf-8":
        even, odd = data[0:200:2].count(0), data[1:200:2].count(0)
        if abs(even - odd) > len(data[:200]) / 4:  # UTF-16 without a mark: ASCII is half zeros.
            encoding = "utf-16-be" if even > odd else "utf-16-le"
    try:
        text = data.decode(encoding)
    except UnicodeDecodeError:
        text = _mend(path, data) if encoding == "utf-8" else data.decode(encoding, "replace")
    text = text.rstrip("\0\x1a")
    if "\0" in text:
        raise ValueError(
            "This is neither a text table nor a .edf, .bdf, .vhdr, .set or .fif file. Unpack an "
            "archive, save a workbook as CSV, and open .eeg or .fdt data by its .vhdr or .set."
        )
    if not text.isascii():
        text = unicodedata.normalize("NFC", text).translate(_TYPOGRAPHY)
    if not text.strip():
        raise ValueError("The file is empty.")
    return re.sub(r"\r+\n|\r", "\n", text) if "\r" in text else text


def _mend(path: Path, data: bytes) -> str:
    """Read the bytes that are not UTF-8 as Windows-1252, and warn if that gives no Latin words."""
    text = re.sub(
        "[\udc80-\udcff]+",
        lambda run: run[0].encode("utf-8", "surrogateescape").decode("cp1252", "replace"),
        data.decode("utf-8", "surrogateescape"),
    )
    if "\0" not in text and (garbled := re.search(r"[^\0-\x7f]{3,}", text)):
        warn(path, f"Text such as {garbled[0][:20]!r} may be garbled. Save the file as UTF-8.")
    return text


def is_comment(line: str) -> bool:
    """Tell whether a line is a comment. A spreadsheet's ``#N/A`` or ``#DIV/0!`` is a cell."""
    return bool(_COMMENT.match(line))


def split_cells(line: str, delimiter: str) -> list[str]:
    """Split one line into trimmed cells."""
    if '"' not in line:
        cells = line.split(None if delimiter == " " else delimiter)
    else:
        try:
            line = line.strip() if delimiter == " " else line
            cells = next(csv.reader([line], delimiter=delimiter, skipinitialspace=True))
        except csv.Error:  # A cell too long to be one: this is not the delimiter.
            cells = [line]
    return [cell.strip() for cell in cells]


def is_number(cell: str) -> bool:
    """Tell whether a cell is a number, with a decimal point or comma."""
    return bool(_NUMBER.fullmatch(cell))


def to_numbers(column: Any, name: str) -> Array:
    """Convert a pandas column, indexed by line number, to floats. Empty cells become NaN."""
    if column.dtype.kind in "iuf":
        return column.to_numpy(float)
    cells = column.fillna("").astype(str).str.strip()
    cells = cells[~cells.str.lower().isin(MISSING)]
    wrong = cells[~cells.str.fullmatch(_NUMBER.pattern)]
    if len(wrong):
        raise ValueError(
            f"Line {wrong.index[0]} has {wrong.iloc[0][:40]!r} in column {name!r}, which is not a "
            "number. Correct the cell, empty it, or delete the line."
        )
    cells = cells.str.replace("[ '\u2019]", "", regex=True)
    commas, dots = (cells[cells.str.contains(mark, regex=False)] for mark in ",.")
    if len(commas):
        grouping = commas.str.fullmatch(_COMMA_GROUPS).all()
        if grouping and (len(dots) or (commas.str.count(",") > 1).any()):
            cells = cells.str.replace(",", "")
        elif grouping and len(commas) < len(cells):
            raise ValueError(
                f"Line {commas.index[0]} has {commas.iloc[0]!r} in column {name!r}: the comma may "
                "mark decimals or thousands. Save the table without thousands separators."
            )
        elif dots.str.fullmatch(_DOT_GROUPS).all():
            cells = cells.str.replace(".", "")
    elif (dots.str.count(r"\.") > 1).any() and dots.str.fullmatch(_DOT_GROUPS).all():
        cells = cells.str.replace(".", "")
    mixed = cells[cells.str.count("[.,]") > 1]
    if len(mixed):
        raise ValueError(
            f"Column {name!r} mixes ways of writing numbers, as on line {mixed.index[0]}. "
            "Save the table without thousands separators."
        )
    values = [float(cell.replace(",", ".")) for cell in cells.tolist()]
    series = require("pandas", "io").Series(values, cells.index, float)
    return series.reindex(column.index).to_numpy()
