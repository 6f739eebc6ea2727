"""Şahin's model 2, for many characteristics:

min Σ w_j·V_j(n)  s.t.  cost(n) ≤ budget,  Σn = total,  V_j(n) ≤ target_j,  and the bounds.
"""

from dataclasses import replace
from typing import Any

import numpy as np

from paretostrata.compromise.min_cost import min_cost
from paretostrata.compromise.task import Task
from paretostrata.model.plan import Plan
from paretostrata.solve import Optimum, lagrangian_weights, rigid_rows, target_rows

_TOUCH = 1e-8  # relative; a constraint this close to its limit is active


def kuhn_tucker(task: Task) -> Plan:
    task.require_limit()
    study, start = task.study, task.feasible
    weights = task.weights()
    if weights is None:
        # Each variance counts relative to its own least value, so units do not matter.
        weights = 1 / task.typical(task.payoff.best) if len(study.estimates) > 1 else np.ones(1)
    rows, objective = target_rows(study) + rigid_rows(study), np.append(weights, 0)
    if len(study.estimates.targeted) and not Plan(study, start).meets_targets:
        # This either finds a plan to start from, or says what the targets need.
        start = min_cost(replace(task, clock=task.clock.share(0.3))).n
    best = task.optimise(rows, objective, start=start, efficient=True)
    relaxed = best
    if task.integer:
        relaxed = task.optimise(
            rows, objective, integer=False, start=best.n, box=study.bounds(True), effort=0.03
        )
    details = {"weights": task.by_estimate(weights), "objective": best.objective}
    return task.plan(best.n, best.gap, details | _conditions(task, relaxed))


def _conditions(task: Task, relaxed: Optimum) -> dict[str, Any]:
    """The multipliers, active constraints and residuals at the fractional optimum."""
    assert relaxed.fractional is not None and relaxed.n is not None
    study, program, n = task.study, relaxed.program, relaxed.n
    multipliers = relaxed.fractional.multipliers
    names = [f"target {study.estimates.names[j]}" for j in program.estimates]
    names += ["budget"] * program.cost_rows + ["total"] * len(program.forms)
    benefit, cost_weight, surcharge = lagrangian_weights(program, multipliers)
    gain = benefit[0] / n**2
    price = cost_weight[0] * study.cost.gradient(n) + (0 if surcharge is None else surcharge[0])
    lower, upper = study.bounds(task.integer)
    at_lower, at_upper = n <= lower * (1 + _TOUCH), n >= upper * (1 - _TOUCH)
    on_lower = at_lower * np.maximum(price - gain, 0)
    on_upper = at_upper * np.maximum(gain - price, 0)

    excess = (program.evaluate(n[None])[1] - program.level)[0]
    relative = excess / np.maximum(np.abs(program.level[0]), 1e-100)
    scale = max(float(gain @ n), abs(relaxed.objective), 1e-100)
    found = dict(zip(names, multipliers[0].tolist(), strict=True))
    active = [name for name, away in zip(names, relative, strict=True) if abs(away) <= _TOUCH]
    for side, touching, values in (("min", at_lower, on_lower), ("max", at_upper, on_upper)):
        bounds = {f"{side} {study.labels[h]}": float(values[h]) for h in np.flatnonzero(touching)}
        found |= bounds
        active += bounds
    broken = np.where(program.least[0] < 0, np.abs(relative), relative)
    residuals = {
        "stationarity": float(np.abs(price - gain - on_lower + on_upper) @ n / scale),
        "feasibility": float(broken.max(initial=0)),
        "complementarity": float(np.abs(multipliers[0] * excess).sum() / scale),
    }
    return {"multipliers": found, "active": active, "residuals": residuals}
