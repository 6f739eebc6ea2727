import numpy as np
import pandas as pd
import pytest

import paretostrata as ps
from tests.support.random_studies import dominates, random_case


@pytest.mark.parametrize("seed", range(200))
def test_the_verdict_equals_full_enumeration(seed):
    case, plan = random_case(seed, small=True)
    study, plans = case.study(), case.whole_plans()
    objectives = case.objectives(plans)

    def no_worse_than(n):
        return objectives[(objectives <= case.objectives(n) + case.noise).all(axis=1)]

    def is_dominated(n):
        return bool((no_worse_than(n) < case.objectives(n) - case.noise).any())

    found = ps.audit(study, plan)
    assert found.space == "integer" and found.proven
    assert found.verdict == ("dominated" if is_dominated(plan) else "nondominated")
    rivals = no_worse_than(plan)
    assert found.cost_saving == pytest.approx(case.cost(plan) - rivals[:, -1].min(), abs=1e-9)
    variances = case.variance(plan)
    if (variances > case.noise[:-1]).all():
        gain = (1 - rivals[:, :-1] / variances).min(axis=1).max()
        assert found.precision_gain == pytest.approx(gain, abs=1e-8)
    if found.better is not None:
        assert case.is_feasible(found.better.n) and dominates(case, found.better.n, plan)
        assert not is_dominated(found.better.n)
        assert ps.audit(study, found.better).verdict == "nondominated"


def test_equal_cost_with_one_lower_variance_is_dominated():
    table = pd.DataFrame({"N": [40, 40], "cost": [0.1, 0.1], "sd_a": [1, 1], "sd_b": [1, 2]})
    found = ps.audit(ps.load(table), [6, 5])
    assert (found.verdict, found.cost_saving) == ("dominated", 0)
    assert found.better.n.tolist() == [5, 6]


def test_no_time_leaves_the_question_open():
    study = ps.load(ps.example("schools").with_name("by-type.toml"))
    plan = ps.allocate(study)
    assert ps.audit(study, plan, time_limit=0).verdict == "undecided"
    assert ps.audit(study, plan).verdict == "nondominated"


def test_a_fractional_size_is_capped_at_its_floor():
    table = pd.DataFrame({"N": [6.44, 1.26], "sd_a": [1, 1]})
    study = ps.load(table)
    assert ps.audit(study, [6, 1]).verdict == "nondominated"
    assert ps.audit(study, [7, 1]).verdict == "infeasible"
    assert np.array_equal(ps.allocate(ps.load(table, budget=50)).n, [6, 1])
