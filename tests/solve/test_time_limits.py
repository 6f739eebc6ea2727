"""Searches end when they are told to, and leave nothing running.

The solver here never returns, so a search that waited for it would never pass.
"""

import os
import signal
import subprocess
import sys
import threading
import time
from pathlib import Path

import numpy as np
import pandas as pd
import psutil
import pytest

import paretostrata as ps
from paretostrata.solve.highs import runner, worker

RNG = np.random.default_rng(0)
TABLE = pd.DataFrame(
    {"N": RNG.integers(20, 200, 150), "cost": RNG.uniform(1, 9, 150)}
    | {f"sd_y{j}": RNG.lognormal(0, 0.7, 150) for j in range(6)}
    | {f"mean_y{j}": 5.0 for j in range(6)}
)
STUDY = ps.load(TABLE, cv=0.01)
STUCK = """
import os, pathlib, time

class Highs:
    def __init__(self):
        pathlib.Path(__file__).with_name("started").write_text(str(os.getpid()))
        time.sleep(3600)
"""
posix = pytest.mark.skipif(os.name == "nt", reason="needs POSIX signals")


@pytest.fixture
def started(tmp_path, monkeypatch):
    """Puts a solver that never returns in HiGHS's place, and gives the file that it writes."""
    (tmp_path / "highspy.py").write_text(STUCK)
    monkeypatch.syspath_prepend(tmp_path)
    monkeypatch.setattr(runner, "SMALL_COLUMNS", 0)
    return tmp_path / "started"


def wait_until(condition):
    for _ in range(1200):
        if condition():
            return True
        time.sleep(0.05)
    return False


def is_running(started):
    try:
        return psutil.Process(int(started.read_text())).status() != psutil.STATUS_ZOMBIE
    except psutil.NoSuchProcess:
        return False


def has_begun(started):
    return started.exists() and bool(started.read_text())


@pytest.mark.parametrize("method", ["min-cost", "separable-gp"])
def test_a_solver_that_ignores_its_limit_is_ended(started, method):
    plan = ps.allocate(STUDY, method, time_limit=2)
    assert has_begun(started) and not is_running(started)
    assert plan.is_whole and plan.meets_targets
    if method == "min-cost":
        least = ps.allocate(STUDY, integer=False).cost
        assert plan.status == "feasible" and least <= plan.cost * (1 - plan.gap) < least * 1.01


def test_a_small_job_that_sticks_on_its_thread_is_left_behind(monkeypatch):
    release = threading.Event()
    monkeypatch.setattr(worker, "_load", lambda job: release.wait())
    plan = ps.allocate(STUDY, time_limit=0.5)
    release.set()
    assert plan.meets_targets and plan.status == "feasible"


@posix
def test_ctrl_c_ends_it_too(started, interruptible):
    def interrupt():
        wait_until(lambda: has_begun(started))
        os.kill(os.getpid(), signal.SIGINT)

    threading.Thread(target=interrupt).start()
    assert ps.allocate(STUDY, time_limit=3000).meets_targets
    assert not is_running(started)


@posix
def test_nothing_outlives_a_killed_script_that_has_no_main_guard(started, tmp_path):
    TABLE.to_csv(tmp_path / "strata.csv", index=False)
    (tmp_path / "script.py").write_text(
        "import os\ndel os.fork\n"
        "import paretostrata as ps\n"
        "from paretostrata.solve.highs import runner\n"
        "runner.SMALL_COLUMNS = 0\n"
        "ps.allocate(ps.load('strata.csv', cv=0.01), time_limit=3000)\n"
    )
    home = {"PYTHONPATH": str(Path(ps.__file__).parents[1])}
    with subprocess.Popen(
        [sys.executable, "script.py"], cwd=tmp_path, env=os.environ | home
    ) as run:
        try:
            assert wait_until(lambda: has_begun(started)) and is_running(started)
        finally:
            run.kill()
    assert wait_until(lambda: not is_running(started))


def least_cost_in_a_process():
    plan = ps.allocate(ps.load(ps.example("schools")))
    return plan.cost, plan.status, psutil.Process().children()


@pytest.mark.parametrize("where", ["thread", "no Python to start"])
def test_the_proof_is_the_same_wherever_highs_runs(where, monkeypatch):
    monkeypatch.setattr(runner, "SMALL_COLUMNS", 0)
    if where != "thread":
        monkeypatch.setattr(sys, "executable", "")
    before, found = psutil.Process().children(), []
    thread = threading.Thread(target=lambda: found.append(least_cost_in_a_process()))
    thread.start()
    thread.join()
    assert found[0][:2] == (171_880, "optimal") and set(found[0][2]) <= set(before)


def test_a_crash_of_the_solver_costs_only_the_proof(started):
    started.with_name("highspy.py").write_text("import os\nos._exit(9)")
    plan = ps.allocate(ps.load(ps.example("schools")), time_limit=1)
    assert plan.meets_targets and plan.cost * (1 - plan.gap) <= 171_880 <= plan.cost
