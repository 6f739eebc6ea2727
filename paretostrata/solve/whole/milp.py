"""One program over a window of whole values, as a mixed-integer linear model.

Each step from k to k + 1 units is a variable in [0, 1], which makes every separable term linear.
What the window fixes is subtracted from each row, so its scale is that of the part that varies.
"""

from collections.abc import Sequence
from dataclasses import dataclass

import numpy as np
from scipy.sparse import csr_array

from paretostrata.model.arrays import ROUNDING, Array, Index, Mask
from paretostrata.solve.clock import Clock
from paretostrata.solve.highs.mixed import MixedModel, Outcome
from paretostrata.solve.program import Program
from paretostrata.solve.whole.chance import add_chance_term
from paretostrata.solve.whole.narrowing import Reach
from paretostrata.solve.whole.steps import Steps


@dataclass(frozen=True)
class Cut:
    """Every better plan is above `plan` in a stratum of `up`, or below it in one of `down`."""

    plan: Array
    up: Mask
    down: Mask


class WindowModel:
    """The plans of a window whose objective is between `bound` and `cutoff`.

    The chance term has exact tangents at the `touched` plans.
    """

    def __init__(
        self,
        program: Program,
        steps: Steps,
        objectives: tuple[float, float],
        touched: Sequence[Array],
        cuts: Sequence[Cut] = (),
    ) -> None:
        self._program, self._cutoff = program, objectives[1]
        self._model = model = MixedModel()
        self._steps = steps
        cost, h, before, after = program.study.cost, steps.size, steps.before, steps.after
        self._fall = (before - after) / (before * after)
        spent = cost.unit[h] * (after - before) + cost.travel[h] * (
            after**cost.power - before**cost.power
        )
        self._spent = steps.summed(spent)
        objective = program.weights[0, -1] * self._spent
        if program.pooled is not None:
            objective += steps.summed(program.pooled[0, h] * self._fall)
        # Where each step is worth less than the one before, steps need not be forced into order.
        bends = cost.travels & (cost.power < 1 or program.curved is not None)
        self._binary = (steps.widths <= 2) | bends | steps.forced | bool(cuts)
        self._columns = model.add_columns(len(objective), objective, 1, self._binary[steps.stratum])
        self._add_rows(Reach.of(program, (steps.lower, steps.upper), self._cutoff), objectives[0])
        if cost.is_random:
            rows = self._rows[program.cost_part]
            add_chance_term(model, steps, cost, program.weights[0, -1], rows, touched)
        self._add_whole_numbers()
        self._add_class_counts()
        for cut in cuts:
            self._add_cut(cut)

    def _add_rows(self, reach: Reach, bound: float) -> None:
        program, model, steps, h = self._program, self._model, self._steps, self._steps.size
        level, least, most = program.level[0], program.least[0], program.most[0]
        weighted, (at_lower,) = program.evaluate(self._steps.lower[None])
        self._constant = float(weighted[0])
        t = self._range_of_t(reach, bound)
        easy = level + program.slide * t[0]  # below this, a row gains nothing
        by_move = (csr_array(program.coefficients)[:, h] * self._fall).tocoo()
        places = by_move.row, steps.step[by_move.col]
        by_variance = csr_array(
            (by_move.data, places), (by_move.shape[0], len(self._spent))
        ).tocoo()
        falls = by_variance.data
        if not steps.forced.any():  # a step that alone meets a row would dwarf those that decide it
            falls = np.maximum(falls, -np.maximum(at_lower - easy, 0)[by_variance.row])
        linear = steps.summed(program.changes(h, steps.before, steps.after))
        others = np.vstack([np.tile(self._spent, (program.cost_rows, 1)), linear])
        step = np.zeros(len(level))
        np.maximum.at(step, by_variance.row, np.abs(falls))
        step[program.variance_part.stop :] = np.abs(others).max(axis=1, initial=0)
        step[program.cost_part] = program.study.cost.gradient(steps.lower)[h].max(initial=0)

        counting = np.zeros(len(level), dtype=bool)
        counting[program.linear_part] = np.isin(program.forms, (0, 1)).all(axis=1) & (
            program.curved is None
        )
        counting &= level % 1 == 0
        rounding = 1.1 * ROUNDING * np.abs(level) * ~counting
        upper = level + program.slide * t[1] - at_lower + rounding
        lower = np.where(least < 0, level - at_lower - rounding, -np.inf)
        idle = (reach.most <= easy) | (most == 0)
        self._rows = model.add_rows(len(level), lower, np.where(idle, np.inf, upper), counting)
        model.put(by_variance.row, by_variance.col, falls)
        model.put(self._rows[program.variance_part.stop :, None], self._columns, others)

        over = np.minimum(reach.most, reach.ceiling) - level
        for price, sign, most_missed in ((most, -1, over), (-least, 1, level - reach.least)):
            goals = np.flatnonzero(np.isfinite(price) & (price > 0) & (most_missed > 0))
            size = np.where(counting, 1, np.minimum(step, most_missed))[goals]
            size = np.where(size > 0, size, most_missed[goals])
            missed = model.add_columns(len(goals), price[goals] * size, most_missed[goals] / size)
            model.put(goals, missed, sign * size)
        if program.slides:
            sliding, span = np.flatnonzero(program.slide), t[1] - t[0]
            unit = min((step[sliding] / program.slide[sliding]).max() or span, span)
            gained = model.add_columns(1, -unit, span / unit if unit else 0)
            model.put(sliding, gained, program.slide[sliding] * unit)
            self._constant += t[1]

    def _range_of_t(self, reach: Reach, bound: float) -> tuple[float, float]:
        """The least and the greatest t that a plan of interest can have."""
        program = self._program
        if not program.slides:
            return 0.0, 0.0
        sliding = program.slide > 0
        least, most, ceiling = (
            float(((rows - program.level[0])[sliding] / program.slide[sliding]).max())
            for rows in (reach.least, reach.most, reach.ceiling)
        )
        if not program.weights.any() and np.isinf(program.most).all():  # t is the objective
            least = max(least, bound)
        return least, max(least, min(most, ceiling))

    def _add_whole_numbers(self) -> None:
        model, h = self._model, self._steps.stratum
        follows = np.flatnonzero((h[1:] == h[:-1]) & self._binary[h[1:]])
        ordered = model.add_rows(len(follows), 0, np.inf, counting=True)
        model.put(ordered, follows, 1)
        model.put(ordered, follows + 1, -1)
        first = self._steps.first[self._steps.forced]
        model.put(model.add_rows(len(first), 1, 1, counting=True), first, 1)
        self._add_counts(self._steps.size, np.flatnonzero(~self._binary))

    def _add_class_counts(self) -> None:
        """A whole count of the units in strata of one price, overall and in each domain.

        Such strata are near substitutes, so branching on one of them hardly moves the bound.
        Branching on their count does.
        """
        study, steps = self._program.study, self._steps
        moving, place = np.unique(steps.size, return_inverse=True)
        owner = study.strata.owner[moving]
        prices = [study.cost.unit[moving], study.cost.travel[moving], study.counted[moving]]
        groupings = dict.fromkeys(
            each.by for each in study.targets if each.by in study.strata.domains
        )
        labels = [[study.strata.domains[by][h] for h in owner] for by in groupings if by]
        domains = [np.unique(names, return_inverse=True)[1] for names in labels]
        for keys in [prices, *([domain, *prices] for domain in domains)] if len(moving) else []:
            _, member, sizes = np.unique(
                np.array(keys), axis=1, return_inverse=True, return_counts=True
            )
            self._add_counts(member.ravel()[place], np.flatnonzero(sizes > 1))

    def _add_counts(self, group: Index, wanted: Index) -> None:
        """A whole variable for what the moves of each wanted group add up to."""
        model, steps = self._model, self._steps
        moves = np.flatnonzero(np.isin(group, wanted))
        row, change = np.searchsorted(wanted, group[moves]), (steps.after - steps.before)[moves]
        counted = model.add_rows(len(wanted), 0, 0, counting=True)
        most = np.bincount(row, np.maximum(change, 0), len(wanted))
        model.put(counted, model.add_columns(len(wanted), 0, most, True), -1)
        model.put(counted[row], steps.step[moves], change)

    def _add_cut(self, cut: Cut) -> None:
        steps = self._steps
        taken = steps.taken(cut.plan)
        if (cut.up & (taken < 0)).any() or (cut.down & (taken > steps.widths)).any():
            return  # every plan of the window satisfies it
        last_on = (steps.first + taken - 1)[cut.down & (taken > 0)]
        first_off = (steps.first + taken)[cut.up & (taken < steps.widths)]
        row = self._model.add_rows(1, 1 - len(last_on), np.inf, counting=True)
        self._model.put(row, last_on, -1)
        self._model.put(row, first_off, 1)

    def multipliers(self, unit: float, clock: Clock) -> Array | None:
        """The duals of the linear relaxation, which bound whole plans more tightly."""
        duals = self._model.duals(clock, unit)
        return None if duals is None else -duals[None, self._rows]

    def search(self, unit: float, clock: Clock, nodes: int | None, inward: bool = False) -> Outcome:
        """The best plan below the cutoff, as `x`, and a bound on the objective in the window."""
        found = self._model.search(self._cutoff - self._constant, unit, clock, nodes, inward)
        n, steps = None, self._steps
        if found.x is not None:
            taken = np.bincount(steps.stratum, found.x[self._columns], len(steps.lower))
            n = steps.plans(np.rint(taken)[None])[0]
        reached = found.bound >= self._cutoff - self._constant
        return Outcome(n, self._cutoff if reached else self._constant + found.bound, found.finished)
