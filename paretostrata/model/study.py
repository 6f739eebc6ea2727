"""A study: strata, costs, limits and targets."""

from __future__ import annotations

from collections.abc import Mapping
from dataclasses import dataclass, field, replace
from functools import cached_property
from typing import TYPE_CHECKING, Any

import numpy as np

from paretostrata.errors import InfeasibleError, InputError, suggest
from paretostrata.model.arrays import Array, Box, Mask, frozen, within
from paretostrata.model.cost import Cost
from paretostrata.model.display import Tabular
from paretostrata.model.estimates import FORMULAS, Estimates, build_estimates
from paretostrata.model.options import check_options
from paretostrata.model.reach import plan_for_targets, reach
from paretostrata.model.strata import Strata
from paretostrata.model.targets import Target
from paretostrata.model.text import figure

if TYPE_CHECKING:
    import pandas as pd

# A fractional plan that was printed and read back misses its limits by about this much.
PRINTING = 1e-9


@dataclass(frozen=True, eq=False, repr=False)
class Study(Tabular):
    """An allocation problem. Make one with `load`, and vary it with `dataclasses.replace`."""

    strata: Strata
    title: str = ""
    fixed: float = 0.0
    budget: float | None = None
    travel_power: float = 0.5
    z: float | None = None
    minimum: float = 2.0
    total: float | None = None
    formula: str = "srs"
    targets: tuple[Target, ...] = ()
    options: Mapping[str, Mapping[str, Any]] = field(default_factory=dict)  # by method
    sources: tuple[str, ...] = ()  # the files that it was read from
    hints: Mapping[str, Any] = field(default_factory=dict)  # how to read its plans' files too
    notes: tuple[str, ...] = ()  # the warnings that reading it gave
    reach: float = 0.0  # the working limit of an infinite population; it is raised as needed
    estimates: Estimates = field(init=False)

    def __post_init__(self) -> None:
        self._check_settings()
        check_options(self.options)
        estimates = build_estimates(self.strata, self.formula, self.targets)
        object.__setattr__(self, "estimates", estimates)
        if self.strata.infinite:
            own = np.where(np.isnan(self.strata.minimum), self.minimum, self.strata.minimum)
            n = plan_for_targets(estimates, own, self.strata.maximum)
            object.__setattr__(self, "reach", self._reach(n))
        with np.errstate(over="ignore", invalid="ignore"):
            extremes = np.append(estimates.variance(self.lower), self.cost(self.upper))
        if not np.all(extremes < 1e150):
            raise InputError(
                "The variances or costs are too large to compute with. "
                "Give them in larger units, and check travel_power and min."
            )

    def _reach(self, n: Array) -> float:
        money = max(float(self.cost(n)), self.budget or 0)
        return max(self.reach, reach(self.cost, money, max(n.max(), self.total or 0)))

    def holding(self, n: Array) -> Study:
        """This study, with any working limit beyond all plans that cost no more than `n`."""
        is_wide = not self.strata.infinite or self._reach(n) == self.reach
        return self if is_wide else replace(self, reach=self._reach(n))

    def at_reach(self, n: Array) -> Mask:
        """Whether a plan, or each of several, is held back by the working limit."""
        is_open = self.strata.infinite & ~(self.strata.maximum <= self.reach)
        return np.asarray((is_open & (n >= self.reach * (1 - 1e-6))).any(axis=-1))

    def _check_settings(self) -> None:
        for name, value, may_be_zero in (
            ("fixed", self.fixed, True),
            ("budget", self.budget, True),
            ("z", self.z, True),
            ("travel_power", self.travel_power, False),
            ("min", self.minimum, False),
            ("total", self.total, False),
        ):
            if value is not None and not (0 < value < 1e100 or (may_be_zero and value == 0)):
                wanted = "0 or more" if may_be_zero else "above 0"
                raise InputError(
                    f"{name} is {value:g}. Give a number that is {wanted}, and below 1e100."
                )
        if self.formula not in FORMULAS:
            raise InputError(f'formula is "{self.formula}". {suggest(self.formula, FORMULAS)}')
        if self.z is None and (self.strata.cost_var.any() or self.strata.travel_var.any()):
            raise InputError(
                "The costs are random (cost_var, travel_var), so the chance of staying in budget "
                "is needed. Set confidence or z under [cost] in a study file."
            )

    @property
    def labels(self) -> tuple[str, ...]:
        return self.strata.labels

    @cached_property
    def cost(self) -> Cost:
        """The cost function: `study.cost(n)`."""
        table = self.strata
        prices = (table.cost, table.travel, table.cost_var, table.travel_var)
        return Cost(self.fixed, *prices, self.travel_power, self.z or 0.0)

    def variance(self, n: Array) -> Array:
        """The variance of each estimate, for one plan or a (plans × strata) array."""
        return self.estimates.variance(n)

    def objectives(self, n: Array) -> Array:
        """The variances, then the cost."""
        return np.concatenate([self.variance(n), np.asarray(self.cost(n))[..., None]], axis=-1)

    @cached_property
    def upper(self) -> Array:
        return frozen(
            np.fmin(self.strata.maximum, self.reach if self.strata.infinite else self.strata.size)
        )

    @cached_property
    def lower(self) -> Array:
        own = self.strata.minimum
        return frozen(np.minimum(np.where(np.isnan(own), self.minimum, own), self.upper))

    def bounds(self, integer: bool) -> Box:
        """The least and the greatest sample of each stratum, fractional or whole."""
        if not integer:
            return self.lower, self.upper
        upper = np.floor(self.upper)
        lower = np.maximum(np.minimum(np.ceil(self.lower), np.floor(self.strata.units)), 1)
        for h in np.flatnonzero(lower > upper):
            if self.strata.units[h] < 1:
                raise InfeasibleError(
                    f"Stratum {self.labels[h]} has N = {figure(self.strata.size[h])}, so no whole "
                    "plan can sample it. Merge it with another, or ask for a fractional plan."
                )
            raise InfeasibleError(
                f"Stratum {self.labels[h]} must have between {figure(self.lower[h])} and "
                f"{figure(self.upper[h])} units, and no whole number above 0 does. "
                "Widen its bounds, or ask for a fractional plan."
            )
        return lower, upper

    def violations(self, n: Array, integer: bool, tolerance: float = PRINTING) -> list[str]:
        """A sentence for each bound, budget or total that a plan breaks.

        `tolerance` is relative, and applies to fractional plans only.
        """
        slack = 0.0 if integer else tolerance
        lower, upper = self.bounds(integer)
        found = [
            f"Stratum {self.labels[h]} has {figure(n[h], 9)} units, {side} of {figure(bound[h])}."
            for broken, side, bound in (
                (n < lower * (1 - slack), "below its minimum", lower),
                (n > upper * (1 + slack), "above its maximum", upper),
            )
            for h in np.flatnonzero(broken)
        ]
        cost = float(self.cost(n))
        if self.budget is not None and not within(cost, self.budget * (1 + slack)):
            found.append(
                f"It costs {figure(cost, 8)}, which is {figure(cost - self.budget)} over "
                f"the budget of {figure(self.budget, 8)}."
            )
        if self.total is not None and abs(n.sum() - self.total) > slack * self.total:
            found.append(
                f"It has {figure(n.sum(), 9)} units, and the total must be {figure(self.total, 9)}."
            )
        return found

    def to_frame(self) -> pd.DataFrame:
        """One row per stratum: its size, bounds, prices and standard deviations."""
        import pandas as pd

        table = self.strata
        columns = {table.weighed_by or "N": table.size, "min": self.lower, "max": self.upper}
        columns["cost"] = table.cost
        if table.travel.any():
            columns["travel"] = table.travel
        for name, s2 in zip(table.characteristics, table.s2, strict=True):
            columns[f"sd_{name}"] = np.sqrt(s2)
        return pd.DataFrame(columns, index=pd.Index(self.labels, name="stratum"))

    def summary(self) -> str:
        counts = len(self.strata), len(self.estimates), len(self.estimates.targeted)
        nouns = ("strata", "stratum"), ("estimates", "estimate"), ("targets", "target")
        parts = [f"{count:,} {noun[count == 1]}" for count, noun in zip(counts, nouns, strict=True)]
        for name, value in (("budget", self.budget), ("total", self.total)):
            if value is not None:
                parts.append(f"{name} {figure(value, 8)}")
        return f"{self.title or 'Study'}: {', '.join(parts)}."
