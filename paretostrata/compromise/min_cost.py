"""The cheapest plan that meets every target:  min cost(n)  s.t.  V_j(n) ≤ target_j."""

from dataclasses import replace
from typing import Any

import numpy as np

from paretostrata.compromise.task import NotApplicableError, Task
from paretostrata.errors import InfeasibleError
from paretostrata.model.arrays import Array, within
from paretostrata.model.plan import OPTIMAL_GAP, Plan
from paretostrata.model.study import Study
from paretostrata.model.text import figure, percent
from paretostrata.solve import Optimum, cost_only, target_rows, total_row, variance_rows


def min_cost(task: Task) -> Plan:
    study = task.study
    if not len(study.estimates.targeted):
        raise NotApplicableError(
            "min-cost needs precision targets, and the study has none. "
            "Give --cv or --targets, or add a [[target]] to the study file."
        )
    require_reachable(task, study.variance(study.bounds(task.integer)[1]))
    if study.total is not None:
        _ = task.feasible  # says so if the total alone is impossible
    # The budget is checked afterwards, so that a shortfall can be put in figures.
    rows = target_rows(study) + total_row(study)
    best = task.optimise(rows, cost_only(study), efficient=True)
    if best.n is None:
        best = task.optimise(rows, cost_only(study), efficient=True, start=_closest(task))
    relaxed = best
    if task.integer:
        relaxed = task.optimise(
            rows, cost_only(study), integer=False, box=study.bounds(True), effort=0.03
        )
    details = _shadow_prices(study, relaxed)
    if study.budget is not None and not within(best.objective, study.budget):
        raise InfeasibleError(_over_budget(study, best, details["cost_of_one_percent"]))
    if task.integer:
        details["fractional_cost"] = min(relaxed.objective, best.objective)
    return task.plan(best.n, best.gap, details)


def _shadow_prices(study: Study, relaxed: Optimum) -> dict[str, Any]:
    """What the fractional optimum saves per unit of target variance, and per 1% of its CV."""
    assert relaxed.fractional is not None
    estimates = study.estimates
    prices = relaxed.fractional.multipliers[0, relaxed.program.variance_part]
    names = [estimates.names[j] for j in estimates.targeted]
    one_percent = 0.02 * prices * estimates.target[estimates.targeted]
    slack = one_percent <= 1e-11 * relaxed.bound
    return {
        key: dict(zip(names, np.where(slack, 0, values).tolist(), strict=True))
        for key, values in (("shadow_prices", prices), ("cost_of_one_percent", one_percent))
    }


def _over_budget(study: Study, best: Optimum, prices: dict[str, float]) -> str:
    assert study.budget is not None
    need = f"The targets need at least {figure(best.objective, 8)}"
    if best.gap > OPTIMAL_GAP:
        need = (
            f"The cheapest plan found for the targets costs {figure(best.objective, 8)} "
            f"(none can cost under {figure(best.bound, 8)})"
        )
    tightest = max(prices, key=lambda name: prices[name])
    cause = f"{tightest} binds most." if prices[tightest] else "The minimum sizes alone cost that."
    return f"{need}, and the budget is {figure(study.budget, 8)}. {cause}"


def require_reachable(task: Task, variances: Array, limit: str = "within the bounds") -> None:
    estimates = task.study.estimates
    missed = np.flatnonzero(~within(variances, estimates.target))
    if not len(missed):
        return
    j = missed[np.argmax(variances[missed] / np.maximum(estimates.target[missed], 1e-100))]
    pair = estimates.cv(np.array([variances, estimates.target]))[:, j]
    name = task.study.strata.characteristics[estimates.characteristic[j]]
    measures = {target.measure for target in task.study.targets if target.of == name}
    if "cv" in measures and np.isfinite(pair).all():
        told = f"a CV of {percent(pair[0], 4)}, and its target is {percent(pair[1], 4)}"
    elif "variance" not in measures:
        errors = [figure(np.sqrt(value)) for value in (variances[j], estimates.target[j])]
        told = f"a standard error of {errors[0]}, and its target allows {errors[1]}"
    else:
        told = (
            f"a variance of {figure(variances[j])}, and its target is {figure(estimates.target[j])}"
        )
    others = f" In all, {len(missed):,} targets are missed." if len(missed) > 1 else ""
    raise InfeasibleError(
        f"The targets cannot be met {limit}. At best {estimates.names[j]} has {told}.{others}"
    )


def _closest(task: Task) -> Array:
    """A plan that meets the targets, sought as the one whose worst target is missed least."""
    study = task.study
    if study.total is None:
        return study.bounds(task.integer)[1]
    targeted = study.estimates.targeted
    levels = study.estimates.target
    rows = variance_rows(targeted, levels[targeted], slide=task.typical(levels)[targeted])
    unlimited = replace(task, study=replace(study, budget=None))
    closest = task.optimise(rows + total_row(study), start=unlimited.feasible).n
    assert closest is not None
    require_reachable(task, study.variance(closest), f"together with {figure(study.total)} units")
    return closest
