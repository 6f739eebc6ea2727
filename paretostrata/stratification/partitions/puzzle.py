"""Domains whose strata are chosen together because targets link them, and designs for them."""

from __future__ import annotations

from collections.abc import Sequence
from dataclasses import dataclass
from typing import Any, Protocol

import numpy as np

from paretostrata.model.arrays import Array, Index, Mask
from paretostrata.stratification.partitions.cells import Cells
from paretostrata.stratification.partitions.sizing import Sizing


class Family(Protocol):
    """The designs that one domain may have."""

    cells: Cells
    min_size: int
    start: Any  # the design with one stratum

    def labels(self, design: Any, /) -> Index: ...

    def improved(
        self, design: Any, weights: Array, most: int, rng: np.random.Generator | None, /
    ) -> Any: ...


@dataclass(frozen=True)
class Aims:
    """Targets, as limits on the variances of totals."""

    variable: Index
    covers: Mask  # (targets × domains)
    limit: Array

    def weights(self, multipliers: Array, variables: int) -> Array:
        """(domains × variables): the price of a unit of variance."""
        priced = self.covers.T * (multipliers / self.limit)
        result: Array = priced @ (self.variable[:, None] == np.arange(variables))
        return result

    def sizing(self, strata: Sequence[Cells]) -> Sizing:
        """For the strata of each domain."""
        count = np.concatenate([each.count for each in strata])
        spread = np.hstack([each.spread() for each in strata])[self.variable]
        covers = np.repeat(self.covers, list(map(len, strata)), axis=1)
        price = np.concatenate([each.cost for each in strata]) / count
        return Sizing(count, price, spread * covers / self.limit[:, None])

    def linked(self) -> list[tuple[Index, Aims]]:
        """Each set of domains that can be designed apart from the rest, with its targets."""
        owner = np.arange(self.covers.shape[1])
        for covered in self.covers[self.covers.sum(axis=1) > 1]:
            owner[np.isin(owner, owner[covered])] = owner[covered].min()
        found = []
        for domains in (np.flatnonzero(owner == first) for first in np.unique(owner)):
            rows = self.covers[:, domains].any(axis=1)
            own = Aims(self.variable[rows], self.covers[rows][:, domains], self.limit[rows])
            if not rows.any():  # one that nothing can miss
                own = Aims(np.zeros(1, np.intp), np.ones((1, 1), bool), np.full(1, np.inf))
            found.append((domains, own))
        return found


@dataclass(frozen=True)
class Trial:
    """A design for each domain, and a whole plan for them that meets the targets."""

    designs: Sequence[Any]
    n: Array
    cost: float
    worst: float  # the greatest ratio of a variance to its limit

    @classmethod
    def of(cls, designs: Sequence[Any], sizing: Sizing, n: Array) -> Trial:
        return cls(designs, n, float(sizing.price @ n), float(sizing.ratios(n).max()))

    @property
    def rank(self) -> tuple[float, float]:
        return float(f"{self.cost:.12g}"), self.worst


@dataclass(frozen=True)
class Puzzle:
    families: Sequence[Family]
    aims: Aims

    def weights(self, multipliers: Array) -> Array:
        return self.aims.weights(multipliers, len(self.families[0].cells.mean))

    def strata(self, designs: Sequence[Any]) -> list[Cells]:
        pairs = zip(self.families, designs, strict=True)
        return [family.cells.merged(family.labels(design)) for family, design in pairs]

    def sizing(self, designs: Sequence[Any]) -> Sizing:
        return self.aims.sizing(self.strata(designs))

    def trial(self, designs: Sequence[Any]) -> Trial:
        sizing = self.sizing(designs)
        return Trial.of(designs, sizing, sizing.plan())
