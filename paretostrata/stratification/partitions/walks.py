"""Every sequence of strata and whole sample sizes whose Lagrangian excess is small."""

from __future__ import annotations

from typing import NamedTuple

import numpy as np

from paretostrata.model.arrays import Array, Index
from paretostrata.solve import Clock
from paretostrata.stratification.partitions.line import Line
from paretostrata.stratification.partitions.puzzle import Aims

_MOST_KEPT = 3_000_000  # figures in one layer
_MOST_TRIED = 40_000_000  # steps in all
_END = -1  # the boundary after a domain's last cell


class Layer(NamedTuple):
    """Walks, by their last stratum. One with n = 0 had already reached the end."""

    boundary: Index
    n: Array
    parent: Index  # in the layer before
    cost: Array
    excess: Array
    ratios: Array  # (walks × targets): variance so far, over the limit

    def take(self, which: Index) -> Layer:
        return Layer._make(field[which] for field in self)


def _joined(parts: list[Layer]) -> Layer:
    """Of walks at one boundary, those go on that the next cheaper does not beat on all targets."""
    layer = Layer._make(map(np.concatenate, zip(*parts, strict=True)))
    layer = layer.take(np.lexsort((layer.ratios.sum(axis=1), layer.cost, layer.boundary)))
    for _ in range(30):
        beaten = (np.diff(layer.boundary) == 0) & (np.diff(layer.ratios, axis=0) >= 0).all(axis=1)
        if not beaten.any():
            break
        layer = layer.take(np.flatnonzero(np.append(True, ~beaten)))
    return layer


def _runs(lengths: Index) -> tuple[Index, Index]:
    """For runs of these lengths laid end to end: each item's run, and its place in it."""
    run = np.repeat(np.arange(len(lengths)), lengths)
    return run, np.arange(len(run)) - (np.cumsum(lengths) - lengths)[run]


class Walks:
    def __init__(self, aims: Aims, room: float, error: float, clock: Clock) -> None:
        """`room` is the most excess that a walk may have, and `error` widens the targets."""
        self.aims, self.room, self.error, self.clock = aims, room, error, clock
        zero, end = np.zeros(1), np.full(1, _END)
        self.layers = [Layer(end, zero, end, zero, zero, np.zeros((1, len(aims.limit))))]
        self._tried = 0

    def cross(self, domain: int, line: Line, weights: Array, rest: Array) -> bool:
        """Extend the walks over a domain. False if they grow too many, or time runs out."""
        layer = self.layers[-1]._replace(boundary=np.zeros_like(self.layers[-1].boundary))
        for r in range(len(rest) - 1, 0, -1):
            done = np.flatnonzero(layer.boundary == _END)
            parts = [layer.take(done)._replace(n=np.zeros(len(done)), parent=done)]
            for start in np.unique(layer.boundary[layer.boundary != _END]).tolist():
                beyond = rest[r - 1, start + 1 :] - rest[r, start]
                if (part := self._steps(layer, start, domain, line, weights, beyond)) is None:
                    return False
                parts.append(part)
                if sum(each.ratios.size for each in parts[1:]) > _MOST_KEPT // 4:
                    parts = [_joined(parts)]
                    if parts[0].ratios.size > _MOST_KEPT // 4:
                        return False
            layer = _joined(parts)
            self.layers.append(layer)
        return True

    def _steps(
        self, layer: Layer, start: int, domain: int, line: Line, weights: Array, beyond: Array
    ) -> Layer | None:
        """The walks that stand at `start`, each with every next stratum and size that fits."""
        walks = np.arange(*np.searchsorted(layer.boundary, [start, start + 1]))
        room, spans = self.room - layer.excess[walks], line.spans(np.array([start]))
        ends = np.flatnonzero(line.values(spans, weights)[0] + beyond <= room.max())
        count, price, spreads = spans.size[0, ends], spans.price[0, ends], spans.spread[:, 0, ends]
        spread = weights @ spreads
        # The sizes with price·n + spread/n ≤ cap lie between the roots of a quadratic.
        cap = room.max() - beyond[ends] + spread / count
        root = np.sqrt(np.maximum(cap * cap - 4 * price * spread, 0))
        low = np.clip(np.floor((cap - root) / (2 * price)), np.minimum(count, 2), count)
        high = np.clip(np.ceil((cap + root) / (2 * price)), low, count)
        if (high - low).sum() > _MOST_KEPT:
            return None
        arc, extra = _runs((high - low + 1).astype(np.intp))
        n = low[arc] + extra
        factor = (count[arc] - n) / (n * count[arc])
        excess = price[arc] * n + spread[arc] * factor + beyond[ends[arc]]
        order = np.argsort(excess, kind="stable")
        fitting = np.searchsorted(excess[order], room, side="right")
        self._tried += (steps := int(fitting.sum()) * len(self.aims.limit))
        if steps > _MOST_KEPT or self._tried > _MOST_TRIED or self.clock.expired:
            return None
        walk, rank = _runs(fitting)
        parent, step, aims = walks[walk], order[rank], self.aims
        load = spreads[aims.variable].T * (aims.covers[:, domain] / aims.limit)
        boundary = start + 1 + ends[arc[step]]
        made = Layer(
            np.where(boundary == len(line.cells), _END, boundary),
            n[step],
            parent,
            layer.cost[parent] + price[arc[step]] * n[step],
            layer.excess[parent] + excess[step],
            layer.ratios[parent] + load[arc[step]] * factor[step, None],
        )
        return made.take(np.flatnonzero((made.ratios <= 1 + self.error).all(axis=1)))


def cheapest_walk(walks: Walks) -> tuple[float, list[list[int]], Array] | None:
    """The cost of the cheapest finished walk, its cuts in each domain, and its plan."""
    if not len(walks.layers[-1].cost):
        return None
    at, steps = 0, []  # a layer is sorted by cost
    for layer in walks.layers[:0:-1]:
        if layer.n[at]:
            steps.append((int(layer.boundary[at]), float(layer.n[at])))
        at = int(layer.parent[at])
    cuts: list[list[int]] = [[]]
    for boundary, _ in steps[::-1]:
        if boundary == _END:
            cuts.append([])
        else:
            cuts[-1].append(boundary)
    return float(walks.layers[-1].cost[0]), cuts[:-1], np.array([n for _, n in steps[::-1]])
