"""Şahin's model 1 by the method of approximation programming (Griffith and Stewart).

Each step replaces the goals by their tangents at the current plan, and solves that linear goal
programme within move limits. It stops at the first plan that meets every goal, wherever that is.
"""

from dataclasses import replace

import numpy as np

from paretostrata.compromise.lexicographic_goals import Priorities, exact_plan, set_priorities
from paretostrata.compromise.task import Task
from paretostrata.errors import InputError
from paretostrata.model.arrays import Array, Box
from paretostrata.model.plan import Plan
from paretostrata.solve import Clock, minimise_in_order

_INSIDE = 1e-8  # tangents flatter a convex goal, so each is aimed at from this far inside
_STILL = 1e-7  # relative; smaller moves change nothing that matters


def map_goals(task: Task) -> Plan:
    study, priorities = task.study, set_priorities(task)
    lower, upper = box = study.bounds(task.integer)
    reach = upper if study.total is None else np.clip(study.total - 1, lower, upper)
    n = _start(task, (lower + reach) / 2, box)
    widest = task.options.get("move_limit", 0.2) * reach  # Cooper and Steinberg: U/10 to U/5
    limits, last_move = widest, np.zeros(len(n))
    trace = [_entry(priorities, n, limits)]
    stepping = task.clock.share(0.7)  # the rest is for rounding, and for measuring the gap
    for _ in range(int(task.options.get("steps", 200))):
        if not priorities.achievements(n).any():
            break
        room = np.maximum(lower - n, -limits), np.minimum(upper - n, limits)
        if (move := _move(priorities, n, *room, stepping)) is None:
            break
        before, n = priorities.achievements(n), np.clip(n + move, lower, upper)
        # Along a curved goal a good step looks worse at first. It is kept, and the limits shrink.
        improved = tuple(priorities.achievements(n)) < tuple(before)
        factor = np.where(move * last_move < 0, 0.5, 1.25 if improved else 0.95)
        limits, last_move = np.minimum(limits * factor, widest), move
        trace.append(_entry(priorities, n, limits))
        if (np.abs(move) <= _STILL * n).all():
            break
    if task.integer:
        n = _rounded(task, priorities, n)
    details = priorities.describe(n) | {
        "violations": study.violations(n, task.integer),
        "trace": trace,
    }
    return task.plan(n, _gap(task, priorities, n), details)


def _start(task: Task, middle: Array, box: Box) -> Array:
    start = np.array(task.options.get("start", middle), dtype=float)
    if len(start) != len(middle):
        raise InputError(
            f"The start of map-gp has {len(start):,} sizes, and the study has {len(middle):,} "
            "strata. Give one for each, in the table's order."
        )
    return np.asarray(np.clip(start, *box))


def _entry(priorities: Priorities, n: Array, limits: Array) -> dict[str, object]:
    entry: dict[str, object] = {
        "achievements": priorities.achievements(n).tolist(),
        "cost": float(priorities.study.cost(n)),
        "units": float(n.sum()),
        "move_limit": float(limits.max()),
    }
    return entry | {"n": n.tolist()} if len(n) <= 1000 else entry


def _move(priorities: Priorities, n: Array, down: Array, up: Array, clock: Clock) -> Array | None:
    """The linear goal programme's move u − v. Among equally good moves, the shortest."""
    from scipy import sparse

    study = priorities.study
    used = np.flatnonzero(priorities.prices.any(axis=0))
    slopes = [sparse.csr_array(study.estimates.coefficients) * (-1 / n**2)]
    slopes.append(sparse.csr_array(np.array([study.cost.gradient(n), np.ones(len(n))])))
    # Moves are relative to n, and each row to its own size, whatever the units.
    measures = priorities.measures(n)[used]
    tangents = sparse.vstack(slopes, format="csr")[used] * n
    size = np.maximum(abs(tangents).sum(axis=1), np.maximum(measures, priorities.goals[used]))
    size[size < 1e-100] = 1
    tangents = tangents * (1 / size[:, None])
    is_total = used == len(priorities.goals) - 1
    wanted = (priorities.goals[used] * (1 - _INSIDE * ~is_total) - measures) / size
    wanted[np.abs(wanted) < 1e-14] = 0
    identity = sparse.eye_array(len(used))
    matrix = sparse.hstack([tangents, -tangents, identity, -identity])
    prices = priorities.prices[:, used] * size
    prices = np.where(prices > 0, np.maximum(prices / prices.max(axis=1, keepdims=True), 1e-9), 0)
    objectives = np.hstack([np.zeros((len(prices), 2 * len(n))), prices * is_total, prices])
    shortest = np.concatenate([np.ones(2 * len(n)), np.zeros(2 * len(used))])
    furthest = 2 + abs(tangents) @ ((up - down) / n)
    most = np.concatenate([up / n, -down / n, furthest, furthest])
    objectives = np.vstack([objectives, shortest])
    x = minimise_in_order(objectives, matrix, (wanted, wanted), (0, most), clock)
    return None if x is None else n * (x[: len(n)] - x[len(n) : 2 * len(n)])


def _rounded(task: Task, priorities: Priorities, n: Array) -> Array:
    """The best rounding of the plan by the same priorities, with a little room if none will do."""
    lower, upper = task.study.bounds(integer=True)
    reached = priorities.achievements(n)
    best = np.rint(n)
    for room in (0, 1, 3):
        low, high = np.clip([np.floor(n) - room, np.ceil(n) + room], lower, upper)
        near = replace(task, clock=task.clock.share(0.3))
        best, _ = exact_plan(near, priorities, (low, high), start=best)
        if not priorities.achievements(best)[reached == 0].any():
            break
    return best


def _gap(task: Task, priorities: Priorities, n: Array) -> float:
    """The shortfall from the exact optimum, at the first level where there is one."""
    achieved = priorities.achievements(n)
    if not achieved.any():
        return 0.0  # no deviation can be below 0
    exact, gap = exact_plan(task, priorities, task.study.bounds(task.integer), start=n)
    shortfalls = (achieved - priorities.achievements(exact)) / np.maximum(achieved, 1)
    return float(gap + next((short for short in shortfalls if short > 1e-9), 0))
