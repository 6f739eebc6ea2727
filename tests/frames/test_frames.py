"""From a frame to a strata table, and from a plan to a sample."""

import json
from fractions import Fraction
from statistics import variance

import numpy as np
import pandas as pd
import pytest
from typer.testing import CliRunner

import paretostrata as ps
from paretostrata.cli import app
from paretostrata.tables import layout
from paretostrata.tables.formats import delimited
from tests.support.cases import EXAMPLES, outside_case

pytestmark = pytest.mark.filterwarnings("error::paretostrata.InputWarning")

PILOT = "r,t,y,w,fpc\nA,1,1,10,40\nA,1,3,30,40\nA,2,5,9,9\nB,1,10,5,15\nB,1,20,5,15\nB,1,30,5,15\n"


@pytest.fixture
def units():
    rng = np.random.default_rng(3)
    group = rng.choice([2, 10, 1], 900, p=[0.6, 0.3, 0.1])
    return pd.DataFrame({"id": np.arange(900), "g": group, "y": rng.gamma(2, group).round(4)})


@pytest.fixture
def small_chunks(monkeypatch):
    monkeypatch.setattr(delimited, "BLOCK", 700)
    monkeypatch.setattr(layout, "CHUNK", 90)


def test_the_schools_frame_reproduces_the_schools_table():
    table = ps.summarize(
        outside_case("schools/frame.csv"), by="county,type", vars="api00,meals,ell,enroll,emer"
    )
    expected = pd.read_csv(EXAMPLES / "schools" / "strata.csv").drop(columns="cost")
    pd.testing.assert_frame_equal(table[expected.columns], expected, rtol=1e-9, check_dtype=False)
    assert (table["missing_enroll"].sum(), table["missing_emer"].sum()) == (37, 2)
    assert len(ps.load(table, cv=0.05).labels) == 169


def test_chunks_merge_without_losing_digits(units, tmp_path, small_chunks):
    units = units.assign(y=units["y"] + 1e12, constant=0.1)
    units.to_csv(tmp_path / "frame.csv", index=False)
    table = ps.summarize(tmp_path / "frame.csv", by="g", vars="y,constant")
    exact = [float(variance(map(Fraction, part))) for _, part in units.groupby("g")["y"]]
    assert table["stratum"].tolist() == ["1", "2", "10"]
    np.testing.assert_allclose(table["sd_y"] ** 2, exact, rtol=1e-13)
    assert table["sd_constant"].tolist() == [0, 0, 0]


def test_yes_no_and_missing_values(write):
    path = write("g;ok;y\na;Yes;1,5\na;no;NA\na;;2,5\na;TRUE;\nb;n;7\nTotal;;11\n")
    table = ps.summarize(path, by=["G"], vars=["ok", "y"]).set_index("stratum")
    assert table["N"].tolist() == [4, 1]
    assert table["prop_ok"].tolist() == pytest.approx([2 / 3, 0])
    assert table.loc["a", ["mean_y", "missing_ok", "missing_y"]].tolist() == [2, 1, 2]
    np.testing.assert_allclose(table["sd_y"], [0.5**0.5, np.nan])
    assert "pilot_size" not in table


def test_s_is_never_assumed(write):
    with pytest.raises(ps.InputError, match=r"column y: S cannot be estimated.* A/2\..*--pool"):
        ps.summarize(write(PILOT), by="r,t", vars="y", weight="w")


def test_weights_and_pooling_from_the_nearest_strata(write):
    with pytest.warns(ps.InputWarning, match="y is pooled in A/2"):
        table = ps.summarize(write(PILOT), by="r,t", vars="y", weight="w", pool=True)
    assert table["N"].tolist() == [40, 9, 15]
    assert table["mean_y"].tolist() == [2.5, 5, 20]
    # A/1: 2/(2−1) · (10·1.5² + 30·0.5²)/40. A/2 borrows it, and not B's.
    assert (table["sd_y"] ** 2).tolist() == pytest.approx([1.5, 1.5, 100])
    assert ps.load(table).strata.pilot_size.tolist() == [2, 2, 3]


def test_known_sizes_in_every_form(write):
    for sizes in (
        "fpc",
        write("t,r,N\n1,B,15\n1,A,40\n2,A,9\n2,B,0\n", "by.csv"),
        write("stratum,N\nA/1,40\nA/2,9\nB/1,15\nTotal,64\n", "label.csv"),
        {("A", 1): 40, ("A", 2): 9, ("B", 1): 15},
    ):
        with pytest.warns(ps.InputWarning, match="pooled"):
            table = ps.summarize(write(PILOT), by="r,t", vars="y", sizes=sizes, pool=True)
        assert table["N"].tolist() == [40, 9, 15]
        assert table["mean_y"].tolist() == [2, 5, 20]


def test_a_stratum_that_the_pilot_missed(write):
    sizes = {"A": 30, "B": 10, "C": 50}
    with pytest.raises(ps.InputError, match="in C"):
        ps.summarize(write(PILOT), by="r", vars="y", sizes=sizes)
    with pytest.warns(ps.InputWarning, match="pooled in C"):
        table = ps.summarize(write(PILOT), by="r", vars="y", sizes=sizes, pool=True)
    assert table.loc[2, ["N", "mean_y", "sd_y"]].tolist() == pytest.approx([50, 7.25, 52**0.5])


