"""Narrowing a box of whole values by plain arithmetic."""

from dataclasses import dataclass

import numpy as np

from paretostrata.model.arrays import ROUNDING, Array, Box, Mask, Matrix
from paretostrata.solve.extremes import extremes, least_sizes, with_total
from paretostrata.solve.program import Program
from paretostrata.solve.whole.window import furthest

_ALLOWANCE = 1.1 * ROUNDING  # a little more than plain evaluation allows
_PASSES = 8


@dataclass(frozen=True)
class Reach:
    """A single program's rows over a box, and the most that each can be in a plan below a cutoff.

    `spare` is how far the cutoff is above the least objective that the box's corners allow.
    """

    least: Array
    most: Array
    ceiling: Array
    spare: float

    @staticmethod
    def of(program: Program, box: Box, cutoff: float) -> "Reach":
        weighted, (least,), (most,) = extremes(program, box[0][None], box[1][None])
        level, price, slide = program.level[0], program.most[0], program.slide
        best = np.where(program.least[0] < 0, np.clip(level, least, most), least)
        spare = cutoff - float(program.judge(weighted, best[None])[0][0])
        room = np.zeros(len(level))
        goal, sliding = np.isfinite(price), slide > 0
        room[goal] = np.inf
        priced = goal & (price > 0) & (program.least[0] == 0)
        room[priced] = np.maximum(least - level, 0)[priced] + spare / price[priced]
        if sliding.any():
            t = ((least - level)[sliding] / slide[sliding]).max()
            room[sliding] = slide[sliding] * (t + spare)
        return Reach(least, most, level + room + _ALLOWANCE * np.abs(level), spare)


def narrowed(program: Program, box: Box, cutoff: float = np.inf) -> Box | None:
    """The box, less values that no feasible plan below `cutoff` has. None if there is none."""
    for _ in range(_PASSES):
        lower, upper = with_total(program, box)
        if program.study.takes is not None and (lower <= upper).all():
            lower, upper = program.study.takes.tightened((lower, upper), whole=True)
        if (lower > upper).any():
            return None
        reach = Reach.of(program, (lower, upper), cutoff)
        room = reach.ceiling - reach.least
        short = np.isinf(program.least[0]) & (reach.most < program.level[0] * (1 - _ALLOWANCE))
        if reach.spare < 0 or (room < 0).any() or short.any():
            return None
        top = upper
        money = room[program.cost_part].min(initial=np.inf)
        if weight := program.weights[0, -1]:
            money = min(money, reach.spare / weight)
        if np.isfinite(money):
            upper = _lowered(program, lower, money, upper)
        lower = _raised(program.coefficients, room[program.variance_part], (lower, top))
        if program.pooled is not None:
            lower = _raised(program.pooled, np.array([reach.spare]), (lower, top))
        if (lower > upper).any():
            return None
        if np.array_equal(lower, box[0]) and np.array_equal(upper, box[1]):
            break
        box = lower, upper
    return box


def _raised(coefficients: Matrix, room: Array, box: Box) -> Array:
    least = least_sizes(coefficients, room, box[1])
    return np.asarray(np.maximum(box[0], np.ceil(least * (1 - 1e-12))))


def _lowered(program: Program, lower: Array, money: float, upper: Array) -> Array:
    cost = program.study.cost
    unit, travel = cost.tangent_prices(lower)

    def allowed(n: Array) -> Mask:
        spent = unit * (n - lower) + travel * (n**cost.power - lower**cost.power)
        return np.asarray(spent <= money * (1 + 1e-12))

    return furthest(allowed, lower, upper)
