"""Şahin's model 1: minimise, in order, the excess of the variances over their goals, the excess
of the cost over the budget, and the distance of Σn from the total. Only the bounds and the limits
on groups are rigid.
"""

from dataclasses import dataclass, replace
from typing import Any, NamedTuple

import numpy as np

from paretostrata.compromise.task import NotApplicableError, Task
from paretostrata.compromise.weighted_goals import Goals, deviation
from paretostrata.errors import InfeasibleError, InputError, suggest
from paretostrata.model.arrays import Array, Box
from paretostrata.model.plan import OPTIMAL_GAP, Plan
from paretostrata.model.study import Study
from paretostrata.solve import (
    Optimum,
    Rows,
    cost_only,
    cost_row,
    lagrangian_weights,
    limit_rows,
    optimise,
    total_row,
    variance_rows,
)

MET = 1e-9  # a relative deviation below this is the solves' own error
_MOST_TIES = 12


@dataclass(frozen=True)
class Priorities:
    """Goals for the variances, the cost and Σn, and for each level its price on each of them."""

    study: Study
    names: list[str]
    goals: Array
    prices: Array

    def measures(self, n: Array) -> Array:
        return np.append(self.study.objectives(n), self.study.units(n))

    def achievements(self, n: Array) -> Array:
        """Each level's deviation, relative to its goals."""
        excess = self.measures(n) - self.goals
        excess[-1] = abs(excess[-1])
        achieved = self.prices @ np.maximum(excess, 0)
        return np.where(achieved > MET, achieved, 0)

    def rows(self, level: int) -> list[Rows]:
        price = self.prices[level]
        rows = Goals(self.goals[:-1], price[:-1]).rows()
        return rows + (total_row(self.study, self.study.total, price[-1]) if price[-1] else [])

    def describe(self, n: Array) -> dict[str, Any]:
        names, measures = [*self.study.estimates.names, "cost", "total"], self.measures(n)
        return {
            "achievements": dict(zip(self.names, self.achievements(n).tolist(), strict=True)),
            "deviations": {
                names[k]: deviation(self.goals[k], measures[k])
                for k in np.flatnonzero(self.prices.any(axis=0))
            },
        }


def set_priorities(task: Task) -> Priorities:
    """Variance goals are the targets or, without any, each variance's own least value."""
    study, count = task.study, len(task.study.estimates)
    level, weights = study.estimates.target, task.weights()
    if weights is None:
        weights = np.isfinite(level) * 1.0 if np.isfinite(level).any() else np.ones(count)
    order = list(task.options.get("priorities", ["variance", "cost", "total"]))
    singled_out = np.isin(study.estimates.names, order)
    if np.isinf(level[(weights > 0) | singled_out]).any():
        if not task.is_limited and not np.isfinite(level).any():
            raise NotApplicableError(
                f"{task.method} needs goals, and the study has no target, budget or total."
            )
        level = np.where(np.isinf(level), _ideal(task), level)
    level = np.where(np.isinf(level), 0, level)
    goals = np.append(level, [study.budget or 0, study.total or 0])
    inverse = 1 / np.append(task.typical(level), np.where(goals[-2:] > 0, goals[-2:], 1))

    levels = {
        name: np.arange(count + 2) == j
        for j, name in enumerate(study.estimates.names)
        if name in order
    }
    groups = {
        "variance": np.append(weights * ~singled_out, [0, 0]),
        "cost": np.append(np.zeros(count), [study.budget is not None, 0]),
        "total": np.append(np.zeros(count), [0, study.total is not None]),
    }
    for position, name in enumerate(order):
        if name not in groups and name not in levels:
            known = [*groups, *study.estimates.names]
            raise InputError(
                f'The priorities of {task.method} name "{name}". {suggest(name, known)}'
            )
        if name in order[:position]:
            raise InputError(f'The priorities of {task.method} name "{name}" twice. Keep one.')
    order += [name for name in groups if name not in order]  # what is left out comes last
    prices = {name: (groups[name] if name in groups else levels[name]) * inverse for name in order}
    names = [name for name in order if prices[name].any()]
    return Priorities(study, names, goals, np.array([prices[name] for name in names]))


def loosened(task: Task) -> Task:
    """The task with only what is rigid here."""
    return replace(task, study=replace(task.study, budget=None, total=None))


def _ideal(task: Task) -> Array:
    try:
        return task.payoff.best
    except InfeasibleError:  # the budget and the total are goals here, and need not agree
        study = task.study
        total = study.total and float(np.clip(study.total, *map(study.units, study.bounds(False))))
        if len(study.groups):  # nor need the limits agree with either
            return loosened(replace(task, integer=False)).payoff.best
        budget = None if total else float(study.cost(study.lower))
        return replace(
            task, study=replace(study, budget=budget, total=total), integer=False
        ).payoff.best


