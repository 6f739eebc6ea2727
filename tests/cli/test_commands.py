import json
import subprocess
import sys
from pathlib import Path

import pytest
from typer.testing import CliRunner

from paretostrata.cli import app
from tests.support.cases import EXAMPLES

CHATTERJEE, SCHOOLS, ESTABLISHMENTS = (
    EXAMPLES / name / "study.toml" for name in ("chatterjee", "schools", "establishments")
)
PLAN = {"n", "cost", "variance", "cv", "status", "gap"}
AUDIT = {"strata", "verdict", "space", "plan", "better", "cost_saving", "precision_gain"}


def run(*arguments):
    return CliRunner().invoke(
        app, [str(argument) for argument in arguments], catch_exceptions=False
    )


def strict(text):
    return json.loads(text, parse_constant=pytest.fail)


def test_stdout_holds_only_json_even_when_highs_runs():
    command = [sys.executable, "-m", "paretostrata", "allocate", SCHOOLS, "--json"]
    done = subprocess.run(command, capture_output=True, text=True, check=True)
    found = strict(done.stdout)
    assert set(found["plan"]) >= PLAN and len(found["strata"]) == len(found["plan"]["n"]) == 169
    assert (found["plan"]["cost"], done.stderr) == (171_880, "")


def test_a_fractional_audit_loads_no_heavy_library():
    command = [sys.executable, "-X", "importtime", "-m", "paretostrata", "audit", CHATTERJEE]
    command += ["--allocation", "198,214,95,37,79", "--continuous"]
    imports = subprocess.run(command, capture_output=True, text=True, check=True).stderr
    loaded = {line.split("|")[-1].strip() for line in imports.splitlines()}
    assert "numpy" in loaded and not loaded & {"pandas", "scipy", "matplotlib", "pymoo", "highspy"}


def test_the_json_of_front_audit_and_compare():
    front = strict(run("front", CHATTERJEE, "--points", 7, "--json").stdout)
    assert len(front["plans"]) == 7 and all(set(plan) >= PLAN for plan in front["plans"])
    published = CHATTERJEE.with_name("published.csv")
    audit = strict(run("audit", CHATTERJEE, "--allocation", published, "--json").stdout)
    assert set(audit) >= AUDIT and audit["better"]["n"] == [201, 208, 98, 40, 76]
    assert sum(audit["implied_weights"].values()) == pytest.approx(1)
    arguments = ("--allocation", published, "--method", "min-cost", "--method", "equal", "--json")
    compared = strict(run("compare", CHATTERJEE, *arguments).stdout)
    assert list(compared["methods"]) == ["equal", "published"]
    assert "targets" in compared["skipped"]["min-cost"]


@pytest.mark.parametrize(
    ("arguments", "status", "told"),
    [
        (["audit", CHATTERJEE, "--allocation", "198,214,95,37,79"], 0, "is dominated"),
        (
            ["audit", CHATTERJEE, "--allocation", "198,214,95,37,79", "--fail-if-dominated"],
            1,
            "move units",
        ),
        (
            ["audit", CHATTERJEE, "--allocation", "201,208,98,40,76", "--fail-if-dominated"],
            0,
            "is nondominated",
        ),
        (
            ["allocate", ESTABLISHMENTS, "--method", "kt", "--weights", "revenue=1"],
            0,
            "active constraint",
        ),
        (["allocate", SCHOOLS, "--continuous"], 0, "shadow price"),
        (["front", SCHOOLS, "--method", "constraint", "--points", 5], 0, "meals CV"),
        (["compare", ESTABLISHMENTS, "--continuous"], 0, "fuzzy-gp-exact"),
        (["example"], 0, "two-strata"),
        (["audit", CHATTERJEE], 2, "no allocation"),
        (["audit", CHATTERJEE, "--allocation", "1,2,3"], 2, "5"),
        (["allocate", CHATTERJEE, "--method", "kt", "--weights", "y1"], 2, "income=1"),
        (["allocate", CHATTERJEE, "--budget", "nan"], 2, "budget"),
        (["front", "missing.toml"], 2, "missing.toml"),
        (["example", "skools"], 2, '"schools"'),
        (["front", CHATTERJEE, "--budget", 310], 3, "cheapest plan"),
        (["allocate", SCHOOLS, "--budget", 150_000], 3, "at least 171,880"),
    ],
)
def test_status_and_message(arguments, status, told):
    done = run(*arguments)
    assert done.exit_code == status
    assert told in (done.stdout if status < 2 else done.stderr)
    assert status < 2 or not done.stdout


def test_markup_in_labels_is_shown_as_typed_and_inputs_are_kept(tmp_path):
    table = tmp_path / "strata.csv"
    table.write_text("stratum,N,sd_y\n[bold]A[/bold],50,1\nB,80,2\n")
    assert "[bold]A[/bold]" in run("allocate", table, "--total", 20).stdout
    assert run("allocate", table, "--total", 20, "-o", table).exit_code == 2
    assert table.read_text().startswith("stratum,N,sd_y")


def test_an_example_is_copied_but_never_over_an_edit(tmp_path):
    assert run("example", "chatterjee", tmp_path).exit_code == 0
    (tmp_path / "study.toml").write_text("mine")
    assert run("example", "chatterjee", tmp_path).exit_code == 2
    assert (tmp_path / "study.toml").read_text() == "mine"


@pytest.mark.skipif(not Path("/dev/full").exists(), reason="needs a device that is always full")
@pytest.mark.parametrize(
    "arguments",
    [
        ["--version"],
        ["audit", CHATTERJEE, "--allocation", "198,214,95,37,79", "--fail-if-dominated"],
    ],
)
def test_a_full_disk_is_status_4(arguments):
    with Path("/dev/full").open("w") as full:
        command = [sys.executable, "-m", "paretostrata", *arguments]
        done = subprocess.run(command, stdout=full, stderr=subprocess.PIPE, text=True)
    assert done.returncode == 4 and "No space left" in done.stderr


def test_a_fault_of_our_own_is_status_4(monkeypatch):
    monkeypatch.setattr("paretostrata.compromise.allocate.run_method", None)
    done = run("allocate", CHATTERJEE)
    assert done.exit_code == 4 and "TypeError" in done.stderr and "not in your input" in done.stderr
