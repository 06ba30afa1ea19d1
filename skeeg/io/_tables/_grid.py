"""The cells of a text table, read block by block into columns as narrow as their values allow."""

import io
from collections.abc import Iterator
from contextlib import closing
from dataclasses import dataclass
from pathlib import Path
from typing import Any, NamedTuple

import numpy as np
from numpy.typing import NDArray

from skeeg._basics.optional import require
from skeeg._basics.warnings import gathering
from skeeg.dsp._arrays import Array
from skeeg.io._tables._head import NO_DELIMITER, Head, is_row, read_head
from skeeg.io._tables._shapes import MOST_CHANNELS, row_a_channel
from skeeg.io._text import MISSING, is_comment, is_number, split_cells, text_blocks, to_numbers

_EMPTY = sorted({spell(word) for word in MISSING for spell in (str.lower, str.upper, str.title)})
_GLANCE = 2**16  # rows


@dataclass(frozen=True)
class Grid:
    """A table whose columns are not yet understood."""

    head: Head
    cells: Any  # A DataFrame indexed by line number, with columns numbered from 0.
    widths: Any  # The number of cells on each of those lines.
    usual_width: int
    blank_lines: list[int]  # Empty rows that may equally be missing samples.
    loading: str  # A line of Python that loads the numbers as ``rows``, for errors to quote.

    def numbers(self, index: int, name: str) -> Array:
        """Return a column as floats, or raise and name the cell that is not a number."""
        return to_numbers(self.cells[index], name, self.head.decimal_comma)

    def stored(self, index: int, name: str) -> NDArray[Any]:
        """Return a column as numbers of any type, without a copy if it was parsed as such."""
        column = self.cells[index]
        return column.to_numpy() if column.dtype.kind in "iuf" else self.numbers(index, name)

    def is_numeric(self, index: int) -> bool:
        """Tell whether a column holds mostly numbers."""
        if self.cells[index].dtype.kind in "iuf":
            return True
        cells = [str(cell).strip() for cell in self.cells[index].dropna().iloc[:50]]
        cells = [cell for cell in cells if cell.lower() not in MISSING]
        return 2 * sum(map(is_number, cells)) >= len(cells)

    def glance(self, index: int, name: str = "") -> Array:
        """Return a column's first numbers, enough to tell what it is; none if it is text."""
        if not self.is_numeric(index):
            return np.empty(0)
        values = to_numbers(
            self.cells[index].iloc[:_GLANCE], name or str(index), self.head.decimal_comma
        )
        return values[np.isfinite(values)]


class _Block(NamedTuple):
    """Some lines of a table."""

    numbers: Any  # A pandas Index of the rows' line numbers.
    rows: list[str]
    widths: NDArray[np.int64]
    blank_lines: list[int]


def read_grid(path: Path) -> Grid:
    """Split a file into preamble, header and cells."""
    pd = require("pandas", "io")
    n_lines = 1 + sum(text.count("\n") for text in text_blocks(path))
    with closing(text_blocks(path)) as top:
        head = read_head(path, (line for text in top for line in _lines(text)))
    if head.width > max(n_lines, MOST_CHANNELS):
        raise row_a_channel(head.width, _loading(head))
    with gathering():  # The first pass has warned of the encoding.
        lines, widths, blank_lines, columns = _read_numbers(path, head, n_lines)
        if texts := [index for index, column in columns.items() if column is None]:
            columns |= _read_texts(path, head, texts)
    if len(lines) > 2 and lines.equals(pd.RangeIndex(lines[0], lines[-1] + 1, 2)):
        blank_lines = []  # Double spacing.
    empty = np.broadcast_to(np.float32("nan"), len(lines))
    n_columns = max(int(widths.max()), len(head.header or ()))
    cells = {index: columns.get(index, empty)[: len(lines)] for index in range(n_columns)}
    seen, counts = np.unique(widths, return_counts=True)
    return Grid(
        head,
        pd.DataFrame(cells, lines, copy=False),
        pd.Series(widths, lines, copy=False),
        int(seen[counts == counts.max()][-1]),
        [line for line in blank_lines if lines[0] < line < lines[-1]],
        _loading(head),
    )


def _loading(head: Head) -> str:
    sep = r"r'\s+'" if head.delimiter == " " else repr(head.delimiter)
    options = f"sep={sep}, header=None" + ", decimal=','" * head.decimal_comma
    options += f", skiprows={len(head.above)}" * bool(head.above)
    return f"rows = pandas.read_csv(path, {options}).select_dtypes('number').to_numpy()"


