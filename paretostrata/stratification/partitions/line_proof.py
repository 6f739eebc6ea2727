"""The least cost of any strata on one variable, or a bound below it.

For multipliers λ, a design and its whole plan cost at least the programme's bound plus their
excess: how far their Lagrangian cost is above the least. So a plan within a ceiling has little
excess, and a second programme can follow every such plan, stratum by stratum.
"""

import math
from collections.abc import Sequence
from dataclasses import dataclass

import numpy as np

from paretostrata.model.arrays import Array
from paretostrata.solve import Clock
from paretostrata.stratification.partitions.line import Line
from paretostrata.stratification.partitions.puzzle import Aims, Puzzle, Trial
from paretostrata.stratification.partitions.sizing import Multipliers
from paretostrata.stratification.partitions.trees import tree_of
from paretostrata.stratification.partitions.walks import Walks, cheapest_walk

_WORK = 40_000_000  # strata priced while the multipliers are tuned


@dataclass(frozen=True)
class Dual:
    multipliers: Array
    rests: list[Array]  # each domain's programme
    bound: float  # already lowered by its possible error
    designs: list[object]


def rounding_error(lines: Sequence[Line], aims: Aims) -> float:
    """A bound on the relative error of any cost, or of any variance that is near its limit.

    A sum over K cells errs by K·ε, and centring on a stratum's own first cell lets the sum of
    squares cancel by at most the factor N/(that cell's count). Each mean is stored to ε.
    """
    cells = [line.cells for line in lines]
    summing = max(
        (len(c) + 20) * (c.count.sum() / c.count.min() + 1) + c.count.sum() for c in cells
    )
    sizes = np.array([np.abs(c.mean).max(axis=1) * c.count.sum() for c in cells]).T
    storing = ((sizes[aims.variable] * aims.covers).sum(axis=1) / np.sqrt(aims.limit)).max()
    return float(4 * np.finfo(float).eps * (summing + storing)) + 1e-12


class Proof:
    """`best` and `bound` close in on each other. `step` divides every plan's cost, or is 0."""

    def __init__(
        self, lines: Sequence[Line], aims: Aims, most: Sequence[int], best: Trial, step: float
    ) -> None:
        self.lines, self.aims, self.most, self.best, self.step = lines, aims, most, best, step
        self.puzzle, self.error = Puzzle(lines, aims), rounding_error(lines, aims)
        self.bound = 0.0

    @property
    def is_closed(self) -> bool:
        return self.bound >= self.best.cost * (1 - 1e-9)

    def _raise(self, bound: float) -> None:
        if self.step:
            bound = self.step * math.ceil(bound / self.step - 1e-9)
        self.bound = max(self.bound, bound)

    def _keep(self, trial: Trial) -> None:
        self.best = min(self.best, trial, key=lambda each: each.rank)

    def dual(self, lines: Sequence[Line], multipliers: Array, clock: Clock | None) -> Dual | None:
        rests, designs = [], list[object]()
        for line, weights, most in zip(
            lines, self.puzzle.weights(multipliers), self.most, strict=True
        ):
            if (found := line.programme(weights, most, clock)) is None:
                return None
            rests.append(found[0])
            designs.append(found[1])
        least, priced = sum(rest[-1, 0] for rest in rests), multipliers.sum()
        return Dual(multipliers, rests, least - priced - 2 * self.error * (least + priced), designs)

    def tuned(self, start: Array, step: float, is_exact: bool, clock: Clock) -> Dual | None:
        """The best dual on these cells. It bounds all designs only if they are `is_exact`."""
        pairs = sum(len(line.cells) ** 2 for line in self.lines) // 2 + 1
        prices, best = Multipliers(start, step), None
        for _ in range(min(max(_WORK // pairs // 4, 2), 14 if len(start) == 1 else 40)):
            if (dual := self.dual(self.lines, prices.values, clock)) is None:
                break
            best = dual if best is None or dual.bound > best.bound else best
            self._keep(self.puzzle.trial(dual.designs))
            if is_exact:
                self._raise(dual.bound)
            if self.is_closed:
                break
            sizing = self.puzzle.sizing(dual.designs)
            prices.update(sizing.ratios(sizing.at(prices.values)))
        return best

    def relax(self, relaxations: Sequence[Line], multipliers: Array, clock: Clock | None) -> None:
        """Bound the designs whose boundaries fall inside cells, too."""
        if (relaxed := self.dual(relaxations, multipliers, clock)) is not None:
            self._raise(relaxed.bound)

    def close(self, dual: Dual, clock: Clock) -> None:
        """Follow every plan under a rising ceiling, until one meets the targets."""
        weights, gap = self.puzzle.weights(dual.multipliers), self.best.cost - self.bound
        ceilings = [self.best.cost - gap * share for share in (0.98, 0.9, 0.7, 0.4, 0)]
        while not self.is_closed and (self.step or ceilings):
            ceiling = self.bound if self.step else min(ceilings.pop(0), self.best.cost)
            walks = Walks(self.aims, ceiling - dual.bound + 1e-9 * ceiling, self.error, clock)
            for d, line in enumerate(self.lines):
                if not walks.cross(d, line, weights[d], dual.rests[d]):
                    return  # out of time or room
            found = cheapest_walk(walks)
            if found is not None:
                self._try(*found[1:])
            if found is not None and found[0] <= ceiling * (1 + 1e-9):
                self._raise(found[0] * (1 - 1e-12))
                return
            self._raise(ceiling + self.step)

    def _try(self, cuts: list[list[int]], n: Array) -> None:
        """The walks allow for rounding, so their plan counts only if plain evaluation agrees."""
        designs = [tree_of(each) for each in cuts]
        trial = Trial.of(designs, self.puzzle.sizing(designs), n)
        self._keep(trial if trial.worst <= 1 + 1e-13 else self.puzzle.trial(designs))
