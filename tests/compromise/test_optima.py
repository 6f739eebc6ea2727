"""Every optimising method against an independent optimum: cvxpy, or enumeration."""

from dataclasses import replace

import numpy as np
import pytest
from hypothesis import given, settings
from hypothesis import strategies as st

import paretostrata as ps
from paretostrata.model.options import METHODS
from tests.support.oracle import Oracle
from tests.support.random_studies import random_case, with_targets

EXACT = (
    "min-cost",
    "kt",
    "weighted-gp",
    "lexicographic-gp",
    "fuzzy-gp",
    "fuzzy-gp-exact",
    "max-min",
)
# How far above the optimum each may end. The last two approximate by design.
ALLOWED = dict.fromkeys(EXACT, 2e-6) | {"separable-gp": 1e-3, "map-gp": 1e-3}


class Model:
    """A method's problem on a case, written from its definition, for any array of plans."""

    def __init__(self, method, case, plan, seed):
        self.method, self.plan = method, plan
        self.gross = case.terms[0] @ (1 / plan)
        self.gross[self.gross == 0] = 1
        self.weights = np.random.default_rng(seed).uniform(0.2, 1, len(case.names)) / self.gross
        named = dict(zip(case.names, self.weights, strict=True))
        self.options = {"weights": named} if method == "kt" else {}
        case = with_targets(case, plan, seed)
        if method.endswith("-gp") and method != "fuzzy-gp":
            case = replace(case, targets=tuple(0.3 * np.array(case.targets) + 1e-3 * self.gross))
        if method in ("lexicographic-gp", "map-gp"):
            self.options = {"priorities": ["total", "cost", "variance"]}
        if method == "separable-gp":
            self.options = {"tolerance": 1e-7}
        self.case, self.targets = case, np.array(case.targets)

    def learn_payoff(self, details):
        """False where a range is 0, for which the papers define no membership."""
        self.best, worst = (
            np.array(list(details[k].values())) for k in ("lower_limits", "upper_limits")
        )
        self.span = worst - self.best
        return bool((self.span > 1e-3 * self.gross).all())

    def score(self, n):
        variance = self.case.variance(n)
        met = (variance <= self.targets + self.case.noise[:-1] / 100).all(axis=-1)
        if self.method == "min-cost":
            return np.where(met, self.case.cost(n) / max(self.case.cost(self.plan), 1), np.inf)
        if self.method == "kt":
            return np.where(met, variance @ self.weights, np.inf)
        if self.method == "fuzzy-gp-exact":
            return ((variance - self.best) / self.span).sum(axis=-1)
        if self.method == "max-min":
            return ((variance - self.best) / self.span).max(axis=-1)
        if self.method == "fuzzy-gp":
            deltas = self.levels - n @ self.slopes.T
            return np.where((deltas >= -1e-9).all(axis=-1), deltas.sum(axis=-1), np.inf)
        return np.maximum(variance / self.targets - 1, 0).sum(axis=-1)

    def learn_tangents(self):
        """False where an own best plan is not unique, so that the tangents are a choice."""
        a, untargeted = self.case.terms[0], replace(self.case, targets=()).study()
        optima = [
            ps.allocate(untargeted, "kt", integer=False, weights={x: 1}).n for x in self.case.names
        ]
        self.slopes = a / np.square(optima) / self.span[:, None]
        self.levels = (self.slopes * optima).sum(axis=1)
        return bool((a > 0).all())

    def fractional_optimum(self):
        oracle = Oracle(self.case, self.plan, in_n=self.method == "fuzzy-gp")
        if self.method == "min-cost":
            return oracle.least_cost(self.targets) / oracle.spending
        if self.method == "kt":
            return oracle.least_variance(self.weights, oracle.variance_at_most(self.targets))
        if self.method == "fuzzy-gp-exact":
            return oracle.least_variance(1 / self.span) - self.best @ (1 / self.span)
        if self.method == "max-min":
            return oracle.least_worst(self.best, self.span)
        if self.method == "fuzzy-gp":
            return oracle.minimise(self.levels.sum() - self.slopes.sum(axis=0) @ oracle.sizes)
        return oracle.least_deviation(self.targets, 1 / self.targets)


def check(method, seed, integer):
    case, plan = random_case(seed, small=integer, budget=True)
    if not integer and not Oracle.can_pose(
        replace(case, total=1 if method == "fuzzy-gp" else case.total)
    ):
        case, plan = random_case(seed, "convex-chance", budget=True)
    model = Model(method, case, plan, seed)
    found = ps.allocate(model.case.study(), method, integer=integer, **model.options)
    assert model.case.is_feasible(found.n) and (found.is_whole or not integer)
    assert found.status == "optimal" or method not in EXACT
    if "lower_limits" in found.details and not model.learn_payoff(found.details):
        return
    if method == "fuzzy-gp" and not model.learn_tangents():
        return
    least = model.score(case.whole_plans()).min() if integer else model.fractional_optimum()
    excess = (model.score(found.n) - least) / max(abs(least), 1) if least < np.inf else 0
    if integer and method not in EXACT:  # rounding is part of these methods; the gap owns up to it
        assert excess >= -1e-9 and (found.status == "optimal") <= (excess < 1e-7)
    else:
        assert -2e-6 <= excess <= (1e-8 if integer else ALLOWED[method])


@pytest.mark.parametrize("method", ALLOWED)
@settings(max_examples=10)
@given(st.integers(0, 10**6))
def test_the_fractional_optimum_is_cvxpys(method, seed):
    check(method, seed, integer=False)


@pytest.mark.parametrize("method", ALLOWED)
@settings(max_examples=24)
@given(st.integers(0, 10**6))
def test_the_whole_optimum_is_enumerations(method, seed):
    check(method, seed, integer=True)


@settings(max_examples=8)
@given(st.integers(0, 10**6), st.booleans(), st.booleans())
def test_every_method_runs_or_says_why_not(seed, integer, targeted):
    case, plan = random_case(seed, small=True)
    case = with_targets(case, plan, seed) if targeted else case
    compared = ps.compare(case.study(), [plan], integer=integer)
    assert {*compared.methods, *compared.skipped} == {*METHODS, "given"}
    for name, audit in compared.methods.items():
        if name not in ("lexicographic-gp", "map-gp"):
            assert case.is_feasible(audit.plan.n), name
            assert audit.verdict in ("dominated", "nondominated"), name
        if name in ("min-cost", "kt", "weighted-gp", "fuzzy-gp-exact", "max-min"):
            assert audit.verdict == "nondominated", name
