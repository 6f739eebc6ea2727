"""Better whole plans, by choosing again for a few related strata at a time. It proves nothing.

Most of a large plan's gap is room left unused in the rows that bind. Strata that share few such
rows can be moved together to take up that room.
"""

import numpy as np
from scipy.sparse import csr_array, vstack

from paretostrata.model.arrays import Array, Index, Mask
from paretostrata.solve.clock import Clock
from paretostrata.solve.whole.beam import Options, closest
from paretostrata.solve.whole.incumbent import Incumbent
from paretostrata.solve.whole.window import Windows

_STRATA = (30, 80)  # in one round
_MOST_ROWS = 60
_MOVES = np.arange(-2, 3)
_WORTHWHILE = 0.04  # of the gap
_CHECKED_ENTRIES = 50_000


class Polisher:
    """Its random choices are seeded, so the same rounds give the same plan."""

    def __init__(self, best: Incumbent, windows: Windows) -> None:
        self._best, self._windows, self._rng = best, windows, np.random.default_rng(0)
        program, multipliers = windows.program, windows.multipliers[0]
        self._exact = np.isinf(program.least[0]) & np.isinf(program.most[0])
        inside = (multipliers > program.least[0]) & (multipliers < program.most[0])
        priced = np.abs(multipliers * program.level[0]) > 1e-9 * best.size
        self._rows = np.flatnonzero(self._exact | (inside & priced))
        every = np.ones((program.cost_rows, len(program.lower)))
        table = vstack([csr_array(part) for part in (program.coefficients, every, program.forms)])
        self._table = csr_array(table)[self._rows]
        self._touches = abs(self._table).sign().T.tocsr()
        self._level: tuple[float, Array | None] = np.inf, None
        self._free = program.lower < program.upper
        if (takes := program.study.takes) is not None:  # a move of one size would break the take
            self._free[takes.units] = self._free[takes.clusters] = False

    @property
    def has_moves(self) -> bool:
        return bool(len(self._rows) and self._free.any())

    def run(self, bound: float, patience: int, width: int, clock: Clock) -> None:
        """Go on until `patience` rounds together close little of the gap."""
        best = self._best
        history = [best.objective]
        while self.has_moves and not (clock.expired or best.is_proven(bound)):
            self._round(width)
            history.append(best.objective)
            gained = history[-min(patience + 1, len(history))] - best.objective
            if len(history) > patience and gained <= _WORTHWHILE * (best.objective - bound):
                return

    def _round(self, width: int) -> None:
        best, windows, rng = self._best, self._windows, self._rng
        program, n = windows.program, self._level[1] if self._level[0] == best.objective else best.n
        assert n is not None
        n = np.clip(n, *program.box)
        gap = best.objective - windows.bound
        rows = program.evaluate(n[None])[1][0]
        t = (rows - program.level[0]) / np.where(program.slide, program.slide, np.nan)
        room = program.level[0] - rows + program.slide * (np.nanmax(t) if program.slides else 0)
        weights = windows.multipliers[0, self._rows]
        waste = np.abs(weights * room[self._rows]) + 1e-6 * gap
        chosen, strata = self._neighbourhood(n, waste)
        stake = min(gap, waste[chosen].sum() + windows.excess(n)[strata].sum())
        if not len(strata) or not stake > 0 or chosen.sum() > _MOST_ROWS:
            return
        # Each row should be left with a little room, and is worth hitting about that closely.
        spread = stake / (chosen.sum() + 1) * rng.uniform(0.15, 0.5)
        which = self._rows[chosen]
        weights = np.where(self._exact[which], 30 * spread, weights[chosen])
        residual = weights * room[which]
        if program.slides:  # t falls by as much as the rows' room is to shrink
            residual -= weights * program.slide[which] * max(stake - 2 * spread * len(which), 0)
        residual -= spread * ~self._exact[which]
        options = self._options(n, strata, chosen, weights, stake)
        strata = np.array([h for h in strata if h in options], dtype=np.intp)
        if not len(strata):
            return
        picked, excess, left = closest([options[h] for h in strata], residual, spread, width)
        if not program.slides:  # the beam aims at both sides of a limit, and only one will do
            left += spread * ~self._exact[which]
            broken = (left < -1e-9 * spread) & program.is_limit[0, which]
            picked = picked[np.lexsort((excess + np.abs(left).sum(axis=1), broken.any(axis=1)))]
        plans = np.tile(n, (min(len(picked), max(10, _CHECKED_ENTRIES // len(n))), 1))
        plans[:, strata] = picked[: len(plans)]
        best.offer(plans)
        # Where prices are round, a plan of equal cost is a new place to look from.
        objective, feasible = program.assess(plans[:10], whole=True)
        level = np.flatnonzero(feasible & (objective <= best.objective + 1e-13 * best.size))
        self._level = (best.objective, plans[rng.choice(level)]) if len(level) else self._level

    def _neighbourhood(self, n: Array, waste: Array) -> tuple[Mask, Index]:
        """A wasteful row and a few that meet it, and strata in no others, coarsest first."""
        rng, touches, program = self._rng, self._touches, self._windows.program
        size = rng.integers(*_STRATA)
        chosen = np.arange(len(waste)) == rng.choice(len(waste), p=waste / waste.sum())
        while True:
            outside = touches @ ~chosen
            reached = self._free & (touches @ chosen > 0)
            covered = reached & (outside == 0)
            beside = reached & (outside > 0)
            if np.count_nonzero(covered & (n > program.lower)) >= size or not beside.any():
                break
            h = rng.choice(np.flatnonzero(beside & (outside == outside[beside].min())))
            chosen[touches.indices[touches.indptr[h] : touches.indptr[h + 1]]] = True
        own = self._windows.excess(n)
        steps = [self._windows.excess(np.clip(n + k, *program.box)) - own for k in (-1, 1)]
        ease = np.minimum(
            np.where(n > program.lower, steps[0], np.inf),
            np.where(n < program.upper, steps[1], np.inf),
        )
        strata = np.flatnonzero(covered)
        luck = (np.maximum(ease[strata], 0) + 1e-3 * waste.mean()) * rng.lognormal(
            0, 1.5, len(strata)
        )
        strata = strata[np.argsort(luck)[: size + size // 3]]
        coarseness = self._windows.minorant.benefit[0, strata] / n[strata] ** 3
        return chosen, strata[np.argsort(-coarseness, kind="stable")]

    def _options(
        self, n: Array, strata: Index, chosen: Mask, weights: Array, stake: float
    ) -> dict[int, Options]:
        windows, program = self._windows, self._windows.program
        cost, which = program.study.cost, self._rows[chosen]
        plans = np.clip(n + _MOVES[:, None], *program.box)
        excess = (windows.excess(plans) - windows.excess(n))[:, strata].T
        values, now = plans[:, strata].T, n[strata, None]
        unit, travel = (prices[strata, None] for prices in cost.tangent_prices(n))
        spent = unit * (values - now) + travel * (values**cost.power - now**cost.power)
        changes = np.stack([1 / values - 1 / now, spent, values - now], axis=-1)
        kind = np.searchsorted([program.cost_part.start, program.cost_part.stop], which, "right")
        entries = self._table[np.flatnonzero(chosen)][:, strata].toarray().T * weights
        shifts = -changes[:, :, kind] * entries[:, None, :]
        allowed = (values == now + _MOVES) & (excess < 0.7 * stake)
        bend = 2 * windows.minorant.benefit[0, strata] / n[strata] ** 3 + 1e-3 * stake
        options = {}
        for k, h in enumerate(strata):
            if (kept := allowed[k]).sum() > 1:
                slope = (shifts[k, kept][-1] - shifts[k, kept][0]) / np.ptp(values[k, kept])
                reach = slope / np.sqrt(bend[k])
                options[h] = Options(values[k, kept], excess[k, kept], shifts[k, kept], reach)
        return options
