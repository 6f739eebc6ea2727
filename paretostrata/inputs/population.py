"""The known sizes of the strata, when a frame's rows are only a sample."""

import os
from typing import Any

import numpy as np

from paretostrata.errors import InputError, suggest
from paretostrata.frames.moments import grown
from paretostrata.inputs.frame import Frame
from paretostrata.inputs.headers import role_of
from paretostrata.inputs.labels import flag_repeats, without_total
from paretostrata.inputs.matching import positions
from paretostrata.model.arrays import Array, Index
from paretostrata.model.text import figure
from paretostrata.tables.hints import Hints
from paretostrata.tables.numbers import read_numbers
from paretostrata.tables.reader import as_path, is_frame, read_table
from paretostrata.tables.spelling import as_key, as_text
from paretostrata.tables.table import Faults, Marks, Table, listed, some


def is_column(sizes: Any) -> bool:
    return isinstance(sizes, str) and not os.path.isfile(as_path(sizes))  # noqa: PTH113


class SizeColumn:
    """A column of the frame that repeats each stratum's size on each of its rows."""

    def __init__(self, name: str) -> None:
        self.name, self.sizes = name, np.zeros(0)

    def find(self, table: Table) -> int:
        column = table.find(self.name)
        if column is None:
            raise InputError(
                f'--sizes is "{self.name}", which is neither a file nor a column of {table.name}. '
                + suggest(self.name, filter(None, table.header))
            )
        return column

    def add(self, faults: Faults, column: int, values: Array, strata: Index, length: int) -> None:
        _flag_sizes(faults, column, values)
        self.sizes = grown(self.sizes, length)
        new = np.flatnonzero((self.sizes[strata] == 0) & (values > 0))
        codes, first = np.unique(strata[new], return_index=True)
        self.sizes[codes] = values[new[first]]
        message = "{} differs from earlier rows of the stratum. Give them all the same size."
        faults.flag(values != self.sizes[strata], column, message)


def _flag_sizes(faults: Faults, column: int, values: Array) -> None:
    faults.missing(np.isnan(values), column, "Give the stratum's population size.")
    faults.flag((values <= 0) | (values > 1e15), column, "{} is not a size. Give N above 0.")


def read_sizes(source: Any, units: Frame, hints: Hints) -> Array:
    """Sizes in the frame's numbering. Strata that the sample missed are added to the frame's."""
    table = _table(source, units, hints)
    size = table.find("N", "size", "population", "Freq", "count")  # R's table() says Freq
    parts = [table.find(name, f"domain_{name}") for name in units.by]
    label = table.find("stratum", "strato")
    columns = [label] if None in parts else parts
    if size is None or columns[0] is None:
        raise InputError(
            f"{table.name} is not a table of sizes. Give the column N, and either stratum or "
            f"{', '.join(units.by)}. {table.listing()}"
        )
    first = columns[0]
    table = without_total(table, first, size)
    keys = list(zip(*(table.texts(i) for i in columns if i is not None), strict=True))
    labels = ["/".join(key) for key in keys]
    faults = Faults(table, labels)
    values = read_numbers(faults, [size], counts=[size])[size]
    found = positions(units.labels(), labels)
    empty = (found < 0) & (values == 0)  # a cross-table lists combinations that do not occur
    _flag_sizes(faults, size, np.where(empty, 1, values))
    flag_repeats(
        faults, first, [str(h) if h >= 0 else f"/{x}" for h, x in zip(found, labels, strict=True)]
    )
    for row in np.flatnonzero((found < 0) & ~empty).tolist():
        key = keys[row] if len(keys[row]) == len(units.by) else tuple(labels[row].split("/"))
        if len(key) == len(units.by) and all(key):
            found[row] = units.code(key)
        else:
            faults.add(row, first, f"this names no stratum. Write it as {'/'.join(units.by)}.")
    faults.check()
    sizes = np.zeros(len(units.strata))
    sizes[found[~empty]] = values[~empty]
    if absent := [name for name, n in zip(units.labels(), sizes, strict=True) if n == 0]:
        raise InputError(f"{table.name} has no size for {some(absent)}. Add a row for each.")
    return sizes


def _table(source: Any, units: Frame, hints: Hints) -> Table:
    if is_frame(source) or not hasattr(source, "items"):
        wanted = set(map(as_key, units.by))
        return read_table(
            source, lambda row: sum(bool(role_of(h)) or as_key(h) in wanted for h in row), hints
        )
    pairs = list(source.items())
    labels = ("/".join(map(as_text, k)) if isinstance(k, tuple) else k for k, _ in pairs)
    columns = [np.fromiter(labels, object), np.fromiter((n for _, n in pairs), object)]
    return Table("sizes", ["stratum", "N"], columns, np.arange(1, len(pairs) + 1), Marks("."))


def check_sizes(name: str, labels: list[str], size: Array, rows: Array, weighted: bool) -> None:
    remedy = "Give weights that add up to the population, or --sizes." if weighted else "Check N."
    faults = [
        f"{name}: stratum {labels[h]} has {rows[h]:,.0f} rows, and a population of "
        f"{figure(size[h])}. {remedy}"
        for h in np.flatnonzero((size < rows) | (size == 0) | (size > 1e15))
    ]
    if faults:
        raise listed(faults)
