"""One program over a window of whole values, as a mixed-integer linear model on HiGHS.

Each step from k to k + 1 units is a variable in [0, 1], which makes every separable term linear.
"""

from collections.abc import Sequence
from dataclasses import dataclass

import highspy
import numpy as np
from scipy.sparse import csr_array

from paretostrata.model.arrays import Array, Box, Index
from paretostrata.solve.clock import Clock
from paretostrata.solve.highs import Builder, run
from paretostrata.solve.program import Program

_TANGENTS = 24  # of the chance term, for each stratum


@dataclass(frozen=True)
class Outcome:
    n: Array | None
    bound: float  # no plan in the window is below both this and the cutoff
    finished: bool


class WindowModel:
    """The model of a single program on a window. `unit` is the objective's worth of one point.

    `seen` plans get an exact tangent of the chance term, and `excluded` plans are cut off.
    A `margin` tightens each limit by that share of its largest step.
    """

    def __init__(
        self,
        program: Program,
        window: Box,
        near: Array,
        unit: float,
        seen: Sequence[Array] = (),
        excluded: Sequence[Array] = (),
        margin: float = -1e-9,
    ) -> None:
        self._program, self._low, self._unit = program, window[0], unit
        self._widths = (window[1] - window[0]).astype(np.intp)
        self._stratum = np.repeat(np.arange(len(self._low)), self._widths)
        self._first = np.cumsum(self._widths) - self._widths
        self._from = self._low[self._stratum] + np.arange(len(self._stratum))
        self._from -= self._first[self._stratum]
        self._builder = Builder()
        cost = program.study.cost
        # Where each step is worth less than the one before, steps need not be forced into order.
        self._binary = (self._widths <= 2) | (cost.travels & (cost.power < 1)) | bool(excluded)
        self._add_steps_and_rows(margin)
        if cost.is_random:
            self._add_chance_term(window, [near, *seen])
        self._add_whole_numbers()
        self._add_class_counts()
        for plan in excluded:
            self._exclude(plan)

    def _add_steps_and_rows(self, margin: float) -> None:
        program, builder, cost = self._program, self._builder, self._program.study.cost
        h, k = self._stratum, self._from
        fall = -1 / (k * (k + 1))
        spent = cost.unit[h] + cost.travel[h] * ((k + 1) ** cost.power - k**cost.power)
        objective = program.weights[0, -1] * spent
        if program.pooled is not None:
            objective += program.pooled[0, h] * fall
        self._steps = builder.add_columns(len(h), objective / self._unit, 0, 1, self._binary[h])

        weighted, rows = program.evaluate(self._low[None])
        self._constant = float(weighted[0])
        by_variance = (csr_array(program.coefficients)[:, h] * fall).tocoo()
        others = np.vstack([np.tile(spent, (program.cost_rows, 1)), program.forms[:, h]])
        scale = np.zeros(len(program.slide))
        np.maximum.at(scale, by_variance.row, -by_variance.data)
        scale[program.variance_part.stop :] = np.abs(others).max(axis=1, initial=0)
        scale[program.cost_part] = cost.gradient(self._low)[h].max(initial=0)
        scale = self._scale = np.maximum(scale, 1e-7 * np.abs(rows[0]) + 1e-100)
        level, least, most = program.level[0], program.least[0], program.most[0]
        room = (level - rows[0] + 1e-13 * np.abs(level) * program.is_limit[0]) / scale
        upper = room - margin * (program.is_limit[0] & np.isfinite(least))
        self._rows = builder.add_rows(
            len(scale), np.where(least < 0, (level - rows[0]) / scale, -np.inf), upper
        )
        builder.put(by_variance.row, by_variance.col, by_variance.data / scale[by_variance.row])
        rest = self._rows[program.variance_part.stop :, None]
        builder.put(rest, self._steps, others / scale[rest])
        for price, sign, wanted in ((most, -1, True), (-least, 1, least < 0)):
            goals = np.flatnonzero(np.isfinite(price) & wanted)
            worth = price[goals] * scale[goals] / self._unit
            builder.put(goals, builder.add_columns(len(goals), worth, 0, np.inf, False), sign)
        if program.slides:
            sliding = np.flatnonzero(program.slide)
            size = (scale[sliding] / program.slide[sliding]).max()
            t = builder.add_columns(1, size / self._unit, -np.inf, np.inf, False)
            builder.put(sliding, t, -program.slide[sliding] * size / scale[sliding])

    def _add_chance_term(self, window: Box, plans: list[Array]) -> None:
        """s ≥ ‖y‖ as Σr ≤ s with r_h ≥ 2ρ·y_h − ρ²·s: tangents that work stratum by stratum."""
        program, builder, cost = self._program, self._builder, self._program.study.cost
        size = cost.gradient(self._low).max() / cost.z

        def spread(n: Array, h: Index | slice = slice(None)) -> Array:
            variance = cost.unit_var[h] * n * n + cost.travel_var[h] * n ** (2 * cost.power)
            return np.asarray(np.sqrt(variance) / size)

        at_low = spread(self._low)
        base = np.linalg.norm(at_low)
        weight = cost.z * size
        rise = builder.add_columns(
            1, program.weights[0, -1] * weight / self._unit, 0, np.inf, False
        )
        builder.put(self._rows[program.cost_part], rise, weight / self._scale[program.cost_part])
        moving = np.flatnonzero(self._widths)
        # The strata that the window fixes count as one more, last, component.
        start = np.append(at_low[moving], np.linalg.norm(at_low[self._widths == 0]))
        growth = builder.add_columns(len(start), 0, 0, np.inf, False)
        defined = builder.add_rows(len(start), 0, 0)
        builder.put(defined, growth, -1)
        steps = spread(self._from + 1, self._stratum) - spread(self._from, self._stratum)
        builder.put(defined[np.searchsorted(moving, self._stratum)], self._steps, steps)
        shares = builder.add_columns(len(start), 0, 0, np.inf, False)
        summed = builder.add_rows(1, -np.inf, base)
        builder.put(summed, shares, 1)
        builder.put(summed, rise, -1)

        typical = np.linalg.norm(spread(plans[0]))
        grid = np.rint(np.linspace(*window, _TANGENTS))
        ratios = [spread(n)[moving] / typical for n in grid]
        norms = [np.linalg.norm(spread(n)) for n in (*plans, *grid)]
        ratios[:0] = [spread(n)[moving] / norm for n, norm in zip(plans, norms, strict=False)]
        table = np.column_stack([np.array(ratios), start[-1] / np.array(norms)])
        places = np.broadcast_to(np.arange(len(start)), table.shape)
        place, ratio = np.unique([places.ravel(), table.ravel()], axis=1)
        component = place.astype(np.intp)
        cuts = builder.add_rows(len(ratio), 2 * ratio * start[component] - ratio**2 * base, np.inf)
        builder.put(cuts, shares[component], 1)
        builder.put(cuts, growth[component], -2 * ratio)
        builder.put(cuts, rise, ratio**2)

    def _add_whole_numbers(self) -> None:
        builder, h = self._builder, self._stratum
        follows = np.flatnonzero((h[1:] == h[:-1]) & self._binary[h[1:]])
        ordered = builder.add_rows(len(follows), 0, np.inf)
        builder.put(ordered, follows, 1)
        builder.put(ordered, follows + 1, -1)
        wide = np.flatnonzero(~self._binary)
        counted = builder.add_rows(len(wide), 0, 0)
        builder.put(counted, builder.add_columns(len(wide), 0, 0, self._widths[wide], True), -1)
        steps = np.flatnonzero(~self._binary[h])
        builder.put(counted[np.searchsorted(wide, h[steps])], steps, 1)

    def _add_class_counts(self) -> None:
        """A whole count of the units in strata of one price, overall and in each domain.

        Such strata are near substitutes, so branching on one of them hardly moves the bound.
        Branching on their count does.
        """
        study, builder = self._program.study, self._builder
        moving = np.flatnonzero(self._widths)
        prices = [study.cost.unit, study.cost.travel]
        groupings = dict.fromkeys(target.by for target in study.targets if target.by is not None)
        domains = [np.unique(study.strata.domains[by], return_inverse=True)[1] for by in groupings]
        for keys in [prices, *([domain, *prices] for domain in domains)]:
            _, member, sizes = np.unique(
                np.array(keys)[:, moving], axis=1, return_inverse=True, return_counts=True
            )
            of_step = member.ravel()[np.searchsorted(moving, self._stratum)]
            classes = np.flatnonzero(sizes > 1)
            counted = builder.add_rows(len(classes), 0, 0)
            most = np.bincount(of_step)[classes]
            builder.put(counted, builder.add_columns(len(classes), 0, 0, most, True), -1)
            steps = np.flatnonzero(sizes[of_step] > 1)
            builder.put(counted[np.searchsorted(classes, of_step[steps])], steps, 1)

    def _exclude(self, plan: Array) -> None:
        taken = (plan - self._low).astype(np.intp)
        if ((taken < 0) | (taken > self._widths)).any():
            return
        last_on = (self._first + taken - 1)[taken > 0]
        first_off = (self._first + taken)[taken < self._widths]
        row = self._builder.add_rows(1, 1 - len(last_on), np.inf)
        self._builder.put(row, last_on, -1)
        self._builder.put(row, first_off, 1)

    def multipliers(self, clock: Clock) -> Array | None:
        """The duals of the linear relaxation, which bound whole plans more tightly."""
        highs = self._builder.load(relaxed=True)
        if run(highs, clock) != highspy.HighsModelStatus.kOptimal:
            return None
        duals = np.array(highs.getSolution().row_dual)[self._rows]
        return np.atleast_2d(-duals * self._unit / self._scale)

    def search(self, cutoff: float, clock: Clock, nodes: int | None) -> Outcome:
        """The best plan in the window, if it is below `cutoff`."""
        highs = self._builder.load(relaxed=False)
        options = {
            "mip_rel_gap": 0.0,
            "mip_abs_gap": 0.0,
            "mip_feasibility_tolerance": 1e-7,
            "objective_bound": (cutoff - self._constant) / self._unit,
            "mip_max_nodes": nodes or 2**31 - 1,
            "mip_heuristic_run_feasibility_jump": False,
            "mip_heuristic_run_rins": False,
            "mip_heuristic_run_rens": False,
            "mip_heuristic_run_root_reduced_cost": False,
        }
        for name, value in options.items():
            highs.setOptionValue(name, value)
        status, statuses = run(highs, clock), highspy.HighsModelStatus
        if status in (statuses.kInfeasible, statuses.kObjectiveBound):
            return Outcome(None, np.inf, True)
        info, n = highs.getInfo(), None
        if info.primal_solution_status == highspy.SolutionStatus.kSolutionStatusFeasible:
            steps = np.array(highs.getSolution().col_value)[self._steps]
            n = self._low + np.rint(np.bincount(self._stratum, steps, len(self._low)))
        stopped = (statuses.kTimeLimit, statuses.kInterrupt, statuses.kSolutionLimit)
        bound = info.mip_dual_bound if status in (statuses.kOptimal, *stopped) else -np.inf
        return Outcome(n, self._constant + bound * self._unit, status == statuses.kOptimal)
