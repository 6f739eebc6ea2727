"""`check`, stdin, and tables on a console that has only ASCII."""

import io
import sys

import pytest

from paretostrata.cli.terminal import print_table
from tests.support.cases import EXAMPLES
from tests.support.reading import answer, run

TABLE = "stratum,N,cost,mean_y,sd_y,remark\na,100,3,10,4,x\nb,50,5,20,6,x\n"


def test_check_tells_how_a_study_was_read(write):
    targets = write("of,margin\ny,5%", "t.csv")
    line = f"check {write(TABLE)} --targets {targets} --budget 9"
    found, done = answer(line), run(line)
    assert found["cost_range"] == [16, 550] and found["unused"] == ["remark"]
    assert found["targets"] == ["y: a 95% margin of ±5% of the mean"]
    assert {"column": "sd_y", "meaning": "S of y"} in found["columns"]
    assert found["estimates"][0]["greatest"] == "±0%"
    assert found["notes"][0].startswith("strata.csv: ") and "budget" in found["notes"][1]
    assert done.stderr.count("remark") == 1 and "from 16 to 550" in done.stdout


@pytest.mark.parametrize(
    "path", [p for p in sorted(EXAMPLES.glob("*/*.toml")) if p.stem != "model"]
)
def test_the_examples_give_no_warning(path):
    assert answer(f"check {path}")["notes"] == []


def test_a_table_or_a_plan_may_come_on_stdin(write):
    plan = run("allocate - --total 30 --json", TABLE.encode("utf-16")).stdout
    assert answer(f"audit {write(TABLE)} --allocation -", plan)["plan"]["n"] == [17, 13]
    assert "<stdin>, row 2" in run("check -", "N,sd_y\nx,1\n").stderr
    output = write("", "sample.csv")
    assert answer(f"draw - --by s --allocation 2 --seed 1 -o {output}", "s,y\na,1\na,2\n")["N"] == [
        2
    ]
    assert output.read_text().count("\n") == 3


def test_columns_line_up_in_ascii(monkeypatch):
    monkeypatch.setattr(sys, "stdout", io.TextIOWrapper(io.BytesIO(), "ascii", write_through=True))
    print_table(["stratum", "margin"], [["北京", "±1"], ["Zürich", "±200"]])
    lines = sys.stdout.buffer.getvalue().split(b"\n")[1:-1]
    assert len(set(map(len, lines))) == 1 and lines[-1].endswith(b"+/-200")
