"""A strata table from unit-level data."""

from __future__ import annotations

import warnings
from collections.abc import Iterable, Mapping
from dataclasses import replace
from typing import TYPE_CHECKING, Any

import numpy as np

from paretostrata.errors import InputError, InputWarning
from paretostrata.frames.moments import Moments, grown
from paretostrata.inputs.frame import Frame, column_names
from paretostrata.inputs.population import SizeColumn, check_sizes, is_column, read_sizes
from paretostrata.model.arrays import Array, Mask
from paretostrata.tables.hints import Hints
from paretostrata.tables.numbers import read_numbers
from paretostrata.tables.reader import Source, as_path, is_path
from paretostrata.tables.table import listed, some

if TYPE_CHECKING:
    import pandas as pd


def summarize(
    frame: Source,
    *,
    by: str | Iterable[str],
    vars: str | Iterable[str],
    weight: str | None = None,
    sizes: Source | Mapping[Any, float] | None = None,
    pool: bool = False,
    sheet: str | int | None = None,
    decimal: str | None = None,
    encoding: str | None = None,
) -> pd.DataFrame:
    """The strata table of a frame: a file of any length, or a DataFrame, with one row a unit.

    Each combination of the columns `by` is a stratum. Each of `vars` gets a mean and a standard
    deviation or, if it is yes/no, a proportion. Missing values are skipped, and counted.

    If the rows are only a sample, name its `weight` column, or give the strata's `sizes`: a
    table or mapping, or the column that holds them. A stratum with fewer than two values has
    no S, which is an error unless `pool` lets it borrow that of the strata beside it.
    """
    import pandas as pd

    names = column_names(vars, "--vars")
    hints = Hints(sheet, decimal, encoding)
    units = Frame(frame, column_names(by, "--by"), [*names, weight or names[0]], hints)
    size_column = SizeColumn(str(sizes)) if is_column(sizes) else None
    moments, rows, size = _gather(units, names, weight, size_column)
    if size_column is not None:
        size = size_column.sizes
    elif sizes is not None:
        size = read_sizes(sizes, units, replace(hints, borrowed=True))
    rows = grown(rows, len(size))
    labels, keys = units.labels(), list(units.strata)
    is_sample = weight is not None or sizes is not None
    check_sizes(units.name, labels, size, rows, weighted=sizes is None)

    columns: dict[str, Any] = {"stratum": labels}
    columns |= {f"domain_{name}": [key[i] for key in keys] for i, name in enumerate(units.by)}
    columns["N"] = size.astype(np.int64) if np.all(size == np.rint(size)) else size
    for each in moments.values():
        each.resize(len(size))
    if not pool:
        _refuse_gaps(units.name, labels, size, moments)
    behind = np.full(len(size), np.inf)
    for name, each in moments.items():
        mean, variance, count = each.mean(), each.variance(), each.count
        gaps = np.isnan(variance) & (size > 1)
        if pool and (gaps | np.isnan(mean)).any():
            _warn(f"{name} is pooled in", labels, gaps | np.isnan(mean))
            mean, variance, count = _pooled(units, name, each, size)
        _warn(f"{name} has no value, and so no mean for a CV, in", labels, np.isnan(mean))
        if is_sample:
            constant = (variance == 0) & (count < size)
            _warn(f"{name} has S = 0, which so small a sample may understate, in", labels, constant)
        behind = np.minimum(behind, count)
        if each.is_binary and not gaps.any():
            columns[f"prop_{name}"] = np.clip(mean, 0, 1)
        else:
            columns[f"mean_{name}"], columns[f"sd_{name}"] = mean, np.sqrt(variance)
    if is_sample:
        columns["pilot_size"] = behind.astype(np.int64)
    missing = {name: (rows - each.count).astype(np.int64) for name, each in moments.items()}
    columns |= {f"missing_{name}": count for name, count in missing.items() if count.any()}
    table = pd.DataFrame(columns).iloc[units.order()].reset_index(drop=True)
    files = [frame] if size_column else [frame, sizes]
    table.attrs = {
        "rows": int(rows.sum()),
        "missing": {name: int(count.sum()) for name, count in missing.items()},
        "sources": [str(as_path(each).absolute()) for each in files if is_path(each)],
    }
    return table


