import numpy as np
import pandas as pd
import pytest
from scipy import optimize, stats

import paretostrata as ps
from tests.support.cases import EXAMPLES


def safe(study, n, pilot_size, **more):
    return ps.stress(study, n, pilot_size=pilot_size, replicates=2, regret=False, **more).safe


def one_stratum(**columns):
    table = pd.DataFrame({"N": [1000], "sd_y": 10.0, **columns})
    return ps.load(table, targets=[{"of": "y", "variance": 1.0}], budget=120)


@pytest.mark.parametrize(("pilot_size", "probability"), [(2, 0.9), (10, 0.5), (10, 0.99)])
@pytest.mark.parametrize("given", [50, 50.5])
def test_one_stratum_needs_the_chi_square_quantile(pilot_size, probability, given):
    found = safe(one_stratum(), [given], pilot_size, probability=probability)
    freedom = pilot_size - 1
    needed = 1 / (freedom / (100 * stats.chi2.ppf(probability, freedom)) + 1 / 1000)
    (n,) = found.plan.n
    assert needed <= n <= 1.025 * needed + 1
    assert found.plan.is_whole == (given == 50)
    exact = stats.chi2.cdf(freedom / (100 * (1 / n - 1 / 1000)), freedom)
    assert abs(found.chance.value - exact) <= 4 * found.chance.error
    assert found.confirmed and found.within_budget == (n <= 120)
    assert (found.plan.status, found.plan.gap) == ("feasible", None)


def test_risk_goes_to_the_dear_domain_as_in_the_exact_optimum():
    table = pd.DataFrame({"N": 1e5, "sd_y": 10.0, "cost": [1, 30], "domain_d": ["a", "b"]})
    study = ps.load(table, targets=[{"of": "y", "variance": 1, "by": "d"}], formula="no-fpc")

    def cost(first):  # the domains are independent, so their chances multiply
        return 100 * stats.chi2.ppf([first, 0.9 / first], 7) / 7 @ [1, 30]

    least = optimize.minimize_scalar(cost, bounds=(0.9001, 0.99999)).fun
    found = safe(study, [50.5, 50.5], 8, probability=0.9)
    assert least <= found.plan.cost <= 1.015 * least < cost(0.9**0.5) / 1.05


def test_a_total_is_kept_and_the_plan_is_the_cheapest_of_all_that_pass():
    found = safe(ps.load(ps.example("two-strata")), [60, 40], 20)
    factors = np.random.default_rng(5).chisquare(19, (200_000, 2)) / 19

    def chance(first):
        terms = np.array([0.49, 0.09]) * (1 / np.array([first, 100 - first]) - [1 / 350, 1 / 150])
        return np.mean(factors @ terms <= 0.0143)

    cheapest = next(first for first in range(2, 99) if chance(first) >= 0.95)
    assert found.plan.n.sum() == 100 and found.plan.n[0] in (cheapest, cheapest + 1)


def test_a_probability_out_of_reach_is_not_claimed():
    result = ps.stress(one_stratum(max=100), [50], pilot_size=10, replicates=2, regret=False)
    assert not result.safe.confirmed and result.safe.plan.n == [100]
    assert result.safe.chance.value == pytest.approx(stats.chi2.cdf(10, 9), abs=0.005)
    assert "No plan was confirmed" in result.summary()


def test_the_schools_plan_passes_an_independent_simulation():
    study = ps.load(ps.example("schools"))
    plan = safe(study, EXAMPLES / "schools" / "bethel.csv", 20).plan
    table, rng = pd.read_csv(EXAMPLES / "schools" / "strata.csv"), np.random.default_rng(9)
    freedom, weight = np.clip(table.N, 2, 20).to_numpy() - 1, table.N / table.N.sum()
    met = np.ones(10_000, dtype=bool)
    for target in study.targets:
        terms = weight**2 * table[f"sd_{target.of}"].fillna(0) ** 2 * (1 / plan.n - 1 / table.N)
        variances = rng.chisquare(freedom, (len(met), len(table))) / freedom @ terms
        met &= variances <= (target.value * weight @ table[f"mean_{target.of}"]) ** 2
    assert 0.945 <= met.mean() <= 0.965
    assert plan.is_whole and not study.violations(plan.n, integer=True)
