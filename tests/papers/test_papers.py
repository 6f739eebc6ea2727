"""The papers' own figures, and each study's script at a small size."""

import runpy
import sys
from dataclasses import replace
from pathlib import Path
from types import SimpleNamespace

import matplotlib.pyplot as plt
import numpy as np
import pandas as pd
import pytest

import paretostrata as ps

STUDIES = Path(__file__).resolve().parents[2] / "studies"
gupta, sahin, mitchell_bare = (
    SimpleNamespace(**runpy.run_path(str(STUDIES / f"{name}.py")))
    for name in ("gupta", "sahin", "mitchell_bare")
)


def test_table_3_has_a_kuhn_tucker_plan_where_the_paper_finds_none():
    study = ps.load(ps.example("two-strata"))
    plan = ps.allocate(study, "kt", integer=False)
    assert plan.n == pytest.approx([69.388, 30.612], abs=5e-4)
    assert plan.variance["x"] == pytest.approx(0.008002, abs=5e-7)
    cost = replace(study, travel_power=0.8).cost(np.array([35.8545, 64.1455]))
    assert cost == pytest.approx(904.11, abs=0.005)


def test_table_1_has_a_dominated_kuhn_tucker_plan():
    study = sahin.study_of(1, 1)
    best = ps.allocate(study, "kt", integer=False)
    assert [*best.n, best.variance["x"]] == pytest.approx([60, 40, 0.008])
    audit = ps.audit(study, [66.518, 33.482])
    assert audit.verdict == "dominated" and audit.plan.cost == pytest.approx(best.cost)
    assert audit.plan.variance["x"] == pytest.approx(0.00819, abs=5e-6)


@pytest.mark.parametrize("power", [1.5, 1.8, 2])
def test_table_1_cannot_afford_its_total_from_a_power_of_one_and_a_half(power):
    with pytest.raises(ps.InfeasibleError, match="100 units"):
        ps.allocate(sahin.study_of(1, power), "kt", integer=False)


def test_printed_costs_follow_from_the_plans_and_most_variances_from_unit_s():
    printed = pd.read_csv(STUDIES / "data" / "sahin-printed.csv")
    own = np.array(
        [
            sahin.study_of(row.table, row.alpha).objectives(np.array(row.n.split(), dtype=float))
            for row in printed.itertuples()
        ]
    )
    assert own[:, 1] == pytest.approx(printed.cost.to_numpy(), rel=1e-4)
    assert np.mean(np.abs(own[:, 0] / printed.variance - 1) < 0.01) > 0.75


@pytest.mark.parametrize(("table", "power"), [(1, 0.5), (2, 1), (3, 1.5)])
def test_the_simulations_shortcuts_change_nothing(table, power):
    rows = sahin.repetition({table: sahin.prepare(table, [power])}, 0, (table, 0))
    study, rng = sahin.study_of(table, power), np.random.default_rng([0, table, 0])
    s2 = np.array([[rng.normal(size=int(size)).var(ddof=1) for size in study.strata.size]])
    study = replace(study, strata=replace(study.strata, s2=s2))
    plans = [
        ps.allocate(replace(study, targets=()), "kt", integer=False),
        ps.allocate(study, "map-gp", integer=False, start=study.strata.size / 5),
    ]
    for row, plan in zip(rows, plans, strict=True):
        assert row[4:6] == pytest.approx((plan.variance["x"], plan.cost), rel=1e-4)


def test_plans_a_to_g_cost_what_is_printed_and_h_does_not():
    plans = mitchell_bare.printed_plans()
    study = mitchell_bare.synthetic_study(plans)
    for name, (printed, _) in mitchell_bare.PRINTED.items():
        cost = study.cost(plans[name].to_numpy(float))
        assert cost == (17_250 if name == "H" else pytest.approx(printed, abs=2))


def test_not_every_allocation_is_nondominated():
    audit = mitchell_bare.proportional_schools()
    assert (audit.verdict, audit.plan.cost) == ("dominated", 158_760)
    assert audit.better.cost == pytest.approx(155_502, abs=0.5)


def test_67_whole_plans_dominate_guptas():
    plans = gupta.dominating(ps.load(ps.example("chatterjee")), gupta.PRINTED, 15)
    assert len(plans) == 67 and plans[0].tolist() == [201, 208, 98, 40, 76]


@pytest.mark.parametrize(
    ("script", "words", "figure", "text"),
    [
        (gupta, "--draws 500 --reach 6", "gupta.png", "204 224 97 39 65"),
        (sahin, "--repetitions 2 --tables 1 6 --powers 1 2", "sahin.png", "lower in 0"),
        (mitchell_bare, "--points 3", "mitchell-bare.png", "SYNTHETIC"),
    ],
    ids=["gupta", "sahin", "mitchell-bare"],
)
def test_each_script_runs(script, words, figure, text, tmp_path, monkeypatch, capsys):
    monkeypatch.setattr(sys, "argv", ["script", *words.split(), "--output", str(tmp_path)])
    script.main()
    plt.close("all")
    assert text in capsys.readouterr().out
    assert plt.imread(tmp_path / figure).std() > 0
