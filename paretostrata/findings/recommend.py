"""Choose the whole plan that a report recommends."""

from dataclasses import replace

import numpy as np

from paretostrata.compromise.allocate import allocate
from paretostrata.dominance.audit import DEFAULT_TOLERANCE, audit_plan
from paretostrata.errors import InfeasibleError
from paretostrata.findings.result import Recommendation
from paretostrata.findings.tracing import curves, ratio_rows
from paretostrata.model.arrays import within
from paretostrata.model.plan import Plan, status_of
from paretostrata.model.study import Study
from paretostrata.solve import Clock, cost_only, feasible_plan, optimise, rigid_rows, variance_rows

OWN_RULES = ("nearest-targets", "best-reachable", "knee")  # the names of plans that no method makes


def recommend(study: Study, clock: Clock) -> Recommendation:
    shortfall = None
    if len(study.estimates.targeted):
        try:
            plan = allocate(study, "min-cost", time_limit=clock.share(0.7).remaining)
        except InfeasibleError as error:
            shortfall, plan = str(error), _short_of_targets(study, clock.share(0.7))
    elif study.budget is not None or study.total is not None:
        plan = allocate(study, "max-min", time_limit=clock.share(0.7).remaining)
    else:
        plan = _knee(study)
    audit = audit_plan(plan, False, DEFAULT_TOLERANCE, clock.share(0.7))
    if audit.better is not None:
        # Rounding, or a search cut short, can leave waste. The repair is no worse by any rule.
        audit = audit_plan(replace(plan, n=audit.better.n), False, DEFAULT_TOLERANCE, clock)
    return Recommendation(audit, shortfall)


def _short_of_targets(study: Study, clock: Clock) -> Plan:
    """Meet the targets that the bounds allow, if affordable; else miss the worst by least."""
    start = feasible_plan(study, True, clock)
    targeted, targets = study.estimates.targeted, study.estimates.target
    reachable = study.variance(study.bounds(integer=True)[1])
    if not within(reachable, targets).all():
        rows = variance_rows(targeted, np.maximum(targets, reachable)[targeted]) + rigid_rows(study)
        best = optimise(
            study, rows, cost_only(study), integer=True, clock=clock.share(0.5), efficient=True
        )
        if best.n is not None:
            return Plan(study, best.n, status_of(best.gap), best.gap, "best-reachable")
    rows = ratio_rows(study, study.variance(study.lower)) + rigid_rows(study)
    best = optimise(study, rows, integer=True, clock=clock, start=start, efficient=True)
    assert best.n is not None  # the start is a candidate
    gap = best.gap if np.isfinite(best.gap) else None
    return Plan(study, best.n, status_of(gap), gap, "nearest-targets")


def _knee(study: Study) -> Plan:
    """Of the plans that serve all estimates alike, the nearest to least cost and least errors."""
    path = curves(study, study.estimates.names[0])
    table = np.column_stack([np.sqrt(path.variances), path.cost])
    places = (table - table.min(axis=0)) / np.maximum(np.ptp(table, axis=0), 1e-300)
    n = path.n[np.hypot(places[:, :-1].max(axis=1), places[:, -1]).argmin()]
    return Plan(study, np.clip(np.rint(n), *study.bounds(integer=True)), "feasible", None, "knee")
