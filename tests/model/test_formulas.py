import itertools

import numpy as np
import pandas as pd
import pytest
from pytest import approx

import paretostrata as ps

TABLE = pd.DataFrame(
    {
        "N": [40, 60, 100],
        "domain_region": ["North", "North", "South"],
        "mean_y": [10, 20, 40],
        "sd_y": [2, 3, 5],
    }
)
N, S2, MEAN = TABLE.N.to_numpy(), TABLE.sd_y.to_numpy() ** 2, TABLE.mean_y.to_numpy()
SIZES = np.array([4.0, 6, 20])


def variance(table=TABLE, name="y", **settings):
    return ps.Plan(ps.load(table, **settings), SIZES).variance[name]


def test_the_srs_variance_is_that_of_all_possible_samples():
    strata = [np.array([1.0, 4, 9, 2]), np.array([10.0, 30, 20, 70, 15])]
    table = pd.DataFrame({"N": [4, 5], "sd_y": [values.std(ddof=1) for values in strata]})
    samples = itertools.product(
        itertools.combinations(strata[0], 2), itertools.combinations(strata[1], 3)
    )
    estimates = [(4 * np.mean(first) + 5 * np.mean(second)) / 9 for first, second in samples]
    assert ps.Plan(ps.load(table), [2, 3]).variance["y"] == approx(np.var(estimates))


def test_the_other_two_formulas():
    assert variance(formula="no-fpc") == approx(sum((N / 200) ** 2 * S2 / SIZES))
    between = N * (MEAN - N @ MEAN / 200) ** 2
    expected = sum((N - 1) * N * S2 / SIZES + between) / (200 * 199)
    assert variance(formula="double-sampling") == approx(expected)


def test_design_effects_and_response_rates():
    table = TABLE.assign(deff_y=2, response_rate=0.5)
    assert variance(table) == approx(sum((N / 200) ** 2 * 2 * S2 * (1 / (0.5 * SIZES) - 1 / N)))


def test_a_domain_mean_rests_on_its_own_strata():
    found = variance(name="y[region=North]", targets=[{"of": "y", "by": "region", "cv": 0.1}])
    assert found == approx(sum(((N / 100) ** 2 * S2 * (1 / SIZES - 1 / N))[:2]))


@pytest.mark.parametrize(
    ("target", "limit"),
    [
        ({"cv": 0.1}, 2.8**2),
        ({"se": 3}, 9),
        ({"margin": 1.959964}, 1),
        ({"margin": 2.575829, "level": 0.99}, 1),
    ],
)
def test_each_kind_of_target_is_a_variance(target, limit):
    assert ps.load(TABLE, targets=[{"of": "y"} | target]).estimates.target == approx(
        [limit], rel=1e-6
    )


def test_a_census_has_no_variance_however_wide_its_strata():
    assert ps.Plan(ps.load(TABLE.assign(sd_y=[1e9, 1e-3, 7])), N).variance["y"] == 0


def test_a_budget_that_decimal_prices_meet_exactly_is_met():
    plan = ps.allocate(ps.load(TABLE.assign(cost=0.1), budget=2.4))
    assert (plan.n.sum(), plan.cost) == (24, 2.4)


def test_results_display_as_tables_with_labels_as_text():
    study = ps.load(TABLE.assign(stratum=["<b>", "B", "C"]), budget=50, cv=0.05)
    plan = ps.allocate(study)
    for result in (study, plan, ps.audit(study, [5, 5, 5])):
        assert "&lt;b&gt;" in result._repr_html_() and "<b>" not in result._repr_html_()
    assert "<td>5%</td>" in plan._repr_html_()
    assert "<table" in ps.front(study, points=3)._repr_html_()