def _read_numbers(
    path: Path, head: Head, n_lines: int
) -> tuple[Any, NDArray[Any], list[int], dict[int, Any]]:
    """Return the rows' line numbers and widths, the blank lines, and the columns not all empty.

    A column that holds any text is None: what its cells mean depends on all of them.
    """
    widths = np.empty(n_lines, np.min_scalar_type(_most_cells(head)))
    numbers, blank_lines, start = [], [], 0
    columns: dict[int, Any] = {}
    for block in _blocks(path, head):
        blank_lines += block.blank_lines
        if not block.rows:
            continue
        rows = slice(start, start + len(block.rows))
        numbers.append(block.numbers)
        widths[rows] = block.widths
        parsed = {index: cells.to_numpy() for index, cells in _parse(block, head).items()}
        for index in {*parsed, *columns}:
            values = parsed.get(index, np.full(1, np.nan))
            if values.dtype.kind not in "iuf":
                columns[index] = None
            elif index not in columns and not np.isnan(values).all():
                columns[index] = np.full(n_lines, np.float32("nan") if start else np.int8(0))
            if columns.get(index) is not None:
                columns[index] = _widened(columns[index], values)
                columns[index][rows] = values
        start = rows.stop
    if start < 2:
        raise ValueError("The file holds no rows of numbers, or only one, so no signals.")
    return numbers[0].append(numbers[1:]), widths[:start], blank_lines, columns


def _read_texts(path: Path, head: Head, wanted: list[int]) -> dict[int, Any]:
    """Return some columns as they are written."""
    parts = []
    for block in _blocks(path, head):
        if block.rows:
            present = [index for index in wanted if index < block.widths.max()]
            cells = _parse(block, head, dtype=str, usecols=present or None)
            parts.append(cells.reindex(columns=wanted))
    return {index: cells.array for index, cells in require("pandas", "io").concat(parts).items()}


def _widened(column: NDArray[Any], values: NDArray[Any]) -> NDArray[Any]:
    """Return a column in the narrowest type that also holds the new values exactly."""
    with np.errstate(all="ignore"):
        for kind in (np.int8, np.int16, np.float32):
            if np.can_cast(column.dtype, kind) and np.array_equal(
                values.astype(kind), values, equal_nan=True
            ):
                return column.astype(kind, copy=False)
    return column.astype(float, copy=False)


def _lines(text: str) -> list[str]:
    return text.removesuffix("\n").split("\n") if text else []


def _blocks(path: Path, head: Head) -> Iterator[_Block]:
    """Yield the lines below the header."""
    pd = require("pandas", "io")
    delimiter, seen = head.delimiter, 0
    for text in text_blocks(path):
        lines = _lines(text.replace("'", '"') if head.single_quotes else text)
        below = range(max(len(head.above) - seen, 0), len(lines))
        kept = [n for n in below if is_row(lines[n])]
        rows = [lines[n] for n in kept]
        # A range of line numbers takes no memory.
        numbers = pd.Index(below if len(kept) == len(below) else kept, dtype=np.int64) + seen + 1
        widths = np.array([_width(row, delimiter) for row in rows], np.int64)
        if widths.max(initial=0) > _most_cells(head):
            raise ValueError(f"Line {numbers[widths.argmax()]} has far more cells than the others.")
        others = sorted(set(below).difference(kept)) if len(kept) < len(below) else []
        blank = [n + seen + 1 for n in others if _may_be_a_sample(lines[n], delimiter)]
        yield _Block(numbers, rows, widths, blank)
        seen += len(lines)


def _most_cells(head: Head) -> int:
    return 2 * head.width + MOST_CHANNELS


def _width(line: str, delimiter: str) -> int:
    quick = '"' not in line and delimiter != " "
    return line.count(delimiter) + 1 if quick else len(split_cells(line, delimiter))


def _may_be_a_sample(line: str, delimiter: str) -> bool:
    """Tell whether an empty line has as many cells as a sample has."""
    return not is_comment(line) and (
        delimiter == NO_DELIMITER or (delimiter != " " and delimiter in line)
    )


def _parse(block: _Block, head: Head, **options: Any) -> Any:
    """Return a block's cells as a DataFrame, with numbers in the columns that hold only those."""
    pd = require("pandas", "io")
    try:
        cells = pd.read_csv(
            io.BytesIO("\n".join(block.rows).encode()),
            sep=r"\s+" if head.delimiter == " " else head.delimiter,
            names=range(block.widths.max()),
            index_col=False,
            decimal="," if head.decimal_comma else ".",
            skipinitialspace=True,
            skip_blank_lines=False,
            keep_default_na=False,
            na_values=[*_EMPTY, "NaN"],
            low_memory=False,
            **options,
        )
    except pd.errors.ParserError:
        cells = ()
    if len(cells) != len(block.rows):
        unpaired = (n for n, row in zip(*block[:2], strict=True) if row.count('"') % 2)
        if line := next(unpaired, None):
            raise ValueError(
                f"Line {line} opens a quote that it does not close. Remove the quote, or the line "
                "breaks in its cell."
            )
        raise ValueError(f"Lines {block.numbers[0]}-{block.numbers[-1]} do not split into cells.")
    return cells
