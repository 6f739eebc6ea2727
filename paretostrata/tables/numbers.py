"""Columns of numbers, however they are spelt.

`1,500` and `1.500` can each be read two ways. They follow the decimal mark that their column's
other cells show, or else the table's; where nothing shows it, they are faults.
"""

import math
from collections.abc import Collection, Iterable
from dataclasses import dataclass
from decimal import Decimal
from numbers import Real
from typing import Any

import numpy as np

from paretostrata.errors import warn
from paretostrata.model.arrays import Array, Index, Mask
from paretostrata.tables.packed import Packed
from paretostrata.tables.spelling import ANSWERS, Spelt, as_number, as_text
from paretostrata.tables.table import Column, Faults, Marks, distinct

_NAMES = {".": "point", ",": "comma"}


@dataclass
class _Readings:
    """A column's values under each decimal mark, and the cells that each cannot read."""

    value: dict[str, Array]
    fails: dict[str, Mask]
    percent: Mask

    def needs(self, mark: str) -> Mask:
        return self.fails["," if mark == "." else "."] & ~self.fails[mark]


def read_numbers(
    faults: Faults,
    columns: Iterable[int],
    *,
    counts: Collection[int] = (),
    answers: Collection[int] = (),
) -> dict[int, Array]:
    """Each column's values, with NaN for what is missing or at fault.

    `counts` are columns of units, and `answers` those that may hold yes and no.
    """
    table, marks = faults.table, faults.table.marks
    values: dict[int, Array] = {}
    unsettled: dict[int, _Readings] = {}
    for column in columns:
        cells = table.columns[column]
        if cells.dtype.kind in "fiub":
            values[column] = cells.astype(np.float64)
            continue
        readings = _read(cells, column in answers)
        shown = {mark for mark in _NAMES if readings.needs(mark).any()}
        marks.seen.setdefault(column, set()).update(shown)
        kinds = "a number, or yes or no" if column in answers else "a number"
        _flag_text(faults, column, readings.fails["."] & readings.fails[","], kinds)
        if column in counts:
            faults.flag(readings.percent, column, "{} is a percentage. Give a number of units.")
        if marks.seen[column] == {"."} and marks.given != ",":  # the usual case, freed at once
            values[column] = readings.value["."]
        else:
            unsettled[column] = readings
    for column, readings in unsettled.items():
        values[column] = _settle(faults, column, readings, column in counts)
    return values


def _flag_text(faults: Faults, column: int, wrong: Mask, kinds: str) -> None:
    def message(row: int) -> str:
        cell = faults.table.text(row, column)[:40]
        if cell.startswith("="):
            return f"the formula {cell} has no saved value. Open the file in Excel and save it."
        return f'"{cell}" is not a number. Give {kinds}.'

    faults.flag(wrong, column, message)


def _read(cells: Column, answers: bool) -> _Readings:
    readings = _Readings(
        {mark: np.full(len(cells), np.nan) for mark in _NAMES},
        {mark: np.zeros(len(cells), dtype=bool) for mark in _NAMES},
        np.zeros(len(cells), dtype=bool),
    )
    rest = np.ones(len(cells), dtype=bool)
    if cells.dtype.kind == "T":
        rest = _read_plain(cells, readings)
    if rest.any():
        which, odd = distinct(cells[rest])
        spelt = np.array([_spelt(cell, answers) for cell in odd], dtype=object)
        for position, mark in enumerate(_NAMES):
            readings.value[mark][rest] = spelt[:, position].astype(np.float64)[which]
            readings.fails[mark][rest] = np.array([v is None for v in spelt[:, position]])[which]
        readings.percent[rest] = spelt[:, 2].astype(bool)[which]
    return readings


