"""Synthetic studies of any size, and timing."""

import statistics
import time

import numpy as np
import pandas as pd

import paretostrata as ps


def table(strata, characteristics, nonlinear=False, domains=0):
    """Skewed sizes, prices in cents, and spreads that are related but far from proportional."""
    rng = np.random.default_rng(0)
    columns = {
        "N": np.rint(rng.lognormal(6, 1, strata)) + 5,
        "cost": rng.uniform(20, 200, strata).round(2),
    }
    if nonlinear:
        columns["travel"] = rng.uniform(20, 200, strata)
        columns["cost_var"] = (0.3 * columns["cost"]) ** 2
        columns["travel_var"] = (0.3 * columns["travel"]) ** 2
    if domains:
        columns["domain_area"] = np.arange(strata) % domains
    common = rng.normal(0, 0.5, strata)
    for j in range(characteristics):
        columns[f"mean_y{j}"] = rng.uniform(50, 150, strata)
        columns[f"sd_y{j}"] = 30 * np.exp(common + rng.normal(0, 0.6, strata))
    return pd.DataFrame(columns)


def study(strata, characteristics, nonlinear=False, domains=0):
    """Targets at the precision of a 5% proportional sample, and a budget of twice its cost."""
    frame = table(strata, characteristics, nonlinear, domains)
    settings = {"confidence": 0.99} if nonlinear else {}
    by_area = [{"of": f"y{j}", "by": "area", "cv": 0.5} for j in range(characteristics) if domains]
    draft = ps.load(frame, targets=by_area, **settings)
    plan = ps.Plan(draft, proportional(draft))
    targets = [{"of": f"y{j}", "variance": plan.variance[f"y{j}"]} for j in range(characteristics)]
    if domains:
        cv = float(np.median(list(plan.cv.values())))
        targets += [target | {"cv": cv} for target in by_area]
    return ps.load(frame, targets=targets, budget=2 * plan.cost, **settings)


def two_stages(strata, characteristics):
    """The same strata in clusters of 5 to 40 units, with a budget for a fifth of the clusters."""
    frame, rng = table(strata, characteristics), np.random.default_rng(1)
    each = rng.integers(5, 41, strata)
    frame["clusters"] = np.maximum(frame.N // each, 4)
    frame["N"], frame["cluster_cost"] = (
        frame.clusters * each,
        rng.uniform(200, 2000, strata).round(),
    )
    for j in range(characteristics):
        frame[f"icc_y{j}"] = rng.uniform(-0.01, 0.3, strata)
    return ps.load(frame, budget=float(frame.clusters @ (frame.cluster_cost + 5 * frame.cost) / 5))


def proportional(study):
    return np.clip(0.05 * study.strata.size, study.lower, study.upper)


def side_by_side(ours, theirs, rounds, repeats=1):
    """The median ratio of their time to ours, and both results.

    The two take turns, so that a change in the machine's speed affects both alike.
    """
    ratios = []
    for _ in range(rounds):
        (our_time, our_result), (their_time, their_result) = timed(ours, repeats), timed(theirs, 1)
        ratios.append(their_time / our_time)
    return statistics.median(ratios), our_result, their_result


def timed(work, repeats):
    """The median seconds of some runs after a first, and the last result."""
    result, seconds = work(), []
    for _ in range(repeats):
        start = time.perf_counter()
        result = work()
        seconds.append(time.perf_counter() - start)
    return statistics.median(seconds), result
