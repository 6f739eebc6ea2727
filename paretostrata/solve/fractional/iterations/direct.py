"""Undamped Newton for the commonest single program: a linear cost against variance limits.

On a few thousand strata the batched ascent spends most of its time on safeguards and on NumPy's
overhead per call. This has neither. Where it does not converge at once, the ascent takes over.
"""

import numpy as np

from paretostrata.model.arrays import Array
from paretostrata.solve.program import Program

_ITERATIONS = 12
_RESIDUAL = 1e-13
_SAME_CURVATURE = 1e-5  # this near the answer, the last Hessian serves as well as a new one


def applies(program: Program) -> bool:
    """Least cost under variance limits, or sliding variance limits under one cost limit."""
    if (
        len(program) > 1
        or not program.study.cost.is_linear
        or len(program.forms)
        or program.study.takes
    ):
        return False
    if not (isinstance(program.coefficients, np.ndarray) and 0 < len(program.estimates) <= 150):
        return False
    if program.pooled is not None or not np.isinf(program.most).all():
        return False
    if program.slides:
        return program.cost_rows == 1 and not (program.slide[-1] or program.weights[0, -1])
    return program.cost_rows == 0 and bool(program.weights[0, -1])


def newton(program: Program, guess: Array | None) -> tuple[Array, Array] | None:
    """The plan and the multipliers, or None if plain steps do not reach them."""
    count, cost, (lower, upper) = len(program.estimates), program.study.cost, program.box
    price = np.maximum(cost.unit + cost.travel, 1e-100)
    gross = (program.aim[0] + program.offset)[:count]
    if gross.min() <= 0:
        return None
    # Every limit is scaled to 1, and the cost's own multiplier is held at 1.
    rows, slide = program.coefficients, program.slide[:count] / gross
    if guess is None:
        stride = 1 + len(price) // 300  # a sample of the strata is enough for a start
        alone = stride * (np.sqrt(rows[:, ::stride]) @ np.sqrt(price[::stride]))
        weights = alone * alone / (gross * count)
    else:
        weights = guess[0, :count] * gross / (guess[0, -1] if program.slides else 1)
    spending = program.aim[0, -1] - cost.fixed
    for iteration in range(-2 * (guess is None), _ITERATIONS):
        benefit = (weights / gross) @ rows
        free = np.sqrt(benefit / price)
        n = np.minimum(np.maximum(free, lower), upper)
        x = 1 / n
        excess = rows @ x / gross - 1
        unspent = 0.0
        if program.slides:  # t is the dual's value, which makes this Newton's method in t too
            unspent = spending - price @ n
            excess -= slide * ((weights @ excess - unspent) / (weights @ slide))
        if iteration < 0:
            weights = (
                weights * np.minimum(np.maximum(1 + excess, 0.1), 10) ** 2
            )  # Chromy's rescaling
            continue
        active = (np.maximum(weights, excess) > 0).nonzero()[0]
        error = np.abs(excess[active]).max(initial=0)
        if error < _RESIDUAL and abs(unspent) <= _RESIDUAL * abs(spending):
            found = weights / gross
            if program.slides:
                return n[None], np.append(found, 1)[None] / (weights @ slide)
            return n[None], found[None] * program.weights[0, -1]
        if error > _SAME_CURVATURE or not iteration:
            moving = rows * np.sqrt((n == free) * x / (2 * benefit + 1e-300))
            curvature = moving @ moving.T / gross / gross[:, None]
        wanted = excess + curvature @ weights
        weights = np.zeros(count)
        while len(active):  # rows whose multipliers would turn negative are slack
            try:
                system = curvature if len(active) == count else curvature[active][:, active]
                found = np.linalg.solve(system, wanted[active])
            except np.linalg.LinAlgError:
                return None
            if found.min() >= 0:
                weights[active] = found
                break
            active = active[found > 0]
    return None
