"""What a front is asked for, and how one of its subproblems becomes a plan."""

from __future__ import annotations

from dataclasses import dataclass
from functools import cached_property

import numpy as np

from paretostrata.model.arrays import Array, Box, Index
from paretostrata.model.study import Study
from paretostrata.solve import Clock, Program, break_ties, round_batch, solve

_MANY_ROWS = 60
_EFFORT = 0.05  # of a full global search, for each point of a front that is not convex


@dataclass(frozen=True, eq=False)
class Request:
    study: Study
    points: int
    at_budget: bool
    integer: bool
    seed: int
    clock: Clock
    feasible: Array  # any one feasible plan

    @cached_property
    def box(self) -> Box:
        return self.study.bounds(self.integer)

    def objectives(self, n: Array) -> Array:
        return self.study.variance(n) if self.at_budget else self.study.objectives(n)

    def order(self, objectives: Array) -> Index:
        """Plans are listed by cost or, at the budget, by the first variance."""
        if self.at_budget:
            return np.argsort(objectives[:, 0], kind="stable")
        # Plans that spend the budget differ in cost by rounding alone, which must not order them.
        cost = np.round(objectives[:, -1] / (objectives[:, -1].max() or 1), 9)
        return np.lexsort((objectives[:, 0], cost))

    def plans(self, program: Program, effort: float = _EFFORT) -> tuple[Array, Array]:
        """The plan and the gap of each program. The gap is infinite where there is no plan."""
        if self.integer:
            return self._whole_plans(program)
        solution = solve(program, effort=effort)
        return break_ties(program, solution, self.at_budget, effort), solution.gap

    def _whole_plans(self, program: Program) -> tuple[Array, Array]:
        """Programs with many rows are slow, so those that the clock has no time for are left."""
        n, gap = np.tile(self.box[0], (len(program), 1)), np.full(len(program), np.inf)
        size = len(program) if len(program.slide) <= _MANY_ROWS else 2
        for start in range(0, len(program), size):
            part = program.take(slice(start, start + size))
            rounded = round_batch(part, solve(part, effort=0))
            n[start : start + size], gap[start : start + size] = rounded.n, rounded.gap
            if self.clock.expired:
                break
        return n, gap

    def within_budget(self, n: Array, gap: Array) -> Array:
        """The gaps, made infinite for plans that cost more than the budget."""
        budget = self.study.budget
        return gap if budget is None else np.where(self.study.cost(n) <= budget, gap, np.inf)
