"""The linear programmes behind a goal programme: its optimum, its efficiency, its conflicts."""

from fractions import Fraction

import numpy as np
from scipy import sparse

from paretostrata.errors import InfeasibleError
from paretostrata.goals.highs import UnboundedError, beyond_precision
from paretostrata.goals.lexicographic import minimise_in_order
from paretostrata.goals.programme import Goal, Point, Programme
from paretostrata.model.arrays import Array, Mask
from paretostrata.model.text import figure

# Both are relative to a row's size.
FEASIBLE = 1e-9  # a smaller breach of a constraint is rounding
_GAIN = 1e-7  # a smaller improvement of a goal is none


def optimum(model: Programme) -> tuple[Point, bool]:
    """The best point, and whether its duals prove it. A tie goes to the one nearest the targets."""
    goals, width = model.goals, len(model.variables)
    identity = sparse.eye_array(len(goals))
    matrix = sparse.block_array(
        [[model.matrix(goals), identity, -identity], [model.matrix(model.constraints), None, None]]
    )
    targets = np.array([goal.target for goal in goals], dtype=float)
    weights = np.array([*(g.under for g in goals), *(g.over for g in goals)], dtype=float)
    levels = [weights * np.tile([g.priority == p for g in goals], 2) for p in model.priorities]
    nearness = (weights == 0) / np.tile([_unit(goal) for goal in goals], 2)
    objectives = np.pad([*levels, nearness], ((0, 0), (width, 0)))
    lower, upper = model.limits()
    try:
        vertex = minimise_in_order(
            objectives, matrix, (np.r_[targets, lower], np.r_[targets, upper])
        )
    except InfeasibleError:
        raise InfeasibleError(_conflict(model)) from None
    except UnboundedError:  # penalties are never negative, so only rounding can cause this
        raise beyond_precision() from None
    x = _point(model, vertex.x)
    if not _is_feasible(model, x):
        raise beyond_precision()
    return x, vertex.proven


def improvement(model: Programme, x: Point) -> tuple[Point | None, bool, bool]:
    """A point that dominates x or None, whether gains are unlimited, and whether that is proven.

    Maximise Σ gain over steps from x that keep the constraints and worsen no goal. Written in
    steps, the programme has 0 as an exactly feasible point, whatever rounding x carries.
    """
    goals = [goal for goal in model.goals if goal.under or goal.over]
    misses = [goal.target - goal.value(x) for goal in goals]
    rising = [
        not g.over or (g.under > 0 and miss > 0) for g, miss in zip(goals, misses, strict=True)
    ]
    signs = np.where(rising, 1.0, -1.0)
    room = [
        float(abs(miss)) if goal.under and goal.over else np.inf
        for goal, miss in zip(goals, misses, strict=True)
    ]
    spare = [
        row.target - row.value(x) if row.breach(x) < -1e-13 * row.size(x) else Fraction(0)
        for row in model.constraints
    ]
    lower, upper = model.limits(spare)
    units = np.array([max(goal.size(x), _unit(goal)) for goal in goals])
    room = np.where(room > 1e-13 * units, room, 0).tolist()
    gains = sparse.diags_array(signs) @ model.matrix(goals)
    matrix = sparse.vstack([gains, model.matrix(model.constraints)])
    origin = np.array(list(x.values()), dtype=float)
    objective, floor = gains.T @ (-1 / units), np.r_[0 * units, lower]
    steps, unlimited = (-origin, np.inf), False
    try:
        step = minimise_in_order(objective, matrix, (floor, np.r_[room, upper]), steps)
    except UnboundedError:
        ceiling, unlimited = np.r_[np.minimum(room, units), upper], True
        step = minimise_in_order(objective, matrix, (floor, ceiling), steps)
    moved = origin + step.x
    better = _point(model, np.where(moved > 1e-13 * origin, moved, 0))
    changes = [
        sign
        * float(goal.value(better) - goal.value(x))
        / (max(goal.size(x), goal.size(better)) or 1)
        for goal, sign in zip(goals, signs, strict=True)
    ]
    if max(changes) <= _GAIN:
        return None, False, step.proven and not unlimited
    if min(changes) < -FEASIBLE or not _is_feasible(model, better):
        return None, False, False
    return better, unlimited, step.proven


def _conflict(model: Programme) -> str:
    """Which constraints clash, and the least relative change of their limits that ends it."""
    rows, width = model.constraints, len(model.variables)
    if not rows:
        raise beyond_precision()
    identity = sparse.eye_array(len(rows))
    matrix = sparse.hstack([model.matrix(rows), identity, -identity])
    relative = np.array([1 / float(abs(row.target) or _largest(row.terms)) for row in rows])
    late_first = relative * np.arange(len(rows), 0, -1)
    objectives = np.pad(np.tile([relative, late_first], 2), ((0, 0), (width, 0)))
    try:
        vertex = minimise_in_order(objectives, matrix, model.limits())
    except (InfeasibleError, UnboundedError):
        raise beyond_precision() from None
    x = _point(model, vertex.x)
    moves = [
        f"{row.sense} = {figure(float(row.value(x)), 12)} in {row.name} "
        f"(now {figure(float(row.target), 12)})"
        for row in rows
        if row.breach(x) > 1e-12 * row.size(x)
    ]
    if not moves:
        raise beyond_precision()
    names = list(dict.fromkeys(rows[i].name for i in _irreducible(model, vertex.binding)))
    return (
        f"No non-negative values satisfy {_listed(names or ['the constraints'])}. "
        f"The nearest that is possible is {_listed(moves)}."
    )


def _irreducible(model: Programme, clashing: Mask) -> list[int]:
    """The clashing constraints, less each one without which the others still clash."""
    kept: list[int] = np.flatnonzero(clashing).tolist()
    matrix, (lower, upper) = model.matrix(model.constraints), model.limits()
    for index in kept.copy() if 1 < len(kept) <= 50 else ():
        if rest := [i for i in kept if i != index]:
            try:
                minimise_in_order(
                    np.zeros(matrix.shape[1]), matrix[rest], (lower[rest], upper[rest])
                )
            except InfeasibleError:
                kept = rest
    return kept


def _listed(items: list[str]) -> str:
    items = items if len(items) <= 8 else [*items[:7], f"{len(items) - 7:,} more"]
    return " and ".join(filter(None, [", ".join(items[:-1]), items[-1]]))


def _largest(terms: Point) -> Fraction:
    return max(map(abs, terms.values())) or Fraction(1)


def _unit(goal: Goal) -> float:
    return float(abs(goal.target) or _largest(goal.terms))


def _is_feasible(model: Programme, x: Point) -> bool:
    return all(row.breach(x) <= FEASIBLE * row.size(x) for row in model.constraints)


def _point(model: Programme, values: Array) -> Point:
    """The variables as decimals, with 2.5 for 2.4999999999999996."""
    point = {}
    for name, value in zip(model.variables, values.tolist(), strict=False):
        short = f"{value:.10g}"
        point[name] = Fraction(short if abs(float(short) - value) <= 1e-14 * value else repr(value))
    return point