def _gather(
    units: Frame, names: list[str], weight: str | None, sizes: SizeColumn | None
) -> tuple[dict[str, Moments], Array, Array]:
    """Each variable's moments, and each stratum's number of rows and sum of weights."""
    moments = {name: Moments() for name in names}
    rows, total = np.zeros(0), np.zeros(0)
    for faults, strata in units.chunks("Summarizing"):
        table, length = faults.table, len(units.strata)
        at = [table.need(name) for name in names]
        weight_at = [] if weight is None else [table.need(weight)]
        size_at = [] if sizes is None else [sizes.find(table)]
        numbers = read_numbers(faults, {*at, *weight_at, *size_at}, counts=size_at, answers=at)
        for column, values in numbers.items():
            faults.flag(np.abs(values) > 1e70, column, "{} is too large. Give a finite number.")
        weights = np.ones(len(table))
        for column in weight_at:
            weights = numbers[column]
            faults.missing(np.isnan(weights), column, "Give the unit's weight.")
            faults.flag(weights < 0, column, "{} is negative. Give a weight of 0 or more.")
        if sizes is not None:
            sizes.add(faults, size_at[0], numbers[size_at[0]], strata, length)
        faults.check()
        rows = grown(rows, length) + np.bincount(strata[weights > 0], minlength=length)
        total = grown(total, length) + np.bincount(strata, weights, length)
        for column, each in zip(at, moments.values(), strict=True):
            each.resize(length)
            each.add(strata, numbers[column], weights)
    # Weights such as N/n were rounded when they were saved, and should add up to N again.
    whole = np.abs(total - np.rint(total)) <= 1e-6 * total
    return moments, rows, np.where(whole, np.rint(total), total)


def _refuse_gaps(name: str, labels: list[str], size: Array, moments: dict[str, Moments]) -> None:
    faults = [
        f"{name}, column {variable}: S cannot be estimated from fewer than two values, in "
        f"{some([labels[h] for h in gaps])}. Merge strata, or pool the variance with --pool."
        for variable, each in moments.items()
        if len(gaps := np.flatnonzero((each.count < 2) & (size > 1)))
    ]
    if faults:
        raise listed(faults)


def _pooled(units: Frame, name: str, own: Moments, size: Array) -> tuple[Array, Array, Array]:
    """Fill gaps from the strata that share all but the last of `by`, then widen to all strata.

    The pooled variance is Σ(m−1)·S² / Σ(m−1). The third array is the observations behind each S.
    """
    mean, variance, count = own.mean(), own.variance(), own.count
    freedom, known = np.maximum(own.count - 1, 0), size * (own.count > 0)
    if not freedom.any() and ((size > 1).any() or not known.any()):
        raise InputError(
            f"{units.name}, column {name}: no stratum has two values, so there is nothing to "
            "pool. Stratify by fewer columns, or leave the variable out."
        )
    squares, totals = freedom * np.nan_to_num(variance), known * np.nan_to_num(mean)
    for depth in reversed(range(len(units.by))):
        codes: dict[tuple[str, ...], int] = {}
        group = np.array([codes.setdefault(key[:depth], len(codes)) for key in units.strata])
        degrees, members = (np.bincount(group, part)[group] for part in (freedom, known))
        fill = np.isnan(variance) & (size > 1) & (degrees > 0)
        variance[fill] = np.bincount(group, squares)[group][fill] / degrees[fill]
        count = np.where(fill, degrees + 1, count)
        fill = np.isnan(mean) & (members > 0)
        mean[fill] = np.bincount(group, totals)[group][fill] / members[fill]
    return mean, variance, count


def _warn(opening: str, labels: list[str], where: Mask) -> None:
    if where.any():
        named = some([labels[h] for h in np.flatnonzero(where)])
        warnings.warn(f"{opening} {named}.", InputWarning, stacklevel=3)
