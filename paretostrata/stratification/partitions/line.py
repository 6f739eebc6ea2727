"""Strata on one variable: the least Lagrangian cost, by a dynamic programme over its bins."""

from typing import NamedTuple

import numpy as np

from paretostrata.model.arrays import Array, Index, Mask
from paretostrata.solve import Clock
from paretostrata.stratification.partitions.cells import Cells, lagrangian, spread_of
from paretostrata.stratification.partitions.trees import Tree, Trees, tree_of

BLOCK = 30_000  # strata priced at once; their temporaries stay in the cache


class Spans(NamedTuple):
    """The strata from each of some starts (rows) to each end after the first start (columns)."""

    size: Array
    price: Array
    spread: Array  # (variables × rows × columns)
    is_barred: Mask


class Line(Trees):
    """Boundary b lies before cell b.

    With `is_single`, the programme is a relaxation that bounds every design on the units: a
    boundary may lie anywhere inside a cell that holds several values, and that cell is left out.
    A stratum's cost never rises when it loses units, so this can only understate.
    """

    def __init__(self, cells: Cells, min_size: int, is_single: Mask | None = None) -> None:
        super().__init__(cells, np.arange(len(cells))[None], min_size)
        self.is_single = is_single
        self._cheapest = float((cells.cost / cells.count).min())
        self._counts = np.append(0, np.cumsum(cells.count))
        self._is_flat = bool(np.all(cells.cost == cells.count * self._cheapest))

    def spans(self, starts: Index) -> Spans:
        """Each row's sums run from its own first cell, so that skewed values do not cancel."""
        cells, first = self.cells, int(starts[0])
        inner = starts if self.is_single is None else starts + ~self.is_single[starts]
        inside = np.arange(first, len(cells)) >= inner[:, None]
        units = inside * cells.count[first:]
        size = np.maximum(self._counts[first + 1 :] - self._counts[inner, None], 0)
        count = np.maximum(size, 1)
        spread = np.empty((len(cells.mean), *count.shape))
        for j, mean in enumerate(cells.mean):
            offset = mean[first:] - mean[np.minimum(inner, len(cells) - 1), None]
            firsts = (weighted := units * offset).cumsum(axis=1)
            seconds = (weighted * offset + inside * cells.squares[j, first:]).cumsum(axis=1)
            noise = cells.noise[j, first:]
            noise = (inside * noise).cumsum(axis=1) if noise.any() else np.zeros(1)
            spread[j] = spread_of(count, np.maximum(seconds - firsts * firsts / count, 0), noise)
        outer = size
        if self.is_single is not None:  # the most units that a true stratum could have
            ends = np.arange(first + 1, len(cells) + 1)
            ends[:-1] += ~self.is_single[first + 1 :]
            outer = self._counts[ends] - self._counts[starts, None]
        price = np.full(count.shape, self._cheapest)
        if not self._is_flat:
            cost = (inside * cells.cost[first:]).cumsum(axis=1)
            price = np.where(size > 0, cost / np.maximum(outer, 1), self._cheapest)
        is_backwards = np.arange(first, len(cells)) < starts[:, None]
        return Spans(count, price, spread, is_backwards | (outer < self.min_size - 1e-6))

    def values(self, spans: Spans, weights: Array) -> Array:
        spread = np.einsum("j,j...->...", weights, spans.spread)
        values = lagrangian(spans.size, spans.price, spread)
        if self.is_single is not None:  # a lone count of 1 may stand for no unit at all
            values[spans.size == 1] = 0
        values[spans.is_barred] = np.inf
        return values

    def programme(
        self, weights: Array, most: int, clock: Clock | None = None
    ) -> tuple[Array, Tree] | None:
        """rest[r, b], the least cost from boundary b on in at most r strata, and the best tree."""
        size = stop = len(self.cells)
        most = min(most, size)
        rest = np.full((most + 1, size + 1), np.inf)
        rest[:, size] = 0
        following = np.zeros(rest.shape, dtype=np.intp)
        while stop > 0:
            if clock is not None and clock.expired:
                return None
            starts = np.arange(max(0, stop - max(4, BLOCK // (size - stop + 200))), stop)
            values, after = self.values(self.spans(starts), weights), int(starts[0]) + 1
            for r in range(1, most + 1):
                total = values + rest[r - 1, after:]
                best = total.argmin(axis=1)
                rest[r, starts], following[r, starts] = (
                    total[starts - starts[0], best],
                    best + after,
                )
            stop = after - 1
        cuts = [0]
        while np.isfinite(rest[most, 0]) and following[most + 1 - len(cuts), cuts[-1]] < size:
            cuts.append(int(following[most + 1 - len(cuts), cuts[-1]]))
        return rest, tree_of(cuts[1:])

    def improved(
        self, tree: Tree, weights: Array, most: int, rng: np.random.Generator | None
    ) -> Tree:
        found = self.programme(weights, most)
        return tree if found is None else found[1]
