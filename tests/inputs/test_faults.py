"""Made-up inputs that were once misread, each with its independently computed result."""

import re
from pathlib import Path

import numpy as np
import pandas as pd
import pytest
from openpyxl import load_workbook

import paretostrata as ps
from tests.support.reading import answer, run

pytestmark = pytest.mark.filterwarnings("ignore::paretostrata.InputWarning")
TARGETS, ERRORS = "strata.csv --targets targets.csv", "strata.csv --targets errors.csv"


@pytest.fixture
def enter(monkeypatch):
    return lambda folder: monkeypatch.chdir(Path(__file__).parent / "faults" / folder)


@pytest.mark.parametrize(
    ("folder", "line", "right", "warning"),
    [
        ("formula-unsaved", "same.csv --cv .02", 1547, ""),
        ("merged-cells", "strata.xlsx --cv .02", 2813, ""),
        ("merged-cells", "same.csv --cv .02", 2813, ""),
        ("percent-header", "under1.csv --cv .1", 15903, ""),
        ("areas", "strata.csv --cv .03", 33, "fractional.*--unit-area"),
        ("areas", "strata.csv --cv .03 --unit-area 0.05", 91, ""),
        ("areas", "strata.csv --cv .03 --column area=N", 100, ""),
        ("shares", "study.toml", 478, "shares of an infinite population"),
        ("shares", "study.toml --continuous --column share=N", 477.82, ""),
        ("percent-margin", TARGETS, 34, ""),
        ("total-margin", TARGETS, 4, "far above the mean.*scale"),
        ("deft", "strata.csv --cv .02", 1873, ""),
        ("divisor-n", ERRORS, 34, "small strata.*--sd-divisor N"),
        ("divisor-n", f"{ERRORS} --sd-divisor N", 37, ""),
        ("unused-columns", "strata.csv --total 200", [5, 144, 51], "not used: m, M, Rh"),
        (
            "unused-columns",
            "strata.csv --total 200 --column min=m --column max=M",
            [40, 60, 100],
            ": Rh",
        ),
        ("one-domain", ERRORS, 82, ""),
        ("missing-sd", "strata.csv --total 60 --pool", [25, 28, 7], "pooled.*ledge"),
        ("counts-only", "strata.csv --total 300 --method equal", [100, 100, 100], ""),
        ("counts-only", "strata.csv --total 300 --method proportional", [243, 36, 21], ""),
        ("neyman-target", f"{TARGETS} --method neyman", 119, ""),
        ("zero-variance", "strata.csv --total 400 --method average", [50, 350], "S is 0.*eel"),
    ],
)
def test_the_plan(enter, folder, line, right, warning):
    enter(folder)
    n = answer(f"allocate {line}")["plan"]["n"]
    assert (n if isinstance(right, list) else sum(n)) == pytest.approx(right, abs=0.005)
    told = run(f"check {line.split(' --method')[0].replace('--continuous', '')}").stderr
    assert len(told.splitlines()) == bool(warning) and re.search(warning, told)


@pytest.mark.parametrize(
    ("folder", "line", "told"),
    [
        ("formula-zero", "allocate strata.xlsx --cv .02", r"sd_rent: the formula =F2\*G2.*recalc"),
        ("formula-unsaved", "allocate array.xlsx --cv .02", "row 4.*response_rate: the formula"),
        ("formula-unsaved", "allocate openxlsx-style.xlsx --cv .02", "=E2/F2 has no saved value"),
        ("header-lost", "audit strata.csv --allocation plan.csv", "are SIZE.*--column n=SIZE"),
        ("header-lost", "allocate spaced.txt", "layer, Nh, share, nh, start, edge, spread.*N=Nh"),
        ("missing-sd", "allocate strata.csv --total 60", "ledge.*--pool"),
        ("counts-only", "allocate strata.csv --total 300", "equal and proportional"),
        ("counts-only", "allocate strata.csv --cv .1 --method equal", "no characteristic"),
        ("counts-only", "front strata.csv", "no characteristic"),
    ],
)
def test_the_error(enter, folder, line, told):
    enter(folder)
    done = run(line)
    assert done.exit_code == 2 and re.search(told, done.stderr)


