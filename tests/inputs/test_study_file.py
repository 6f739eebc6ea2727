"""Study files, keywords and targets."""

from pathlib import Path

import pandas as pd
import pytest

import paretostrata as ps

TABLE = "stratum,domain_region,N,mean_y,sd_y,mean_z,sd_z\na,North,10,4,1,0,1\nb,South,30,8,2,0,1\n"
STUDY = """title = "Étude"
strata = "strata.csv"
[cost]
fixed = 300
budget = 1500
travel_power = 0.7
confidence = 0.99
[sample]
min = 3
total = 20
[variance]
formula = "no-fpc"
[[target]]
of = "y"
cv = 0.1
[[target]]
of = "y"
by = "region"
in = "North"
margin = 1.6448536269514722
level = 0.9
"""


@pytest.fixture
def study_file(write):
    write(TABLE)
    return lambda content=STUDY: write(content, "study.toml")


def limits(study):
    estimates = study.estimates
    return {estimates.names[j]: round(estimates.target[j], 9) for j in estimates.targeted}


@pytest.mark.parametrize(
    "content",
    [
        STUDY,
        "\ufeff" + STUDY.replace("\n", "\r\n"),
        STUDY.encode("utf-16"),
        STUDY.replace(" ", "\xa0"),
    ],
)
def test_every_key(study_file, content):
    study = ps.load(study_file(content))
    assert (study.title, study.fixed, study.budget, study.travel_power) == ("Étude", 300, 1500, 0.7)
    assert (study.minimum, study.total, study.formula) == (3, 20, "no-fpc")
    assert study.z == pytest.approx(2.326348)
    assert limits(study) == {"y": 0.49, "y[region=North]": 1}
    assert [Path(source).name for source in study.sources] == ["study.toml", "strata.csv"]


def test_keywords_override_the_file(study_file):
    study = ps.load(study_file(), budget=9, total=8, min=1, fixed=0, z=1, formula="srs", title="T")
    assert (study.budget, study.total, study.minimum, study.fixed) == (9, 8, 1, 0)
    assert (study.z, study.formula, study.title) == (1, "srs", "T")


def test_cv_replaces_population_targets_only(study_file, write):
    path = study_file()
    write(TABLE.replace(",0,1", ",2,1"))
    assert limits(ps.load(path, cv=0.5)) == {"y": 12.25, "z": 1, "y[region=North]": 1}


def test_targets_in_every_form_replace_the_files(study_file, write):
    table = write("Of;CV;se;By;In\ny;20%;;;\nZ;;0,5;region;\ny;;3;Region;south\n", "targets.csv")
    entries = [
        ps.Target("y", "cv", 0.2),
        {"of": "z", "se": 0.5, "by": "region"},
        {"of": "y", "variance": 9, "by": "region", "in": "South"},
    ]
    frame = pd.DataFrame([{"of": "y", "cv": 0.2}, *entries[1:]])
    expected = {"y": 1.96, "z[region=North]": 0.25, "z[region=South]": 0.25, "y[region=South]": 9}
    for targets in (table, entries, frame):
        assert limits(ps.load(study_file(), targets=targets)) == expected
    assert limits(ps.load(study_file(), targets=[])) == {}
    assert ps.load(study_file(), targets=table).sources[-1] == str(table)


@pytest.mark.parametrize(
    ("old", "new", "message"),
    [
        ("budget", "budjet", r'"budjet" under \[cost\] is unknown. Did you mean "budget"'),
        ("[sample]", "", r"min does not belong under \[cost\]. Move it under \[sample\]"),
        ("[[target]]", "[[targets]]", 'Did you mean "target"'),
        ("0.99", "99", "For 99%, write 0.99"),
        ("0.99", "0.4", "from 0.5"),
        ("0.99", "0.99\nz = 2", "Both confidence and z"),
        ("min = 3", "min = 0", "above 0"),
        ("1500", '"1500"', "plain number"),
        ("1500", "nan", "finite"),
        ("1500", "1,500", "line 5.*Write numbers plainly"),
        ("0.1\n", "10%\n", "0.05 for 5%"),
        ("no-fpc", "nofpc", 'Did you mean "no-fpc"'),
        ('strata = "strata.csv"', "", "strata is missing"),
        ("strata.csv", "other.csv", "there is no file"),
        ("cv = 0.1", "cv = 5", "target 1: .*For 5%, write 0.05"),
        ("cv = 0.1", "cv = 0.1\nse = 1", "target 1: It gives cv and se"),
        ("cv = 0.1", "cvv = 0.1", 'Did you mean "cv"'),
        ('"North"', '"Nort"', 'target 2: .*Did you mean "North"'),
        ('"y"\ncv', '"z"\ncv', "target 1: The mean of z is 0"),
        ("[variance]", "[method.maxmin]\n[variance]", 'Did you mean "max-min"'),
    ],
)
def test_faults_name_the_file(study_file, old, new, message):
    with pytest.raises(ps.InputError, match=rf"study\.toml.*{message}"):
        ps.load(study_file(STUDY.replace(old, new)))


def test_every_faulty_target_is_listed(write):
    targets = write("of,cv\ny,5\ny,0.1\nz,0.1\nw,0.1\n", "targets.csv")
    with pytest.raises(ps.InputError) as caught:
        ps.load(write(TABLE), targets=targets)
    places = [line.split(": ")[0] for line in str(caught.value).splitlines()]
    assert places == [f"{targets}, row {row}, column cv" for row in (2, 4, 5)]
