"""A primal-dual interior method for one program, on its diagonal-plus-low-rank structure.

It is slower than the dual Newton ascent, but indifferent strata, dependent rows and thousands
of sparse domain rows do not trouble it. Each step costs one solve in the rows.
"""

from collections.abc import Callable
from dataclasses import dataclass
from typing import Literal

import numpy as np

from paretostrata.model.arrays import Array, Matrix
from paretostrata.solve.program import Program

# "log" works in log n, where any cost is convex but linear rows may only be upper limits.
# "plain" works in n, and finds a local optimum if the cost is concave somewhere.
# "secant" works in n with n^α replaced by its chord over the box: a convex relaxation.
Chart = Literal["log", "plain", "secant"]

_ITERATIONS = 200
_CAP = 1e9  # on scaled multipliers, so that an infeasible program ends with a very high bound


@dataclass
class _Local:
    """The scaled rows and their derivatives at one plan. Row 0 is the objective."""

    values: Array
    sparse_jacobian: Matrix  # of the variance rows
    dense_jacobian: Array  # of the objective, the cost rows and the linear rows
    bend: Array  # the diagonal of the Lagrangian's Hessian
    pull: Array | None  # the Hessian is diag(bend) − pull·pullᵀ


class _Scaled:
    """A program in one chart, over its unfixed strata, with rows of about unit size."""

    def __init__(self, program: Program, chart: Chart) -> None:
        self.program, self.chart = program, chart
        self.open = np.flatnonzero(program.upper > program.lower * (1 + 1e-13))
        low, high = program.lower[self.open], program.upper[self.open]
        self.low, self.high = (np.log(low), np.log(high)) if chart == "log" else (low, high)
        self.coefficients = program.coefficients[:, self.open]
        self.pooled = np.zeros(len(program.lower)) if program.pooled is None else program.pooled[0]
        self.middle = np.sqrt(program.lower * program.upper)
        weighted, rows = program.evaluate(self.middle[None])
        gross = np.abs(program.aim[0] + program.offset)
        gross[program.linear_part] += np.abs(program.forms) @ self.middle
        usual = np.abs(rows[0] + program.offset)
        self.size = np.where(gross > 1e-9 * usual, gross, usual)
        self.size[usual == 0] = np.maximum(gross, 1)[usual == 0]
        self.worth = abs(weighted[0] - program.weights[0, -1] * program.study.fixed)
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

    def local(self, position: Array, multipliers: Array) -> _Local:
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
        bend = (2 * benefit / n**3 + weight * second) * stretch * stretch
        if self.chart == "log":
            bend += benefit * falls + (weight * first + per_row[program.linear_part] @ forms) * n
        others = np.vstack([np.tile(first, (program.cost_rows, 1)), forms]) * stretch
        others /= self.size[program.variance_part.stop :, None]
        return _Local(
            values,
            self.coefficients * falls * (1 / self.size[program.variance_part, None]),
            np.vstack([own_benefit * falls + own_weight * first * stretch, others]),
            bend,
            None if pull is None else pull[kept] * stretch * np.sqrt(weight),
        )


def _stack(top: Matrix, bottom: Array) -> Matrix:
    if isinstance(top, np.ndarray):
        return np.vstack([top, bottom])
    from scipy.sparse import csr_array, vstack

    return vstack([top, csr_array(bottom)], format="csr")


def _factor(jacobian: Matrix, inverse: Array, extra: Array) -> Callable[[Array], Array]:
    """A solver for J·diag(inverse)·Jᵀ + diag(extra)."""
    matrix = (jacobian * inverse) @ jacobian.T
    scale = 1 / np.sqrt(matrix.diagonal() + np.abs(extra) + 1e-200)
    ridge = extra * scale * scale + 1e-15
    matrix = matrix * scale * scale[:, None]
    if isinstance(matrix, np.ndarray):
        matrix[np.diag_indices(len(scale))] += ridge
        return lambda wanted: scale * np.linalg.solve(matrix, scale * wanted)
    from scipy.sparse import diags_array
    from scipy.sparse.linalg import splu

    matrix = (matrix + diags_array(ridge)).tocsc()
    factors = splu(matrix, permc_spec="MMD_AT_PLUS_A", diag_pivot_thresh=0.0)
    return lambda wanted: scale * factors.solve(scale * wanted)


