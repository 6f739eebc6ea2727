"""Which whole values each stratum can still take.

A plan's objective is at least `bound` plus the sum of its strata's excesses over their own
Lagrangian minima. So a value whose excess alone is above some threshold can be in no plan that
comes within that threshold of the bound.
"""

from collections.abc import Callable

import numpy as np

from paretostrata.model.arrays import ROUNDING, Array, Box, Mask
from paretostrata.solve.fractional.duality import Minorant, admissible
from paretostrata.solve.program import Program
from paretostrata.solve.whole.rounding import whole_minimiser


class Windows:
    """The windows that one set of multipliers gives a single program."""

    def __init__(self, program: Program, multipliers: Array, near: Array) -> None:
        self.program = program
        self.multipliers = admissible(program, multipliers)
        self.minorant = minorant = Minorant.at(program, self.multipliers, near, ROUNDING)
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

    def excess(self, n: Array) -> Array:
        """For one plan or several, how far each stratum's term is above its least."""
        return np.asarray((self.minorant.terms(np.atleast_2d(n)) - self._least).reshape(n.shape))

    def within(self, threshold: float) -> Box:
        """The least box that holds every value whose excess is at most `threshold`."""
        lower, upper = self.program.box

        def allowed(n: Array) -> Mask:
            return np.asarray(np.less_equal(self.excess(n), threshold + self._rounding))

        seed = np.where(allowed(self._valley), self._valley, upper)
        return furthest(allowed, seed, lower), furthest(allowed, seed, upper)

    def sized(self, values: int, most: float) -> float:
        """A threshold, at most `most`, that opens about `values` values."""
        low, high = most * 1e-9, most
        for _ in range(12):
            middle = np.sqrt(low * high)
            lower, upper = self.within(middle)
            low, high = (middle, high) if (upper - lower).sum() <= values else (low, middle)
        return float(low)


def furthest(allowed: Callable[[Array], Mask], start: Array, end: Array) -> Array:
    """In each stratum, the allowed whole value that is furthest from `start` towards `end`."""
    good, bad = np.where(allowed(end), end, start), end
    reach = 1.0  # most windows are narrow, so gallop outwards before halving
    while (open_ := np.abs(bad - good) > 1).any():
        trial = good + open_ * np.clip(np.trunc((bad - good) / 2), -reach, reach)
        fits = allowed(trial)
        good, bad = np.where(fits, trial, good), np.where(fits | ~open_, bad, trial)
        reach *= 4
    return good
