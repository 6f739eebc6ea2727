"""The paths that small random studies do not reach."""

import os
import signal
import threading
from dataclasses import replace

import numpy as np
import pandas as pd
import pytest
from scipy import optimize

import paretostrata as ps
from tests.support.random_studies import random_case


def table(strata, characteristics, seed=0):
    rng = np.random.default_rng(seed)
    columns = {"N": rng.integers(5, 25, strata), "cost": rng.integers(1, 5, strata)}
    for j in range(characteristics):
        columns |= {f"sd_y{j}": rng.lognormal(0, 0.7, strata), f"mean_y{j}": 5.0}
    return pd.DataFrame(columns)


def test_sparse_domain_targets_cost_the_sum_of_their_domains():
    frame = table(1500, 2).assign(domain_area=np.arange(1500) // 5)
    study = ps.load(frame, targets=[{"of": f"y{j}", "by": "area", "cv": 0.04} for j in range(2)])
    assert not isinstance(study.estimates.coefficients, np.ndarray)
    plan = ps.allocate(study, integer=False)
    assert plan.status == "optimal" and plan.meets_targets
    for start in range(0, 1500, 250):
        alone = ps.allocate(ps.load(frame[start : start + 5], cv=0.04), integer=False)
        assert plan.n[start : start + 5] @ frame.cost[start : start + 5] == pytest.approx(
            alone.cost
        )


@pytest.mark.parametrize("seed", [0, 1, 3])
def test_windows_lose_nothing_against_one_binary_per_unit(seed):
    frame = table(36, 3, seed).assign(domain_half=np.arange(36) % 2)
    targets = [{"of": f"y{j}", "cv": 0.02} for j in range(3)] + [
        {"of": "y0", "by": "half", "cv": 0.028}
    ]
    study = ps.load(frame, targets=targets)
    stratum = np.repeat(np.arange(36), frame.N - 2)
    k = np.concatenate([np.arange(2, size) for size in frame.N])
    scale = 1e3 / study.estimates.target
    falls = scale[:, None] * study.estimates.coefficients[:, stratum] / (k * (k + 1))
    rows = optimize.LinearConstraint(falls, scale * study.variance(study.lower) - 1e3)
    prices = frame.cost.to_numpy()
    plain = optimize.milp(
        prices[stratum], integrality=1, bounds=(0, 1), constraints=rows, options={"mip_rel_gap": 0}
    )
    plan = ps.allocate(study, time_limit=600)
    assert (plan.cost, plan.status) == (pytest.approx(plain.fun + 2 * prices.sum()), "optimal")
    assert np.array_equal(plan.n, ps.allocate(study, time_limit=600).n)


@pytest.mark.parametrize("seed", range(5))
def test_a_total_under_a_concave_cost_is_searched_globally(seed):
    rng = np.random.default_rng(seed)
    frame = pd.DataFrame({"N": 150, "travel": rng.uniform(1, 4, 3), "sd_y": rng.uniform(1, 3, 3)})
    study = ps.load(frame, total=160, travel_power=0.4, targets=[{"of": "y", "variance": 0.08}])
    axis = np.linspace(2, 150, 700)
    grid = np.array([(a, b, 160 - a - b) for a in axis for b in axis if 10 <= a + b <= 158])
    least = study.cost(grid[study.variance(grid)[:, 0] <= 0.08]).min()
    plan = ps.allocate(study, integer=False)
    assert plan.status == "optimal" and plan.meets_targets
    assert least * (1 - 5e-3) <= plan.cost <= least * (1 + 1e-9)


@pytest.mark.parametrize("seed", range(6))
def test_wide_windows_with_random_costs_match_enumeration(seed):
    case, _ = random_case(seed, "concave-chance", "none", small=True, total=False, budget=False)
    frame = pd.concat([case.table] * 3, ignore_index=True)[:3].assign(
        N=45, sd_y0=[1, 2, 5], sd_z=[6, 1, 2]
    )
    case = replace(
        case, table=frame[[c for c in frame if c not in ("sd_y1", "sd_y2")]], names=("y0", "z")
    )
    case = replace(case, budget=float(case.cost([20, 20, 20])))
    plan, plans = ps.allocate(case.study(), "fuzzy-gp"), case.whole_plans()
    optima = np.array(
        [ps.allocate(case.study(), "kt", integer=False, weights={x: 1}).n for x in case.names]
    )
    slopes = case.terms[0] / optima**2 / np.ptp(case.variance(optima), axis=0)[:, None]
    deltas = (slopes * optima).sum(axis=1) - plans @ slopes.T
    least = deltas[(deltas >= 0).all(axis=1)].sum(axis=1).min()
    assert (plan.details["sum_of_deltas"], plan.status) == (pytest.approx(least), "optimal")


HARD = ps.load(table(800, 12).assign(cost=np.random.default_rng(1).uniform(1, 9, 800)), cv=0.003)


def test_a_search_out_of_time_gives_a_feasible_plan_and_its_gap():
    plan = ps.allocate(HARD, time_limit=0)
    assert plan.is_whole and plan.meets_targets and plan.status == "feasible"
    assert plan.cost * (1 - plan.gap) >= ps.allocate(HARD, integer=False).cost * (1 - 1e-9)


@pytest.mark.skipif(os.name == "nt", reason="needs POSIX signals")
def test_ctrl_c_ends_a_search_with_the_best_plan_so_far(interruptible):
    timer = threading.Timer(1.5, os.kill, (os.getpid(), signal.SIGINT))
    timer.start()
    plan = ps.allocate(HARD, time_limit=120)
    timer.cancel()
    assert signal.getsignal(signal.SIGINT) is signal.default_int_handler
    assert plan.is_whole and plan.meets_targets and plan.status == "feasible"


def test_independent_domains_are_proven_one_by_one():
    prices = np.random.default_rng(2).uniform(1, 9, 48).round(2)
    frame = table(48, 3).assign(domain_area=np.arange(48) // 8, cost=prices)
    targets = [{"of": f"y{j}", "by": "area", "cv": 0.04} for j in range(3)]
    plan = ps.allocate(ps.load(frame, targets=targets))
    alone = [ps.allocate(ps.load(frame[k : k + 8], cv=0.04)).cost for k in range(0, 48, 8)]
    assert (plan.cost, plan.status) == (pytest.approx(sum(alone), rel=1e-12), "optimal")
