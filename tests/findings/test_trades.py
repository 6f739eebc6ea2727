"""Curves with the other targets held, against cvxpy."""

from dataclasses import replace

import numpy as np
import pandas as pd
import pytest

import paretostrata as ps
from tests.support.oracle import Oracle
from tests.support.random_studies import Case

# a and b want different strata; twin is a again, in other units.
TABLE = pd.DataFrame(
    {"N": [900, 700, 800], "cost": [3, 5, 2], "sd_a": [9.0, 1, 2], "sd_b": [1.0, 8, 2]}
).assign(sd_c=[2.0, 2, 7], sd_twin=lambda table: 3 * table.sd_a)
CASE = Case(TABLE, ("a", "b", "c", "twin"), targets=(0.1, 0.08, 0.07, 0.9))


def test_a_pairs_front_and_a_price_hold_the_other_targets():
    study = CASE.study()
    plan = ps.allocate(study, integer=False)
    curves = ps.curves(study, ["b", "c"], costs=[1.05 * plan.cost], around="targets")
    oracle, line = Oracle(CASE, plan.n), curves.pairs["b", "c"][1.05 * plan.cost]
    assert curves.proven and np.ptp(line, axis=0).min() > 0.01
    for b, c in line[1:-1:7]:
        least = oracle.least_cost(np.array([0.1, b, c, 0.9]))
        assert least == pytest.approx(1.05 * plan.cost, rel=1e-5)
    for b, cost in curves.held["b"][::20]:
        assert cost == pytest.approx(oracle.least_cost(np.array([0.1, b, 0.07, 0.9])), rel=1e-5)


def test_estimates_that_move_together_are_not_shown_as_a_conflict():
    study = replace(CASE, targets=(0.1, 0.08, 0.07, 2)).study()
    curves = ps.curves(study, around="targets")
    assert set(curves.pairs) == {("a", "b"), ("a", "c"), ("b", "c")}
    twins = replace(
        CASE, names=("a", "twin"), table=TABLE.drop(columns=["sd_b", "sd_c"]), targets=(0.1, 0.9)
    )
    with pytest.raises(ps.InputError, match="No two estimates conflict"):
        ps.plot_pairs(ps.curves(twins.study(), around="targets"))


def test_the_demo_shows_what_it_says():
    study = ps.load(ps.example("farms"))
    plan = ps.allocate(study, integer=False)
    assert min(plan.details["cost_of_one_percent"].values()) > 0
    for method in ("weighted-gp", "fuzzy-gp", "kt"):
        assert ps.audit(study, ps.allocate(study, method)).verdict == "nondominated"
    last = ps.audit(study, ps.example("farms").with_name("last-round.csv"))
    assert last.verdict == "dominated" and last.plan.meets_targets
