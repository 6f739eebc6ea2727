"""Drawing the stratified simple random sample of a plan."""

from __future__ import annotations

import hashlib
import re
import warnings
from collections.abc import Iterable, Iterator
from numbers import Integral
from typing import TYPE_CHECKING, Any

import numpy as np

from paretostrata.errors import InputError, InputWarning
from paretostrata.files.allocation import sizes_for
from paretostrata.files.frame import Frame, column_names
from paretostrata.files.hints import Hints
from paretostrata.files.reader import Source, as_path, is_path
from paretostrata.files.spelling import as_key
from paretostrata.files.table import Column, Table, listed, some
from paretostrata.model.arrays import Array, Index
from paretostrata.model.text import figure

if TYPE_CHECKING:
    import pandas as pd

# A number that prints the same again: codes such as 007, and long identifiers, stay text.
_PLAIN_NUMBER = re.compile(r"(?=.{1,15}$)(0|-?[1-9][0-9]*|-?(0|[1-9][0-9]*)\.[0-9]+)")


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
    if isinstance(seed, bool) or not isinstance(seed, Integral) or seed < 0:
        raise InputError(f"The seed is {seed!r}. Give a whole number that is 0 or more.")
    units = Frame(frame, column_names(by, "--by"), [], Hints(sheet, decimal, encoding))
    size = np.zeros(0, dtype=np.intp)
    for faults, strata in units.chunks("Counting units"):
        faults.check()
        counts = np.bincount(strata, minlength=len(units.strata))
        size = counts + np.pad(size, (0, len(counts) - len(size)))
    labels, order = units.labels(), units.order()
    n = np.empty(len(size))
    hints = Hints(sheet, decimal, encoding, borrowed=True)
    n[order] = sizes_for([labels[h] for h in order], allocation, row, hints)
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
    sample = _as_frame([table for table, _ in parts], units.by, design)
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


def _as_frame(parts: list[Table], by: list[str], design: dict[str, Column]) -> pd.DataFrame:
    import pandas as pd

    first = parts[0]
    labelling = [first.need(name) for name in by]
    header = list(first.header)
    columns = []
    for i in range(len(header)):
        pieces = [part.columns[i] for part in parts]
        mixed = len({piece.dtype.kind for piece in pieces}) > 1
        cells = np.concatenate([p.astype(object) for p in pieces] if mixed else pieces)
        columns.append(pd.Series(_typed(cells, i in labelling), dtype=object if mixed else None))
    for name, values in design.items():
        if name == "stratum" and [as_key(header[i]) for i in labelling] == ["stratum"]:
            continue
        while as_key(name) in map(as_key, header):  # the frame's own column is never replaced
            name = f"design_{name}"
        header.append(name)
        columns.append(pd.Series(values))
    return pd.concat(columns, axis="columns").set_axis(header, axis="columns")


def _typed(cells: Column, is_label: bool) -> Any:
    """A text file's column as numbers, if that loses nothing. Otherwise as it was written."""
    import pandas as pd

    if cells.dtype.kind != "T":
        return cells
    texts = cells.tolist()
    given = {text for text in texts if text not in ("", "NA")}
    if is_label or not given or not all(map(_PLAIN_NUMBER.fullmatch, given)):
        return texts
    if not any("." in text for text in given):
        whole = [int(text) if text in given else None for text in texts]
        return pd.array(whole, dtype="Int64") if None in whole else whole
    # 1.500 may be a thousand and a half, and 1.10 a code, so they are not rewritten.
    if any("." in text and text.endswith("0") and not text.endswith(".0") for text in given):
        return texts
    return [float(text) if text in given else np.nan for text in texts]
