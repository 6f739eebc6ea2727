"""A strata table, checked cell by cell."""

import re
from collections.abc import Iterable

import numpy as np

from paretostrata.errors import warn
from paretostrata.inputs.headers import PRICES, Characteristic, Roles, find_roles, recognise_strata
from paretostrata.inputs.labels import (
    flag_repeats,
    qualifications,
    warn_of_subtotals,
    warn_of_twins,
    without_total,
)
from paretostrata.model.arrays import Array, Mask
from paretostrata.model.strata import Strata
from paretostrata.tables.numbers import read_numbers
from paretostrata.tables.reader import Source, read_table
from paretostrata.tables.source import Hints
from paretostrata.tables.table import Faults, Table

_LARGEST = 1e70  # its square, and sums of such squares, stay finite
_SPREAD_NAMES = {"sd": "a standard deviation", "var": "a variance", "prop": "a proportion"}


def read_strata(source: Source, hints: Hints, formula: str = "srs") -> Strata:
    table = read_table(source, recognise_strata, hints)
    roles = find_roles(table)
    table = without_total(table, roles.plain.get("stratum"), roles.plain["N"])
    cells = _Cells(table, roles)
    domains = {name: cells.domain(column) for name, column in roles.domains.items()}
    labels = _labels(cells.faults, roles, domains)
    size = cells.size()
    rate = cells.response_rate()
    minimum, maximum, take_all = cells.bounds(size)
    # A census with full response has no sampling variance, whatever its S.
    needless = (size <= 1) | (take_all & (rate == 1) & (formula == "srs"))
    s2, mean, deff = (np.empty((len(roles.characteristics), len(table))) for _ in range(3))
    for row, entry in enumerate(roles.characteristics):
        s2[row], mean[row], deff[row] = cells.characteristic(entry, size, needless, take_all)
    prices, pilot_size = cells.prices(), cells.pilot_size(size)
    cells.faults.check()
    for array in (s2, mean, deff):
        array.flags.writeable = False  # which spares `Strata` a copy
    others = {
        table.header[i]: tuple(table.texts(i, False)) for i in roles.others if table.header[i]
    }
    if "n" in roles.plain:
        others["n"] = _own_allocation(table, roles.plain["n"])
    return Strata(
        labels=labels,
        characteristics=tuple(entry.name for entry in roles.characteristics),
        size=size,
        s2=s2,
        mean=mean,
        deff=deff,
        response_rate=rate,
        cost=prices["cost"],
        travel=prices["travel"],
        cost_var=prices["cost_var"],
        travel_var=prices["travel_var"],
        minimum=minimum,
        maximum=maximum,
        domains=domains,
        proportions=frozenset(c.name for c in roles.characteristics if c.kind == "prop"),
        pilot_size=pilot_size,
        other_columns=others,
    )


def _labels(faults: Faults, roles: Roles, domains: dict[str, tuple[str, ...]]) -> tuple[str, ...]:
    column = roles.plain.get("stratum")
    if column is None:
        return tuple(map(str, range(1, len(faults.table) + 1)))
    given = faults.labels
    faults.flag(_blank(given), column, "the label is empty. Name the stratum.")
    warn_of_subtotals(faults)
    for labels in qualifications(given, domains):
        if len(set(labels)) == len(labels):
            break
    else:
        flag_repeats(faults, column, labels)
        return ()
    if labels != given and not roles.from_r:
        warn(
            f"{faults.table.name}: labels repeat across domains, so each stratum is named with "
            f'its domain, as in "{labels[0]}".'
        )
    return tuple(labels)


def _blank(texts: Iterable[str]) -> Mask:
    return np.array([not text for text in texts])


def _own_allocation(table: Table, column: int) -> tuple[str, ...]:
    """Sizes in plain spelling. Faults wait until something asks for the allocation."""
    values = read_numbers(Faults(table), [column], counts=[column])[column].tolist()
    cells = table.texts(column, strict=False)
    return tuple(cell if np.isnan(n) else repr(n) for n, cell in zip(values, cells, strict=True))


def _or(values: Array, default: Array | float) -> Array:
    return np.where(np.isnan(values), default, values)


