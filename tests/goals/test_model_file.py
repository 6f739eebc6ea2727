import json
import subprocess
import sys
from decimal import Decimal
from fractions import Fraction

import numpy as np
import pytest
from typer.testing import CliRunner

import paretostrata as ps
from paretostrata.cli import app
from tests.support.cases import EXAMPLES

MODEL = EXAMPLES / "linear-goals" / "model.toml"
GOAL = {"terms": {"x": 1}, "target": 3, "under": 1}


def with_goal(**changes):
    return {"goal": [{k: v for k, v in (GOAL | changes).items() if v is not None}]}


def with_constraint(**keys):
    return {"goal": [GOAL], "constraint": [{"terms": {"x": 1}, **keys}]}


@pytest.mark.parametrize(
    ("model", "message"),
    [
        ({}, "has no goal"),
        ([GOAL], "list is not a model"),
        ({"goals": [GOAL]}, 'Did you mean "goal"'),
        ({"goal": GOAL}, r"\[\[goal\]\]"),
        ({"strata": "strata.csv"}, "is a study"),
        (with_goal(undr=1), 'goal 1: "undr" is not a known key. Did you mean "under"'),
        (with_goal(target=None, name="profit"), r"goal 1 \(profit\): target is missing"),
        (with_goal(target="3"), 'target is "3", not a number'),
        (with_goal(target=True), "not a number"),
        (with_goal(target=float("nan")), "out of range"),
        (with_goal(target=Decimal("NaN")), "out of range"),
        (with_goal(target=float("inf")), "out of range"),
        (with_goal(target=10**400), "out of range"),
        (with_goal(over=-1), "over = -1 is negative"),
        (with_goal(under=0), "penalises nothing"),
        (with_goal(priority=0), "not a rank"),
        (with_goal(priority=1.5), "not a rank"),
        (with_goal(name=4), "name must be text"),
        (with_goal(terms={}), "needs its coefficients"),
        (with_goal(terms=[1, 2]), "needs its coefficients"),
        (with_goal(terms={1: 2}), "cannot name a variable"),
        (with_goal(terms={"a": {"b": 1}}), "dot in quotes"),
        ({"goal": [GOAL | {"priority": 1}, GOAL]}, "goal 2: priority is missing"),
        ({"goal": [GOAL | {"name": "a"}] * 2}, '2 goals named "a"'),
        (with_constraint(), "constraint 1 has no limit"),
        (with_constraint(equal=1, at_most=2), "both equal and at_most"),
    ],
)
def test_bad_models(model, message):
    with pytest.raises(ps.InputError, match=message):
        ps.solve_goals(model)


@pytest.mark.parametrize("target", [np.int64(3), np.float32(3), Decimal(3), Fraction(3)])
def test_any_kind_of_number(target):
    assert ps.solve_goals(with_goal(target=target)).x == {"x": 3}


@pytest.mark.parametrize("solver", ["highs", "tableau"])
def test_a_goal_without_weights_is_only_reported(solver):
    with pytest.warns(ps.InputWarning, match="goal 2 has neither"):
        solution = ps.solve_goals({"goal": [GOAL, {"terms": {"x": 1}, "target": 1}]}, solver)
    assert (solution.achievement, solution.goals[1]["over"]) == (0, 2)


def test_a_constraint_may_be_a_range():
    assert ps.solve_goals(with_constraint(at_least=4, at_most=5)).x == {"x": 4}


def test_names_stay_text_in_a_notebook():
    assert "<b>" not in ps.solve_goals(with_goal(name="<b>", terms={"<b>": 1}))._repr_html_()


@pytest.mark.parametrize("solver", ["highs", "tableau"])
def test_stdout_holds_only_json(solver):
    command = [sys.executable, "-m", "paretostrata", "goals", MODEL, "--json", "--solver", solver]
    result = json.loads(subprocess.run(command, capture_output=True, check=True).stdout)
    assert (result["x"], result["achievement"]) == ({"x1": 5, "x2": 2.5}, 10)


def test_each_step_is_printed():
    shown = CliRunner().invoke(app, ["goals", str(MODEL), "--solver", "tableau"]).stdout
    assert "x2 1/3 1 0 -1/24 0 0 25/6" in " ".join(shown.split())
    assert "x1 enters and s1 leaves" in shown


def test_exit_statuses(tmp_path):
    path = tmp_path / "model.toml"
    path.write_text(MODEL.read_text() + "\n[[constraint]]\nterms = { x2 = 1 }\nat_least = 6\n")
    for arguments, status, message in (
        ([path], 3, "at_least = 5 in constraint 3 (now 6)"),
        ([tmp_path / "absent.toml"], 2, "absent.toml"),
        ([MODEL, "--solver", "tablau"], 2, 'Did you mean "tableau"'),
    ):
        result = CliRunner().invoke(app, ["goals", *map(str, arguments), "--json"])
        assert (result.exit_code, result.stdout) == (status, "")
        assert message in result.stderr
