"""One whole search of linked domains, from a single stratum to round thresholds."""

from collections.abc import Sequence
from dataclasses import dataclass, replace

import numpy as np

from paretostrata.model.arrays import Array
from paretostrata.solve import Clock
from paretostrata.stratification.partitions.alternation import Walk
from paretostrata.stratification.partitions.balancing import rescued
from paretostrata.stratification.partitions.line import Line
from paretostrata.stratification.partitions.line_proof import Proof
from paretostrata.stratification.partitions.puzzle import Aims, Puzzle, Trial
from paretostrata.stratification.partitions.territory import Territory
from paretostrata.stratification.partitions.trees import Cut, Trees, grafted, nodes

_PATIENCE = 2_500  # steps without gain, times the sample: a unit matters more in a small one
_WORK = 200_000  # the same steps, times the cells
_TEMPTING, _RETURNS = 1.02, 2  # a cheaper plan that misses by less earns up to this many more runs


@dataclass(frozen=True)
class Catch:
    best: Trial
    costs: Array  # the least found with at most each count of strata
    bound: float | None  # below the cost of any design
    was_stopped: bool


@dataclass(frozen=True)
class Expedition:
    territories: Sequence[Territory]
    aims: Aims
    counts: Sequence[int]  # of strata, ascending to the most allowed
    seed: tuple[int, ...]
    effort: float  # up to 1; at 0 it is a quick search, with no proof and no rounding
    step: float  # what every unit costs, or 0 if they differ
    clock: Clock
    seconds: float  # its share of the clock

    def _most(self, count: int) -> list[int]:
        return [max(count - each.reserved, 1) for each in self.territories]

    def __call__(self) -> Catch:
        clock, rng = self.clock.at_most(self.seconds), np.random.default_rng(self.seed)
        coarse = Puzzle([each.coarse() for each in self.territories], self.aims)
        fine = Puzzle([each.fine() for each in self.territories], self.aims)
        walk = Walk(coarse, [family.start for family in coarse.families], rng)
        is_line, most = self.territories[0].is_line, self._most(self.counts[-1])
        cells = sum(len(family.cells) for family in coarse.families)

        def patience() -> int:
            sample = walk.best.n.sum() / len(most)
            steps = min(_PATIENCE / sample, _WORK / cells, 2 * cells / len(most), 300)
            return 0 if is_line else max(int(steps * self.effort), 6 if self.effort else 2)

        costs, hurried = [], clock.share(0.4)
        for count in self.counts[:-1]:
            if count > 1 and not hurried.expired:
                walk.run(
                    self._most(count),
                    4 if is_line or count < 4 else 2,
                    -(-patience() // 40),
                    hurried,
                )
            costs.append(walk.best.cost if count == 1 or not hurried.expired else np.nan)
        walk.misses.clear()  # those with fewer strata
        walk.run(most, 8 if is_line else 3, 0, clock)
        best = walk.run(most, 0, patience(), searching := clock.share(0.8))
        was_stopped = hurried.expired or searching.expired

        best, bound = self._refined(best), None
        if self.effort and is_line:
            best, bound = self._proven(coarse, fine, walk, best, clock)
        elif self.effort and self.territories[0].scales and not clock.expired:
            best, nearest = self._finished(fine, walk, best, patience(), clock)
            for _ in range(_RETURNS if self.effort == 1 else 0):
                if nearest < _TEMPTING and not clock.expired:
                    found = self._refined(walk.run(most, 0, patience(), clock.share(0.6)))
                    best = min(best, found, key=lambda each: each.rank)
                    best, nearest = self._finished(fine, walk, best, patience(), clock)
        if self.effort and self.territories[0].scales:
            best = self._rounded(fine, best, clock)
        return Catch(best, np.append(costs, best.cost), bound, was_stopped or clock.expired)

    def _finished(
        self, fine: Puzzle, walk: Walk, best: Trial, patience: int, clock: Clock
    ) -> tuple[Trial, float]:
        """The best on the fine cells, and the least worst ratio of any cheaper plan."""
        finish = Walk(fine, best.designs, walk.rng)
        finish.best, finish.multipliers = best, walk.multipliers
        best = finish.run(self._most(self.counts[-1]), 2, patience // 4, clock)
        misses = [*finish.misses.values(), *map(self._refined, walk.misses.values())]
        misses = sorted((m for m in misses if m.cost < best.cost), key=lambda each: each.worst)
        walk.misses.clear()
        tried = []
        for miss in misses[: patience // 15]:
            if miss.rank[0] < best.rank[0] and not clock.expired:
                tried.append(trial := rescued(fine, miss, walk.rng, 20))
                best = trial if trial.worst <= 1 else best
        return best, min((each.worst for each in tried if each.cost < best.cost), default=np.inf)

    def _refined(self, trial: Trial) -> Trial:
        pairs = zip(self.territories, trial.designs, strict=True)
        return replace(trial, designs=[territory.refined(design) for territory, design in pairs])

    def _proven(
        self, coarse: Puzzle, fine: Puzzle, walk: Walk, best: Trial, clock: Clock
    ) -> tuple[Trial, float]:
        most, multipliers = self._most(self.counts[-1]), walk.multipliers
        rough, lines = ([f for f in p.families if isinstance(f, Line)] for p in (coarse, fine))
        rehearsal = Proof(rough, self.aims, most, walk.best, self.step)
        if (dual := rehearsal.tuned(multipliers, 1, False, clock)) is not None:
            multipliers = dual.multipliers
        proof = Proof(lines, self.aims, most, best, self.step)
        loose, tight = zip(*(each.relaxations() for each in self.territories), strict=True)
        proof.relax(loose, multipliers, None)  # so quick that there is a bound whatever the time
        is_exact = all(each.scales[0].is_single.all() for each in self.territories)
        if (dual := proof.tuned(multipliers, 1, is_exact, clock.share(0.6))) is None:
            return proof.best, proof.bound
        if is_exact:
            proof.close(dual, clock)
        else:
            proof.relax(tight, dual.multipliers, clock)
        return proof.best, proof.bound

    def _rounded(self, puzzle: Puzzle, best: Trial, clock: Clock) -> Trial:
        """Move each threshold to the shortest number nearby at which the plan costs no more."""
        strata = puzzle.strata(best.designs)
        for d, (territory, family) in enumerate(
            zip(self.territories, puzzle.families, strict=True)
        ):
            assert isinstance(family, Trees)
            for path in [path for path, cut in nodes(best.designs[d]) if cut is not None]:
                cut = dict(nodes(best.designs[d]))[path]
                assert cut is not None
                for at in _rounder(territory, cut) if not clock.expired else ():
                    tree = grafted(best.designs[d], path, cut._replace(at=at))
                    labels = family.labels(tree)
                    sizes = np.bincount(labels, family.cells.count, len(strata[d]))
                    if sizes.min() < family.min_size:
                        continue
                    changed = [*strata[:d], family.cells.merged(labels), *strata[d + 1 :]]
                    sizing = self.aims.sizing(changed)
                    designs = [*best.designs[:d], tree, *best.designs[d + 1 :]]
                    n = np.clip(best.n, np.minimum(sizing.count, 2), sizing.count)
                    if sizing.ratios(n).max() > 1 and len(self.territories) <= 10:
                        n = sizing.plan()
                    trial = Trial.of(designs, sizing, n)
                    if trial.rank[0] <= best.rank[0] and trial.worst <= 1 - 1e-9:
                        best, strata = trial, changed
                        break
        return best


def _rounder(territory: Territory, cut: Cut) -> list[int]:
    """For each shorter length, the nearest edge on either side, if it is within a quarter."""
    scale, found = territory.scales[cut.column], []
    distance = scale.edges - scale.edges[cut.at]
    is_near = np.abs(distance) <= 0.25 * abs(scale.edges[cut.at])
    for length in np.unique(scale.digits[is_near & (scale.digits < scale.digits[cut.at])])[:5]:
        fits = np.flatnonzero(is_near & (scale.digits == length))
        sides = [*fits[fits < cut.at][-1:].tolist(), *fits[fits > cut.at][:1].tolist()]
        found += sorted(sides, key=lambda at: abs(distance[at]))
    return found
