"""The one reader of tables, in every format."""

from __future__ import annotations

import os
import sys
from collections.abc import Iterator
from dataclasses import replace
from typing import TYPE_CHECKING, Any, TypeAlias

import numpy as np

from paretostrata.errors import InputError
from paretostrata.tables.ceilings import check_size
from paretostrata.tables.delimited import delimited_rows
from paretostrata.tables.encoding import open_text
from paretostrata.tables.layout import tables_from
from paretostrata.tables.packed import TEXT, Packed
from paretostrata.tables.source import Hints, as_path, is_path, open_bytes, reading_errors
from paretostrata.tables.table import Column, Marks, Recogniser, Table
from paretostrata.tables.typed import (
    frame_tables,
    json_table,
    parquet_tables,
    read_json,
)

if TYPE_CHECKING:
    import pandas as pd

Source: TypeAlias = "str | os.PathLike[str] | pd.DataFrame"


def is_frame(source: Any) -> bool:
    """Whether this is a DataFrame, found without importing pandas."""
    return "pandas" in sys.modules and isinstance(source, sys.modules["pandas"].DataFrame)


def read_table(source: Source, recognise: Recogniser, hints: Hints) -> Table:
    return joined(stream_table(source, recognise, hints, whole=True))


def joined(chunks: Iterator[Table]) -> Table:
    """One table from its chunks. It has at least one row, and is within the limits."""
    parts: list[Table] = []
    count = 0
    for part in chunks:
        count += len(part)
        check_size(part.name, count, len(part.header))
        # A copy of each column frees the chunk, and lets the join free column after column.
        parts.append(replace(part, columns=[_own(column) for column in part.columns]))
    table = parts[0]
    if count == 0:
        raise InputError(f"{table.name} has no rows below its header. {table.listing()}")
    if len(parts) == 1:
        return table
    columns = [_join([part.columns.pop() for part in parts]) for _ in table.header]
    return replace(table, columns=columns[::-1], rows=np.concatenate([p.rows for p in parts]))


def _own(column: Column) -> Column:
    return column.copy() if isinstance(column, np.ndarray) and column.dtype == TEXT else column


def _join(parts: list[Any]) -> Any:
    packed = any(isinstance(part, Packed) for part in parts)
    return Packed.joined(parts) if packed else np.concatenate(parts)


def stream_table(
    source: Source, recognise: Recogniser, hints: Hints, whole: bool = False
) -> Iterator[Table]:
    """At least one chunk of a table. Its format is told by its content, not by its name."""
    marks = Marks(hints.decimal, hints.borrowed)
    if is_frame(source):
        yield from frame_tables(source, marks, whole)  # type: ignore[arg-type]
        return
    if not is_path(source):
        raise InputError(f"A {type(source).__name__} is not a table. Give a path or a DataFrame.")
    path = as_path(source)
    with reading_errors(path):
        with open_bytes(path) as file:
            start = file.read(8)
        if start.startswith(b"PK\x03\x04"):
            from paretostrata.tables.workbook import workbook_rows

            marks.point_by_default = False
            with workbook_rows(path, recognise, hints) as (name, cells):
                yield from tables_from(name, cells, recognise, marks, text=False)
        elif start.startswith(b"\xd0\xcf\x11\xe0"):
            raise InputError(
                f"{path} is an old (.xls) or password-protected workbook. "
                "Save it as .xlsx with no password, or as .csv."
            )
        elif start.startswith(b"PAR1") and not start[4:].isalnum():
            yield from parquet_tables(path, marks, whole)
        elif path.suffix.lower() == ".json":
            yield json_table(str(path), read_json(path), marks)
        else:
            with open_text(path, hints.encoding) as text:
                rows, delimiter = delimited_rows(path, text, recognise)
                marks.point_by_default = delimiter in (",", "")
                yield from tables_from(str(path), rows, recognise, marks, text=True)
