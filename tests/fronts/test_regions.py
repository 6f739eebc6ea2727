"""Fronts around a reference, and with targets held."""

import json
import pickle
from dataclasses import replace

import numpy as np
import pandas as pd
import pytest
from hypothesis import given, settings
from hypothesis import strategies as st
from typer.testing import CliRunner

import paretostrata as ps
from paretostrata.cli import app
from tests.support.oracle import Oracle
from tests.support.random_studies import random_case, with_targets

METHODS = ("weighted", "constraint", "nsga2")
BY_TYPE = ps.example("schools").with_name("by-type.toml")
SCHOOLS = ps.load(ps.example("schools"))
seeds = st.integers(0, 10**6)


def quick_front(study, method, points, **options):
    options |= {"generations": 6} if method == "nsga2" else {}
    return ps.front(study, method, points, **options)


def ratios(front):
    return np.sqrt(front.variances / front.study.estimates.target)


@pytest.mark.parametrize("method", METHODS)
@pytest.mark.parametrize(
    ("path", "integer", "least"),
    [(BY_TYPE, False, 185_069.75), (ps.example("schools"), True, 171_880)],
)
def test_the_plans_are_distinct_certified_inside_and_spread(method, path, integer, least):
    front = quick_front(ps.load(path), method, 100, around="targets", integer=integer)
    worst = ratios(front).max(axis=1)
    assert len(np.unique(front.n, axis=0)) == 100
    assert {plan.status for plan in front} == {"optimal"}
    assert worst.max() <= 1.25 + 1e-12 and front.cost.max() <= 200_000
    assert front.cost[worst <= 1 + 1e-12].min() == pytest.approx(least, abs=0.01)
    # No fifth of the range of cost is left empty, and neighbours in cost differ in balance.
    assert np.histogram(front.cost, 5)[0].min() >= 3 and front.cost.min() < 0.8 * least
    shapes = ratios(front) / ratios(front).mean(axis=1, keepdims=True)
    assert np.median(np.abs(np.diff(shapes, axis=0)).max(axis=1)) > 0.01


@pytest.mark.parametrize("method", METHODS)
@settings(max_examples=8)
@given(seeds, st.booleans(), st.sampled_from([0, 0.02, 0.25, 2]))
def test_around_a_plan_agrees_with_cvxpy(method, seed, at_budget, span):
    case, plan = random_case(seed, budget=at_budget or None)
    case = case if Oracle.can_pose(case) else replace(case, total=None)
    study = case.study()
    front = quick_front(study, method, 6, around=plan, span=span, at_budget=at_budget)
    own, noise = case.variance(plan), case.noise[:-1]
    assert (front.variances <= own * (1 + span) ** 2 + noise).all()
    for found in front:
        assert case.is_feasible(found.n)
        if found.status == "optimal":
            assert ps.audit(study, found, continuous=True).verdict == "nondominated"
    meets = (front.variances <= own + noise).all(axis=1)
    if not at_budget:
        least = Oracle(case, plan).least_cost(own)
        assert front.cost[meets].min() == pytest.approx(least, rel=1e-5, abs=1e-6)


@pytest.mark.parametrize("method", METHODS)
@settings(max_examples=8)
@given(seeds)
def test_whole_plans_around_the_targets_agree_with_enumeration(method, seed):
    case, plan = random_case(seed, small=True, total=False, budget=False)
    case = with_targets(case, np.floor(plan), seed)
    front = quick_front(case.study(), method, 5, around="targets", integer=True)
    every, targets = case.objectives(case.whole_plans()), np.array(case.targets)
    assert (front.variances <= targets * 1.25**2 + case.noise[:-1]).all()
    meets = (every[:, :-1] <= targets).all(axis=1)
    if meets.any():
        assert min(p.cost for p in front if p.meets_targets) == pytest.approx(
            every[meets, -1].min()
        )


