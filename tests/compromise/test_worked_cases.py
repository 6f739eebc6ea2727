"""Answers that were computed independently, with cvxpy, HiGHS or enumeration."""

import numpy as np
import pytest
from pytest import approx

import paretostrata as ps
from paretostrata.model.options import METHODS
from tests.support.cases import EXAMPLES

CHATTERJEE, SCHOOLS, ESTABLISHMENTS, TWO_STRATA = (
    ps.load(ps.example(name)) for name in ("chatterjee", "schools", "establishments", "two-strata")
)
BY_TYPE = ps.load(EXAMPLES / "schools/by-type.toml")


def test_the_published_fuzzy_plan_is_dominated():
    found = ps.audit(CHATTERJEE, EXAMPLES / "chatterjee/published.csv")
    assert found.plan.variances == approx([2.616561, 23.185908, 4.163389, 39.499367], rel=1e-6)
    assert found.plan.cost == approx(1499.9217, abs=1e-4)
    assert found.verdict == "dominated" and found.better.n.tolist() == [201, 208, 98, 40, 76]
    assert found.better.cost == approx(1498.1926, abs=1e-4)
    assert found.fractional.better.cost == approx(1497.2175, abs=1e-4)


def test_its_repair_is_nondominated_among_whole_plans_only():
    found = ps.audit(CHATTERJEE, [201, 208, 98, 40, 76])
    assert (found.verdict, found.fractional.verdict) == ("nondominated", "dominated")


@pytest.mark.parametrize("method", ["weighted", "constraint"])
def test_a_front_holds_each_variances_own_minimum(method):
    least = ps.front(CHATTERJEE, method, 10).variances.min(axis=0)
    assert least == approx([2.149548, 18.132592, 3.348424, 36.216597], rel=1e-6)


@pytest.mark.parametrize(
    ("method", "n", "key", "value"),
    [
        ("fuzzy-gp", [204, 224, 97, 39, 65], "sum_of_deltas", 0.0309),
        ("fuzzy-gp-exact", [220, 221, 97, 36, 58], "shortfall", 0.4267),
        ("max-min", [245, 233, 86, 30, 44], "least_membership", 0.87525),
    ],
)
def test_the_whole_fuzzy_compromises(method, n, key, value):
    plan = ps.allocate(CHATTERJEE, method)
    assert (plan.n.tolist(), plan.status) == (n, "optimal")
    assert plan.details[key] == approx(value, abs=5e-5)


def test_max_min_is_the_default_without_targets():
    plan = ps.allocate(CHATTERJEE, integer=False)
    assert plan.method == "max-min" and plan.details["least_membership"] == approx(
        0.87612, abs=5e-6
    )


@pytest.mark.parametrize(
    ("study", "fractional", "whole"),
    [(SCHOOLS, 171_729.78, 171_880), (BY_TYPE, 185_069.75, 185_460)],
)
def test_the_least_cost_of_the_schools(study, fractional, whole):
    for integer, cost in ((False, approx(fractional, rel=1e-7)), (True, whole)):
        plan = ps.allocate(study, integer=integer, time_limit=300)
        assert (plan.cost, plan.status, plan.meets_targets) == (cost, "optimal", True)


def test_bethels_plan_is_dominated():
    found = ps.audit(SCHOOLS, EXAMPLES / "schools/bethel.csv")
    assert (found.plan.cost, found.verdict) == (181_220, "dominated")


def test_a_shadow_price_is_the_slope_of_the_least_cost():
    plan = ps.allocate(SCHOOLS, integer=False)
    limit = plan.variance["meals"]
    eased = ps.load(ps.example("schools"), targets=[{"of": "meals", "variance": limit * 1.0001}])
    slope = (plan.cost - ps.allocate(eased, integer=False).cost) / (limit * 1e-4)
    assert plan.details["shadow_prices"] == approx(
        dict.fromkeys(plan.variance, 0) | {"meals": slope}, rel=1e-3
    )


def test_kuhn_tucker_on_the_establishments():
    plan = ps.allocate(ESTABLISHMENTS, "kt", integer=False, weights={"revenue": 1})
    assert plan.n == approx([412.854, 317.980, 123.726, 1397.151, 595.850], abs=5e-3)
    assert plan.cv["revenue"] ** 2 == approx(0.00217052, rel=1e-5)
    assert {"budget", "target offshore"} <= set(plan.details["active"])
    assert max(plan.details["residuals"].values()) < 1e-9


def test_rounding_that_plan_breaks_the_budget_by_50():
    found = ps.audit(ESTABLISHMENTS, EXAMPLES / "establishments/rounded.csv")
    assert found.verdict == "infeasible" and "50 over the budget" in found.summary()


@pytest.mark.parametrize("method", ["min-cost", "kt"])
def test_an_impossible_budget_says_what_the_targets_need(method):
    study = ps.load(ps.example("establishments"), budget=250_000)
    with pytest.raises(ps.InfeasibleError, match=r"at least 265,191\.86.*250,000\. offshore binds"):
        ps.allocate(study, method, integer=False)


def test_kuhn_tucker_has_a_solution_on_two_strata():
    plan = ps.allocate(TWO_STRATA, "kt", integer=False)
    assert plan.n == approx([69.388, 30.612], abs=1e-3)
    assert plan.variance["x"] == approx(0.008002, abs=1e-6)


@pytest.mark.parametrize("study", [CHATTERJEE, SCHOOLS, BY_TYPE, ESTABLISHMENTS, TWO_STRATA])
@pytest.mark.parametrize("integer", [False, True])
def test_compare_runs_on_every_example(study, integer):
    compared = ps.compare(study, integer=integer, time_limit=2)
    assert set(compared.methods) == set(METHODS) - (
        {"min-cost", "nearest-targets"} if study is CHATTERJEE else set()
    )
    for name, audit in compared.methods.items():
        assert audit.verdict != "infeasible" or name in ("lexicographic-gp", "map-gp")
        assert 1 <= compared.nearest[name] <= len(compared.front)
    assert np.array_equal(
        compared.to_frame()["cost"], [a.plan.cost for a in compared.methods.values()]
    )