def exact_plan(
    task: Task, priorities: Priorities, box: Box, start: Array | None = None
) -> tuple[Array, float]:
    """The lexicographic optimum in a box, and the largest gap of any level.

    Of plans that tie on every level it is the cheapest or, given a `start`, the first found.
    """
    study, nothing = task.study, np.full(len(priorities.goals), np.inf)
    n, gap, held, box = _from_level(
        task, priorities, 0, loosened(task).feasible if start is None else start, nothing, box
    )
    if start is not None:
        return n, gap
    settled = replace(study, budget=None, total=None if np.isinf(held[-1]) else float(held[-1]))
    held[-2] = np.inf
    cheapest = optimise(
        settled,
        _holding(settled, held),
        cost_only(study),
        integer=task.integer,
        clock=task.clock,
        start=n,
        efficient=True,
        box=box,
        effort=0.1,
    )
    return n if cheapest.n is None else cheapest.n, gap


class _Reached(NamedTuple):
    n: Array
    gap: float
    held: Array  # the most that each measure may now be
    box: Box


def _from_level(
    task: Task, priorities: Priorities, level: int, n: Array, held: Array, box: Box
) -> _Reached:
    """This level and the later ones. A level is held by holding each of its measures."""
    left = len(priorities.prices) - level
    if not left:
        return _Reached(n, 0.0, held, box)
    rows = _holding(task.study, held) + priorities.rows(level)
    best = task.optimise(rows, start=n, box=box, clock=task.clock.share(1 / (left + 1)))
    assert best.n is not None
    price, missed = priorities.prices[level], priorities.achievements(best.n)[level] > 0
    if missed and not task.integer:
        box = _optimal_face(best, best.n, box)

    def onwards(plan: Array) -> _Reached:
        measures = priorities.measures(plan)
        now = np.where(price > 0, np.maximum(priorities.goals, measures), held)
        if price[-1]:
            now[-1] = measures[-1] if missed else priorities.goals[-1]
        return _from_level(task, priorities, level + 1, plan, now, box)

    def later(reached: _Reached) -> tuple[float, ...]:
        return tuple(priorities.achievements(reached.n)[level + 1 :])

    ends, gap = [onwards(best.n)], best.gap
    if task.integer and missed and any(later(ends[0])):
        ties, complete = _ties(task, priorities, level, best, held, box)
        ends += map(onwards, ties)
        if not complete:  # no deviation can be below 0
            gap = max(gap, min(max(min(map(later, ends))), 1.0))
    return min(ends, key=later)._replace(gap=max(gap, *(end.gap for end in ends)))


def _ties(
    task: Task, priorities: Priorities, level: int, best: Optimum, held: Array, box: Box
) -> tuple[list[Array], bool]:
    """Whole plans that achieve as much by another mix of misses, and whether that is all."""
    assert best.n is not None
    price, goals = priorities.prices[level], priorities.goals

    def elsewhere(n: Array, limits: Array) -> list[Array]:
        """Limits that between them hold every other mix."""
        if price[-1]:  # the total can be missed by as much on its other side
            return [np.append(limits[:-1], 2 * goals[-1] - task.study.units(n))] * (limits is held)
        measures = priorities.measures(n)
        over = (price > 0) & (measures > goals * (1 + MET)) & (np.count_nonzero(price) > 1)
        each = np.flatnonzero(over)[:, None] == np.arange(len(held))
        return list(np.where(each, measures * (1 - MET), limits))

    found: list[Array] = []
    cells = elsewhere(best.n, held)
    while cells:
        cell = cells.pop()
        if task.clock.expired or len(found) > _MOST_TIES:
            return found, False
        other = task.optimise(_holding(task.study, cell) + priorities.rows(level), box=box)
        if other.n is not None and other.objective <= best.objective + MET:
            found.append(other.n)
            cells += elsewhere(other.n, cell)
        elif other.bound <= best.objective and other.gap > OPTIMAL_GAP:
            return found, False
    return found, True


def _holding(study: Study, held: Array) -> list[Rows]:
    which = np.flatnonzero(np.isfinite(held[:-2]))
    rows = variance_rows(which, held[which])
    if np.isfinite(held[-2]):
        rows += cost_row(held[-2])
    total = float(held[-1]) if np.isfinite(held[-1]) else None
    return rows + total_row(study, total) + limit_rows(study)


def _optimal_face(best: Optimum, n: Array, box: Box) -> Box:
    """Fix the strata that a missed level determines, as rows alone would leave no interior."""
    assert best.fractional is not None
    cost = best.program.study.cost
    benefit, weight, surcharge = lagrangian_weights(best.program, best.fractional.multipliers)
    slope = weight * cost.gradient(n) + (0 if surcharge is None else surcharge[0])
    curved = weight * np.abs(cost.gradient(box[1]) - cost.gradient(box[0]))
    determined = np.abs(benefit[0]) / n + (np.abs(slope) + curved) * n > 1e-7 * best.program.unit[
        0
    ] / len(n)
    if cost.partner is not None:  # a stratum that is free in one size may need the other too
        determined &= determined[cost.partner] | (np.abs(benefit[0]) > 0)
    return np.where(determined, n, box[0]), np.where(determined, n, box[1])


def lexicographic_goals(task: Task) -> Plan:
    priorities = set_priorities(task)
    n, gap = exact_plan(task, priorities, task.study.bounds(task.integer))
    details = priorities.describe(n) | {"violations": task.study.violations(n, task.integer)}
    return task.plan(n, gap, details)
