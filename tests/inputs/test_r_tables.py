"""The tables of SamplingStrata and R2BEAT."""

import numpy as np
import pandas as pd
import pytest

import paretostrata as ps
from tests.support.cases import outside_case
from tests.support.reading import read_allocation

pytestmark = pytest.mark.filterwarnings("error::paretostrata.InputWarning")

R2BEAT = (
    "STRATUM,N,M1,M2,S1,S2,CENS,COST,DOM1,DOM2\n"
    "1,100,10,1,3,0.5,0,1,all,a\n2,100,20,1,4,0.5,0,2,all,b\n3,10,20,1,5,0.5,1,3,all,b\n"
)
OPTIMIZED = "STRATO,M1,S1,N,DOM1,COST,CENS,SOLUZ\n1,10,3,50,1,1,0,4.5\n1,20,4,60,2,1,0,7\n"


def target_cvs(study):
    estimates = study.estimates
    cv = estimates.cv(estimates.target)
    return {estimates.names[j]: round(cv[j], 9) for j in estimates.targeted}


def test_a_row_applies_to_each_category_of_its_level(write):
    errors = write("DOM,CV1,CV2\nDOM1,0.01,0.02\nDOM2,0.03,NA\n", "errors.csv")
    study = ps.load(write(R2BEAT), targets=errors)
    assert target_cvs(study) == {"Y1": 0.01, "Y2": 0.02, "Y1[DOM2=a]": 0.03, "Y1[DOM2=b]": 0.03}
    assert study.lower.tolist() == [2, 2, 10]
    assert study.strata.cost.tolist() == [1, 2, 3]
    assert study.strata.s2[0].tolist() == [9, 16, 25]


def test_the_label_wins_where_r_would_go_by_position(write):
    errors = write("DOM,CV1\nDOM2,0.03\nDOM1,0.01\n", "errors.csv")
    with pytest.warns(ps.InputWarning, match="row 2 was applied to DOM2.* R .* DOM1"):
        study = ps.load(write(R2BEAT), targets=errors)
    assert target_cvs(study) == {"Y1": 0.01, "Y1[DOM2=a]": 0.03, "Y1[DOM2=b]": 0.03}


def test_a_label_that_names_no_level_goes_by_position(write):
    errors = write("DOM,CV1\nnational,0.01\nregional,0.03\n", "errors.csv")
    with pytest.warns(ps.InputWarning, match="as R would"):
        assert target_cvs(ps.load(write(R2BEAT), targets=errors))["Y1[DOM2=b]"] == 0.03


def test_domainvalue_picks_one_category(write):
    errors = write("DOM,CV1,domainvalue\nDOM1,0.2,2\nDOM1,0.1,1\n", "errors.csv")
    study = ps.load(write(OPTIMIZED), targets=errors)
    assert target_cvs(study) == {"Y1[DOM1=1]": 0.1, "Y1[DOM1=2]": 0.2}


@pytest.mark.parametrize(
    ("errors", "message"),
    [
        ("DOM,CV3\nDOM1,0.1\n", "no S3"),
        ("DOM,CV1\nDOM1,5\n", "row 2, column CV1: .*write 0.05"),
        ("DOM,CV1\nDOM1,0.1\nDOM2,0.1\nDOM3,0.1\n", "row 4, column DOM: .*no domain level DOM3"),
    ],
)
def test_faults(write, errors, message):
    with pytest.raises(ps.InputError, match=message):
        ps.load(write(R2BEAT), targets=write(errors, "errors.csv"))


def test_repeated_labels_are_matched_with_their_domain(write):
    path = write(OPTIMIZED)
    study = ps.load(path)
    assert study.labels == ("1/1", "2/1")
    for n in (
        read_allocation(study),
        read_allocation(study, path),
        read_allocation(study, write("STRATO,DOM1,n\n1,2,7\n1,1,4.5\n", "n.csv")),
        read_allocation(study, write("STRATO,n\n1,4.5\n1,7\n", "n.csv")),
        read_allocation(study, write('"","x"\n"1",4.5\n"2",7\n', "n.csv")),
    ):
        assert n.tolist() == [4.5, 7]


def swiss():
    strata, errors = outside_case("swiss/strata.csv"), outside_case("swiss/errors.csv")
    with pytest.warns(ps.InputWarning, match="not used: X1, X2|--sd-divisor N"):
        return ps.load(strata, targets=errors)


def test_swiss_variances_agree_with_the_textbook_formula():
    study, table = swiss(), pd.read_csv(outside_case("swiss/strata.csv"))
    shuffled = pd.read_csv(outside_case("swiss/bethel.csv")).sample(frac=1, random_state=0)
    n = read_allocation(study, shuffled)
    assert n.sum() == 1097
    part = table.merge(shuffled).query("DOM1 == 3")
    variance = np.sum(part.N**2 * part.S2**2 * (1 / part.n - 1 / part.N))
    expected = variance**0.5 / (part.N * part.M2).sum()
    assert ps.Plan(study, n).cv["Y2[DOM1=3]"] == pytest.approx(expected)


def test_swiss_needs_1038_units_where_r_takes_1097():
    study = swiss()
    assert ps.allocate(study, integer=False).n.sum() == pytest.approx(1034.653, abs=1e-3)
    assert ps.allocate(study).n.sum() == 1038
    verdict = ps.audit(study, outside_case("swiss/bethel.csv"), continuous=True)
    assert verdict.plan.cost == 1097
    assert all(verdict.plan.targets_met.values())
    assert verdict.verdict == "dominated"
    assert np.all(verdict.better.variances <= verdict.plan.variances * (1 + 1e-9))
