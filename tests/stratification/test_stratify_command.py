"""`stratify` as a user meets it: its files, the commands that follow it, and awkward frames."""

import json

import numpy as np
import pandas as pd
import pytest
from typer.testing import CliRunner

from paretostrata.cli import app
from tests.support.made_up_frames import real_cv

DESIGN = "stratify frame.csv --on staff --vars sales --strata 3 --cv 0.05"


def run(line, status=0):
    done = CliRunner().invoke(app, line.split(), catch_exceptions=False)
    assert done.exit_code == status, done.stderr
    return done


def result(line):
    return json.loads(run(f"{line} --json").stdout, parse_constant=pytest.fail)


def read(name):
    return pd.read_csv(name, dtype={"id": str, "stratum": str})


@pytest.fixture
def frame(tmp_path, monkeypatch):
    monkeypatch.chdir(tmp_path)
    rng = np.random.default_rng(0)
    staff = np.ceil(rng.lognormal(2, 1, 120))
    columns = {
        "id": [f"{number:04}" for number in range(120)],
        "region": rng.choice(["North", "South"], 120),
        "staff": staff,
        "sales": (staff * rng.lognormal(3, 0.3, 120)).round(1),
        "price": 10 + staff // 10,
        "trade": rng.choice(["food", "metal", "wood", "$x^2$"], 120),
    }
    (made := pd.DataFrame(columns)).to_csv("frame.csv", index=False)
    return made


def test_its_files_go_to_allocate_and_draw(frame):
    files = "-o strata.csv --assign units.csv --save-study study.toml --figure strata.png"
    found = result(f"{DESIGN} --by region --as-given --cost price --take-all staff>=40 {files}")
    again = result("allocate study.toml -o plan.csv")
    assert (again["strata"], again["plan"]["n"]) == (found["strata"], found["plan"]["n"])
    units, n = read("units.csv"), dict(zip(found["strata"], found["plan"]["n"], strict=True))
    pd.testing.assert_frame_equal(units.drop(columns="stratum"), frame)
    for _, region in units.groupby("region"):
        assert real_cv(region, n, region["sales"]) <= 0.05 and region["stratum"].nunique() <= 3
    prices = units.groupby("stratum")["price"].mean()
    assert found["plan"]["cost"] == pytest.approx((prices * pd.Series(n)).sum())
    run("draw units.csv --by stratum --allocation plan.csv --seed 1 -o sample.csv")
    sample = read("sample.csv")
    assert sample["stratum"].value_counts().to_dict() == n
    assert set(frame.query("staff >= 40")["id"]) <= set(sample["id"])


def test_the_screen_shows_the_rules_the_model_and_the_trade_off(frame):
    done = run(DESIGN)
    for text in ("staff ≥", "held out", "The variances of sales", "cumulative √f", "quantiles"):
        assert text in done.stdout
    assert done.stderr == ""


@pytest.mark.parametrize("on", ["staff", "trade --groups"])
def test_saved_rules_place_next_years_units(frame, on):
    design = DESIGN.replace("--on staff", f"--on {on}")
    first = result(
        f"{design} --by region --save-rules rules.json --assign units.csv --figure a.svg"
    )
    assert (
        result("stratify frame.csv --rules rules.json --vars sales --cv 0.05")["plan"]["n"]
        == (first["plan"]["n"])
    )
    newcomers = {"id": ["a", "b"], "region": ["North", "East"], "staff": 1e6, "trade": "glass"}
    later = pd.concat([read("units.csv").drop(columns="sales"), pd.DataFrame(newcomers)])
    later.to_csv("later.csv", index=False)
    done = run("stratify later.csv --rules rules.json --assign placed.csv")
    placed = read("placed.csv")
    assert list(placed["stratum"][:-2]) == list(placed["previous_stratum"][:-2])
    assert (
        placed["stratum"].iloc[-2].startswith("North/") and placed["stratum"].iloc[-1] == "East/1"
    )
    assert "no strata for region East" in done.stderr
    assert ("glass" in done.stderr) == ("groups" in on)


def test_edited_rules_that_leave_a_gap_are_refused(frame, tmp_path):
    run(f"{DESIGN} --save-rules rules.json")
    rules = json.loads((tmp_path / "rules.json").read_text())
    rules["strata"][0]["below"]["staff"] = 0
    (tmp_path / "rules.json").write_text(json.dumps(rules))
    assert "fit no rule" in run("stratify frame.csv --rules rules.json", 2).stderr


@pytest.mark.parametrize(
    ("change", "options", "said", "rule"),
    [
        (lambda f: f.assign(staff=f["staff"].mask(f.index < 9)), "", "missing for 9", "missing"),
        (lambda f: f.assign(sales=f["sales"].mask(f.index < 9)), "--as-given", "missing for 9", ""),
        (lambda f: f.assign(staff=7), "", "has one value", "all units"),
        (lambda f: f.assign(staff=f["staff"] > 9), "", "fewer than 3 distinct", "staff ≥ 1"),
        (lambda f: f.assign(region=["Isle", *f["region"][1:]]), "--by region", "Isle", "all units"),
        (lambda f: f.assign(take_all="yes"), "", "read as --take-all", "must be taken"),
        (lambda f: f.rename(columns={"price": "cost"}), "", "read as --cost", ""),
        (lambda f: f.assign(sales=5), "", "S is 0", "all units"),
    ],
)
def test_awkward_frames_keep_every_unit(frame, change, options, said, rule):
    change(frame).to_csv("frame.csv", index=False)
    done = run(f"{DESIGN} {options} --assign units.csv --json")
    found = json.loads(done.stdout, parse_constant=pytest.fail)
    assert said in done.stderr and rule in " ".join(found["rules"])
    counts = read("units.csv")["stratum"].value_counts()
    assert list(counts[found["strata"]]) == found["N"] and sum(found["N"]) == len(frame)
    assert all(found["plan"]["targets_met"].values())


@pytest.mark.parametrize(
    ("change", "options", "said"),
    [
        ({"sales": np.resize([0.1, 0.2, -0.3], 120)}, "", "The mean of sales is 0"),
        ({"staff": np.nan}, "", "staff has no value"),
        ({"price": 0}, "--cost price", "is not a cost"),
        ({}, "--on trade", "give --groups"),
        ({}, "--on stuff", 'Did you mean "staff"'),
        ({}, "--strata 0", "--strata is 0"),
        ({}, "--strata 1 --take-all staff>40", "--strata 2 or more"),
        ({}, "--take-all trade=fod", "as --take-all asks"),
        ({}, "--targets frame.csv", "either --cv or --targets"),
        ({}, "--cv 0", "needs a census"),
        ({}, "--assign frame.csv", "would overwrite"),
        ({}, "--rules frame.csv", "not a file of rules"),
    ],
)
def test_bad_input_is_explained(frame, change, options, said):
    frame.assign(**change).to_csv("frame.csv", index=False)
    assert said in run(f"{DESIGN} {options}", 2).stderr
