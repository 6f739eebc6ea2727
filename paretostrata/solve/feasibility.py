"""Whether a study has any plan, and what is possible when it has none."""

import numpy as np

from paretostrata.errors import InfeasibleError
from paretostrata.model.arrays import ROUNDING, Array, within
from paretostrata.model.study import Study
from paretostrata.model.text import figure
from paretostrata.solve.clock import Clock
from paretostrata.solve.fractional.bounded import solve
from paretostrata.solve.program import cost_only, formulate, total_row
from paretostrata.solve.whole.search import solve_whole


def feasible_plan(study: Study, integer: bool, clock: Clock) -> Array:
    """Some plan within the bounds, budget and total. If there is none, the error says why."""
    lower, upper = study.bounds(integer)
    n = lower if study.total is None else _fill(study, study.total, integer)
    if study.budget is None or within(study.cost(n), study.budget):
        return n
    if study.total is not None:
        program = formulate(study, total_row(study), cost_only(study), box=(lower, upper))
        if integer:
            cheapest = solve_whole(program, clock, n).n
        else:
            solution = solve(program)
            cheapest = solution.n[0] if solution.feasible[0] else None
        n = n if cheapest is None else cheapest
    if within(study.cost(n), study.budget):
        return n
    what = "the minimum in every stratum" if study.total is None else f"{figure(study.total)} units"
    raise InfeasibleError(
        f"The cheapest plan, with {what}, costs {figure(float(study.cost(n)), 8)}, and the budget "
        f"is {figure(study.budget, 8)}. Raise the budget, or lower the "
        f"{'minimum' if study.total is None else 'total'}."
    )


def _fill(study: Study, total: float, integer: bool) -> Array:
    """A cheap plan with the total: the strata fill up in order of their average price."""
    lower, upper = study.bounds(integer)
    if not lower.sum() * (1 - ROUNDING) <= total <= upper.sum() * (1 + ROUNDING):
        raise InfeasibleError(
            f"The total is {figure(total, 9)}, but the strata's bounds allow only "
            f"{figure(lower.sum(), 9)} to {figure(upper.sum(), 9)} units."
        )
    if integer and total != round(total):
        raise InfeasibleError(
            f"The total is {figure(total, 9)}, which no whole plan has. The nearest is "
            f"{round(total):,}; or ask for a fractional plan."
        )
    order = np.argsort(study.cost.gradient((lower + upper) / 2), kind="stable")
    room = (upper - lower)[order]
    n = lower.copy()
    n[order] += np.clip(total - lower.sum() - (np.cumsum(room) - room), 0, room)
    return np.minimum(n, upper)