def _read_plain(cells: Column | Packed, readings: _Readings) -> Mask:
    """Read a column of bare numbers at C speed. Returns the cells that need a closer look."""
    filled: Mask = cells.filled() if isinstance(cells, Packed) else (cells != "") & (cells != "NA")
    for mark, other in ((".", ","), (",", ".")):
        try:
            value, decimals, odd = bare_numbers(cells, filled, mark)
        except ValueError:
            continue
        size = np.abs(value)
        doubtful: Mask = odd | ~np.isfinite(value) | ((decimals == 3) & (size >= 1) & (size < 1000))
        value[~filled] = np.nan
        readings.value = {mark: value, other: np.where(decimals < 0, value, np.nan)}
        readings.fails[other] = decimals >= 0
        return doubtful
    return filled


def bare_numbers(cells: Column | Packed, filled: Mask, mark: str) -> tuple[Array, Index, Mask]:
    """The values, the characters after the mark (−1 with no mark), and cells read too kindly.

    Raises ValueError unless every filled cell is a bare number.
    """
    if isinstance(cells, Packed):
        return cells.bare_numbers(filled, mark)
    text = cells if filled.all() else np.where(filled, cells, "0")
    value = (text if mark == "." else np.strings.replace(text, ",", ".")).astype(float)
    at = np.strings.find(text, mark)
    odd = np.strings.find(text, "_") >= 0
    if mark == ",":
        odd |= np.strings.find(text, ".") >= 0
    return value, np.where(at < 0, -1, np.strings.str_len(text) - at - 1), odd


def _spelt(cell: Any, answers: bool) -> Spelt:
    if isinstance(cell, Real | Decimal):
        try:
            return Spelt(float(cell), float(cell))
        except OverflowError:
            return Spelt(math.inf, math.inf)
    text = as_text(cell)
    answer = ANSWERS.get(text.casefold()) if answers else None
    return as_number(text) if answer is None else Spelt(answer, answer)


def _mark(marks: Marks, column: int) -> str | None:
    anywhere = set().union(*marks.seen.values())
    if marks.given and not (marks.borrowed and anywhere):
        return marks.given
    shown = marks.seen[column] or anywhere
    return next(iter(shown)) if len(shown) == 1 else None


def _settle(faults: Faults, column: int, readings: _Readings, is_count: bool) -> Array:
    table, marks = faults.table, faults.table.marks
    point, comma = readings.value["."], readings.value[","]
    mark = _mark(marks, column)
    if mark is None and len(marks.seen[column]) == 2:
        mark = max(_NAMES, key=lambda each: readings.needs(each).sum())
        marks.seen[column] = {mark}
    two_ways = ~np.isnan(point) & ~np.isnan(comma) & (point != comma)
    # Software drops the last zero of 1.500, so in a count it more likely ends a thousand.
    rounded = two_ways & is_count & (np.fmod(np.where(two_ways, np.fmax(point, comma), 1), 10) == 0)
    if mark is None:
        if marks.point_by_default and not rounded.any() and not any(marks.seen.values()):
            two_ways &= np.abs(point) > np.abs(comma)
        faults.flag(
            two_ways,
            column,
            lambda row: (
                f'"{table.text(row, column)}" is ambiguous: {point[row]:g} with a decimal point, '
                f'{comma[row]:g} with a decimal comma. Set --decimal "." or --decimal ",".'
            ),
        )
        return np.where(two_ways, np.nan, point)
    value = readings.value[mark]
    if mark == marks.given:
        remedy = f'but the decimal mark is set to "{mark}". Correct the cell, or --decimal.'
    else:
        remedy = f"and other cells of the column have a {_NAMES[mark]}. Use one mark throughout."
    other = "," if mark == "." else "."
    faults.flag(readings.needs(other), column, f'"{{}}" has a decimal {_NAMES[other]}, {remedy}')
    small = np.flatnonzero(rounded & (value < readings.value[other]))
    if len(small) and not marks.given and not marks.seen[column]:
        warn(
            f'{faults.place(small[0], column)}: "{table.text(small[0], column)}" was read as '
            f"{value[small[0]]:g}, because other columns have a decimal {_NAMES[mark]}. "
            "If it is in the thousands, remove the separator."
        )
    return value
