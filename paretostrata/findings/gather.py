"""Solve everything that a report shows."""

from collections.abc import Mapping
from dataclasses import replace

import numpy as np

from paretostrata.compromise.allocate import allocate
from paretostrata.compromise.comparison import Comparison
from paretostrata.compromise.locate import locate
from paretostrata.dominance.audit import DEFAULT_TOLERANCE, audit_plan
from paretostrata.dominance.verdict import Audit
from paretostrata.errors import InfeasibleError
from paretostrata.findings.choices import choices
from paretostrata.findings.recommend import recommend
from paretostrata.findings.result import Contest, Findings, Recommendation
from paretostrata.findings.tracing import MANY_ESTIMATES, curves, is_convex
from paretostrata.fronts.front import Front
from paretostrata.fronts.generate import METHODS as FRONT_METHODS
from paretostrata.fronts.generate import front
from paretostrata.fronts.indicators import indicators
from paretostrata.fronts.nsga2 import GENERATIONS
from paretostrata.model.options import METHODS
from paretostrata.model.plan import Plan
from paretostrata.model.study import Study
from paretostrata.progress import progress
from paretostrata.solve import Clock, timed
from paretostrata.uncertainty.draws import uncertainty_of
from paretostrata.uncertainty.simulate import simulate
from paretostrata.uncertainty.stress import Stress

_CONTEST_POINTS = 50
_CONTEST_WORK = 150_000  # strata × generations
_STRESS_WORK = 5_000  # strata × estimates


def gather(
    traced: Front, given: Mapping[str, Plan], points: int, time_limit: float, pilot_size: int | None
) -> Findings:
    study, seed = traced.study, traced.seed
    # The plans that the reader must defend get their time first. What they leave passes on.
    with timed(time_limit) as clock:
        with progress("Choosing a plan"):
            chosen = recommend(study, clock.share(0.45))
        plan = chosen.audit.plan
        audits = {chosen.name: chosen.audit} | _audits(given, clock.share(0.6))
        with progress("Finding plans for the explorer"):
            offered = choices(plan, points, seed, clock.share(0.1))
        comparison = _compare(chosen, audits, traced, clock)

    spend = plan.cost if study.budget is None else study.budget
    costs = [spend, plan.cost] if plan.cost < 0.98 * spend else [spend]
    return Findings(
        recommendation=chosen,
        comparison=comparison,
        front=traced,
        rivals=_rivals(traced, spend),
        curves=curves(study, costs=costs),
        choices=offered,
        contest=_contest(study, points, seed),
        prices=_prices(plan),
        stress=_stress(plan, pilot_size, seed),
    )


def _audits(given: Mapping[str, Plan], clock: Clock) -> dict[str, Audit]:
    audits = {}
    for done, (name, plan) in enumerate(given.items()):
        with progress(f"Auditing {name}"):
            share = clock.share(1 / (len(given) - done))
            audits[name] = audit_plan(plan, False, DEFAULT_TOLERANCE, share)
    return audits


def _compare(
    chosen: Recommendation, audits: Mapping[str, Audit], on: Front, clock: Clock
) -> Comparison:
    skipped = {"min-cost": chosen.shortfall} if chosen.shortfall else {}
    methods = [name for name in METHODS if name not in audits and name not in skipped]
    rest = locate(on.study, {}, methods, True, clock.remaining, on)
    merged = dict(audits)
    for name, audit in rest.methods.items():
        # One plan gets one verdict, and the earlier audits had more time.
        same = (a for a in audits.values() if np.array_equal(a.plan.n, audit.plan.n))
        merged[name] = replace(next(same, audit), plan=audit.plan)
    return Comparison(on.study, merged, skipped | dict(rest.skipped), on)


def _rivals(traced: Front, spend: float) -> Front:
    """Other ways to spend the same money, unless so many estimates would make that slow."""
    study = traced.study
    if len(study.estimates) > MANY_ESTIMATES:
        return traced
    limited = study if study.total is not None else replace(study, budget=spend)
    points = 60 if is_convex(study) else 12
    return replace(front(limited, points=points, at_budget=True, seed=traced.seed), study=study)


def _prices(plan: Plan) -> dict[str, dict[str, float]]:
    details = plan.details
    if plan.method == "nearest-targets":
        try:
            details = allocate(replace(plan.study, budget=None), "min-cost", integer=False).details
        except InfeasibleError:
            details = {}
    return {key: details.get(key, {}) for key in ("shadow_prices", "cost_of_one_percent")}


def _contest(study: Study, points: int, seed: int) -> Contest | None:
    generations = min(GENERATIONS, _CONTEST_WORK // len(study.strata))
    if len(study.estimates) > MANY_ESTIMATES or generations < 10 or not is_convex(study):
        return None
    points = min(points, _CONTEST_POINTS)
    fronts = {
        method: front(
            study,
            method,
            points,
            seed=seed,
            generations=generations if method == "nsga2" else None,
        )
        for method in FRONT_METHODS
    }
    return Contest(fronts, indicators(fronts), generations)


def _stress(plan: Plan, pilot_size: int | None, seed: int) -> Stress | None:
    study = plan.study
    if pilot_size is None and study.strata.pilot_size is None:
        return None
    # The regret and the safe plan take many solves; the stress command gives them at any size.
    is_small = len(study.strata) * len(study.estimates) <= _STRESS_WORK
    return simulate(
        plan,
        uncertainty_of(study, pilot_size, None),
        replicates=1000,
        probability=0.95 if is_small else None,
        regret=is_small and study.total is None,
        seed=seed,
        workers=None,
        scheduler=None,
    )
