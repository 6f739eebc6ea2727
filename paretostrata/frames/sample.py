"""Drawing the stratified simple random sample of a plan."""

from __future__ import annotations

import hashlib
import warnings
from collections.abc import Iterable, Iterator
from dataclasses import replace
from numbers import Integral
from typing import TYPE_CHECKING, Any

import numpy as np

from paretostrata.errors import InputError, InputWarning
from paretostrata.frames.selection import sample_frame
from paretostrata.inputs.frame import Frame, column_names
from paretostrata.inputs.plan_table import sizes_for
from paretostrata.model.arrays import Array, Index
from paretostrata.model.text import figure
from paretostrata.tables.hints import Hints
from paretostrata.tables.reader import Source, as_path, is_path
from paretostrata.tables.table import Column, Table, listed, some

if TYPE_CHECKING:
    import pandas as pd


def draw(
    frame: Source,
    *,
    by: str | Iterable[str],
    allocation: Any,
    seed: int,
    row: int | str | None = None,
    sheet: str | int | None = None,
    decimal: str | None = None,
    encoding: str | None = None,
) -> pd.DataFrame:
    """Select n units from each stratum, with equal chances and without replacement.

    The result has the chosen rows in the frame's order, with `stratum`, `stratum_size` and the
    design `weight` N/n added. `allocation` is anything that `audit` takes, in whole numbers.
    The same frame, plan and `seed` give the same sample. Each stratum has its own random
    stream, so a change to one leaves the others' samples as they were, and a larger n adds
    units to the smaller sample.
    """
    return draw_sample(frame, by, allocation, seed, row, Hints(sheet, decimal, encoding))


def draw_sample(
    frame: Source,
    by: str | Iterable[str],
    allocation: Any,
    seed: int,
    row: int | str | None,
    hints: Hints,
    verbatim: bool = False,
) -> pd.DataFrame:
    """`draw`. With `verbatim`, for a sample bound for CSV, 1.10 stays as it was written."""
    if isinstance(seed, bool) or not isinstance(seed, Integral) or seed < 0:
        raise InputError(f"The seed is {seed!r}. Give a whole number that is 0 or more.")
    units = Frame(frame, column_names(by, "--by"), [], hints)
    size = np.zeros(0, dtype=np.intp)
    for faults, strata in units.chunks("Counting units"):
        faults.check()
        counts = np.bincount(strata, minlength=len(units.strata))
        size = counts + np.pad(size, (0, len(counts) - len(size)))
    labels, order = units.labels(), units.order()
    n = np.empty(len(size))
    n[order] = sizes_for([labels[h] for h in order], allocation, row, replace(hints, borrowed=True))
    _check(labels, n, size, str(allocation) if is_path(allocation) else "The allocation")

    # Units are numbered through the strata: a stratum's own run from its start, in file order.
    starts = np.cumsum(size) - size
    chosen = np.zeros(size.sum(), dtype=bool)
    for label, start, count, wanted in zip(labels, starts, size, n.astype(np.intp), strict=True):
        chosen[start + _select(int(seed), label, count, wanted)] = True
    with warnings.catch_warnings():
        warnings.simplefilter("ignore", InputWarning)  # the first pass has given them
        parts = list(_chosen_rows(units, starts, chosen))
    strata = np.concatenate([codes for _, codes in parts])
    if not np.array_equal(np.bincount(strata, minlength=len(n)), n):
        raise _changed(units)
    design = {
        "stratum": np.array(labels, dtype=object)[strata],
        "stratum_size": size[strata],
        "weight": size[strata] / n[strata],
    }
    sample = sample_frame([table for table, _ in parts], units.by, design, verbatim)
    sample.attrs = {
        "strata": [labels[h] for h in order],
        "N": size[order].tolist(),
        "n": n[order].astype(int).tolist(),
        "seed": int(seed),
        "sources": [str(as_path(f).absolute()) for f in (frame, allocation) if is_path(f)],
    }
    return sample


def _check(labels: list[str], n: Array, size: Index, name: str) -> None:
    fractions = [labels[h] for h in np.flatnonzero(n != np.rint(n))]
    faults = [
        f"{name}: stratum {labels[h]} needs {figure(n[h])} units, and the frame has {size[h]:,}. "
        "Lower its n, or summarize this frame and allocate again."
        for h in np.flatnonzero(n > size)
    ]
    if fractions:
        remedy = "Allocate without --continuous, or make the front with --integer."
        faults.insert(0, f"{name}: n is not a whole number in {some(fractions)}. {remedy}")
    if faults:
        raise listed(faults)
    if unsampled := [labels[h] for h in np.flatnonzero(n == 0)]:
        message = f"No unit is drawn from {some(unsampled)}, so estimates will leave them out."
        warnings.warn(message, InputWarning, stacklevel=3)


def _select(seed: int, label: str, size: int, n: int) -> Index:
    """The n units with the smallest random keys.

    NumPy promises that a bit generator's raw stream never changes, unlike its sampling methods.
    """
    digest = hashlib.sha256(f"{seed}/{label}".encode()).digest()
    keys = np.random.PCG64(int.from_bytes(digest, "big")).random_raw(size)
    return np.argpartition(keys, n)[:n] if n < size else np.arange(size)


def _chosen_rows(units: Frame, starts: Index, chosen: Column) -> Iterator[tuple[Table, Index]]:
    following = starts.copy()
    for faults, strata in units.chunks("Drawing"):
        counts = np.bincount(strata, minlength=len(starts))
        if len(counts) > len(starts) or (following + counts).max() > len(chosen):
            raise _changed(units)
        order = np.argsort(strata, kind="stable")
        number = np.empty(len(strata), dtype=np.intp)
        number[order] = (
            np.arange(len(strata)) + (following - np.cumsum(counts) + counts)[strata[order]]
        )
        following += counts
        yield faults.table.take(chosen[number]), strata[chosen[number]]


def _changed(units: Frame) -> InputError:
    return InputError(f"{units.name} changed while it was being read. Draw again.")
