"""Writing a table block by block, as CSV or Parquet."""

import csv
from collections.abc import Iterable, Iterator, Sequence
from io import StringIO
from pathlib import Path
from typing import TextIO

import numpy as np

from skeeg._basics.optional import require
from skeeg._basics.writing import spreadsheet_safe
from skeeg.dsp._arrays import Array

FORMATS = ("csv", "parquet")

# Text that leads each row, such as a file's name, and the rows' numbers.
Block = tuple[tuple[str, ...], Array]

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
    for labels, values in blocks:
        lead = _cells(labels) + "," if labels else ""
        for row in values:
            file.write(lead + ",".join(map(repr, row.tolist())).replace("nan", "NaN") + "\n")


def _cells(texts: Sequence[str]) -> str:
    line = StringIO()
    csv.writer(line).writerow(map(spreadsheet_safe, texts))
    return line.getvalue().removesuffix("\r\n")


def _write_parquet(path: Path, columns: Sequence[str], blocks: Iterable[Block]) -> None:
    arrow, parquet = require("pyarrow", "io"), require("pyarrow.parquet", "io")
    with path.open("wb") as file:
        writer = None
        try:
            for labels, values in _row_groups(blocks):
                texts = [[label] * len(values) for label in labels]
                table = arrow.table([*texts, *values.T], names=list(columns))
                writer = writer or parquet.ParquetWriter(
                    file, table.schema, use_dictionary=False, write_statistics=False
                )
                writer.write_table(table)
        finally:
            if writer is not None:
                writer.close()


def _row_groups(blocks: Iterable[Block]) -> Iterator[Block]:
    """Join small blocks: each group of a wide table costs much memory until the file closes."""
    held: list[Array] = []
    held_labels: tuple[str, ...] = ()
    for labels, values in blocks:
        if held and (labels != held_labels or sum(a.size for a in held) >= _ROW_GROUP_VALUES):
            yield held_labels, np.concatenate(held)
            held = []
        held.append(values)
        held_labels = labels
    if held:
        yield held_labels, np.concatenate(held)
