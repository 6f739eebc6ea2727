"""Ruling on one window: by listing its plans if they are few, and else through HiGHS."""

from __future__ import annotations

from dataclasses import dataclass, field
from typing import TYPE_CHECKING

import numpy as np

from paretostrata.model.arrays import Array, Box, dense
from paretostrata.solve.clock import Clock
from paretostrata.solve.whole.incumbent import Incumbent
from paretostrata.solve.whole.narrowing import Reach, narrowed
from paretostrata.solve.whole.steps import Steps
from paretostrata.solve.whole.window import Windows

if TYPE_CHECKING:
    from paretostrata.solve.whole.milp import Cut

LISTED_ENTRIES = 200_000
_MOST_CUTS, _MOST_TANGENTS = 8, 25


@dataclass
class Referee:
    """`slipping` is set once HiGHS's margin has let through more plans than cuts can remove."""

    best: Incumbent
    windows: Windows
    touched: list[Array]  # plans with an exact tangent of the chance term
    cuts: list[Cut] = field(default_factory=list)
    slipping: bool = False

    def rule(
        self, window: Box, bound: float, clock: Clock, nodes: int | None, excess: float = np.inf
    ) -> float:
        """Look for a better plan, among the window's values of at most this excess.

        Return a bound on the objective there.
        """
        best, program, proven, slips = self.best, self.best.program, -np.inf, 0
        for _ in range(_MOST_CUTS + _MOST_TANGENTS):
            box = narrowed(program, window, best.cutoff)
            excess = min(excess, max(best.cutoff - self.windows.bound, 0))
            steps = None if box is None else self.windows.steps(box, excess)
            if box is None or steps is None or self._listed(steps):
                return best.cutoff
            from paretostrata.solve.whole.milp import WindowModel

            # No plan is below `bound`, but a window's own bound does not hold outside it.
            floor = max(bound, proven)
            model = WindowModel(program, steps, (floor, best.cutoff), self.touched, self.cuts)
            unit = best.pitch or 1e-3 * min(self._unit_worth(box), best.objective - floor)
            # Stepping clear of all the plans in the margin finds one, but proves nothing.
            outcome = model.search(unit, clock, nodes, inward=slips == _MOST_CUTS)
            proven = max(proven, outcome.bound)
            feasible = outcome.x is not None and best.offer(outcome.x)
            if slips == _MOST_CUTS:
                self.slipping = True
            if outcome.x is None or slips == _MOST_CUTS or best.is_proven(proven) or clock.expired:
                break
            if feasible and not outcome.finished:
                break
            is_new = not any(np.array_equal(outcome.x, plan) for plan in self.touched)
            if program.study.cost.is_random and is_new:
                self.touched.append(outcome.x)
            else:
                self.cuts.append(self._cut(outcome.x, box))
                slips += 1
        return proven

    def _listed(self, steps: Steps) -> bool:
        counts = steps.widths + ~steps.forced
        width = len(counts) + len(self.best.program.slide)
        if np.log(counts).sum() > max(np.log(LISTED_ENTRIES / width), 0):
            return False
        moving = np.flatnonzero(counts > 1)
        taken = np.tile(1.0 * steps.forced, (counts.prod(), 1))
        if len(moving):
            taken[:, moving] += np.indices(counts[moving].tolist()).reshape(len(moving), -1).T
        self.best.offer(steps.plans(taken))
        return True

    def _unit_worth(self, box: Box) -> float:
        program = self.best.program
        objective = program.assess(box[1][None])[0][0]
        size = max(abs(objective), program.unit[0]) if self.best.n is None else self.best.size
        return float(size / box[0].sum())

    def _cut(self, plan: Array, box: Box) -> Cut:
        """Remove a plan that is no better, and with it those that break the same row by more."""
        from paretostrata.solve.whole.milp import Cut

        program, every = self.best.program, np.ones(len(plan), dtype=bool)
        if program.study.takes is not None:  # the rows do not rise or fall with its steps
            return Cut(plan, every, every)
        rows = program.evaluate(plan[None])[1][0]
        # With the corners of the whole box, the ceilings hold in every window.
        broken = rows > Reach.of(program, program.box, self.best.cutoff).ceiling
        if (which := np.flatnonzero(broken[program.variance_part])).size:
            counts = dense(program.coefficients[which]) > 0
            return Cut(plan, counts[(counts & (box[0] < box[1])).sum(axis=1).argmin()], ~every)
        return Cut(plan, every ^ broken[program.cost_part].any(), every)