def test_the_workbook_whose_formulas_were_refused_as_csv(enter):
    enter("formula-zero")  # plans of 5,359 and of 5,360 units tie at this cost
    assert answer("allocate same.csv --cv .02")["plan"]["cost"] == 180_870


def test_the_flags_that_an_error_offers_work(enter):
    enter("header-lost")
    assert answer("audit strata.csv --allocation plan.csv --column n=SIZE")["plan"]["n"] == [
        12,
        31,
        77,
    ]
    flags = re.search(r"try (.*)\.", run("allocate spaced.txt").stderr)[1]
    assert answer(f"allocate spaced.txt --total 20 {flags} --column n=nh")["plan"]["n"] == [10, 10]
    assert answer(f"audit spaced.txt {flags} --column n=nh")["plan"]["n"] == [9, 6]


def test_a_parquet_index(enter):
    enter("parquet-index")
    audit = answer("audit strata.csv --allocation alloc.parquet")
    assert (audit["plan"]["n"], audit["verdict"]) == ([572, 231, 76], "nondominated")
    assert answer("allocate s.parquet --total 100")["strata"] == ["10", "20", "30"]
    sample = ps.draw("frame.parquet", by="stratum", allocation=[2, 2], seed=1)
    assert (sample["id"] - sample["y"]).tolist() == [1001] * 4


def test_long_identifiers_keep_every_digit(enter, tmp_path):
    enter("long-ids")
    frame = pd.read_parquet("frame.parquet", dtype_backend="numpy_nullable")
    whole = ",".join(map(str, frame.groupby("stratum").size()))
    answer(f"draw frame.parquet --by stratum --allocation {whole} --seed 1 -o {tmp_path}/s.xlsx")
    rows = list(load_workbook(tmp_path / "s.xlsx").active.values)[1:]
    for position, name in enumerate(("id", "parent")):
        assert [row[position] for row in rows] == [
            None if pd.isna(x) else str(x) for x in frame[name]
        ]


def test_float_labels_draw_the_sample_of_the_csv(enter):
    enter("float-labels")
    sources = ("frame.csv", "frame.parquet", pd.read_csv("frame.csv"))
    drawn = [ps.draw(s, by="size", allocation="plan.csv", seed=1)["id"].tolist() for s in sources]
    assert drawn == [[1, 9, 17, 20, 34, 36]] * 3


@pytest.mark.parametrize(
    ("early", "last"), [("1.500", '"2,5"'), ("1.5", '"2,5"'), ('"1,5"', "2.5")]
)
def test_one_decimal_mark_for_a_whole_long_column(write, early, last):
    path = write("s,y\n" + f"a,{early}\n" * 90_000 + "a,3\n" * 30_000 + f"a,{last}\n")
    with pytest.raises(ps.InputError, match=r"row 120002.*earlier rows.*--decimal"):
        ps.summarize(path, by="s", vars="y")


def test_a_margin_on_a_total_is_shown_as_one(enter, write):
    enter("total-margin")
    targets = write("of,margin,scale\namount,100000,total\n", "targets.csv")
    done = run(f"allocate strata.csv --targets {targets}")
    assert "takes 402 units" in done.stdout and not done.stderr
    margin = 1.959964 * 3000 * 250 * (1 / 202 - 1 / 3000) ** 0.5  # the large stratum is a census
    assert re.search(rf"95% margin of the total +±{margin:,.0f} +±100,000", done.stdout)


def test_a_pilots_proportion_has_the_variance_of_its_numbers(enter):
    enter("pilot-proportion")
    strata = ps.load(ps.summarize("pilot.csv", by="stratum", vars="y01,y12", weight="w")).strata
    np.testing.assert_allclose(strata.s2, 0.3)
    assert strata.proportions == {"y01"}


def test_a_plan_on_its_target_meets_it(enter):
    enter("just-met")
    assert answer(f"audit {ERRORS}")["plan"]["targets_met"] == {"Y1": True}
    assert answer(f"audit {ERRORS} --allocation 9.99,39.34,46.83")["plan"]["targets_met"] == {
        "Y1": False
    }
