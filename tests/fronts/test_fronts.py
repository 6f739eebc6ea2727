from dataclasses import replace

import numpy as np
import pandas as pd
import pytest
from hypothesis import given, settings
from hypothesis import strategies as st

import paretostrata as ps
from tests.support.oracle import Oracle
from tests.support.random_studies import dominates, random_case

seeds = st.integers(0, 10**6)
METHODS = ("weighted", "constraint", "nsga2")
SCHOOLS = ps.load(ps.example("schools"))


def quick_front(study, method, points, **options):
    return ps.front(
        study, method, points, **options, **({"generations": 8} if method == "nsga2" else {})
    )


@pytest.mark.parametrize("method", METHODS)
@settings(max_examples=14)
@given(seeds, st.booleans())
def test_every_proven_point_audits_as_nondominated(method, seed, at_budget):
    case, _ = random_case(seed, budget=at_budget or None)
    if not Oracle.can_pose(case) and len(case.table) > 3:
        case = replace(case, total=None)  # the global search is tested on its own
    study = case.study()
    front = quick_front(study, method, 8, at_budget=at_budget)
    assert len(np.unique(front.n, axis=0)) == len(front)
    for plan in front:
        assert case.is_feasible(plan.n)
        assert plan.status == "optimal" or not Oracle.can_pose(case)
        if plan.status == "optimal":
            assert ps.audit(study, plan, continuous=True).verdict == "nondominated"
        assert not any(dominates(case, other, plan.n) for other in front.n)


@pytest.mark.parametrize("method", METHODS[:2])
@settings(max_examples=14)
@given(seeds)
def test_the_ends_agree_with_cvxpy(method, seed):
    case, _ = random_case(seed)
    case = case if Oracle.can_pose(case) else replace(case, total=None)
    front = ps.front(case.study(), method, 12)
    oracle = Oracle(case, front.n[0])  # Clarabel needs its variables scaled near the answer
    cheapest = oracle.minimise(oracle.cost, scale=oracle.spending)
    assert front.cost.min() == pytest.approx(cheapest, rel=1e-6, abs=1e-6)
    for j, weights in enumerate(np.eye(len(case.names))):
        oracle = Oracle(case, front.n[front.variances[:, j].argmin()])
        least = oracle.least_variance(weights)
        assert front.variances[:, j].min() == pytest.approx(
            least, abs=1e-6 * oracle.gross[j] + 1e-280
        )
    if np.ptp(front.cost) > 1e-3 * front.cost.max() and case.total is None:
        assert len(front) == 12


@pytest.mark.parametrize("method", METHODS)
@settings(max_examples=12)
@given(seeds, st.booleans(), st.booleans())
def test_whole_fronts_are_whole_feasible_and_mutually_nondominated(method, seed, at_budget, small):
    case, plan = random_case(seed, small=small, budget=True)
    if case.total is not None:
        case = replace(case, total=np.floor(plan).sum())
    front = quick_front(case.study(), method, 8, at_budget=at_budget, integer=True, time_limit=3)
    assert (front.n == np.rint(front.n)).all() and len(np.unique(front.n, axis=0)) == len(front)
    rivals = case.whole_plans() if small else front.n
    for plan in front:
        assert case.is_feasible(plan.n) and 0 <= plan.gap < np.inf
        gain = case.objectives(plan.n) - case.objectives(rivals)
        assert not ((gain >= -case.noise).all(axis=1) & (gain > case.noise).any(axis=1)).any()


def test_equal_costs_give_equation_8_of_mitchell_and_bare():
    table = pd.DataFrame(
        {"N": [4000, 9000, 2500, 7000], "sd_a": [3, 9, 6, 2], "sd_b": [8, 4, 5, 9]}
    )
    front = ps.front(ps.load(table, total=600), points=20, at_budget=True)
    for n in front.n:
        # Eq. 8 says that (n/N)² is a mixture of the S², with weights of one sign.
        s2 = table[["sd_a", "sd_b"]].to_numpy() ** 2
        weights = np.linalg.lstsq(s2, (n / table.N) ** 2)[0]
        shape = table.N * np.sqrt(s2 @ np.maximum(weights, 0))
        assert n == pytest.approx(600 * shape / shape.sum(), rel=1e-9)
    assert len(front) == 20


@pytest.mark.parametrize("method", METHODS)
@pytest.mark.parametrize(
    "options",
    [
        {},
        {"at_budget": True},
        {"integer": True, "time_limit": 2},
        {"integer": True, "at_budget": True, "time_limit": 2},
    ],
)
def test_the_schools_give_the_points_asked_for(method, options):
    front = quick_front(SCHOOLS, method, 40, **options)
    assert len(np.unique(front.n, axis=0)) == 40 and front.cost.max() <= 200_000


@pytest.mark.parametrize("method", METHODS[:2])
def test_a_curve_is_stepped_evenly(method):
    table = pd.DataFrame({"N": [5000, 3000, 800], "sd_a": [3, 9, 40], "cost": [1, 4, 9]})
    front = ps.front(ps.load(table, budget=4000), method, 30)
    places = np.column_stack([np.sqrt(front.variances), front.cost])
    steps = np.linalg.norm(np.diff(places / np.ptp(places, axis=0), axis=0), axis=1)
    assert len(front) == 30 and steps.max() < 1.5 * steps.min()


@pytest.mark.parametrize("method", METHODS[:2])
def test_spread_does_not_depend_on_units(method):
    case, _ = random_case(5, "linear", "none", total=False, budget=True)
    rescaled = replace(case, table=case.table.assign(sd_y0=case.table.sd_y0 * 1e6))
    first, second = (ps.front(one.study(), method, 25).n for one in (case, rescaled))
    assert second == pytest.approx(first, rel=1e-6)


def test_the_same_seed_gives_the_same_evolution():
    first, again, other = (quick_front(SCHOOLS, "nsga2", 15, seed=seed).n for seed in (3, 3, 4))
    assert np.array_equal(first, again) and not np.array_equal(first, other)


def test_a_raw_front_reports_the_waste_that_an_audit_finds():
    front = quick_front(SCHOOLS, "nsga2", 6, raw=True)
    wastes = [ps.audit(SCHOOLS, plan, continuous=True).cost_saving / plan.cost for plan in front]
    assert front.gap == pytest.approx(wastes, abs=1e-8) and max(wastes) > 1e-4


def test_indicators_prefer_the_better_front():
    study = ps.load(ps.example("establishments"))
    table = ps.indicators([ps.front(study, points=80), quick_front(study, "nsga2", 5, raw=True)])
    good, poor = table.loc["weighted"], table.loc["nsga2 (raw)"]
    assert good.hypervolume > poor.hypervolume > 0 and good.igd_plus < poor.igd_plus


@pytest.mark.parametrize(
    ("options", "message"),
    [
        ({"method": "wieghted"}, 'Did you mean "weighted"'),
        ({"points": 0}, "points is 0"),
        ({"points": 10**9}, "Lower --points"),
        ({"raw": True}, "nsga2 only"),
        ({"at_budget": True}, "needs a budget or a total"),
    ],
)
def test_a_bad_request_says_what_to_change(options, message):
    with pytest.raises(ps.InputError, match=message):
        ps.front(replace(SCHOOLS, budget=None), **options)
