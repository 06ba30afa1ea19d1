"""Writing a table block by block, and checking one, as CSV or Parquet."""

import csv
import itertools
from collections.abc import Generator, Iterable, Iterator, Sequence
from contextlib import closing
from io import StringIO
from pathlib import Path
from typing import Any, TextIO

import numpy as np

from skeeg._basics.optional import require
from skeeg._basics.writing import spreadsheet_safe
from skeeg.dsp._arrays import Array

FORMATS = ("csv", "parquet")

# The columns that lead each row, as text or masked integers, and the rows' numbers.
Block = tuple[list[Any], Array]

_ROW_GROUP_VALUES = 2**19


def write_table(path: Path, format: str, columns: Sequence[str], blocks: Iterable[Block]) -> None:
    """Write ``blocks`` to a file, whatever its suffix."""
    if format == "parquet":
        _write_parquet(path, columns, blocks)
    else:
        with path.open("w", encoding="utf-8", newline="") as file:
            write_csv(file, columns, blocks)


def write_csv(file: TextIO, columns: Sequence[str], blocks: Iterable[Block]) -> None:
    """Write each number in the fewest digits that read back as the same float64."""
    file.write(_cells(columns) + "\n")
    for lead, values in blocks:
        for row, *labels in zip(values, *(column.tolist() for column in lead), strict=True):
            numbers = ",".join(map(repr, row.tolist())).replace("nan", "NaN")
            file.write(f"{_cells([*labels, ''])}{numbers}\n" if labels else f"{numbers}\n")


def agrees(path: Path, columns: Sequence[str], blocks: Iterable[Block], tolerance: float) -> bool:
    """Tell whether a table begins with the blocks' numbers, to a share of each column's size."""
    with closing(_stored_rows(path)) as rows:
        names = list(columns) if path.suffix == ".parquet" else [*map(spreadsheet_safe, columns)]
        if next(rows) != names:
            return False
        for lead, values in blocks:
            stored = [row[len(lead) :] for row in itertools.islice(rows, len(values))]
            scale = np.where(np.isfinite(values), np.abs(values), 0).max(axis=0)
            if len(stored) < len(values) or not np.allclose(
                np.array(stored, dtype=float), values, 0, tolerance * scale, equal_nan=True
            ):
                return False
    return True


def _stored_rows(path: Path) -> Generator[Sequence[Any], None, None]:
    """Yield a table's header, and then its rows."""
    if path.suffix != ".parquet":
        with path.open(encoding="utf-8", newline="") as file:
            yield from csv.reader(file)
        return
    with require("pyarrow.parquet", "io").ParquetFile(path) as table:
        yield table.schema_arrow.names
        for batch in table.iter_batches(256):
            yield from zip(*(column.to_pylist() for column in batch.columns), strict=True)


def _cells(cells: Sequence[Any]) -> str:
    line = StringIO()
    csv.writer(line).writerow(spreadsheet_safe(c) if isinstance(c, str) else c for c in cells)
    return line.getvalue().removesuffix("\r\n")


def _write_parquet(path: Path, columns: Sequence[str], blocks: Iterable[Block]) -> None:
    arrow, parquet = require("pyarrow", "io"), require("pyarrow.parquet", "io")
    with path.open("wb") as file:
        writer = None
        try:
            for lead, values in _row_groups(blocks):
                labels = [arrow.array(x, "string" if x.dtype == object else "int64") for x in lead]
                table = arrow.table([*labels, *values.T], names=list(columns))
                writer = writer or parquet.ParquetWriter(
                    file, table.schema, use_dictionary=False, write_statistics=False
                )
                writer.write_table(table)
        finally:
            if writer is not None:
                writer.close()


def _row_groups(blocks: Iterable[Block]) -> Iterator[Block]:
    """Join small blocks: each group of a wide table costs much memory until the file closes."""
    held: list[Block] = []
    for block in blocks:
        held.append(block)
        if sum(values.size for _, values in held) >= _ROW_GROUP_VALUES:
            yield _joined(held)
            held = []
    if held:
        yield _joined(held)


def _joined(blocks: list[Block]) -> Block:
    leads, values = zip(*blocks, strict=True)
    return [
        (np.concatenate if parts[0].dtype == object else np.ma.concatenate)(parts)
        for parts in zip(*leads, strict=True)
    ], np.concatenate(values)
