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
_JITTER = 0.2  # of the prices, in logs
_NEAR_MISS = 1.12  # a plan's worst ratio, up to which moving thresholds may rescue it
_HOPEFUL = 1.03
_SMALL = 200  # units: in a larger sample, one unit is not worth that


class Walk:
    """A walk among designs, which keeps the one with the cheapest whole plan."""

    def __init__(self, puzzle: Puzzle, designs: Sequence[Any], rng: np.random.Generator) -> None:
        self.puzzle, self.designs, self.rng = puzzle, designs, rng
        self.best, self._tried = puzzle.trial(designs), set[object]()
        self.misses: dict[float, Trial] = {}  # cheaper plans that all but met the targets
        self.multipliers = puzzle.sizing(designs).multipliers(steps=4)

    def step(self, most: Sequence[int], shake: bool) -> None:
        """Redesign each domain d in at most most[d] strata, and move the prices."""
        puzzle, prices = self.puzzle, self.multipliers
        # The smaller the sample, the more rugged its cost, and the further the walk must stray.
        boldness = min(1, 25 * len(most) / self.best.n.sum()) if shake else 0
        prices = prices * self.rng.lognormal(0, _JITTER * boldness, len(prices))
        made, kept = [], []
        for family, design, weights, limit in zip(
            puzzle.families, self.designs, puzzle.weights(prices), most, strict=True
        ):
            made.append(new := family.improved(design, weights, limit, self.rng if shake else None))
            before, after = (_value(family, each, weights) for each in (design, new))
            allowance = _WARMTH * boldness * self.rng.exponential()
            kept.append(new if after <= before * (1 + allowance) else design)
        self.designs = kept
        self._judge(made if len(most) == 1 and shake else kept, prices, shake)
        # Where the minimum of 2 holds most strata, the allocation's own multipliers are 0 or
        # wild. So the prices follow the misses of the Lagrangian plan, in small steps.
        sizing = puzzle.sizing(kept)
        for _ in range(3):
            ratios = np.clip(sizing.ratios(sizing.at(self.multipliers)), 0.3, 3)
            self.multipliers = self.multipliers * ratios ** (_DAMPING if shake else 0.6)
        self.multipliers = np.maximum(self.multipliers, 1e-4 * sizing.price.min())

    def _judge(self, designs: Sequence[Any], prices: Array, may_rescue: bool) -> None:
        sizing = self.puzzle.sizing(designs)
        n = sizing.at(prices)
        ratios = sizing.ratios(n)
        if sizing.price @ n + prices @ (ratios - 1) < self.best.cost:  # a bound on its cost
            trial = Trial.of(designs, sizing, sizing.plan(prices))
            self.best = min(self.best, trial, key=lambda each: each.rank)
        family = self.puzzle.families[0]
        if not may_rescue or len(designs) > 1 or n.sum() > _SMALL or not isinstance(family, Trees):
            return
        n = sizing.just_under(n, self.best.cost)
        is_near = sizing.price @ n < self.best.cost and sizing.ratios(n).max() < _NEAR_MISS
        if is_near and (designs[0], n.tobytes()) not in self._tried:
            self._tried.add((designs[0], n.tobytes()))
            designs = [balanced(family, designs[0], n, self.puzzle.aims)]
            trial = Trial.of(designs, self.puzzle.sizing(designs), n)
            if trial.worst <= 1 and trial.rank < self.best.rank:
                self.best = trial
            elif trial.worst < _HOPEFUL:
                self.misses[round(trial.worst, 9)] = trial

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


def _value(family: Family, design: Any, weights: Array) -> float:
    labels = family.labels(design)
    sums = totals(family.cells.sums(weights), labels, int(labels.max()) + 1)
    return float(value_of(sums, family.min_size).sum())
