"""The curves against every whole plan of small studies, and against cvxpy."""

import numpy as np
import pytest

import paretostrata as ps
from tests.support.oracle import Oracle
from tests.support.random_studies import COST_FORMS, random_case, with_targets


@pytest.mark.parametrize("form", COST_FORMS)
def test_curves_agree_with_cvxpy(form):
    cases = (random_case(seed, form, "none", total=False, budget=True) for seed in range(99))
    case, plan = next(found for found in cases if len(found[0].names) > 1 and len(found[1]) > 2)
    case = with_targets(case, plan, 0)
    curves, oracle = ps.curves(case.study()), Oracle(case, plan, budget=False)
    assert curves.proven
    middle = len(curves.n) // 2
    worst = (case.variance(curves.n[middle]) / case.targets).max()
    assert curves.cost[middle] == pytest.approx(
        oracle.least_cost(worst * np.array(case.targets)), rel=1e-5
    )

    first, second = np.eye(len(case.names))[:2]
    variance, cost = curves.alone["y0"][middle]
    least = oracle.least_variance(first, [oracle.cost_at_most(cost)])
    assert variance == pytest.approx(least, rel=1e-4)

    x, y = curves.pairs["y0", "y1"][case.budget][24]
    rules = [oracle.cost_at_most(case.budget), oracle.variance[0] / x <= 1]
    assert y == pytest.approx(oracle.least_variance(second, rules), rel=1e-3)


@pytest.mark.parametrize("seed", range(8))
def test_no_whole_plan_is_in_the_region_called_out_of_reach(seed):
    case, _ = random_case(seed, small=True, total=seed % 4 == 0, budget=False)
    curves, plans = ps.curves(case.study()), case.whole_plans()
    for j, name in enumerate(case.names):
        own = case.objectives(plans)[:, [j, -1]]
        slack = 1e-6 * curves.alone[name] + case.noise[[j, -1]]
        assert not (own[:, None] < curves.alone[name] - slack).all(axis=2).any()


def test_a_wrong_request_says_what_is_possible():
    study = ps.load(ps.example("chatterjee"))
    with pytest.raises(ps.InputError, match=r"at least 327\.06"):
        ps.curves(study, costs=[100])
    curves = ps.curves(study, ["y1", "y3"], costs=[900])
    assert set(curves.to_frame()["curve"]) == {"all", "y1 alone", "y3 alone", "y1 and y3"}
    with pytest.raises(ps.InputError, match="Name just those two"):
        ps.plot_pair(curves, "y1", "y2")
    with pytest.raises(ps.InputError, match="leave out"):
        ps.plot_price(curves, estimate="y4")
