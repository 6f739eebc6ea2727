"""Choosing the stratified simple random sample of a plan."""

import hashlib
from collections.abc import Iterable
from typing import Any

import numpy as np
from numpy.typing import NDArray

from paretostrata.errors import InputError, listed, warn
from paretostrata.frames.batches import Batch, Classes
from paretostrata.model.arrays import Array, Index, Mask
from paretostrata.model.text import figure, some


def count_units(batches: Iterable[Batch]) -> Index:
    size = np.zeros(0, dtype=np.intp)
    for batch in batches:
        counts = np.bincount(batch.strata, minlength=len(size))
        size = counts + np.pad(size, (0, len(counts) - len(size)))
    return size


class Selection:
    """Which units are drawn. Pass the frame's batches to `keeps` again, in the same order."""

    def __init__(self, classes: Classes, size: Index, n: Array, seed: int, plan: str) -> None:
        self.classes, self.size, self.n, self.seed = classes, size, n.astype(np.intp), seed
        labels = classes.labels()
        _check(labels, n, size, plan)
        # Units are numbered through the strata: a stratum's own run from its start, in file order.
        self._following = np.cumsum(size) - size
        self._chosen = np.zeros(size.sum(), dtype=bool)
        for label, start, count, wanted in zip(labels, self._following, size, self.n, strict=True):
            self._chosen[start + _select(seed, label, count, wanted)] = True

    def keeps(self, strata: Index) -> Mask:
        counts = np.bincount(strata, minlength=len(self.size))
        if len(counts) > len(self.size) or (self._following + counts).max() > len(self._chosen):
            raise self._changed()
        order = np.argsort(strata, kind="stable")
        offsets = self._following - np.cumsum(counts) + counts
        number = np.empty(len(strata), dtype=np.intp)
        number[order] = np.arange(len(strata)) + offsets[strata[order]]
        self._following += counts
        return self._chosen[number]

    def design(self, strata: Index) -> dict[str, NDArray[Any]]:
        """The columns that estimation needs, for all the units that were kept."""
        if not np.array_equal(np.bincount(strata, minlength=len(self.n)), self.n):
            raise self._changed()
        return {
            "stratum": np.array(self.classes.labels(), dtype=object)[strata],
            "stratum_size": self.size[strata],
            "weight": self.size[strata] / self.n[strata],
        }

    def to_dict(self) -> dict[str, Any]:
        labels, order = self.classes.labels(), self.classes.order()
        sizes = {"N": self.size[order].tolist(), "n": self.n[order].tolist()}
        return {"strata": [labels[h] for h in order], **sizes, "seed": self.seed}

    def _changed(self) -> InputError:
        return InputError(f"{self.classes.name} changed while it was being read. Draw again.")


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
        warn(f"No unit is drawn from {some(unsampled)}, so estimates will leave them out.")


def _select(seed: int, label: str, size: int, n: int) -> Index:
    """The n units with the smallest random keys.

    NumPy promises that a bit generator's raw stream never changes, unlike its sampling methods.
    """
    digest = hashlib.sha256(f"{seed}/{label}".encode()).digest()
    keys = np.random.PCG64(int.from_bytes(digest, "big")).random_raw(size)
    return np.argpartition(keys, n)[:n] if n < size else np.arange(size)
