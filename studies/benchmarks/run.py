"""Speed and memory through the public API, beside peers in the same run.

    python studies/benchmarks/run.py [fronts] [stages] [bounded] [schools] [scale] [startup]

It prints a Markdown table, and fails if a peer's answer differs from ours by more than 1e-6.
It needs the `benchmark` extra, and Linux or macOS.
"""

import resource
import statistics
import subprocess
import sys
import time
import tracemalloc
from concurrent.futures import ProcessPoolExecutor
from functools import partial
from multiprocessing import get_context

import numpy as np
import peers
import synthetic
from synthetic import side_by_side, timed

import paretostrata as ps


def row(work, peer, aim, result):
    print(f"| {work} | {peer} | {aim} | {result} |", flush=True)


def against_cvxpy(work, aim, ratio):
    row(work, "cvxpy + Clarabel", f"{aim:,}×" if aim else "", f"{ratio:,.0f}×")


def agree(ours, theirs, scale=None):
    if abs(ours - theirs) > 1e-6 * abs(scale or ours):
        raise SystemExit(f"The answers differ: ours is {ours}, and the peer's is {theirs}.")


def fronts():
    for work, method, nonlinear, aim in (
        ("`weighted` front, 1,000 × 10, a point of 1,000", "weighted", False, 1000),
        ("the same with travel and the chance constraint", "weighted", True, 200),
        ("`constraint` front, 1,000 × 10, a point of 200", "constraint", False, 100),
    ):
        study, points = synthetic.study(1000, 10, nonlinear), 1000 if method == "weighted" else 200
        trace = partial(ps.front, study, method, points)
        front = trace()
        assert len(front) == points and all(plan.status == "optimal" for plan in front)
        conic = peers.Conic(study, synthetic.proportional(study))
        solve, ratios = conic.weighted() if method == "weighted" else conic.least_cost(), []
        for plan in front.plans[points // 4 :: points // 10]:
            # The peer solves for the very same point: by its weights, or by its limits.
            prices = np.array(list(ps.audit(study, plan).trade_offs.values()))
            weights = prices / (0.02 * plan.variances)
            given = weights if method == "weighted" else plan.variances
            ratio, _, value = side_by_side(trace, partial(solve, given), 1, 3)
            agree(plan.cost + (weights @ plan.variances if method == "weighted" else 0), value)
            ratios.append(ratio * points)
        against_cvxpy(work, aim, statistics.median(ratios))


def stages():
    study, points = synthetic.two_stages(1000, 10), 1000
    trace = partial(ps.front, study, "weighted", points)
    front, ratios = trace(), []
    assert len(front) == points and all(plan.status == "optimal" for plan in front)
    solve = peers.weighted_in_two_stages(study, front[points // 2].sizes)
    for plan in front.plans[points // 4 :: points // 10]:
        weights = np.array(list(ps.audit(study, plan).trade_offs.values())) / (
            0.02 * plan.variances
        )
        ratio, _, value = side_by_side(trace, partial(solve, weights), 1, 3)
        agree(plan.cost + weights @ plan.variances, value)
        ratios.append(ratio * points)
    against_cvxpy("`weighted` front in two stages, 1,000 × 10", 300, statistics.median(ratios))
    small, large = (
        _time_and_memory(partial(ps.front, synthetic.two_stages(size, 10), points=300), 5)
        for size in (1000, 10_000)
    )
    _growth("the same, from 1,000 to 10,000 strata", large / small)


def bounded():
    for strata, characteristics in ((1000, 10), (10_000, 20)):
        study = synthetic.study(strata, characteristics)
        solve = peers.Conic(study, synthetic.proportional(study)).least_cost()
        ours = partial(ps.allocate, study, integer=False)
        ratio, plan, cost = side_by_side(ours, partial(solve, study.estimates.target), 5, 21)
        agree(plan.cost, cost)
        against_cvxpy(f"`min-cost`, {strata:,} × {characteristics}", None, ratio)

    study = synthetic.study(1000, 10)
    n = synthetic.proportional(study)
    conic, plan = peers.Conic(study, n), ps.Plan(study, n)
    least_cost, gain = conic.least_cost(), conic.gain(plan.variances)
    ratio, audit, found = side_by_side(
        partial(ps.audit, study, n), lambda: (least_cost(plan.variances), gain(plan.cost)), 5, 21
    )
    agree(plan.cost - audit.cost_saving, found[0])
    agree(audit.precision_gain, found[1], scale=1)
    against_cvxpy("`audit` (saving and gain), 1,000 × 10", None, ratio)


def schools():
    study = ps.load(ps.example("schools"))
    fractional = partial(ps.allocate, study, integer=False)
    ratio, _, n = side_by_side(fractional, peers.bethel_plan(study), 51)
    row("`min-cost` on the schools, fractional", "`bethel`", "1×", f"{ratio:.1f}×")
    ours, plan = timed(partial(ps.allocate, study), 5)
    costs = f"{plan.cost:,.0f} against {float(study.cost(n)):,.0f}"
    row("the cost of the whole plan", "`bethel`", "cheaper", costs)
    start = time.perf_counter()
    agree(plan.cost, peers.one_binary_per_unit(study))
    ratio = (time.perf_counter() - start) / ours
    assert plan.status == "optimal"
    row("proving that whole plan", "HiGHS, a binary per unit", "5×", f"{ratio:,.0f}×")


def _large(size, integer):
    study = synthetic.study(**size)
    plan = ps.allocate(study, integer=integer)
    assert plan.meets_targets and not study.violations(plan.n, integer)
    peak = resource.getrusage(resource.RUSAGE_SELF).ru_maxrss
    return plan.status, plan.gap, peak / (2**20 if sys.platform == "darwin" else 2**10)


def _growth(work, ratios):
    row(work, "", "at most 12×", "{:.1f}× the time, {:.1f}× the memory".format(*ratios))


def _time_and_memory(solve, repeats):
    seconds, _ = timed(solve, repeats)
    tracemalloc.start()
    solve()
    peak = tracemalloc.get_traced_memory()[1]
    tracemalloc.stop()
    return np.array([seconds, peak])


def scale():
    for work, size, integer in (
        ("`min-cost`, 100,000 × 50", {"strata": 100_000, "characteristics": 50}, False),
        (
            "10,000 strata, 5,000 domain targets",
            {"strata": 10_000, "characteristics": 5, "domains": 1000},
            False,
        ),
        (
            "whole `min-cost`, 10,000 × 20, default time",
            {"strata": 10_000, "characteristics": 20},
            True,
        ),
    ):
        # A process of its own, so that the peak is this job's alone, loading included.
        with ProcessPoolExecutor(1, get_context("spawn")) as pool:
            status, gap, peak = pool.submit(_large, size, integer).result()
        aim = f"{'gap 1e-4' if integer else 'certified'}, 1 GB"
        row(work, "", aim, f"`{status}`, gap {gap:.0e}, {peak:,.0f} MB")
    small, large = (
        _time_and_memory(partial(ps.allocate, synthetic.study(size, 20), integer=False), 15)
        for size in (10_000, 100_000)
    )
    _growth("`min-cost` × 20, from 10,000 to 100,000 strata", large / small)


def startup():
    def seconds(*arguments):
        command = [sys.executable, *arguments]
        return timed(partial(subprocess.run, command, check=True, capture_output=True), 11)[0]

    pandas = seconds("-c", "import pandas")
    audit = ["audit", ps.example("chatterjee"), "--allocation", "198,214,95,37,79", "--continuous"]
    for work, arguments, aim in (
        ("`--help`", ["--help"], 0.5),
        ("fractional `audit` of 5 strata", audit, 2),
    ):
        ratio = seconds("-m", "paretostrata", *arguments) / pandas
        row(
            f"{work}, whole process", "`import pandas`", f"at most {aim}× the time", f"{ratio:.2f}×"
        )


if __name__ == "__main__":
    parts = {part.__name__: part for part in (fronts, stages, bounded, schools, scale, startup)}
    print("| Work (strata × characteristics) | Peer | Aim | Measured |\n|---|---|---|---|")
    for name in sys.argv[1:] or parts:
        parts[name]()
