"""A batch of weighted solves under a linear cost and at most a budget, in closed form.

Each plan is clip(s·√(benefit / price)), where s falls as money gets dearer. Its cost is piecewise
linear in s, so Newton's method lands exactly on the budget in a few steps.
"""

import numpy as np

from paretostrata.model.arrays import Array
from paretostrata.solve.fractional.duality import Solution
from paretostrata.solve.program import Program

_STEPS = 12
_BLOCK = 50_000  # entries that stay in the cache from one pass to the next


def applies(program: Program) -> bool:
    if not program.study.cost.is_linear or len(program.slide) != program.cost_rows:
        return False
    if (
        program.study.takes
        or program.cost_rows > 1
        or not program.is_limit.all()
        or program.least.any()
    ):
        return False
    return len(program) > 1 and bool(program.cost_rows or program.weights[:, -1].all())


def solve_weighted(program: Program) -> Solution:
    """A plan that is not the Lagrangian's exact minimiser gets an infinite gap."""
    study, found = program.study, Solution.empty(program)
    estimates, (lower, upper) = study.estimates, program.box
    price = study.cost.unit + study.cost.travel
    per_price = estimates.coefficients * (1 / np.maximum(price, 1e-100))
    own = program.weights[:, -1]
    weights = program.weights[:, :-1] / np.where(own > 0, own, 1)[:, None]
    spendable = (
        program.aim[:, 0] if program.cost_rows else np.full(len(own), np.inf)
    ) - study.cost.fixed
    size, scale = max(1, _BLOCK // len(price)), np.ones(len(own))
    spent, variances = np.empty(len(own)), np.empty((len(own), len(estimates)))
    for start in range(0, len(own), size):
        part = slice(start, start + size)
        shape, n = weights[part] @ per_price, found.n[part]
        np.sqrt(shape, out=shape)
        np.minimum(np.maximum(shape, lower, out=n), upper, out=n)
        tight = np.flatnonzero((n @ price > spendable[part]) | (own[part] == 0))
        if len(tight):
            scale[start + tight], n[tight] = _spend(
                program, shape[tight], price, spendable[start + tight]
            )
        spent[part] = n @ price
        np.divide(1, n, out=shape)
        shape -= estimates.census
        variances[part] = shape @ estimates.coefficients.T + estimates.floor

    # n minimises the Lagrangian at this price of money, so the bound is its value at n.
    cost = (spent + study.cost.fixed)[:, None]
    weighted = np.vecdot(program.weights[:, :-1], variances) + own * cost[:, 0]
    found.objective[:], feasible = program.judge(weighted, cost[:, : program.cost_rows])
    multiplier = np.where(own > 0, own, 1) / (scale * scale) - own
    found.multipliers[:] = multiplier[:, None]
    slack = cost - program.level - 2e-15 * program.level
    found.bound[:] = found.objective + np.vecdot(found.multipliers, slack)
    feasible &= (multiplier >= 0) & np.isfinite(found.bound)
    gap = np.maximum(found.objective - found.bound, 0) / np.maximum(
        np.abs(found.objective), (study.fixed - study.cost.fixed) * 1e-4 * own + 1e-300
    )
    found.gap[:] = np.where(feasible, gap, np.inf)
    return found


def _spend(program: Program, shape: Array, price: Array, amount: Array) -> tuple[Array, Array]:
    """The scale at which each plan costs the amount, and the plans."""
    scale = amount / (shape @ price)
    for _ in range(_STEPS):
        used = scale
        free = shape * used[:, None]
        n = np.minimum(np.maximum(free, program.lower), program.upper)
        short = amount - n @ price
        if not (np.abs(short) > 1e-13 * amount).any():
            break
        step = short / ((free * (n == free)) @ price + 1e-300)
        scale = used * np.clip(1 + step, 0.1, 30)
    return used, n
