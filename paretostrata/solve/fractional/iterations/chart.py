"""A program's derivatives in the variables and scales that the interior method works in."""

from dataclasses import dataclass
from typing import Literal

import numpy as np

from paretostrata.model.arrays import Array
from paretostrata.solve.program import Program

# "log" works in log n, where any cost is convex but linear rows may only be upper limits.
# "plain" works in n, and finds a local optimum if the cost is concave somewhere.
# "secant" works in n with n^α replaced by its chord over the box: a convex relaxation.
Chart = Literal["log", "plain", "secant"]


@dataclass
class Local:
    """The scaled rows and their derivatives at one plan. Row 0 is the objective."""

    values: Array
    falls: Array  # the variance rows' Jacobian is their coefficients times this, over their size
    dense_jacobian: Array  # of the objective, the cost rows and the linear rows
    bend: Array  # the diagonal of the Lagrangian's Hessian
    pull: Array | None  # the Hessian is diag(bend) − pull·pullᵀ


class Scaled:
    """A program in one chart, over its unfixed strata, with rows of about unit size."""

    def __init__(self, program: Program, chart: Chart, near: Array | None) -> None:
        self.program, self.chart = program, chart
        self.open = np.flatnonzero(program.upper > program.lower * (1 + 1e-13))
        low, high = program.lower[self.open], program.upper[self.open]
        self.low: Array = np.log(low) if chart == "log" else low
        self.high: Array = np.log(high) if chart == "log" else high
        self.coefficients = program.coefficients[:, self.open]
        self.pooled = np.zeros(len(program.lower)) if program.pooled is None else program.pooled[0]
        self.middle = _middle(program) if near is None else near
        weighted, rows = program.evaluate(self.middle[None])
        gross = np.abs(program.aim[0] + program.offset)
        gross[program.linear_part] += np.abs(program.forms) @ self.middle
        usual = np.abs(rows[0] + program.offset)
        self.size = np.where(gross > 1e-9 * usual, gross, usual)
        self.size[usual == 0] = np.maximum(gross, 1)[usual == 0]
        self.worth = abs(weighted[0] - program.weights[0, -1] * program.study.cost.fixed)
        self.worth += program.unit[0] if program.unit[0] > 1e-290 or self.worth else 1
        if program.slides:
            self.worth += 1 / (program.slide / self.size).max()

    def plan(self, position: Array) -> Array:
        n = self.program.lower.copy()
        n[self.open] = np.exp(position) if self.chart == "log" else position
        return np.clip(n, self.program.lower, self.program.upper)

    def _travel_shape(self, n: Array) -> tuple[Array, Array, Array]:
        """n^α or its chord, with two derivatives."""
        power, lower, upper = (
            self.program.study.travel_power,
            self.program.lower,
            self.program.upper,
        )
        if self.chart != "secant":
            shape = n**power
            return shape, power * shape / n, power * (power - 1) * shape / (n * n)
        span = np.maximum(np.log(upper / lower), 1e-300)
        slope = lower ** (power - 1) * np.expm1(power * span) / np.expm1(span)
        return lower**power + slope * (n - lower), slope, np.zeros(len(n))

    def _cost(self, n: Array) -> tuple[float, Array, Array, Array | None]:
        """The cost, its gradient, and its Hessian as a diagonal less an outer product."""
        cost = self.program.study.cost
        shape, slope, bend = self._travel_shape(n)
        value = cost.fixed + cost.unit @ n + cost.travel @ shape
        first, second = cost.unit + cost.travel * slope, cost.travel * bend
        if not cost.is_random:
            return float(value), first, second, None
        deviation = np.sqrt(cost.unit_var @ (n * n) + cost.travel_var @ (shape * shape))
        half = cost.unit_var * n + cost.travel_var * shape * slope
        scale = cost.z / deviation
        second += scale * (cost.unit_var + cost.travel_var * (slope * slope + shape * bend))
        pull = half * np.sqrt(scale) / deviation
        return float(value + cost.z * deviation), first + scale * half, second, pull

    def local(self, position: Array, multipliers: Array) -> Local:
        program, kept = self.program, self.open
        whole = self.plan(position)
        weighted, rows = program.evaluate(whole[None])
        cost, first, second, pull = self._cost(whole)
        rows[0, program.cost_part] = cost
        values = np.append(weighted / self.worth, (rows[0] - program.aim[0]) / self.size)

        n, first, second = whole[kept], first[kept], second[kept]
        stretch = n if self.chart == "log" else np.ones(len(n))
        falls = -stretch / (n * n)
        per_row = multipliers / self.size
        own_benefit, own_weight = (
            self.pooled[kept] / self.worth,
            program.weights[0, -1] / self.worth,
        )
        benefit = own_benefit + per_row[program.variance_part] @ self.coefficients
        weight = own_weight + per_row[program.cost_part].sum()
        forms = program.forms[:, kept]
        bend = 2 * benefit / n**3 + weight * second
        if program.curved is not None:
            power, curved = program.study.travel_power, program.curved[:, kept]
            forms = forms + power * curved * n ** (power - 1)
            bend += per_row[program.linear_part] @ curved * power * (power - 1) * n ** (power - 2)
        bend *= stretch * stretch
        if self.chart == "log":
            bend += benefit * falls + (weight * first + per_row[program.linear_part] @ forms) * n
        others = np.vstack([np.tile(first, (program.cost_rows, 1)), forms]) * stretch
        others /= self.size[program.variance_part.stop :, None]
        return Local(
            values,
            falls,
            np.vstack([own_benefit * falls + own_weight * first * stretch, others]),
            bend,
            None if pull is None else pull[kept] * stretch * np.sqrt(weight),
        )


def _middle(program: Program) -> Array:
    """The same share of the way up every stratum's log scale: half, or what gives the total."""
    shares = np.array([0.5]) if program.total is None else np.linspace(0.02, 0.98, 49)
    plans: Array = program.lower * (program.upper / program.lower) ** shares[:, None]
    return np.asarray(plans[np.abs(program.study.units(plans) - (program.total or 0)).argmin()])
