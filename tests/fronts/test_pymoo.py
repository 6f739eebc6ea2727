"""`AllocationProblem` with each algorithm that docs/tasks/fronts.md names."""

import numpy as np
import pandas as pd
import pytest
from pymoo.algorithms.moo.ctaea import CTAEA
from pymoo.algorithms.moo.moead import MOEAD
from pymoo.algorithms.moo.nsga2 import NSGA2
from pymoo.algorithms.moo.nsga3 import NSGA3
from pymoo.algorithms.moo.sms import SMSEMOA
from pymoo.algorithms.moo.spea2 import SPEA2
from pymoo.algorithms.moo.unsga3 import UNSGA3
from pymoo.optimize import minimize
from pymoo.util.ref_dirs import get_reference_directions

import paretostrata as ps


def run(kind, problem, operators):
    size = {"pop_size": 12}
    if kind not in (NSGA2, SMSEMOA, SPEA2):
        parts = 24 if problem.n_obj == 2 else 2
        size = {"ref_dirs": get_reference_directions("uniform", problem.n_obj, n_partitions=parts)}
    return minimize(problem, kind(**size, **operators), ("n_gen", 2), seed=1)


@pytest.mark.parametrize("kind", [NSGA2, NSGA3, UNSGA3, SMSEMOA, SPEA2, CTAEA, MOEAD])
@pytest.mark.parametrize(
    ("example", "options"),
    [("two-strata", {"integer": True}), ("establishments", {"around": "targets", "span": 0.1})],
)
def test_an_algorithm_returns_feasible_plans(kind, example, options):
    study = ps.load(ps.example(example))
    problem = ps.AllocationProblem(study, constrained=kind is not MOEAD, **options)
    found = run(kind, problem, problem.operators())
    assert pytest.approx(study.objectives(found.X)) == found.F
    assert not any(study.violations(n, problem.integer) for n in found.X)
    if "span" in options:
        assert (study.variance(found.X) <= 1.1**2 * study.estimates.target * (1 + 1e-12)).all()


def test_ctaea_starts_with_a_plan_for_each_direction_or_says_why_not():
    problem = ps.AllocationProblem(ps.load(ps.example("two-strata")), integer=True)
    assert len(run(CTAEA, problem, {"repair": problem.repair}).pop) == 25
    tiny = ps.AllocationProblem(ps.load(pd.DataFrame({"N": [4, 3], "sd_y": 1})), integer=True)
    with pytest.raises(ps.InputError, match="needs 25 distinct plans to start from, and 6 were"):
        run(CTAEA, tiny, tiny.operators())


def test_without_constraints_a_plan_over_the_budget_is_worse_than_any_within_it():
    study = ps.load(ps.example("chatterjee"))
    plans = np.array([study.lower, study.upper])
    within, over = ps.AllocationProblem(study, constrained=False).evaluate(plans)
    assert (over > within).all()
    assert ps.AllocationProblem(study).evaluate(plans)[1].shape == (2, 1)


def test_vary_keeps_the_named_objectives_and_constrains_the_other_targets():
    study = ps.load(ps.example("schools"))
    problem = ps.AllocationProblem(study, vary=study.estimates.names[1:3])
    plan = ps.allocate(study, integer=False)
    objectives, limits = problem.evaluate(np.array([plan.n, study.lower]))
    assert objectives[0] == pytest.approx([*plan.variances[1:3], plan.cost])
    assert limits.shape == (2, 4) and limits[0].max() <= 0 < limits[1, 1:].min()
