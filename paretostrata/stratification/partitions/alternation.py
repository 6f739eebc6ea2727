"""The search: strata for the prices of variance, then prices for the strata, in turn."""

from collections.abc import Sequence
from typing import Any

import numpy as np

from paretostrata.model.arrays import Array
from paretostrata.solve import Clock
from paretostrata.stratification.partitions.balancing import balanced
from paretostrata.stratification.partitions.cells import totals, value_of
from paretostrata.stratification.partitions.puzzle import Family, Puzzle, Trial
from paretostrata.stratification.partitions.trees import Trees

_WARMTH = 0.01  # a shaken design is kept if it is about this much dearer, or less
_DAMPING = 0.3
_NEAR_MISS = 1.1  # a plan's worst ratio, up to which moving thresholds may rescue it
_SMALL = 200  # units: in a larger sample, one unit is not worth that


class Walk:
    """A walk among designs, which keeps the one with the cheapest whole plan."""

    def __init__(self, puzzle: Puzzle, designs: Sequence[Any], rng: np.random.Generator) -> None:
        self.puzzle, self.designs, self.rng = puzzle, designs, rng
        self.best, self._tried = puzzle.trial(designs), set[object]()
        self.multipliers = puzzle.sizing(designs).multipliers(steps=4)

    def step(self, most: Sequence[int], shake: bool) -> None:
        """Redesign each domain d in at most most[d] strata, and move the prices."""
        puzzle = self.puzzle
        rows = zip(
            puzzle.families, self.designs, puzzle.weights(self.multipliers), most, strict=True
        )
        self.designs = [self._redesigned(*row, shake) for row in rows]
        sizing = puzzle.sizing(self.designs)
        n = sizing.at(self.multipliers)
        ratios = sizing.ratios(n)
        bound = sizing.price @ n + self.multipliers @ (ratios - 1)
        if bound < self.best.cost:
            trial = Trial.of(self.designs, sizing, sizing.plan(self.multipliers))
            self.best = min(self.best, trial, key=lambda each: each.rank)
        is_near = sizing.price @ n < self.best.cost and 1 < ratios.max() < _NEAR_MISS
        if is_near and shake and len(most) == 1 and n.sum() <= _SMALL:
            self._rescue(n)
        # Where the minimum of 2 holds most strata, the allocation's own multipliers are 0 or
        # wild. So the prices follow the misses of the Lagrangian plan, in small steps.
        damping = _DAMPING if shake else 0.6
        for _ in range(3):
            self.multipliers = self.multipliers * np.clip(ratios, 0.3, 3) ** damping
            ratios = sizing.ratios(sizing.at(self.multipliers))
        self.multipliers = np.maximum(self.multipliers, 1e-4 * sizing.price.min())

    def _rescue(self, n: Array) -> None:
        (family,), (tree,) = self.puzzle.families, self.designs
        if isinstance(family, Trees) and (key := (tree, n.tobytes())) not in self._tried:
            self._tried.add(key)
            designs = [balanced(family, tree, n, self.puzzle.aims)]
            trial = Trial.of(designs, self.puzzle.sizing(designs), n)
            if trial.worst <= 1 and trial.rank < self.best.rank:
                self.best = trial

    def _redesigned(
        self, family: Family, design: Any, weights: Array, most: int, shake: bool
    ) -> Any:
        new = family.improved(design, weights, most, self.rng if shake else None)
        sums = family.cells.sums(weights)
        before, after = (
            value_of(totals(sums, labels, int(labels.max()) + 1), family.min_size).sum()
            for labels in map(family.labels, (design, new))
        )
        allowance = (
            _WARMTH
            * self.rng.exponential()
            * min(1, 20 / before * self.best.cost / self.best.n.sum())
        )
        return new if after <= before * (1 + allowance) else design

    def run(self, most: Sequence[int], plain: int, patience: int, clock: Clock) -> Trial:
        """`plain` steps, then shaken ones until `patience` in a row have gained next to nothing."""
        for _ in range(plain):
            self.step(most, shake=False)
            if clock.expired:
                break
        idle, mark = 0, self.best.cost
        for _ in range(4 * patience):
            if idle >= patience or clock.expired:
                break
            self.step(most, shake=True)
            idle += 1
            if self.best.cost < mark * 0.997:
                idle, mark = 0, self.best.cost
        return self.best