@pytest.mark.parametrize(
    ("text", "options", "message"),
    [
        (PILOT, {"vars": "yy"}, 'no column "yy". Did you mean "y"'),
        (PILOT.replace("A,2", ",2"), {}, "row 4, column r: .*no stratum"),
        (PILOT.replace(",20,", ",high,"), {}, 'row 6, column y: "high"'),
        (PILOT.replace(",9,9", ",-9,9"), {"weight": "w"}, "row 4, column w: -9 is negative"),
        (PILOT, {"sizes": {"A": 2, "B": 9}}, "A has 3 rows, and a population of 2"),
        (PILOT, {"sizes": {"A": 20}}, "no size for B"),
        (PILOT, {"sizes": "fpc"}, "row 4, column fpc: 9 differs"),
        (PILOT, {"sizes": "none.csv"}, "neither a file nor a column"),
        ("r,t,y\na/b,c,1\na,b/c,2\n", {"by": "r,t"}, "would both be"),
        ("r,y\n", {}, "no rows"),
    ],
)
def test_faults(write, text, options, message):
    with pytest.raises(ps.InputError, match=message):
        ps.summarize(write(text), **{"by": "r", "vars": "y"} | options)


def test_repeated_draws_have_the_predicted_variance(units):
    study = ps.load(ps.summarize(units, by="g", vars="y"))
    plan = ps.Plan(study, [5, 150, 200])
    draws = 800
    means = []
    for seed in range(draws):
        sample = ps.draw(units, by="g", allocation=plan, seed=seed)
        means.append(sample["y"] @ sample["weight"] / len(units))
    predicted = plan.variance["y"]
    assert np.mean(means) == pytest.approx(units["y"].mean(), abs=4 * (predicted / draws) ** 0.5)
    # Sampling with replacement would more than double it.
    assert np.var(means, ddof=1) == pytest.approx(predicted, rel=4 * (2 / draws) ** 0.5)


def test_a_draw_depends_on_the_seed_and_not_on_the_format(units, tmp_path, small_chunks):
    units.to_csv(tmp_path / "frame.csv", index=False)
    units.to_parquet(tmp_path / "frame.parquet")

    def ids(frame=units, seed=7, allocation="3,40,20"):
        return ps.draw(frame, by="g", allocation=allocation, seed=seed)["id"].tolist()

    assert ids() == ids(tmp_path / "frame.csv") == ids(tmp_path / "frame.parquet") != ids(seed=8)
    assert units.loc[ids(), "g"].value_counts().to_dict() == {1: 3, 2: 40, 10: 20}
    assert set(ids()) < set(ids(allocation="9,40,21"))


def test_the_sample_keeps_the_frames_cells(write):
    path = write("id;g;weight;change;code\n007;01;70;-1,5;-1.10\n008;01;;2;2\n")
    out = path.with_name("sample.csv")
    options = ["--by", "g", "--allocation", "2", "--seed", "0", "-o", str(out)]
    assert CliRunner().invoke(app, ["draw", str(path), *options]).exit_code == 0
    assert out.read_text().splitlines() == [
        "id,g,weight,change,code,stratum,stratum_size,design_weight",
        "007,01,70,-1.5,-1.10,01,2,1.0",
        "008,01,,2.0,2,01,2,1.0",
    ]
    sample = ps.draw(path, by="g", allocation=[2], seed=0)
    assert sample.iloc[0].tolist() == ["007", "01", 70, -1.5, -1.1, "01", 2, 1]


def test_an_allocation_may_give_its_strata_in_parts(write):
    allocation = write("r,t,n\nB,1,3\nA,1,1\nA,2,1\n", "n.csv")
    sample = ps.draw(write(PILOT), by="r,t", allocation=allocation, seed=0)
    assert sample["stratum"].tolist() == ["A/1", "A/2", "B/1", "B/1", "B/1"]


def test_a_last_unit_with_no_values_is_not_taken_for_a_note(write):
    name = "Sector: shops of all kinds"
    table = ps.summarize(write(f"g,y\n{name},1\n{name},2\n{name},\n"), by="g", vars="y")
    assert table["N"].tolist() == [3]


@pytest.mark.parametrize(
    ("allocation", "message"),
    [
        ("2.5,3,3", "not a whole number in 1"),
        ("500,3,3", "stratum 1 needs 500 units"),
        ({1: 2, 2: 2}, "missing: 10"),
    ],
)
def test_a_plan_that_cannot_be_drawn(units, allocation, message):
    with pytest.raises(ps.InputError, match=message):
        ps.draw(units, by="g", allocation=allocation, seed=0)


def test_commands(write, tmp_path, monkeypatch):
    monkeypatch.chdir(tmp_path)
    write("g,y\n[b]x,1\n[b]x,3\n[b]x,\n=z,5\n=z,9\n", "frame.csv")
    write("stratum,n\n=z,1\n[b]x,2\n", "n.csv")

    def run(line):
        return CliRunner().invoke(app, line.split())

    shown = run("summarize frame.csv --by g --vars y").stdout
    assert "[b]x" in shown and "skipped: 1 of y" in shown
    for name in ("s.csv", "s.xlsx", "s.json"):
        result = run(f"summarize frame.csv --by g --vars y -o {name} --json")
        assert json.loads(result.stdout)["missing"] == {"y": 1}
        assert ps.load(name).labels == ("=z", "[b]x")
        assert ps.load(name).strata.s2[0] == pytest.approx([8, 2])
    draw = "draw frame.csv --by g --allocation n.csv --seed 1 -o"
    assert json.loads(run(f"{draw} sample.csv --json").stdout)["n"] == [1, 2]
    assert pd.read_csv("sample.csv")["weight"].tolist() == [1.5, 1.5, 2]
    for target in ("frame.csv", "n.csv"):
        assert run(f"{draw} {target}").exit_code == 2
