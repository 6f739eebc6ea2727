"""Which whole values each stratum can still take.

A plan's objective is at least `bound` plus the sum of its strata's excesses over their own
Lagrangian minima. So a value whose excess alone is above some threshold can be in no plan that
comes within that threshold of the bound.
"""

from collections.abc import Callable

import numpy as np

from paretostrata.model.arrays import ROUNDING, Array, Box, Mask
from paretostrata.solve.fractional.duality import Minorant, admissible
from paretostrata.solve.fractional.separable import minimise_separable
from paretostrata.solve.program import Program
from paretostrata.solve.whole.lanes import Lanes, expanded
from paretostrata.solve.whole.rounding import whole_minimiser
from paretostrata.solve.whole.steps import Pairs, Steps


class Windows:
    """The windows that one set of multipliers gives a single program."""

    def __init__(self, program: Program, multipliers: Array, near: Array) -> None:
        self.program, takes = program, program.study.takes
        self.multipliers = admissible(program, multipliers)
        self.minorant = minorant = Minorant.at(program, self.multipliers, near, ROUNDING)
        self._least = minorant.terms(whole_minimiser(minorant, program.box, near))
        self.bound = float(minorant.constant[0] + self._least.sum())
        gross = (
            np.abs(minorant.benefit) / near + np.abs(minorant.price) * near + np.abs(self._least)
        )
        self._rounding = 1e-13 * gross.sum()
        self._valley = _valley(minorant, minorant.terms, program.box)
        self._lanes = None if takes is None else Lanes(minorant, takes, program.box)
        if (lanes := self._lanes) is not None:
            self.bound = self.bound if lanes.is_complete else np.inf
            own = self._least[0, lanes.takes.units] + self._least[0, lanes.takes.clusters]
            self._lane_least = own[lanes.pair]
            self._lane_valley = _valley(lanes, lanes.terms, lanes.box)

    def excess(self, n: Array) -> Array:
        """For one plan or several, how far each size's term is above that of the best."""
        return np.asarray((self.minorant.terms(np.atleast_2d(n)) - self._least).reshape(n.shape))

    def within(self, threshold: float) -> Box:
        """The least box that holds every value whose excess is at most `threshold`."""
        limit = threshold + self._rounding
        lower, upper = _around(lambda n: self.excess(n) <= limit, self._valley, self.program.box)
        if (lanes := self._lanes) is not None and lanes.is_complete:
            low, high = self._in_lanes(lanes, threshold, self.program.box)
            kept, takes = low <= high, lanes.takes
            for column, times in ((takes.clusters, 1), (takes.units, lanes.take[kept])):
                lower[column], upper[column] = np.inf, 0
                np.minimum.at(lower, column[lanes.pair[kept]], low[kept] * times)
                np.maximum.at(upper, column[lanes.pair[kept]], high[kept] * times)
        return lower, upper

    def _in_lanes(self, lanes: Lanes, threshold: float, box: Box) -> Box:
        def allowed(m: Array) -> Mask:
            excess = lanes.terms(m[None])[0] - self._lane_least
            return np.asarray(excess <= threshold + self._rounding)

        low, high = _around(allowed, self._lane_valley, lanes.box)
        high = np.where(allowed(low), high, 0)
        n, m = lanes.takes.units[lanes.pair], lanes.takes.clusters[lanes.pair]
        low = np.maximum(low, np.maximum(box[0][m], np.ceil(box[0][n] / lanes.take)))
        return low, np.minimum(high, np.minimum(box[1][m], np.floor(box[1][n] / lanes.take)))

    def size(self, box: Box, threshold: float) -> float:
        """How many values are open in a box, beyond one for each stratum."""
        widths = box[1] - box[0]
        if (lanes := self._lanes) is None:
            return float(widths.sum())
        low, high = self._in_lanes(lanes, threshold, box)
        widths[lanes.takes.units], widths[lanes.takes.clusters] = -1, 0
        return float(widths.sum() + np.maximum(high - low + 1, 0).sum())

    def steps(self, box: Box, threshold: float) -> Steps | None:
        """Those values, in order. None if a stratum has none."""
        if (lanes := self._lanes) is None:
            return Steps.of(box)
        low, high = self._in_lanes(lanes, threshold, box)
        lane, m = expanded(low, np.maximum(high - low + 1, 0))
        pair, n = lanes.pair[lane], m * lanes.take[lane]
        if len(np.unique(pair)) < len(lanes.takes.units):
            return None
        order = np.lexsort((n, m, pair))
        units, clusters = lanes.takes.units[pair[order]], lanes.takes.clusters[pair[order]]
        return Steps.of(box, Pairs(units, clusters, n[order], m[order]))

    def sized(self, values: int, most: float) -> float:
        """A threshold, at most `most`, that opens about `values` values."""
        low, high = most * 1e-9, most
        for _ in range(12):
            middle = np.sqrt(low * high)
            fits = self.size(self.within(middle), middle) <= values
            low, high = (middle, high) if fits else (low, middle)
        return float(low)


def _valley(term: Minorant | Lanes, values: Callable[[Array], Array], box: Box) -> Array:
    """The whole value at each term's first local minimum. Any second is at the upper end."""
    benefit, power, top = np.maximum(term.benefit, 0), term.power, box[1]
    if power < 1 and term.price.min(initial=0) < 0:
        bend = power * (1 - power) * term.travel
        turn = (2 * benefit / (bend + 1e-100)) ** (1 / (power + 1))
        top = np.where((term.price < 0) & (bend > 0), np.clip(np.ceil(turn), *box), top)[0]
    start = np.sqrt(box[0] * top)[None]
    best = minimise_separable(benefit, term.price, term.travel, power, (box[0], top), start)
    below, above = np.floor(best), np.ceil(best)
    return np.asarray(np.where(values(below) <= values(above), below, above)[0])


def _around(allowed: Callable[[Array], Mask], valley: Array, box: Box) -> Box:
    seed = np.where(allowed(valley), valley, box[1])
    return furthest(allowed, seed, box[0]), furthest(allowed, seed, box[1])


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
