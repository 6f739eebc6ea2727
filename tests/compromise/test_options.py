import numpy as np
import pandas as pd
import pytest
from pytest import approx

import paretostrata as ps

TABLE = pd.DataFrame(
    {"N": [1000, 3000, 6000], "cost": [1, 2, 4], "sd_a": [9, 3, 1], "sd_b": [1, 2, 8]}
)


def fractional(study, method, **options):
    return ps.allocate(study, method, integer=False, **options)


@pytest.mark.parametrize(
    ("method", "options", "shape"),
    [
        ("proportional", {}, TABLE.N),
        ("equal", {}, np.ones(3)),
        ("neyman", {}, TABLE.N * TABLE.sd_a),
        ("neyman", {"weights": {"b": 1}}, TABLE.N * TABLE.sd_b),
    ],
)
def test_a_baseline_is_its_shape_at_the_budget_or_the_total(method, options, shape):
    shape = np.asarray(shape, float)
    at_budget = fractional(ps.load(TABLE, budget=900), method, **options)
    assert at_budget.n == approx(900 * shape / (shape @ TABLE.cost))
    whole = ps.allocate(ps.load(TABLE, total=301), method, **options)
    assert whole.n.sum() == 301 and np.abs(whole.n - 301 * shape / shape.sum()).max() < 1


def test_average_is_the_mean_of_the_individual_optima():
    optima = [TABLE.N * TABLE[sd] / np.sqrt(TABLE.cost) for sd in ("sd_a", "sd_b")]
    mean = np.mean([900 * n / (n @ TABLE.cost) for n in optima], axis=0)
    assert fractional(ps.load(TABLE, budget=900), "average").n == approx(mean)


def test_a_baseline_bends_where_its_total_is_not_affordable():
    plan = fractional(ps.load(ps.example("two-strata")), "proportional")
    assert plan.details["bent"] and plan.cost <= 3500 and plan.n.sum() == approx(100)


def test_without_a_budget_a_baseline_grows_until_it_meets_the_targets():
    plan = fractional(ps.load(TABLE, targets=[{"of": "a", "se": 0.2}]), "proportional")
    assert plan.variance["a"] == approx(0.04) and plan.meets_targets


@pytest.mark.parametrize("method", ["fuzzy-gp", "fuzzy-gp-exact", "max-min"])
@pytest.mark.parametrize("table", [TABLE.drop(columns="sd_b"), TABLE.assign(sd_b=7 * TABLE.sd_a)])
def test_with_no_conflict_the_compromise_is_the_one_optimum(method, table):
    best = table.N * table.sd_a / np.sqrt(table.cost)
    plan = fractional(ps.load(table, budget=900), method)
    assert plan.n == approx((900 * best / (best @ table.cost)).to_numpy(), rel=1e-6)
    assert plan.details["least_membership"] == approx(1)


def test_mitchell_and_bares_model_has_goals_of_zero_and_raw_weights():
    weights = {"a": 1, "b": 2, "cost": 1e-4}
    exact = np.sqrt(
        (TABLE.N / 1e4) ** 2 * (TABLE.sd_a**2 + 2 * TABLE.sd_b**2) / (1e-4 * TABLE.cost)
    )
    study = ps.load(TABLE)
    assert fractional(study, "weighted-gp", weights=weights, reference="zero").n == approx(exact)
    rough, fine = (
        fractional(study, "separable-gp", weights=weights, tolerance=t) for t in (0.05, 1e-8)
    )
    assert fine.n == approx(exact, rel=1e-3)
    assert (
        rough.details["error"] > fine.details["error"] and rough.details["cost_errors"][-1] < 0.05
    )


@pytest.mark.parametrize("normalise", ["target", "range", "none"])
def test_each_normalisation_prices_deviations_by_its_own_divisor(normalise):
    study = ps.load(TABLE, budget=900)
    limits = fractional(study, "max-min").details
    goals = {"a": 0.001, "b": 0.002}
    divisor = {
        "target": goals["a"],
        "range": limits["upper_limits"]["a"] - limits["lower_limits"]["a"],
        "none": 1,
    }
    plan = fractional(study, "weighted-gp", goals=goals, normalise=normalise)
    assert plan.details["deviations"]["a"]["price"] == approx(1 / divisor[normalise])


@pytest.mark.parametrize("method", ["lexicographic-gp", "map-gp"])
def test_priorities_decide_which_goal_gives_way(method):
    study = ps.load(TABLE, budget=100, targets=[{"of": "a", "variance": 0.02}])
    precise = fractional(study, method)
    needed = fractional(ps.load(TABLE, targets=study.targets), "min-cost").cost
    assert precise.details["deviations"]["cost"]["over"] == approx(needed - 100, rel=1e-4)
    assert ps.audit(study, precise).verdict == "infeasible"
    thrifty = fractional(study, method, priorities=["cost", "variance"])
    assert thrifty.cost == approx(100) and thrifty.details["deviations"]["a"]["over"] > 0


def test_map_starts_where_it_is_told_and_keeps_to_its_move_limits():
    study = ps.load(ps.example("two-strata"))
    trace = fractional(study, "map-gp", start=[5, 5], move_limit=0.1).details["trace"]
    steps = np.diff([entry["n"] for entry in trace], axis=0)
    assert trace[0]["n"] == [5, 5] and np.abs(steps).max() == approx(9.9)
    assert not any(trace[-1]["achievements"])


def test_the_study_file_sets_options_and_a_keyword_overrides_them(tmp_path):
    TABLE.to_csv(tmp_path / "strata.csv", index=False)
    text = 'strata = "strata.csv"\n[cost]\nbudget = 900\n[method.kt]\nweights = { b = 1 }\n'
    (tmp_path / "study.toml").write_text(text)
    study = ps.load(tmp_path / "study.toml")
    assert fractional(study, "kt").details["weights"] == {"a": 0, "b": 1}
    assert fractional(study, "kt", weights={"a": 2}).details["weights"] == {"a": 2, "b": 0}


@pytest.mark.parametrize(
    ("method", "options", "message"),
    [
        ("max_min", {}, 'Did you mean "max-min"'),
        ("kt", {"weigths": {"a": 1}}, 'Did you mean "weights"'),
        ("kt", {"weights": {"c": 1}}, "not an estimate"),
        ("kt", {"weights": {"a": 0}}, "all 0"),
        ("kt", {"weights": {"a": -1}}, "0 or more"),
        ("equal", {"weights": {"a": 1}}, "methods that do are kt"),
        ("map-gp", {"start": [1, 2]}, "has 2 sizes"),
        ("lexicographic-gp", {"priorities": ["cost", "cost"]}, "twice"),
        ("min-cost", {}, "needs precision targets"),
    ],
)
def test_a_bad_option_is_named(method, options, message):
    with pytest.raises(ps.InputError, match=message):
        ps.allocate(ps.load(TABLE, budget=900), method, **options)


@pytest.mark.parametrize(
    ("settings", "message"),
    [
        ({"budget": 10}, "costs 14, and the budget is 10"),
        ({"total": 5}, "only 6 to 10,000 units"),
        ({"total": 50.5}, "no whole plan"),
        ({"total": 100, "budget": 50}, "with 100 units, costs 108"),
        ({"total": 100, "targets": [{"of": "a", "se": 0.01}]}, "together with 100 units"),
        ({"formula": "no-fpc", "targets": [{"of": "a", "se": 0.001}]}, "within the bounds"),
    ],
)
def test_an_impossible_study_gives_the_nearest_figure(settings, message):
    with pytest.raises(ps.InfeasibleError, match=message):
        ps.allocate(ps.load(TABLE, **settings))
