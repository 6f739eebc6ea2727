from dataclasses import replace

import numpy as np
import pandas as pd
import pytest
from hypothesis import given, settings
from hypothesis import strategies as st

import paretostrata as ps
from tests.support.oracle import Oracle
from tests.support.random_studies import COST_FORMS, QUIRKS, dominates, random_case

seeds = st.integers(0, 10**6)


@settings(max_examples=96)
@given(seeds, st.sampled_from(COST_FORMS), st.sampled_from(QUIRKS))
def test_saving_and_gain_agree_with_cvxpy(seed, form, quirk):
    case, plan = random_case(seed, form, quirk, total=False if "concave" in form else None)
    found = ps.audit(case.study(), plan, continuous=True)
    variances, cost = case.variance(plan), case.cost(plan)
    if case.total is None or found.verdict == "dominated":  # else cvxpy has no interior to work in
        least = Oracle(case, plan, budget=False).least_cost(variances)
        assert cost - found.cost_saving == pytest.approx(least, rel=1e-6, abs=1e-6)
    if (variances > case.noise[:-1]).all():
        gain = Oracle(case, plan, budget=False).common_gain(variances, cost)
        assert found.precision_gain == pytest.approx(gain, abs=2e-6)
    assert found.verdict in ("dominated", "nondominated") and found.proven


@settings(max_examples=50)
@given(seeds)
def test_a_witness_dominates_and_is_itself_nondominated(seed):
    case, plan = random_case(seed)
    found = ps.audit(case.study(), plan, continuous=True)
    assert (found.better is not None) == (found.verdict == "dominated")
    if found.better is not None:
        assert case.is_feasible(found.better.n) and dominates(case, found.better.n, plan)
        if found.proven:
            assert ps.audit(case.study(), found.better, continuous=True).verdict == "nondominated"


@settings(max_examples=50)
@given(seeds)
def test_units_and_order_change_no_verdict(seed):
    case, plan = random_case(seed, total=False)
    rng = np.random.default_rng(seed)
    first = ps.audit(case.study(), plan, continuous=True)
    order = rng.permutation(len(plan))
    table = case.table.iloc[order].reset_index(drop=True)
    table["sd_y0"] *= 10.0 ** rng.integers(-6, 7)
    changed = replace(case, table=table).study()
    second = ps.audit(changed, plan[order], continuous=True)
    assert second.verdict == first.verdict
    assert second.cost_saving == pytest.approx(first.cost_saving, abs=1e-8 * first.plan.cost)
    if first.better is not None:
        assert ps.audit(changed, first.better.n[order], continuous=True).verdict == "nondominated"


def test_implied_weights_recover_the_folks_antle_weights():
    table = pd.DataFrame({"N": [900, 700, 1500], "sd_a": [3, 9, 1], "sd_b": [20, 5, 11]})
    n = table.N * np.sqrt(0.8 * table.sd_a**2 + 0.2 * table.sd_b**2)
    found = ps.audit(ps.load(table), (200 * n / n.sum()).to_numpy())
    assert found.verdict == "nondominated"
    assert found.implied_weights == pytest.approx({"a": 0.8, "b": 0.2})


def test_a_trade_off_is_the_cost_of_one_percent():
    table = pd.DataFrame({"N": [900, 700], "sd_a": [3, 9], "cost": [2, 5]})
    plans = [
        ps.allocate(ps.load(table, targets=[{"of": "a", "se": se}]), integer=False)
        for se in (0.4, 0.4 * 0.9999)
    ]
    found = ps.audit(plans[0].study, plans[0])
    assert found.trade_offs["a"] == pytest.approx(100 * (plans[1].cost - plans[0].cost), rel=1e-3)


def test_an_unused_free_stratum_is_a_waste_though_nothing_is_saved():
    table = pd.DataFrame({"N": [50, 50], "sd_a": [1, 0], "sd_b": [0, 1], "cost": [1, 0]})
    found = ps.audit(ps.load(table), [10.5, 10.5])
    assert (found.verdict, found.cost_saving, found.precision_gain) == ("dominated", 0, 0)
    assert found.better.n == pytest.approx([10.5, 50])


def test_a_tie_under_a_total_is_found_where_no_common_gain_is():
    table = pd.DataFrame({"N": [10, 90, 90], "sd_a": [1, 0, 0], "sd_b": [0, 1, 3]})
    found = ps.audit(ps.load(table, total=50), [10, 20, 20], continuous=True)
    assert found.verdict == "dominated"
    assert found.better.n == pytest.approx([10, 10, 30])


def test_corners_that_tie_under_a_concave_cost():
    table = pd.DataFrame({"N": [300, 200], "sd_x": [1, 1], "travel": [1, 1]})
    study = ps.load(table, total=100, travel_power=0.5)
    assert ps.audit(study, [2, 98], continuous=True).better.n == pytest.approx([98, 2])
    assert ps.audit(study, [98, 2], continuous=True).verdict == "nondominated"


def test_the_tolerance_moves_the_verdict_but_not_the_budget():
    study = ps.load(ps.example("chatterjee"))
    published = [198, 214, 95, 37, 79]
    assert ps.audit(study, published, continuous=True, tolerance=0.01).verdict == "nondominated"
    assert (
        ps.audit(study, [199, 214, 95, 37, 79], continuous=True, tolerance=0.01).verdict
        == "infeasible"
    )


def test_an_empty_stratum_is_infeasible_and_its_json_is_strict():
    found = ps.audit(ps.load(ps.example("chatterjee")), [0, 214, 95, 37, 79])
    assert found.verdict == "infeasible" and "below its minimum" in found.summary()
    assert found.to_dict()["plan"]["variance"]["y1"] is None


def test_a_total_in_the_millions_is_audited():
    table = pd.DataFrame(
        {
            "N": [9e6, 8e6, 50, 7e6],
            "sd_a": [0, 0, 3, 1],
            "cost": [1, 3, 2, 2],
            "max": [9e6, 8e6, 50, 1e3],
        }
    )
    found = ps.audit(ps.load(table, total=1.2e7), [5e6, 7e6 - 1050, 50, 1000], continuous=True)
    assert found.verdict == "dominated" and found.cost_saving == pytest.approx(8e6)
