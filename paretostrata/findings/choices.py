"""The whole plans that the explorer offers, most of them close to the recommended one."""

import numpy as np

from paretostrata.findings.result import Choices
from paretostrata.findings.tracing import MANY_ESTIMATES, is_convex
from paretostrata.fronts.generate import front
from paretostrata.fronts.spread import mutually_nondominated
from paretostrata.model.arrays import Array, Index, within
from paretostrata.model.plan import Plan
from paretostrata.model.study import Study
from paretostrata.solve import (
    Clock,
    Program,
    cost_only,
    formulate,
    round_batch,
    solve,
    variance_rows,
)

_MOST_PLANS = 600
_MOST_ENTRIES = 700_000  # sizes and variances in the page; each variance takes the room of five


def choices(recommended: Plan, points: int, seed: int, clock: Clock) -> Choices:
    study = recommended.study
    room = _MOST_ENTRIES // (len(study.strata) + 5 * len(study.estimates))
    count = max(2, min(3 * points, _MOST_PLANS, room))
    count = count if is_convex(study) else min(count, 40)
    # With a total, limits on the variances are often impossible or tight, and slow to settle.
    is_quick = len(study.estimates) <= MANY_ESTIMATES and study.total is None
    near = 2 * count // 3 if is_quick else 0
    n = front(study, points=count - near, integer=True, seed=seed, time_limit=clock.remaining).n
    if near:
        n = np.vstack([n, _around(recommended, near, np.random.default_rng(seed))])
    n = np.unique(n, axis=0)
    n = n[[not study.violations(plan, integer=True) for plan in n]]
    n = n[mutually_nondominated(study.objectives(n))]
    n = n[np.argsort(study.cost(n), kind="stable")]
    if not is_quick:
        return Choices(n, None)
    every = np.arange(len(study.estimates))
    return Choices(n, solve(_cheapest(study, every, study.variance(n)), effort=0).bound)


def _around(plan: Plan, count: int, rng: np.random.Generator) -> Array:
    """Cheap plans for limits like the plan's own: half scaled together, half each its own way."""
    study, estimates = plan.study, plan.study.estimates
    which = estimates.targeted if len(estimates.targeted) else np.arange(len(estimates))
    centre = plan.variances[which]
    if plan.meets_targets and len(estimates.targeted):
        centre = estimates.target[which]
    tries = 3 * count  # those over the budget are lost
    common = rng.triangular(-0.35, 0, 0.6, (tries, 1))
    own = rng.normal(0, 0.1, (tries, len(which))) * (np.arange(tries) % 2)[:, None]
    best = study.variance(study.bounds(integer=True)[1])[which]
    limits = np.maximum(centre * np.exp(2 * (common + own)), best + 1e-3 * (centre - best))
    kept = np.empty((0, len(study.strata)))
    for part in np.split(limits, 3):
        program = _cheapest(study, which, part)
        found = round_batch(program, solve(program, effort=0))
        affordable = within(study.cost(found.n), np.inf if study.budget is None else study.budget)
        kept = np.vstack([kept, found.n[np.isfinite(found.gap) & affordable]])
        if len(kept) >= count:
            break
    return kept[:count]


def _cheapest(study: Study, which: Index, limits: Array) -> Program:
    rows = variance_rows(which, limits)
    return formulate(study, rows, cost_only(study), box=study.bounds(integer=True))
