"""The whole-number solve: the same programs as the fractional one, with a proof or a gap.

Narrow windows around the fractional optimum find a good plan quickly. Its distance from the dual
bound then rules out all but a few values in each stratum, and searching those is a proof.
"""

from collections.abc import Callable
from dataclasses import dataclass, replace

import numpy as np

from paretostrata.model.arrays import Array, Box, Mask
from paretostrata.model.text import percent
from paretostrata.progress import progress
from paretostrata.solve.clock import Clock
from paretostrata.solve.fractional.bisection import FEW_STRATA, bisect
from paretostrata.solve.fractional.bounded import descend_and_certify, solve
from paretostrata.solve.program import Program
from paretostrata.solve.whole.parts import independent_parts, restricted
from paretostrata.solve.whole.rounding import round_batch
from paretostrata.solve.whole.window import Windows, affordable

_CLOSE = 1e-9  # relative; a plan that is better by less than this is not looked for
_FIRST_VALUES = 40
_MOST_VALUES = 50_000
_TRIAL_NODES = 500  # rounds before the last are cut by nodes, not time, so that they repeat
_MANY_STRATA = 30
_MOST_BOXES = 3_000_000

Show = Callable[[str], None]


@dataclass(frozen=True, eq=False)
class Found:
    """The end of a search. With no plan, an infinite `bound` proves that none exists."""

    n: Array | None
    objective: float
    bound: float
    gap: float
    box: Box  # holds every plan that is as good as this one


def solve_whole(
    program: Program, clock: Clock, start: Array | None = None, nodes: int | None = None
) -> Found:
    """Search a single program whose box is whole. `start` is a plan to beat.

    `nodes` caps the effort repeatably, where a proof is welcome but not needed.
    """
    lower, upper = affordable(program, program.box)
    if (lower > upper).any():
        return Found(None, np.inf, np.inf, np.inf, program.box)
    with progress("Searching whole plans") as show:
        search = _Search(replace(program, lower=lower, upper=upper), clock, start, _CLOSE)
        # Gaps add up across independent parts, while the work to close them multiplies.
        only_cost = program.pooled is None and program.is_limit.all()
        separable = only_cost and search.n is not None and not search.done
        parts = independent_parts(search.program) if separable else []
        return _part_by_part(search, parts, nodes, show) if parts else search.run(nodes, show)


def _part_by_part(search: "_Search", parts: list[Mask], nodes: int | None, show: Show) -> Found:
    program, clock = search.program, search.clock
    assert search.n is not None
    search.offer(np.where(program.coefficients.sum(axis=0) > 0, search.n, program.lower))
    lower, upper = (end.copy() for end in search.found().box)
    unproven = np.full(len(parts), np.inf)  # how much each part could still gain
    # A short turn for every part, and then the remaining time for those that need it.
    for limit in (nodes or _TRIAL_NODES, *[None] * (nodes is None)):
        waiting = np.flatnonzero(unproven > 2 * _CLOSE * search.scale / len(parts))
        for done, k in enumerate(waiting):
            if clock.expired:
                break
            show(f"part {k + 1:,} of {len(parts):,}")
            assert search.n is not None
            part = restricted(program, parts[k], search.n)
            share = clock.share(1 / (len(waiting) - done))
            found = _Search(part, share, search.n, _CLOSE / len(parts)).run(limit, lambda _: None)
            assert found.n is not None
            search.offer(found.n)
            unproven[k] = min(unproven[k], found.objective - found.bound)
            own = part.lower < part.upper
            lower[own], upper[own] = found.box[0][own], found.box[1][own]
    search.raise_bound(search.objective - unproven.sum())
    found = search.found()
    return replace(found, box=(lower, upper)) if search.done else found


