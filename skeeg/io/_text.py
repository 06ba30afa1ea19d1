"""Text as people and spreadsheets save it: encodings, cells and the spelling of numbers."""

import codecs
import csv
import re
import unicodedata
from collections.abc import Generator, Iterator
from pathlib import Path
from typing import Any, TextIO

import numpy as np

from skeeg._basics.optional import require
from skeeg.dsp._arrays import Array
from skeeg.io._source import warn

# In order of preference. A space stands for any run of white space.
DELIMITERS = ("\t", ";", "|", ",", " ")
MISSING = ("", "nan", "-nan", "na", "n/a", "#n/a", "<na>", "null", "none", "-", "?")

_BLOCK = 2**18  # characters
_PADDING = "\0\x1a"
_NOT_UTF8 = re.compile("[\udc80-\udcff]+")
_NOT_TEXT = (
    "holds zero bytes, which text does not, and its name is not that of a format that skeeg reads. "
    "If MNE reads it, run raw = mne.io.read_raw(path); raw.save('copy_raw.fif'), and read the "
    "copy. Otherwise load its samples, and pass them to Recording(data, sfreq)"
)
_BINARY = {
    b"PK\3\4": "is a zip archive or a workbook. Unpack an archive, and save a workbook as CSV",
    b"\xd0\xcf\x11\xe0": "is an Office document. Save a workbook as CSV",
    b"\x1f\x8b": "is compressed with gzip. Unpack it",
    b"\x93NUMPY": "is a NumPy array. End its name with .npy",
    b"MATLAB": "is a MAT-file. End its name with .mat",
    b"PAR1": "is Parquet. Load it with table = pandas.read_parquet(path), and pass its EEG columns "
    "to Recording(table[names].T, sfreq, names)",
}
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
    return "".join(text_blocks(path))


def text_blocks(path: Path) -> Generator[str, None, None]:
    """Yield the text of `read_text` in blocks of whole lines, so that no file is held whole."""
    with path.open("rb") as file:
        start = file.read(200)
    encoding = _encoding(start)
    errors = "surrogateescape" if encoding == "utf-8" else "replace"
    empty, garbled = True, None
    with path.open(encoding=encoding, errors=errors, newline="") as file:
        for text in _whole_lines(file, start):
            if not text.isascii():
                if _NOT_UTF8.search(text):
                    text = _NOT_UTF8.sub(_as_windows_1252, text)
                    garbled = garbled or re.search(r"[^\0-\x7f]{3,20}", text)  # No Latin word.
                text = unicodedata.normalize("NFC", text).translate(_TYPOGRAPHY)
            empty = empty and not text.strip()
            yield re.sub(r"\r+\n|\r", "\n", text) if "\r" in text else text
    if empty:
        raise ValueError("The file is empty.")
    if garbled:
        warn(path, f"Text such as {garbled[0]!r} may be garbled. Save the file as UTF-8.")


def _encoding(start: bytes) -> str:
    if marked := [name for mark, name in _MARKS if start.startswith(mark)]:
        return marked[0]
    even, odd = start[::2].count(0), start[1::2].count(0)
    if abs(even - odd) > len(start) / 4:  # UTF-16 without a mark: ASCII is half zeros.
        return "utf-16-be" if even > odd else "utf-16-le"
    return "utf-8"


def _whole_lines(file: TextIO, start: bytes) -> Iterator[str]:
    """Yield blocks that end with a line, without the padding that may end a file."""
    text = ""
    while block := file.read(_BLOCK):
        text += block
        if "\0" in text.rstrip(_PADDING):
            known = (what for mark, what in _BINARY.items() if start.startswith(mark))
            raise ValueError(f"The file {next(known, _NOT_TEXT)}.")
        settled = text.rstrip("\r")  # The rest of a line ending may be in the next block.
        end = max(settled.rfind("\n"), settled.rfind("\r")) + 1
        yield text[:end]
        text = text[end:]
    yield text.rstrip(_PADDING)


def _as_windows_1252(run: re.Match[str]) -> str:
    return run[0].encode("utf-8", "surrogateescape").decode("cp1252", "replace")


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


def shows_decimal_comma(cell: str) -> bool:
    """Tell whether a cell is a number whose comma cannot mark thousands."""
    return "," in cell and is_number(cell) and not re.fullmatch(_COMMA_GROUPS, cell)


def may_have_thousands_point(cell: str) -> bool:
    """Tell whether a cell reads like ``4.329``, which is 4329 where commas mark decimals."""
    return bool(re.fullmatch(_DOT_GROUPS, cell))


def to_numbers(column: Any, name: str, decimal_comma: bool | None = None) -> Array:
    """Convert a pandas column, indexed by line number, to floats. Empty cells become NaN.

    ``decimal_comma`` says whether any cell of the table shows one. If none does, a column in which
    every cell reads like ``4,329`` is refused; if one does, so is a column of ``4.329``.
    """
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
    cells = cells.str.replace(_thousands_mark(cells, name, decimal_comma), "")
    mixed = cells[cells.str.count("[.,]") > 1]
    if len(mixed):
        raise ValueError(
            f"Column {name!r} mixes ways of writing numbers, as on line {mixed.index[0]}. "
            "Save the table without thousands separators."
        )
    values = np.fromiter(map(float, cells.str.replace(",", ".")), float, len(cells))
    series = require("pandas", "io").Series(values, cells.index, float)
    return series.reindex(column.index).to_numpy()


def _thousands_mark(cells: Any, name: str, decimal_comma: bool | None) -> str:
    """Return the mark that groups the digits of a column's numbers, or nothing."""
    commas, dots = (cells[cells.str.contains(mark, regex=False)] for mark in ",.")
    dots_may_group = len(dots) and dots.str.fullmatch(_DOT_GROUPS).all()
    if len(commas) and commas.str.fullmatch(_COMMA_GROUPS).all():
        if len(dots) or (commas.str.count(",") > 1).any():
            return ","
        doubt = "comma" if decimal_comma is False or len(commas) < len(cells) else ""
    elif dots_may_group and (len(commas) or (dots.str.count(r"\.") > 1).any()):
        return "."
    else:
        doubt = "point" if dots_may_group and decimal_comma else ""
    if doubt:
        marked = commas if len(commas) else dots
        raise ValueError(
            f"Line {marked.index[0]} has {marked.iloc[0]!r} in column {name!r}: the {doubt} may "
            "mark decimals or thousands. Save the table with decimal points and without thousands "
            "separators."
        )
    return ""