class _Cells:
    """The table's numbers. Each method checks some columns, and fills in their defaults."""

    def __init__(self, table: Table, roles: Roles) -> None:
        self.at = plain = roles.plain
        self.faults = Faults(table, table.texts(plain["stratum"]) if "stratum" in plain else ())
        numeric = [column for role, column in plain.items() if role not in ("stratum", "n")]
        numeric += [column for c in roles.characteristics for column in c.columns.values()]
        counts = [plain[role] for role in ("N", "min", "max", "pilot_size") if role in plain]
        answers = [plain["take_all"]] if "take_all" in plain else []
        for column in answers:  # a cross marks a row
            crossed = np.array([text in ("x", "X", "✓") for text in table.texts(column)])
            if crossed.any():
                table.columns[column] = np.where(crossed, "1", table.columns[column])
        self._values = read_numbers(self.faults, numeric, counts=counts, answers=answers)

    def _take(self, column: int | None, signed: bool = False, endless: bool = False) -> Array:
        """A column's values, NaN where it has none or they are at fault."""
        if column is None:
            return np.full(len(self.faults.table), np.nan)
        values = self._values.pop(column)
        negative = (values < 0) & (not signed)
        huge = (np.abs(values) > _LARGEST) & (not endless)
        self.faults.flag(negative, column, "{} is negative. Give a number that is 0 or more.")
        self.faults.flag(huge, column, "{} is too large. Give a finite number, in larger units.")
        return np.where(negative | huge, np.nan, values)

    def _flag(self, wrong: Mask, role: str, message: str) -> None:
        if role in self.at:
            self.faults.flag(wrong, self.at[role], message)

    def _share(self, column: int | None) -> Array:
        values = self._take(column)
        if column is None:
            return values
        table = self.faults.table
        if re.search(r"%\W?$", table.header[column]) and np.any(values > 1):
            values = values / np.where(["%" in text for text in table.texts(column)], 1, 100)
        self.faults.flag(
            values > 1,
            column,
            lambda row: f"{values[row]:g} is above 1. For {values[row]:g}%, write "
            f"{values[row] / 100:g}.",
        )  # fmt: skip
        return values

    def domain(self, column: int) -> tuple[str, ...]:
        texts = self.faults.table.texts(column)
        self.faults.flag(_blank(texts), column, "the cell is empty. Name the stratum's domain.")
        warn_of_twins(texts, f"{self.faults.table.name}, column {self.faults.table.header[column]}")
        return tuple(texts)

    def size(self) -> Array:
        size = self._take(self.at["N"])
        self.faults.missing(np.isnan(size), self.at["N"], "Give the population size.")
        self._flag(
            size < 1e-9, "N", "{} leaves nothing to sample. Give N above 0, or drop the row."
        )
        self._flag(size > 1e15, "N", "{} is too large. Give a number of units up to 1e15.")
        return size

    def response_rate(self) -> Array:
        rate = self._share(self.at.get("response_rate"))
        self._flag(rate < 1e-9, "response_rate", "at {} nobody responds. Give a rate above 0.")
        return _or(rate, 1)

    def bounds(self, size: Array) -> tuple[Array, Array, Mask]:
        low, high = self._take(self.at.get("min")), self._take(self.at.get("max"), endless=True)
        answer = _or(self._take(self.at.get("take_all")), 0)
        self._flag((answer != 0) & (answer != 1), "take_all", "{} is not yes or no. Give 1 or 0.")
        take_all = answer == 1
        for role, bound in (("min", low), ("max", high)):
            remedy = "Give a number above 0, or leave the cell empty."
            self._flag(bound < 1e-9, role, f"{{}} would leave the stratum unsampled. {remedy}")
        if "min" in self.at:
            self.faults.flag(
                (low > high) & (high != size),
                self.at["min"],
                lambda row: f"min {low[row]:g} is above max {high[row]:g}. Lower min or raise max.",
            )
        self._flag(take_all & (high < size), "max", "{} is below N, but take_all is set. Drop one.")
        high = np.where(high > size, size, high)
        return np.where(take_all, size, low), np.where(take_all, size, high), take_all

    def prices(self) -> dict[str, Array]:
        prices = {role: self._take(self.at.get(role)) for role in PRICES}
        travels = ~np.isnan(prices["travel"])
        if "cost" in self.at and not np.isnan(prices["cost"]).all():
            # Among real prices, a forgotten one must not pass for 1.
            unpriced = np.isnan(prices["cost"]) & ~travels
            self.faults.missing(unpriced, self.at["cost"], "Give the cost of a unit; 0 is free.")
            for row in np.flatnonzero(np.isnan(prices["cost"]) & travels)[:1].tolist():
                place = self.faults.place(row, self.at["cost"])
                message = f"{place}: no cost is given, so only travel is charged. Write 0 if so."
                if not self.faults.blames(row, self.at["cost"]):
                    warn(message)
        prices["cost"] = _or(prices["cost"], np.where(travels, 0.0, 1.0))
        return {role: _or(values, 0) for role, values in prices.items()}

    def pilot_size(self, size: Array) -> Array | None:
        count = self._take(self.at.get("pilot_size"))
        if np.isnan(count).all():
            return None
        remedy = "Give the number of observations behind the stratum's S."
        self.faults.missing(np.isnan(count) & (size > 1), self.at["pilot_size"], remedy)
        self._flag((count < 1) & (size > 1), "pilot_size", f"{{}} is below 1. {remedy}")
        return np.fmax(count, 1)

    def characteristic(
        self, entry: Characteristic, size: Array, needless: Mask, take_all: Mask
    ) -> tuple[Array, Array, Array]:
        """S², the mean and the design effect."""
        column = entry.columns["spread"]
        mean = self._take(entry.columns.get("mean"), signed=True)
        if entry.kind == "prop":
            given = self._share(column)
            if "mean" in entry.columns:
                message = "{} differs from the proportion, which is the mean. Drop this column."
                self.faults.flag(np.abs(mean - given) > 1e-6, entry.columns["mean"], message)
            mean, s2 = given, given * (1 - given) * size / np.where(size > 1, size - 1, np.inf)
        else:
            given = self._take(column)
            s2 = given * given if entry.kind == "sd" else given
        empty, remedy = np.isnan(given) & ~needless, f"Give {_SPREAD_NAMES[entry.kind]}"
        self.faults.missing(empty & take_all, column, f"{remedy}: here even a census varies.")
        self.faults.missing(empty, column, f"{remedy}, or set take_all.")
        deff = self._take(entry.columns.get("deff"))
        if "deff" in entry.columns:
            message = "{} is not a design effect. Give a number above 0, or leave the cell empty."
            self.faults.flag((deff == 0) | (deff > 1e9), entry.columns["deff"], message)
        return _or(s2, 0), mean, _or(deff, 1)
