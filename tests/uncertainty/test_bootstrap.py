import itertools

import numpy as np
import pandas as pd
import pytest
from scipy import stats

import paretostrata as ps
from paretostrata.uncertainty.bootstrap import Pilot

VALUES = np.array([1.0, 2.0, 4.0, 11.0])
RATIOS = np.array([np.var(r, ddof=1) for r in itertools.product(VALUES, repeat=4)]) / VALUES.var()


def study_of(labels=("a",)):
    table = pd.DataFrame({"stratum": labels, "N": 1000, "sd_x": 10.0, "sd_y": 10.0})
    return ps.load(table, targets=[{"of": name, "variance": 1} for name in "xy"], formula="no-fpc")


def test_the_chance_is_that_of_all_256_resamples_and_units_stay_whole():
    pilot = pd.DataFrame({"stratum": "a", "x": VALUES, "y": 1e9 + 7 * VALUES})
    result = ps.stress(study_of(), [125], pilot=pilot, replicates=20_000, regret=False)
    found = result.targets["x"]
    assert abs(found.value - np.mean(RATIOS <= 1.25)) <= 4 * found.error
    assert result.all_targets == found and result.source == "bootstrap"
    needed = 100 * np.quantile(RATIOS, 0.95, method="inverted_cdf")
    assert needed <= result.safe.plan.n[0] <= 1.05 * needed


def test_ratios_have_mean_one_and_the_stated_variance_with_or_without_gaps():
    values = np.array([[*VALUES, 3, 8, 9], [*VALUES, np.nan, 1, 2]])[:, ::-1]
    pilot = Pilot.of(np.array([2, 2, 2, 0, 0, 0, 0]), values, 3)
    assert pilot.usable.tolist() == [[True, False, True]] * 2
    assert pilot.ratio_variance()[0, 0] == pytest.approx(RATIOS.var())
    ratios = pilot.ratios(np.random.default_rng(0), 100_000)
    assert ratios.mean(axis=0) == pytest.approx(np.ones((2, 3)), abs=0.01)


def test_what_cannot_be_resampled_is_redrawn_as_chi_square():
    pilot = pd.DataFrame({"p": "a", "q": 1, "x": VALUES, "y": 0.1})
    with pytest.warns(ps.InputWarning, match="y in stratum a/1 has too few distinct"):
        result = ps.stress(
            study_of(["a/1"]),
            [125],
            pilot=pilot,
            by="p,q",
            replicates=20_000,
            regret=False,
            probability=None,
        )
    assert result.targets["y"].value == pytest.approx(stats.chi2.cdf(3 * 1.25, 3), abs=0.013)


@pytest.mark.parametrize(
    ("columns", "message"),
    [
        ({"stratum": "b", "x": VALUES}, "strata that the study does not: b"),
        ({"stratum": "a", "z": VALUES}, "none of the study's characteristics"),
        ({"group": "a", "x": VALUES}, 'no column "stratum"'),
        ({"stratum": "a", "x": ["1", "two"]}, "two"),
    ],
)
def test_pilot_data_that_do_not_fit_are_refused(columns, message):
    with pytest.raises(ps.InputError, match=message):
        ps.stress(study_of(), [125], pilot=pd.DataFrame(columns))
