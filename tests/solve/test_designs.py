"""Two stages, limits on groups and top-ups: the known answers, and a slice of the random trial."""

import json
from dataclasses import replace

import numpy as np
import pandas as pd
import pytest
from pymoo.algorithms.moo.nsga2 import NSGA2
from pymoo.optimize import minimize
from typer.testing import CliRunner

import paretostrata as ps
from paretostrata.cli import app
from tests.support.design_claims import APPROXIMATE, CHECKS, check_study
from tests.support.designs import FEATURES

pytestmark = pytest.mark.filterwarnings("ignore::paretostrata.InputWarning")
DISTRICTS = ps.load(ps.example("districts"))


def capped(amount):
    return replace(DISTRICTS, limits=(ps.Limit("cost", amount, by="region", domain="South"),))


def with_floor(**more):
    table = pd.read_csv(ps.example("establishments").with_name("strata.csv"))
    table["domain_group"] = ["trade"] * 3 + ["services"] * 2
    floor = {"of": "cost", "by": "group", "in": "trade", "at_least": 150_000}
    return ps.load(table, budget=300_000, min=100, limits=[floor], **more)


def test_the_districts():
    assert ps.allocate(DISTRICTS, integer=False).cost == pytest.approx(75_187.77, abs=0.01)
    plan = ps.allocate(DISTRICTS, time_limit=600)
    assert (plan.cost, plan.status, np.nansum(plan.m), plan.n.sum()) == (75_460, "optimal", 81, 381)


def test_a_cap_costs_what_its_shadow_price_says():
    plan, eased = (ps.allocate(capped(amount), integer=False) for amount in (32_000, 32_001))
    assert plan.cost == pytest.approx(78_509.09, abs=0.01)
    price = plan.details["limit_prices"]["cost[region=South]"]
    assert price == pytest.approx(plan.cost - eased.cost, rel=1e-3)


def test_a_floor_on_the_establishments():
    study, targeted = with_floor(), with_floor(targets=[{"of": "offshore", "cv": 0.05}])
    nearest = ps.allocate(study, "nearest-targets", integer=False)
    assert nearest.details["worst_cv"] ** 2 == pytest.approx(0.00170589, rel=1e-5)
    assert ps.allocate(study, "nearest-targets").n.tolist() == [966, 282, 144, 605, 637]
    best = ps.allocate(targeted, "kt", integer=False, weights={"revenue": 1})
    assert best.cv["revenue"] ** 2 == pytest.approx(0.00155175, rel=1e-5)
    assert max(best.details["residuals"].values()) < 1e-8
    whole = ps.allocate(targeted, "kt", weights={"revenue": 1})
    assert (whole.n.tolist(), whole.status) == ([1056, 164, 127, 410, 754], "optimal")


def test_a_top_up():
    table = pd.DataFrame({"N": 500, "sd_y": [1, 4, 5], "already": [40, 0, 10]})
    plan = ps.allocate(ps.load(table, budget=80))
    assert (plan.n.tolist(), plan.cost) == ([40, 40, 50], 80)


def test_the_kuhn_tucker_conditions_count_the_takes():
    table = pd.read_csv(ps.example("districts").with_name("strata.csv"))
    table["max_take"] = table["max_take"].clip(upper=2)
    plan = ps.allocate(ps.load(table, budget=90_000), "kt", integer=False)
    assert any("_take " in name for name in plan.details["active"])
    assert max(plan.details["residuals"].values()) < 1e-8


def test_a_conflict_names_a_smallest_set_and_what_would_give():
    with pytest.raises(ps.InfeasibleError) as caught:
        ps.allocate(capped(15_000), integer=False)
    clash, remedy = str(caught.value).split("What is possible instead is ")
    assert "cost[region=South] at most 15,000 and a CV" in clash and clash.count("CV") == 1
    needed = float(remedy.split("at most ")[1].split(", or")[0].replace(",", ""))
    assert ps.allocate(capped(needed + 1), integer=False).meets_targets
    with pytest.raises(ps.InfeasibleError):
        ps.allocate(capped(needed - 1), integer=False)


def test_a_rule_for_units_alone_says_that_it_does_not_apply():
    with pytest.raises(ps.InputError, match="no rule for a two-stage stratum's clusters"):
        ps.allocate(DISTRICTS, "neyman")


def test_a_plain_shape_is_bent_to_the_limits():
    plan = ps.allocate(with_floor(), "proportional")
    assert plan.details["bent"] and plan.limits["cost[group=trade]"] >= 150_000


@pytest.mark.parametrize("integer", [False, True])
def test_pymoo_is_held_to_the_takes_and_the_limits(integer):
    study = capped(32_000)
    problem = ps.AllocationProblem(study, integer=integer)
    found = minimize(problem, NSGA2(pop_size=20, **problem.operators()), ("n_gen", 3), seed=1)
    assert len(found.X) > 5 and not any(study.violations(1.0 * x, integer) for x in found.X)


def test_the_commands_show_and_write_the_clusters(tmp_path):
    study, plan = str(ps.example("districts")), str(tmp_path / "plan.csv")
    shown = CliRunner().invoke(app, ["allocate", study, "--continuous", "-o", plan]).stdout
    assert "clusters and" in shown and "take" in shown
    audit = CliRunner().invoke(app, ["audit", study, "--allocation", plan, "--json"]).stdout
    found = json.loads(audit)
    assert found["verdict"] == "nondominated" and found["plan"]["m"][:2] == [
        None,
        pytest.approx(pd.read_csv(plan).m[1]),
    ]
    assert "m_North/03-05" in ps.front(DISTRICTS, points=3).to_frame()


@pytest.mark.parametrize("feature", FEATURES)
def test_each_feature_with_two_stages(feature):
    for name in ("whole min-cost", "fractional min-cost", "whole audit"):
        assert check_study(name, 1, feature in FEATURES[::2], ("stages", feature))


@pytest.mark.parametrize(("seed", "name"), list(enumerate([*CHECKS, *APPROXIMATE])))
def test_nothing_false_is_claimed(seed, name):
    assert check_study(name, seed, seed % 2) or name in APPROXIMATE
