"""A primal-dual interior method for one program, on its diagonal-plus-low-rank structure.

It is slower than the dual Newton ascent, but indifferent strata, dependent rows and thousands
of sparse domain rows do not trouble it. Each step costs one solve in the rows.
"""

from collections.abc import Callable
from dataclasses import replace

import numpy as np

from paretostrata.model.arrays import Array
from paretostrata.solve.fractional.iterations.chart import Chart, Scaled
from paretostrata.solve.fractional.iterations.jacobian import Jacobian, factor
from paretostrata.solve.program import Program

_ITERATIONS = 200
_CAP = 1e9  # on scaled multipliers, so that an infeasible program ends with a very high bound


def descend(program: Program, chart: Chart, near: Array | None = None) -> tuple[Array, Array]:
    """The plan and multipliers that the method reaches. It is for `certify` to judge them."""
    scaled = Scaled(program, chart, near)
    state = _State(scaled, scaled.middle)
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

    def __init__(self, scaled: Scaled, near: Array) -> None:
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
        self.jacobian = Jacobian(
            1 / self.scaled.size[self.scaled.program.variance_part],
            self.scaled.coefficients,
            local.falls,
            local.dense_jacobian[1:],
        )
        up, down, short, over = self._parts(self.force)
        self.dual = local.dense_jacobian[0] + self.jacobian.under(self.multipliers) - up + down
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
        far = float(np.maximum(-relative, relative / 2).max(initial=1e-300))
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
        change: Array = np.append(room / self.room, force / self.force)
        return -1 / float(change.min(initial=-1 / most))

    def _newton(self) -> Callable[[Array], tuple[Array, Array, float, Array, Array]]:
        """The Newton direction, as a function of the wanted change in the pairs' products."""
        up, down, short, over = self._parts(self.force / self.room)
        inverse = 1 / (np.maximum(self.local.bend, 0) + up + down)
        jacobian, extra, rows = self.jacobian, short + over, len(short)
        if self.local.pull is not None:
            # The outer product enters as one more row, with a negative diagonal.
            pull = self.local.pull
            jacobian = replace(jacobian, below=np.vstack([jacobian.below, pull]))
            extra = np.append(extra, -max(1.0, (1 + 1e-12) * float((pull * inverse) @ pull)))
        solve = factor(jacobian, inverse, extra)
        slide = np.append(self.slide, np.zeros(len(extra) - rows))
        along = solve(slide) if slide.any() else None

        def direction(wanted: Array) -> tuple[Array, Array, float, Array, Array]:
            pushes = wanted / self.room
            up, down, short, over = self._parts(pushes)
            gradient = self.dual - up + down
            residual = np.zeros(len(extra))
            residual[:rows] = self.primal + short - over
            position, change, t = -inverse * gradient, np.zeros(len(extra)), 0.0
            for _ in range(2):  # the second pass refines the first
                more = solve(residual + jacobian.times(position) - extra * change - slide * t)
                if along is not None:
                    shift = float((slide @ (change + more) - self.unbalanced) / (slide @ along))
                    more, t = more - shift * along, t + shift
                position, change = position - inverse * jacobian.under(more), change + more
            change = change[:rows]
            room = np.concatenate([position, -position, change, -change])
            return position, change, t, room, pushes - self.force / self.room * room

        return direction
