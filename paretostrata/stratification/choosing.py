"""Choosing the strata of a whole frame: its searches, shared between two cores."""

from __future__ import annotations

from collections.abc import Callable, Sequence
from contextlib import nullcontext
from dataclasses import dataclass, replace
from functools import partial
from typing import Any

import numpy as np

from paretostrata.model.arrays import Array, Index
from paretostrata.progress import progress
from paretostrata.second_core import here, second_core
from paretostrata.solve import Clock
from paretostrata.stratification.forecast.anticipation import forecast
from paretostrata.stratification.holdout import halves, optimism
from paretostrata.stratification.partitions.classical import classical_costs
from paretostrata.stratification.partitions.expedition import Catch, Expedition
from paretostrata.stratification.partitions.puzzle import Aims
from paretostrata.stratification.partitions.territory import Territory
from paretostrata.stratification.register import Outlook, Register
from paretostrata.stratification.rules import Rules, rules_of

_FEW_CELLS = 250  # in all, below which a second process would start too late to help


@dataclass(frozen=True)
class Brief:
    most: int  # strata in a domain
    min_size: int
    as_given: bool
    seed: int


@dataclass(frozen=True)
class Choice:
    rules: Rules
    bound: float | None  # below the cost of any strata, where there is one variable to cut
    counts: list[int]
    costs: dict[str, Array]  # by method, with at most each count of strata
    optimism: Array | None  # each target's variance on held-out units, over the promised one
    was_stopped: bool


class Campaign:
    """The searches that design the strata for one set of units."""

    def __init__(
        self,
        register: Register,
        outlook: Outlook,
        units: Sequence[Index],
        weight: int,
        aims: Aims,
        brief: Brief,
    ) -> None:
        self.register, self.brief = register, brief
        self.territories = {
            d: Territory.of(
                register.cells(outlook, own, weight),
                register.x if len(own) == len(register) else register.x.take(own, axis=1),
                bool(register.classes),
                brief.min_size,
                reserved=int(len(register.free[d]) < len(register.members[d])),
            )
            for d, own in enumerate(units)
            if len(own)
        }
        domains = np.array(list(self.territories), dtype=np.intp)
        linked = replace(aims, covers=aims.covers[:, domains]).linked()
        self.parts = [(domains[places].tolist(), own) for places, own in linked]

    def expeditions(
        self, counts: list[int], attempt: int, effort: float, clock: Clock, seconds: float
    ) -> list[Expedition]:
        made = []
        for domains, aims in self.parts:
            prices = np.concatenate([self.register.cost[self.register.free[d]] for d in domains])
            step = float(prices[0]) if prices.min() == prices.max() else 0.0
            own, seed = (
                [self.territories[d] for d in domains],
                (self.brief.seed, attempt, domains[0]),
            )
            made.append(Expedition(own, aims, counts, seed, effort, step, clock, seconds))
        return made

    def rules(self, catches: Sequence[Catch]) -> Rules:
        designs = {
            d: (self.territories[d], design)
            for (domains, _), catch in zip(self.parts, catches, strict=True)
            for d, design in zip(domains, catch.best.designs, strict=True)
        }
        return rules_of(self.register, designs)


def choose(register: Register, outlook: Outlook, aims: Aims, brief: Brief, clock: Clock) -> Choice:
    """Which searches run depends on the frame and the seed alone, never on the cores."""
    main = Campaign(register, outlook, register.free, 1, aims, brief)
    territories, parts = main.territories.values(), len(main.parts)
    is_line = len(register.on) == 1 and not register.classes
    counts = _counts(1 + max((each.reserved for each in territories), default=0), brief.most)
    effort, attempts = min(1, max(8 / max(len(territories), 1), 0.05)), 1 if is_line else 2
    if not brief.as_given and not register.is_known.all():
        effort *= 0.3  # a model's variances are smooth, and leave no lucky cuts to hunt for
    seconds = clock.remaining * min(1, 2 / max(parts * attempts, 1))
    tasks: list[Callable[[], Any]] = [
        expedition
        for attempt in range(attempts)
        for expedition in main.expeditions(counts, attempt, effort, clock, seconds)
    ]
    tasks += [
        partial(classical_costs, [main.territories[d] for d in domains], own, counts, clock)
        for domains, own in main.parts
    ]
    is_light = sum(len(each.cells) for each in territories) < _FEW_CELLS or (is_line and parts < 2)
    with (
        nullcontext(here) if is_light else second_core(__name__) as submit,
        progress("Choosing strata") as update,
    ):
        jobs = [submit(task) for task in tasks]
        for number, job in enumerate(jobs[:parts], 1):
            update(f"search {number} of {len(jobs)}")
            job.take_back()  # a design for every domain comes first, in case time runs out
        update("held-out units")
        held_out = _held_out(register, aims, brief, clock)
        for number, job in enumerate(jobs[parts:], parts + 1):
            update(f"search {number} of {len(jobs)}")
            job.take_back()
        results = [
            job.result_by(lambda: clock.expired, task)
            for job, task in zip(jobs, tasks, strict=True)
        ]
    found: list[list[Catch]] = [results[i : parts * attempts : parts] for i in range(parts)]
    catches = [min(each, key=lambda catch: catch.best.rank) for each in found]
    base = np.full(len(counts), register.cost[register.forced].sum())
    least = (np.fmin.accumulate(np.fmin.reduce([c.costs for c in each])) for each in found)
    costs = {"cost": sum(least, base)}
    for classical in results[parts * attempts :]:
        costs |= {name: costs.get(name, base) + values for name, values in classical.items()}
    return Choice(
        rules=main.rules(catches),
        bound=base[0] + sum(catch.bound or 0 for catch in catches) if is_line else None,
        counts=counts,
        costs=costs,
        optimism=held_out,
        was_stopped=any(catch.was_stopped for each in found for catch in each),
    )


def _counts(least: int, most: int) -> list[int]:
    """Every count up to 12, and then ever fewer."""
    counts = [least]
    while counts[-1] < most:
        counts.append(min(counts[-1] + 1 if counts[-1] < 12 else counts[-1] * 3 // 2, most))
    return counts


def _held_out(register: Register, aims: Aims, brief: Brief, clock: Clock) -> Array | None:
    """Design again without half of the units' values, and try the result on that half."""
    if register.is_known.all() or len(register) < 20:
        return None
    promised, real = np.zeros((2, len(aims.limit)))
    for hidden in halves(register, brief.seed):
        if clock.expired:
            return None
        outlook = forecast(register.hiding(hidden), brief.as_given).outlook
        units = [own[~hidden[own]] if (~hidden[own]).any() else own for own in register.free]
        half = Campaign(register, outlook, units, 2, aims, brief)
        searches = half.expeditions([brief.most], 0, 0, clock, clock.remaining)
        rules = half.rules([search() for search in searches])
        found = optimism(register, rules, hidden, None if brief.as_given else outlook, aims)
        promised, real = promised + found[0], real + found[1]
    return np.divide(real, promised, out=np.where(real > 0, np.nan, 1), where=promised > 1e-9)
