"""Tables whose cells already have types: DataFrames, Parquet and JSON."""

from __future__ import annotations

import json
import re
from collections.abc import Iterator
from pathlib import Path
from typing import TYPE_CHECKING, Any

import numpy as np

from paretostrata.errors import InputError
from paretostrata.tables import ceilings
from paretostrata.tables.encoding import open_text
from paretostrata.tables.source import reading_errors
from paretostrata.tables.spelling import as_text
from paretostrata.tables.table import Column, Marks, Table

if TYPE_CHECKING:
    import pandas as pd

_CHUNK = 2_000_000  # cells


def frame_tables(frame: pd.DataFrame, marks: Marks, whole: bool) -> Iterator[Table]:
    """An index that has a name, or is not a row number, counts as the first column."""
    header = [as_text(name) for name in frame.columns]
    columns = [_from_pandas(column) for _, column in frame.items()]
    for level, name in reversed(list(enumerate(frame.index.names))):
        index = frame.index.get_level_values(level)
        if name is not None and as_text(name) not in header:
            header.insert(0, as_text(name))
            columns.insert(0, _from_pandas(index))
        elif name is None and index.dtype.kind not in "iu":
            header.insert(0, "")
            columns.insert(0, _from_pandas(index))
    table = Table("The DataFrame", header, columns, np.arange(1, len(frame) + 1), marks)
    step = max(len(table), 1) if whole else _CHUNK // max(len(header), 1) + 1
    for start in range(0, max(len(table), 1), step):
        yield _filled(table.take(slice(start, start + step)))


def _from_pandas(column: Any) -> Column:
    if isinstance(column.dtype, np.dtype) and column.dtype.kind in "fiub":
        return np.asarray(column)
    cells: Column = np.array(column.astype(object), dtype=object)
    cells[np.asarray(column.isna())] = None
    return cells


def _filled(table: Table) -> Table:
    """Without the rows that hold nothing, as pandas reads a spreadsheet's empty rows."""
    empty = np.arange(len(table))
    for column in table.columns:
        cells = column[empty]
        blank = [not as_text(c) for c in cells] if cells.dtype == object else np.isnan(cells)
        empty = empty[np.asarray(blank, dtype=bool)]
    return table.take(~np.isin(np.arange(len(table)), empty)) if len(empty) else table


def parquet_tables(path: Path, marks: Marks, whole: bool) -> Iterator[Table]:
    import pyarrow as pa
    import pyarrow.parquet as pq

    try:
        with pq.ParquetFile(path, buffer_size=1 << 16, pre_buffer=False) as file:
            names = file.schema_arrow.names
            header = [re.sub(r"__index_level_\d+__", "", as_text(name)) for name in names]
            if whole:
                ceilings.check_size(str(path), file.metadata.num_rows, len(header))
            start = 1
            for batch in file.iter_batches(_CHUNK // 4 // max(len(header), 1) + 1):
                columns = [_from_arrow(column) for column in batch.columns]
                rows = np.arange(start, start + len(batch))
                yield _filled(Table(str(path), header, columns, rows, marks))
                start += len(batch)
            if start == 1:
                yield Table(str(path), header, [np.zeros(0) for _ in header], np.arange(0), marks)
    except (pa.ArrowException, OverflowError):
        raise InputError(f"{path} is not a Parquet file, or is damaged. Write it again.") from None


def _from_arrow(column: Any) -> Column:
    import pyarrow as pa

    exact = pa.types.is_integer(column.type) and not column.null_count
    if exact or pa.types.is_floating(column.type):
        return np.asarray(column.to_numpy(zero_copy_only=False))
    return np.fromiter(column.to_pylist(), object, len(column))


def read_json(path: Path) -> Any:
    with reading_errors(path), open_text(path) as file:
        text = file.read(ceilings.JSON + 1)
    if len(text) > ceilings.JSON:
        raise InputError(f"{path} is above the limit of {ceilings.JSON // 10**6} MB. Use CSV.")
    try:
        return json.loads(text)
    except (ValueError, RecursionError) as error:
        raise InputError(f"{path} is not valid JSON: {str(error)[:100]}.") from None


def json_table(name: str, document: Any, marks: Marks) -> Table:
    """From {"columns": [...], "rows": [[...], ...]}, or from a list of records."""
    match document:
        case {"columns": list(header), "rows": list(rows)} if all(
            isinstance(row, list) and len(row) == len(header) for row in rows
        ):
            pass
        case list(records) if all(isinstance(record, dict) for record in records):
            header = list({key: None for record in records for key in record})
            ceilings.check_size(name, len(records), len(header))
            rows = [[record.get(key) for key in header] for record in records]
        case _:
            raise InputError(f'{name} holds no table. Give "columns" and "rows", or use CSV.')
    columns = [np.fromiter((row[i] for row in rows), object) for i in range(len(header))]
    return Table(name, list(map(as_text, header)), columns, np.arange(1, len(rows) + 1), marks)
