"""Which whole values each stratum can still take.

A plan's objective is at least `bound` plus the sum of its strata's excesses over their own
Lagrangian minima. So a value whose excess alone is above some threshold can be in no plan that
comes within that threshold of the bound.
"""

from collections.abc import Callable

import numpy as np

from paretostrata.model.arrays import Array, Box, Mask
from paretostrata.solve.fractional.duality import Minorant, admissible
from paretostrata.solve.program import Program
from paretostrata.solve.whole.rounding import whole_minimiser


class Windows:
    """The windows that one set of multipliers gives a single program."""

    def __init__(self, program: Program, multipliers: Array, near: Array) -> None:
        self._program = program
        self._minorant = minorant = Minorant.at(program, admissible(program, multipliers), near)
        self._least = minorant.terms(whole_minimiser(minorant, program.box, near))
        self.bound = float(minorant.constant[0] + self._least.sum())
        gross = minorant.benefit / near + np.abs(minorant.price) * near + np.abs(self._least)
        self._rounding = 1e-13 * gross.sum()
        convex_to = program.upper
        if minorant.power < 1 and minorant.price.min() < 0:
            bend = minorant.power * (1 - minorant.power) * minorant.travel
            turn = (2 * minorant.benefit / (bend + 1e-100)) ** (1 / (minorant.power + 1))
            two_minima = (minorant.price < 0) & (bend > 0)
            convex_to = np.where(two_minima, np.clip(np.ceil(turn), *program.box), program.upper)[0]
        self._valley = whole_minimiser(minorant, (program.lower, convex_to), near)[0]

    def within(self, threshold: float) -> Box:
        """The least box that holds every value whose excess is at most `threshold`."""
        lower, upper = self._program.box

        def allowed(n: Array) -> Mask:
            excess = (self._minorant.terms(n[None]) - self._least)[0]
            return np.asarray(np.less_equal(excess, threshold + self._rounding))

        seed = np.where(allowed(self._valley), self._valley, upper)
        return _furthest(allowed, seed, lower), _furthest(allowed, seed, upper)

    def sized(self, values: int, most: float) -> float:
        """A threshold, at most `most`, that opens about `values` values."""
        low, high = most * 1e-9, most
        for _ in range(12):
            middle = np.sqrt(low * high)
            lower, upper = self.within(middle)
            low, high = (middle, high) if (upper - lower).sum() <= values else (low, middle)
        return float(low)


def _furthest(allowed: Callable[[Array], Mask], start: Array, end: Array) -> Array:
    """In each stratum, the allowed whole value that is furthest from `start` towards `end`."""
    good, bad = np.where(allowed(end), end, start), end
    reach = 1.0  # most windows are narrow, so gallop outwards before halving
    while (open_ := np.abs(bad - good) > 1).any():
        trial = good + open_ * np.clip(np.trunc((bad - good) / 2), -reach, reach)
        fits = allowed(trial)
        good, bad = np.where(fits, trial, good), np.where(fits | ~open_, bad, trial)
        reach *= 4
    return good


def affordable(program: Program, box: Box) -> Box:
    """The box, less the values that the total or a cost limit rules out. It may come back empty."""
    lower, upper = box
    if (total := program.total) is not None:
        lower, upper = (
            np.maximum(lower, total - (upper.sum() - upper)),
            np.minimum(upper, total - (lower.sum() - lower)),
        )
    limits = program.level[0, program.cost_part][program.is_limit[0, program.cost_part]]
    if not len(limits) or (lower > upper).any():
        return lower, upper
    cost = program.study.cost
    unit, travel = cost.tangent_prices(lower)
    spare = limits.min() * (1 + 1e-12) - cost(lower)

    def allowed(n: Array) -> Mask:
        return np.asarray(
            np.less_equal(unit * (n - lower) + travel * (n**cost.power - lower**cost.power), spare)
        )

    return lower, _furthest(allowed, lower, upper)