@pytest.mark.parametrize("method", METHODS)
@pytest.mark.parametrize("around", [None, "targets"])
def test_vary_holds_the_other_targets_at_least_cost(method, around):
    study = ps.load(BY_TYPE)
    names = study.estimates.names[:2]
    front = quick_front(study, method, 12, vary=names, around=around)
    assert len(front) == 12 and front.vary == names
    assert ratios(front)[:, 2:].max() <= 1 + 1e-12
    assert np.ptp(ratios(front)[:, :2], axis=0).max() > 0.05
    for plan in front[::4]:
        # Its own precision for the two, with the other targets, can be had for no less.
        own = [ps.Target(name, "variance", plan.variance[name]) for name in names]
        others = [t for t in study.targets if t.of not in names or t.by]
        asked = replace(study, targets=(*own, *others), budget=None)
        assert ps.allocate(asked, integer=False).cost == pytest.approx(plan.cost, rel=1e-6)


@pytest.mark.parametrize("method", METHODS)
def test_whole_plans_hold_the_other_targets(method):
    name = SCHOOLS.estimates.names[0]
    front = quick_front(SCHOOLS, method, 10, vary=name, integer=True, time_limit=1)
    assert len(front) > 5 and ratios(front)[:, 1:].max() <= 1 + 1e-12
    assert (front.n == np.rint(front.n)).all() and front.cost.max() <= 200_000


def test_a_budget_below_the_targets_gives_what_it_can_or_the_span_that_would_do():
    short = replace(SCHOOLS, budget=150_000)
    front = ps.front(short, points=20, around="targets")
    assert len(front) == 20 and "None meets the targets." in front.summary()
    least = ratios(front).max(axis=1).min() - 1
    with pytest.raises(ps.InfeasibleError, match=rf"budget is 150,000.*--span above {least:.3g}"):
        ps.front(short, around="targets", span=0.05)


def test_repeated_runs_keep_to_the_region():
    front = ps.repeated_front(SCHOOLS, 2, 10, around="targets", span=0.1, generations=3)
    assert ratios(front).max() <= 1.1 + 1e-12 and front.span == 0.1
    assert min(p.cost for p in front if p.meets_targets) == pytest.approx(171_729.78, abs=0.01)
    assert pickle.loads(pickle.dumps(ps.front)) is ps.front


def test_the_command_reads_the_reference_from_a_file():
    plan = ps.example("schools").with_name("bethel.csv")
    words = ["front", str(ps.example("schools")), "--around", str(plan), "--span", "0.1"]
    printed = json.loads(CliRunner().invoke(app, [*words, "--points", "9", "--json"]).stdout)
    own = ps.audit(SCHOOLS, plan, continuous=True).plan.variances
    found = np.array([list(each["variance"].values()) for each in printed["plans"]])
    assert (printed["around"], printed["span"], len(found)) == ("plan", 0.1, 9)
    assert np.sqrt(found / own).max() == pytest.approx(1.1)


def test_a_domains_name_may_hold_a_comma():
    table = pd.DataFrame({"N": [90, 80], "sd_y": [3, 5], "domain_d": ["a, b", "c"]})
    study = ps.load(table, targets=[{"of": "y", "by": "d", "se": 1}])
    assert ps.front(study, points=3, vary="y[d=a, b], y").vary == ("y", "y[d=a, b]")


@pytest.mark.parametrize(
    ("options", "message"),
    [
        ({"around": "targets"}, "needs precision targets"),
        ({"span": 0.1}, "Give one with --around"),
        ({"around": [198, 214, 95, 37, 79], "span": -1}, "such as 0.25"),
        ({"around": [0, 214, 95, 37, 79]}, "no sample"),
        ({"vary": ["y5"]}, 'No estimate is named "y5"'),
        ({"vary": []}, "names no estimate"),
    ],
)
def test_a_bad_request_says_what_to_change(options, message):
    with pytest.raises(ps.InputError, match=message):
        ps.front(ps.load(ps.example("chatterjee")), **options)
