"""The audit of a whole plan against all whole plans."""

from dataclasses import replace

import numpy as np

from paretostrata.dominance.among_fractional import audit_fractional
from paretostrata.dominance.verdict import Audit, Verdict
from paretostrata.model.arrays import Array, within
from paretostrata.model.plan import OPTIMAL_GAP, Plan, status_of
from paretostrata.model.study import Study
from paretostrata.solve import (
    Clock,
    cost_only,
    cost_row,
    formulate,
    solve_whole,
    total_row,
    undominated_whole,
    variance_rows,
)

_GAIN_NODES = 2000  # the verdict does not rest on this search, so it need not run to a proof


def audit_whole(plan: Plan, tolerance: float, clock: Clock) -> Audit:
    """Find the cheapest whole plan with no variance worse, then break ties at that cost."""
    study, box = plan.study, plan.study.bounds(integer=True)
    given = study.objectives(plan.n)
    rows = variance_rows(np.arange(len(given) - 1), given[:-1]) + total_row(study)
    program = formulate(study, rows, cost_only(study), box=box)
    cheapest = solve_whole(program, clock.share(0.6), plan.n)
    assert cheapest.n is not None  # the given plan is itself a candidate
    settled = undominated_whole(study, cheapest.n, cheapest.box, clock.share(0.7))
    assert settled.n is not None
    better = Plan(study, settled.n, status_of(cheapest.gap), cheapest.gap)

    def improves(n: Array) -> bool:
        found = study.objectives(n)
        return bool(within(found, given).all() and (given - found > tolerance * given).any())

    proven = max(cheapest.gap, settled.gap) <= OPTIMAL_GAP
    gain, gain_proven = 0.0, True
    if improves(better.n) or not proven:
        sharpest, gain, gain_proven = _precision_gain(study, given, better.n, clock)
        if not improves(better.n) and improves(sharpest):
            better = Plan(study, sharpest, "feasible", 1 - cheapest.bound / given[-1])
    elif not np.array_equal(better.n, plan.n):
        # A saving below the tolerance may hide a tie that gains more than it.
        other = undominated_whole(study, plan.n, box, clock)
        proven = other.gap <= OPTIMAL_GAP
        if other.n is not None and improves(other.n):
            better = Plan(study, other.n, "feasible", 1 - cheapest.bound / given[-1])

    verdict: Verdict = "nondominated" if proven else "undecided"
    if improves(better.n):
        verdict = "dominated"
    relaxed = np.minimum(study.lower, box[0]), study.upper
    # The verdict does not rest on this audit, so any global search in it is kept short.
    fractional = audit_fractional(plan, relaxed, tolerance, effort=0.03)
    return replace(
        fractional,
        verdict=verdict,
        space="integer",
        better=better if verdict == "dominated" else None,
        cost_saving=0.0 if within(plan.cost, better.cost) else plan.cost - better.cost,
        precision_gain=gain,
        proven=proven and gain_proven,
        fractional=fractional,
    )


def _precision_gain(
    study: Study, given: Array, start: Array, clock: Clock
) -> tuple[Array, float, bool]:
    """The whole plan whose variances all fall most at no more cost, that fall, and its proof."""
    variances, box = given[:-1], study.bounds(integer=True)
    positive = variances > 0
    if not positive.any() or within(variances, study.variance(box[1]))[positive].any():
        return start, 0.0, True
    rows = variance_rows(np.arange(len(variances)), variances, slide=np.maximum(variances, 0))
    program = formulate(study, rows + cost_row(given[-1]) + total_row(study), box=box)
    found = solve_whole(program, clock, start, _GAIN_NODES)
    assert found.n is not None
    gain = min(-found.objective, 1.0) if found.objective < -1e-12 else 0.0
    return found.n, gain, found.gap <= OPTIMAL_GAP
