"""Strata as any unions of cells, improved by moving cells, splitting and merging."""

import numpy as np

from paretostrata.model.arrays import Array, Index
from paretostrata.stratification.partitions.cells import Cells, renumbered, totals, value_of

_MOST_SWEEPS = 40


class Groups:
    """The designs of one domain. A design is each cell's label."""

    def __init__(self, cells: Cells, min_size: int) -> None:
        self.cells, self.min_size = cells, min_size
        self.start = np.zeros(len(cells), dtype=np.intp)
        self._orders = np.argsort(cells.mean, axis=1, kind="stable")

    def labels(self, design: Index) -> Index:
        return design

    def improved(
        self, labels: Index, weights: Array, most: int, rng: np.random.Generator | None
    ) -> Index:
        """At most `most` groups of low Lagrangian cost. `rng` first shakes them."""
        sums = self.cells.sums(weights)
        if rng is not None:
            labels = self._moved(self._shaken(labels, sums, most, rng), sums, most)
        while labels.max() + 1 < most and (split := self._split(labels, sums)) is not None:
            labels = split
        return self._moved(labels, sums, most)

    def _value(self, sums: Array) -> Array:
        return value_of(sums, self.min_size)

    def _shaken(self, labels: Index, sums: Array, most: int, rng: np.random.Generator) -> Index:
        labels, count, kind = labels.copy(), int(labels.max()) + 1, rng.random()
        if count > 1 and (kind < 0.6 or count == most):  # share one group out among the others
            gone = rng.integers(count)
            members, whole = np.flatnonzero(labels == gone), totals(sums, labels, count)
            rise = self._value(whole[:, None, :] + sums[:, members, None]) - self._value(whole)
            rise[:, gone] = np.inf
            labels[members] = rise.argmin(axis=1)
            labels, count = renumbered(labels)[1], count - 1
        if count < most and kind > 0.25:  # found one on the cells nearest to a random cell
            points = sums[4:] / sums[0]
            distance = np.square(points - points[:, [rng.integers(len(labels))]]).sum(axis=0)
            size = int((2 * len(labels) / (count + 1)) ** rng.random())
            labels[np.argsort(distance, kind="stable")[:size]] = count
        return renumbered(labels)[1]

    def _split(self, labels: Index, sums: Array) -> Index | None:
        """The best cut of one group, in the order of one variable's means."""
        whole = totals(sums, labels, int(labels.max()) + 1)
        values, before = self._value(whole), np.cumsum(whole, axis=1) - whole
        best, found = 1e-9 * float(self._value(sums.sum(axis=1)).clip(max=1)), None
        for by_mean in self._orders:
            order = by_mean[np.argsort(labels[by_mean], kind="stable")]
            group = labels[order]
            low = np.cumsum(sums[:, order], axis=1) - before[:, group]
            high = whole[:, group] - low
            gain = values[group] * (1 - 1e-9) - self._value(low) - self._value(high)
            gain[high[0] < 0.5] = 0
            if gain[at := int(np.argmax(gain))] > best:
                best, found = gain[at], labels.copy()
                found[order[: at + 1][group[: at + 1] == group[at]]] = len(values)
        return found

    def _moved(self, labels: Index, sums: Array, most: int) -> Index:
        for _ in range(_MOST_SWEEPS):
            count = min(int(labels.max()) + 2, most)  # one is empty, if there is room
            whole = totals(sums, labels, count)
            values = self._value(whole)
            change = self._value(whole[:, None, :] + sums[:, :, None]) - values
            change[np.arange(len(labels)), labels] = np.inf
            to = change.argmin(axis=1)
            gain = values[labels] - self._value(whole[:, labels] - sums) - change.min(axis=1)
            movers = np.flatnonzero(gain > 1e-9 * values[labels])
            if not len(movers):
                break
            movers = movers[np.argsort(-gain[movers], kind="stable")]
            labels = renumbered(self._applied(labels, movers, to, sums, values))[1]
        return labels

    def _applied(self, labels: Index, movers: Index, to: Index, sums: Array, old: Array) -> Index:
        """Many moves at once if together they gain, or else moves that share no group."""
        size = len(movers)
        while size > len(old) // 2 + 1:
            trial = labels.copy()
            trial[movers[:size]] = to[movers[:size]]
            if self._value(totals(sums, trial, len(old))).sum() < old.sum():
                return trial
            size //= 3
        labels, touched = labels.copy(), set[int]()
        for cell in movers[:100].tolist():
            if touched.isdisjoint(pair := (int(labels[cell]), int(to[cell]))):
                labels[cell] = pair[1]
                touched.update(pair)
        return labels
