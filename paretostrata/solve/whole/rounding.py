"""Quick whole plans from fractional ones, each with a bound that holds for whole plans."""

import numpy as np

from paretostrata.model.arrays import ROUNDING, Array, Box, Index, dense
from paretostrata.solve.fractional.duality import Minorant, Solution
from paretostrata.solve.program import Program


def whole_minimiser(minorant: Minorant, box: Box, near: Array) -> Array:
    """The whole n that minimises each stratum's term."""
    fractional = minorant.minimiser(box, near)
    candidates = [np.floor(fractional), np.ceil(fractional)]
    if minorant.power < 1 and minorant.price.min() < 0:
        # Such a term has a second local minimum, at the upper bound.
        candidates.append(np.broadcast_to(box[1], fractional.shape))
    values = np.array([minorant.terms(candidate) for candidate in candidates])
    return np.asarray(
        np.take_along_axis(np.array(candidates), values.argmin(axis=0)[None], axis=0)[0]
    )


def round_batch(program: Program, fractional: Solution) -> Solution:
    """Round each plan of a batch whose box is whole. One that breaks a limit has infinite gap."""
    minorant = Minorant.at(program, fractional.multipliers, fractional.n, ROUNDING)
    floor = np.clip(np.floor(fractional.n + 1e-9), *program.box)
    ceiling = np.minimum(floor + 1, program.upper)
    gain = minorant.benefit * (1 / floor - 1 / ceiling)
    outlay = minorant.terms(ceiling) - minorant.terms(floor) + gain
    merit = gain - outlay if program.total is not None else gain / np.maximum(outlay, 1e-100)
    # Second and third choices, for when the limits leave no room for the first.
    orders = [-merit, floor - fractional.n, program.study.cost.gradient(floor + 0.5)]
    n = np.array(
        [
            _best_rounding(program.take(slice(i, i + 1)), floor[i], [key[i] for key in orders])
            for i in range(len(program))
        ]
    )
    objective, feasible = program.judge(*program.evaluate(n))
    least = minorant.terms(whole_minimiser(minorant, program.box, fractional.n)).sum(axis=1)
    bound = minorant.constant + least
    gap = np.where(feasible, program.gap(objective, bound), np.inf)
    return Solution(n, fractional.multipliers, objective, bound, gap)


def _best_rounding(program: Program, floor: Array, keys: list[Array]) -> Array:
    """The best plan that rounds up the first few strata of some order, and the rest down."""
    movable = np.flatnonzero(floor < program.upper)
    best, best_value = floor, np.inf
    for key in keys:
        order = movable[np.argsort(key[movable], kind="stable")]
        values = _values_along(program, floor, order)
        count = int(values.argmin())
        if values[count] < best_value:
            best, best_value = floor.copy(), values[count]
            best[order[:count]] += 1
        if np.isfinite(best_value):
            break
    return best


def _values_along(program: Program, floor: Array, order: Index) -> Array:
    """The objective after each further stratum is rounded up; infinite where a limit breaks."""
    cost, n = program.study.cost, floor[order]
    fall = 1 / (n + 1) - 1 / n
    shape, raised = n**cost.power, (n + 1) ** cost.power
    spent = _running(cost.unit[order] + cost.travel[order] * (raised - shape))
    if cost.is_random:
        growth = cost.unit_var[order] * (2 * n + 1) + cost.travel_var[order] * (
            raised**2 - shape**2
        )
        deviation = cost.deviation(floor)
        spent += cost.z * (np.sqrt(deviation**2 + _running(growth)) - deviation)
    weighted, start = program.evaluate(floor[None])
    weighted = weighted + program.weights[0, -1] * spent
    if program.pooled is not None:
        weighted += _running(program.pooled[0, order] * fall)
    values = np.empty(len(order) + 1)
    rows = start
    block = max(1, 500_000 // max(1, len(program.slide)))  # keeps thousands of rows within memory
    for first in range(0, len(order) + 1, block):
        part = order[first : first + block]
        changes = np.zeros((len(part), len(program.slide)))
        columns = dense(program.coefficients[:, part])
        changes[:, program.variance_part] = (columns * fall[first : first + block]).T
        changes[:, program.linear_part] = program.forms[:, part].T
        rows = rows[-1] + _running(changes)
        span = slice(first, first + len(rows))
        rows[:, program.cost_part] = start[0, program.cost_part] + spent[span, None]
        objective, feasible = program.judge(weighted[span], rows)
        values[span] = np.where(feasible, objective, np.inf)
    return values


def _running(changes: Array) -> Array:
    return np.concatenate([np.zeros((1, *changes.shape[1:])), np.cumsum(changes, axis=0)])