class _Search:
    def __init__(self, program: Program, clock: Clock, start: Array | None, close: float) -> None:
        self.program, self.clock, self.close = program, clock, close
        self.n: Array | None = None
        self.objective, self.bound = np.inf, -np.inf
        self.pitch = _cost_pitch(program)
        self.seen: list[Array] = []
        self.excluded: list[Array] = []
        fractional = solve(program, effort=0)
        self.near, self.multipliers = fractional.n[0], fractional.multipliers
        self.scale = max(abs(fractional.objective[0]), program.unit[0])
        self.windows = Windows(program, fractional.multipliers, fractional.n)
        for plan in (start, round_batch(program, fractional).n[0]):
            if plan is not None:
                self.offer(plan)
        squeezed = program.pooled is not None and len(program.estimates) and program.total is None
        if squeezed and start is not None and self.n is start:
            # No rounding met every limit. Above the start, each one meets those on the variances.
            above = replace(program, lower=np.clip(start, *program.box))
            self.offer(round_batch(above, solve(above, effort=0)).n[0])
        self.raise_bound(max(self.windows.bound, fractional.bound[0]))

    def run(self, nodes: int | None, show: Show) -> Found:
        many = np.count_nonzero(self.program.lower < self.program.upper) > _MANY_STRATA
        if many and not (self.done or self.clock.expired):
            self._sharpen_multipliers()
        self.try_bisection()
        values = _FIRST_VALUES
        while not (self.done or self.clock.expired):
            show(f"gap {percent(self.gap, 2)}" if self.n is not None else "no plan yet")
            if not self.widen(values, nodes):
                break
            values *= 4
        return self.found()

    def found(self) -> Found:
        slack = self.objective - self.windows.bound + _CLOSE * self.scale
        box = self.program.box if self.n is None else self.windows.within(slack)
        return Found(self.n, self.objective, self.bound, self.gap, box)

    @property
    def gap(self) -> float:
        if self.n is None:
            return np.inf
        return float(self.program.gap(np.array([self.objective]), np.array([self.bound]))[0])

    @property
    def done(self) -> bool:
        return bool(self.bound == np.inf or self.gap <= 2 * self.close)

    @property
    def cutoff(self) -> float:
        """The objective that a plan must reach to count as better."""
        if self.n is None:
            return np.inf
        least = self.close * max(abs(self.objective), self.program.unit[0])
        return float(self.objective - max(least, 0.999 * self.pitch))

    def offer(self, n: Array) -> bool:
        """Keep a plan if it is the best yet. True if it is feasible by plain evaluation."""
        objective, feasible = self.program.judge(*self.program.evaluate(n[None]))
        if feasible[0] and objective[0] < self.objective:
            self.n, self.objective = n, float(objective[0])
        return bool(feasible[0])

    def raise_bound(self, bound: float) -> None:
        if self.pitch and self.n is not None and np.isfinite(bound):
            steps = np.floor((self.objective - bound + 1e-12 * self.scale) / self.pitch + 1e-4)
            bound = self.objective - steps * self.pitch
        self.bound = max(self.bound, min(bound, self.objective))

    def _sharpen_multipliers(self) -> None:
        from paretostrata.solve.whole.milp import WindowModel

        program = self.program
        window = np.clip([np.ceil(self.near) - 2, np.floor(self.near) + 2], *program.box)
        if (window[0] == window[1]).all():
            return
        unit = self.scale / self.near.sum()
        model = WindowModel(program, (window[0], window[1]), self.near, unit)
        multipliers = model.multipliers(self.clock)
        if multipliers is not None:
            windows = Windows(program, multipliers, self.near[None])
            if windows.bound > self.windows.bound:
                self.windows = windows
                self.raise_bound(windows.bound)

    def try_bisection(self) -> None:
        """Settle a program with few strata, wide windows and a cost that is far from linear."""
        cost = self.program.study.cost
        if self.done or self.clock.expired or not (cost.is_random or cost.is_concave_somewhere):
            return
        lower, upper = self.windows.within(max(self.cutoff - self.windows.bound, 0))
        if np.count_nonzero(upper > lower) > FEW_STRATA or (upper - lower).sum() <= _FIRST_VALUES:
            return
        multipliers = self.multipliers
        if cost.is_concave_somewhere and (self.program.least < 0).any():
            # Narrow boxes want the local optimum's multipliers, not those of the best global bound.
            multipliers = descend_and_certify(self.program, "plain", self.near).multipliers
        # A good plan nearby makes the full search far shorter.
        nearby = np.clip([np.rint(self.near) - 3, np.rint(self.near) + 3], lower, upper)
        for low, high in (nearby, (lower, upper)):
            narrowed = replace(self.program, lower=low, upper=high)
            n, complete = bisect(narrowed, multipliers, self.cutoff, True, _MOST_BOXES, self.clock)
            if n is not None:
                self.offer(n)
        if complete:
            self.raise_bound(self.cutoff)

    def widen(self, values: int, nodes: int | None) -> bool:
        """Search a window of about so many values. False if a wider one would be no use."""
        threshold = max(self.cutoff - self.windows.bound, 0)
        window = affordable(self.program, self.windows.within(threshold))
        size = (window[1] - window[0]).sum()
        last = (window[0] > window[1]).any() or size <= min(3 * values, _MOST_VALUES)
        complete = True
        if not last:
            threshold = self.windows.sized(values, min(threshold, 10 * self.scale))
            window = self.windows.within(threshold)
            if (window[1] - window[0]).sum() > 2 * values:  # strata that are indifferent
                radius = max(1, values // np.count_nonzero(window[1] > window[0]))
                centre = np.clip(np.rint(self.near), *window)
                window = (
                    np.maximum(window[0], centre - radius),
                    np.minimum(window[1], centre + radius),
                )
                complete = False
        limit = nodes if last else min(nodes or _TRIAL_NODES, _TRIAL_NODES)
        inside = self._search(window, limit)
        if complete:
            self.raise_bound(min(inside, np.inf if last else self.windows.bound + threshold))
        if last and inside >= self.cutoff:
            self.raise_bound(self.cutoff)
        return not last and values < _MOST_VALUES

    def _search(self, window: Box, nodes: int | None) -> float:
        """Look for a better plan. Return a bound on the objective within the window."""
        from paretostrata.solve.whole.milp import WindowModel

        if (window[0] >= window[1]).all() or (window[0] > window[1]).any():
            if (window[0] == window[1]).all():
                self.offer(window[0])
            return self.cutoff
        unit = self.pitch or 1e-3 * min(self.scale / self.near.sum(), self.objective - self.bound)
        bound = -np.inf
        for _ in range(40):
            # Many plans may sit within HiGHS's tolerance of a limit. Stepping clear of them all
            # finds a plan, but proves nothing.
            clear = len(self.excluded) > 12
            margin = 1e-5 if clear else -1e-9
            model = WindowModel(
                self.program, window, self.near, unit, self.seen, self.excluded, margin
            )
            cutoff = self.cutoff
            outcome = model.search(cutoff, self.clock, nodes)
            if not clear:
                bound = max(bound, min(outcome.bound, cutoff))
            if outcome.n is None:
                break
            feasible = self.offer(outcome.n)
            if bound >= self.cutoff or self.clock.expired or (feasible and not outcome.finished):
                break
            if clear and feasible:
                break
            # The model flattered this plan: by a missing tangent at first, else by tolerance.
            is_new = not any(np.array_equal(outcome.n, plan) for plan in self.seen)
            needs_tangent = self.program.study.cost.is_random and is_new
            (self.seen if needs_tangent else self.excluded).append(outcome.n)
        return bound


def _cost_pitch(program: Program) -> float:
    """The step in which the objective moves, if it is a linear cost in round prices; else 0."""
    cost = program.study.cost
    only_cost = program.pooled is None and program.is_limit.all()
    if not (only_cost and cost.is_linear):
        return 0.0
    prices = (cost.unit + cost.travel)[program.lower < program.upper] * 1e4
    if not len(prices) or prices.max() > 1e15 or np.abs(prices - np.rint(prices)).max() > 1e-7:
        return 0.0
    return float(np.gcd.reduce(np.rint(prices).astype(np.int64)) / 1e4 * program.weights[0, -1])
