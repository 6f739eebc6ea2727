import json
import os
import subprocess
import sys

import numpy as np
import pytest
from typer.testing import CliRunner

import paretostrata as ps
from paretostrata import parallel
from paretostrata.cli import app


def test_tasks_run_in_other_processes_and_return_in_order():
    found = ps.parallel_map(lambda k: (k * k, os.getpid()), range(9), workers=2)
    assert [square for square, _ in found] == [k * k for k in range(9)]
    assert os.getpid() not in {pid for _, pid in found}
    assert ps.parallel_map(abs, [], workers=2) == ps.parallel_map(abs, []) == []


@pytest.mark.parametrize("workers", [None, 2])
def test_a_tasks_error_reaches_the_caller(workers):
    with pytest.raises(ps.InputError, match="No example is named"):
        ps.parallel_map(ps.example, ["schools", "none"], workers=workers)


def test_a_process_that_dies_is_a_clear_error():
    with pytest.raises(ps.ParetostrataError, match="worker process ended"):
        ps.parallel_map(os._exit, [1, 1], workers=2)


def test_a_script_needs_no_main_guard(tmp_path):
    script = tmp_path / "unguarded.py"
    script.write_text(
        "import paretostrata as ps\nprint('once')\n"
        "def double(k): return 2 * k\nprint(ps.parallel_map(double, [1, 2], workers=2))\n"
    )
    done = subprocess.run([sys.executable, script], capture_output=True, text=True, timeout=100)
    assert done.stdout == "once\n[2, 4]\n"


def test_tasks_see_one_blas_thread():
    from threadpoolctl import threadpool_info, threadpool_limits

    with threadpool_limits(2):
        (seen,) = ps.parallel_map(lambda _: threadpool_info(), [0])
    assert {library["num_threads"] for library in seen if library["user_api"] == "blas"} == {1}


def test_a_worker_of_another_version_refuses():
    with pytest.raises(ps.InputError, match="same version"):
        parallel._run("0", b"", None)


@pytest.mark.parametrize(
    ("where", "message"),
    [
        ({"workers": 0}, "1 or more"),
        ({"workers": 1.5}, "whole number"),
        ({"scheduler": "tcp://127.0.0.1:port"}, "HOST:PORT"),
        ({"workers": 2, "scheduler": "tcp://127.0.0.1:port"}, "not both"),
    ],
)
def test_bad_places_are_refused(where, message):
    with pytest.raises(ps.InputError, match=message):
        ps.parallel_map(abs, [1], **where)


@pytest.mark.parametrize("settings", [{"raw": True}, {"at_budget": True, "integer": True}])
def test_merged_runs_are_plans_of_the_runs_that_no_run_dominates(settings):
    study, settings = ps.load(ps.example("chatterjee")), settings | {"generations": 3}
    merged = ps.repeated_front(study, 3, 10, seed=5, **settings)
    runs = [ps.front(study, "nsga2", 10, seed=seed, **settings).n for seed in (5, 6, 7)]
    sources = [{k for k, run in enumerate(runs) if (run == n).all(axis=1).any()} for n in merged.n]
    assert len(np.unique(merged.n, axis=0)) == 10
    assert all(sources) and len(set.union(*sources)) > 1
    measure = study.variance if merged.at_budget else study.objectives
    rivals = measure(np.concatenate(runs))
    for own in measure(merged.n):
        assert not ((rivals <= own).all(axis=1) & (rivals < own * (1 - 1e-12)).any(axis=1)).any()


def test_the_front_command_repeats_nsga2_only():
    path = ps.example("chatterjee")
    words = ["front", str(path), "--runs", "2", "--points", "5", "--json"]
    done = CliRunner().invoke(app, [*words, "--method", "nsga2", "--generations", "2"])
    assert (
        json.loads(done.stdout) == ps.repeated_front(ps.load(path), 2, 5, generations=2).to_dict()
    )
    refused = CliRunner().invoke(app, words)
    assert refused.exit_code == 2 and "nsga2 only" in refused.stderr
