"""Programs written against each recorded release, and the files that it stored, still work."""

import shutil
from pathlib import Path

import numpy as np
import pytest

import paretostrata as ps
from tests.compatibility import breaks, surface

RELEASES = sorted(path for path in Path(__file__).parent.glob("v[0-9]*") if path.is_dir())


def each(part):
    """Run a test on every entry of one recorded part, in every release."""
    cases = [
        pytest.param(release, name, recorded, id=f"{release.name}-{name}")
        for release in RELEASES
        for name, recorded in surface.read_json(release / f"{part}.json").items()
    ]
    return pytest.mark.parametrize(("release", "name", "recorded"), cases)


@pytest.fixture
def workspace(release, tmp_path, monkeypatch):
    for folder in ("inputs", "files"):
        shutil.copytree(release / folder, tmp_path / folder)
    monkeypatch.chdir(tmp_path)


def test_the_first_release_is_recorded():
    assert len(surface.read_json(Path(__file__).parent / "v0_1_0/names.json")) == 41


@each("names")
def test_public_names(release, name, recorded):
    assert name in ps.__all__
    assert breaks.in_name(recorded, surface.public_name(name)) == []


@each("attributes")
def test_objects_reached_from_results(release, name, recorded, workspace):
    thing = surface.reach(name)
    present = thing if isinstance(thing, dict) else dir(thing)
    assert breaks.missing(recorded, present, "attribute") == []


@each("commands")
def test_arguments_and_flags(release, name, recorded):
    assert breaks.in_command(recorded, surface.commands()[name]) == []


@each("runs")
def test_exit_status_json_and_columns(release, name, recorded, workspace):
    assert breaks.in_outcome(recorded, surface.outcome(name, recorded["files"])) == []


@each("studies")
def test_study_files_mean_the_same(release, name, recorded, workspace):
    found = surface.study_numbers(name)
    assert (found["labels"], found["estimates"]) == (recorded["labels"], recorded["estimates"])
    for key, value in recorded["figures"].items():
        expected = pytest.approx(value, rel=1e-10) if isinstance(value, float) else value
        assert found["figures"][key] == expected, key


@each("plans")
def test_stored_plans_open_whole(release, name, recorded, workspace):
    for row, sizes in recorded.items():
        # The strata are in another order here, so only their labels can match them.
        line = f"audit inputs/reversed.csv --allocation files/{name} --continuous"
        audit = surface.answer(f"{line} --row '{row}'" if row else line)
        assert dict(zip(audit["strata"], audit["plan"]["n"], strict=True)) == sizes


@each("strata")
def test_stored_strata_load_as_a_study(release, name, recorded, workspace):
    strata = ps.load(f"files/{name}").strata
    size, share = np.array(recorded["N"]), np.array(recorded["prop_employer"])
    assert list(strata.labels) == recorded["stratum"]
    assert strata.size.tolist() == recorded["N"]
    assert strata.characteristics == ("income", "employer")
    assert strata.mean.tolist() == [recorded["mean_income"], recorded["prop_employer"]]
    s2 = [np.square(recorded["sd_income"]), share * (1 - share) * size / (size - 1)]
    np.testing.assert_allclose(strata.s2, s2, rtol=1e-13)
    for domain in ("region", "size"):
        assert list(strata.domains[domain]) == recorded[f"domain_{domain}"]


@each("samples")
@pytest.mark.filterwarnings("ignore::paretostrata.InputWarning")
def test_stored_samples_open_as_a_pilot(release, name, recorded, workspace):
    table = ps.summarize(f"files/{name}", by="stratum", vars="income", weight="weight", pool=True)
    table = table.set_index("stratum")
    assert sorted(table.index) == sorted(recorded["strata"])
    assert table.loc[recorded["strata"], "N"].tolist() == pytest.approx(recorded["N"])
    counts = ps.summarize(f"files/{name}", by="stratum", vars="income", pool=True)
    assert counts.set_index("stratum").loc[recorded["strata"], "N"].tolist() == recorded["n"]


@each("draws")
def test_a_seed_draws_the_same_sample(release, name, recorded, workspace):
    frame, plan = "inputs/frame.csv", "inputs/frame-plan.csv"
    surface.answer(f"draw {frame} --by region,size --allocation {plan} --seed {name} -o out.csv")
    rows = surface.read_csv("out.csv")
    columns = [rows[0].index(column) for column in recorded[0]]
    assert [[row[column] for column in columns] for row in rows] == recorded

    sample = ps.draw(frame, by=["region", "size"], allocation=plan, seed=int(name))
    assert sample["id"].tolist() == [row[0] for row in recorded[1:]]