def descend(program: Program, chart: Chart, near: Array | None = None) -> tuple[Array, Array]:
    """The plan and multipliers that the method reaches. It is for `certify` to judge them."""
    scaled = _Scaled(program, chart)
    state = _State(scaled, scaled.middle if near is None else near)
    best, best_error, stalled = (state.position, state.multipliers), np.inf, 0
    with np.errstate(all="ignore"):
        for _ in range(_ITERATIONS):
            error = state.linearise()
            stalled = 0 if error < 0.9 * best_error else stalled + 1
            if error < best_error or best_error > 1e-3:
                best, best_error = (state.position, state.multipliers), min(error, best_error)
            if error < 2e-14 or stalled > (3 if best_error < 1e-11 else 40):
                break
            try:
                if not state.advance():
                    break
            except (np.linalg.LinAlgError, RuntimeError):  # singular: keep the best so far
                break
    return scaled.plan(best[0])[None], (best[1] * scaled.worth / scaled.size)[None]


class _State:
    """The iterate. Every inequality is a pair (room, force) whose product is driven to 0.

    The pairs are: above the lower bounds, below the upper bounds, multipliers above their least
    (the force is the row's shortfall), and multipliers below their most (its excess).
    """

    def __init__(self, scaled: _Scaled, near: Array) -> None:
        self.scaled, program = scaled, scaled.program
        width = scaled.high - scaled.low
        wanted = np.log(near[scaled.open]) if scaled.chart == "log" else near[scaled.open]
        inset = 0.1 * (width if scaled.chart == "log" else np.minimum(width, wanted))
        self.position = np.clip(wanted, scaled.low + inset, scaled.high - inset)
        ratio = scaled.size / scaled.worth
        least = np.maximum(program.least[0] * ratio, -_CAP)
        most = np.minimum(program.most[0] * ratio, _CAP)
        if scaled.chart == "log":
            least = np.maximum(least, 0)
        most = np.maximum(most, least + 1e-30)
        self.slide = program.slide * scaled.worth / scaled.size
        usual = np.minimum(1 / max(len(ratio), 1), (most - least) / 2)
        self.multipliers = np.clip(0, least + usual, most - usual)
        self.t = 0.0
        self.ends = np.cumsum([len(width), len(width), len(ratio)])
        self.room = np.concatenate(
            [
                self.position - scaled.low,
                scaled.high - self.position,
                self.multipliers - least,
                most - self.multipliers,
            ]
        )
        self.emphasis = np.ones(len(self.room))
        self.emphasis[: self.ends[1]] = 1 / max(len(width), 1)
        self.emphasis[self.ends[1] :] = 1 / max(len(ratio), 1)
        self.force = self.emphasis / self.room

    def _parts(self, values: Array) -> tuple[Array, Array, Array, Array]:
        a, b, c = self.ends
        return values[:a], values[a:b], values[b:c], values[c:]

    def linearise(self) -> float:
        """Evaluate the optimality conditions, and return how far they are from holding."""
        local = self.local = self.scaled.local(self.position, self.multipliers)
        self.jacobian = _stack(local.sparse_jacobian, local.dense_jacobian[1:])
        up, down, short, over = self._parts(self.force)
        self.dual = local.dense_jacobian[0] + self.multipliers @ self.jacobian - up + down
        self.primal = local.values[1:] - self.slide * self.t + short - over
        self.unbalanced = 1 - self.slide @ self.multipliers if self.slide.any() else 0.0
        unit = self.scaled.program.unit[0] / self.scaled.worth
        worth = max(abs(local.values[0]) + abs(self.t), unit, 1e-12)
        reach = 1 if self.scaled.chart == "log" else self.position
        force = worth + np.abs(self.multipliers).sum()
        self.drift = max(
            np.abs(self.dual * reach).sum() / force,
            np.abs(self.primal).max(initial=0),
            abs(self.unbalanced),
        )
        self.slackness = self.room @ self.force / worth
        return float(max(self.drift, self.slackness))

    def advance(self) -> bool:
        """One predictor-corrector step. False if it could not be taken."""
        direction = self._newton()
        products = self.room * self.force
        *_, room, force = direction(-products)
        reach = self._reach(room, force)
        predicted = (self.room + reach * room) @ (self.force + reach * force) / products.sum()
        # Slackness must not outrun the residuals, or the iterate jams against its bounds.
        centring = max(predicted**3, min(0.9, 0.03 * self.drift / self.slackness), 1e-3)
        centre = centring * products.sum() * self.emphasis / self.emphasis.sum()
        position, multipliers, t, room, force = direction(
            centre - products - reach**2 * room * force
        )
        relative = position if self.scaled.chart == "log" else 2 * position / self.position
        # The rows are powers of n, so their tangents hold for modest changes only.
        limit = 1.5 / max(1.0, self.scaled.program.study.travel_power)
        far = max(-relative.min(initial=0), relative.max(initial=0) / 2, 1e-300)
        length = min(0.995 * self._reach(room, force, 2.0), 1.0, limit / far)
        if not (length > 0 and np.isfinite(force).all() and np.isfinite(room).all()):
            return False
        self.position = self.position + length * position
        self.multipliers = self.multipliers + length * multipliers
        self.t += length * t
        self.room = self.room + length * room
        self.force = self.force + length * force
        return True

    def _reach(self, room: Array, force: Array, most: float = 1.0) -> float:
        fall = max((-room / self.room).max(initial=0), (-force / self.force).max(initial=0))
        return float(1 / max(fall, 1 / most))

    def _newton(self) -> Callable[[Array], tuple[Array, Array, float, Array, Array]]:
        """The Newton direction, as a function of the wanted change in the pairs' products."""
        up, down, short, over = self._parts(self.force / self.room)
        inverse = 1 / (np.maximum(self.local.bend, 0) + up + down)
        jacobian, extra, rows = self.jacobian, short + over, len(short)
        if self.local.pull is not None:
            # The outer product enters as one more row, with a negative diagonal.
            pull = self.local.pull
            jacobian = _stack(jacobian, pull[None])
            extra = np.append(extra, -max(1.0, (1 + 1e-12) * (pull * inverse) @ pull))
        solve = _factor(jacobian, inverse, extra)
        slide = np.append(self.slide, np.zeros(len(extra) - rows))
        along = solve(slide) if slide.any() else None

        def direction(wanted: Array) -> tuple[Array, Array, float, Array, Array]:
            pushes = wanted / self.room
            up, down, short, over = self._parts(pushes)
            gradient = self.dual - up + down
            residual = np.zeros(len(extra))
            residual[:rows] = self.primal + short - over
            position, change, t = np.zeros(len(inverse)), np.zeros(len(extra)), 0.0
            for _ in range(2):  # the second pass refines the first
                left = -inverse * (gradient + change @ jacobian) if _ == 0 else position
                more = solve(residual + jacobian @ left - extra * change - slide * t)
                if along is not None:
                    shift = (slide @ (change + more) - self.unbalanced) / (slide @ along)
                    more, t = more - shift * along, t + shift
                position, change = left - inverse * (more @ jacobian), change + more
            change = change[:rows]
            room = np.concatenate([position, -position, change, -change])
            return position, change, t, room, pushes - self.force / self.room * room

        return direction
