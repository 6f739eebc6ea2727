"""What a plan costs."""

from dataclasses import dataclass
from functools import cached_property

import numpy as np

from paretostrata.errors import InputError
from paretostrata.model.arrays import Array, Index, Mask
from paretostrata.model.strata import Strata


@dataclass(frozen=True, eq=False)
class Cost:
    """fixed + Σc·n + Σt·n^α + z·√(Σ cost_var·n² + Σ travel_var·n^2α).

    Methods take one plan, or a (plans × strata) array.
    """

    fixed: float
    unit: Array
    travel: Array
    unit_var: Array
    travel_var: Array
    power: float
    z: float
    partner: Index | None = None  # for each size, the other one of its stratum, or itself

    @cached_property
    def is_random(self) -> bool:
        return self.z > 0 and bool(self.unit_var.any() or self.travel_var.any())

    @cached_property
    def travels(self) -> Mask:
        """Strata whose cost has a term in n^α."""
        return (self.travel > 0) | (self.z * self.travel_var > 0)

    @cached_property
    def is_linear(self) -> bool:
        return not self.is_random and (self.power == 1 or not self.travels.any())

    @cached_property
    def is_concave_somewhere(self) -> bool:
        """Whether the cost fails to be convex in n. It is always convex in 1/n."""
        return self.power < 1 and bool(self.travels.any())

    @cached_property
    def free(self) -> Mask:
        """Strata in which units cost nothing."""
        free: Mask = (self.unit + self.z * self.unit_var == 0) & ~self.travels
        return free if self.partner is None else free & free[self.partner]

    def __call__(self, n: Array) -> Array:
        if not self.is_random:
            return self.expected(n)
        return self.expected(n) + self.z * self.deviation(n)

    def expected(self, n: Array) -> Array:
        total: Array = self.fixed + n @ self.unit
        return total + n**self.power @ self.travel if self.travels.any() else total

    def deviation(self, n: Array) -> Array:
        """The standard deviation of the realised cost."""
        return np.sqrt((n * n) @ self.unit_var + n ** (2 * self.power) @ self.travel_var)

    def tangent_prices(self, n: Array) -> tuple[Array, Array]:
        """Prices (c′, t′) for which fixed + Σc′·m + Σt′·m^α ≤ cost(m), with equality at m = n.

        This is Cauchy–Schwarz on the chance term. It makes the cost separable in lower bounds.
        """
        if not self.is_random:
            return self.unit, self.travel
        scale = self.z / self.deviation(n)[..., None]
        return (
            self.unit + scale * self.unit_var * n,
            self.travel + scale * self.travel_var * n**self.power,
        )

    def gradient(self, n: Array) -> Array:
        """The cost of one more unit in each stratum."""
        unit, travel = self.tangent_prices(n)
        return unit + self.power * travel * n ** (self.power - 1)


def cost_of(strata: Strata, fixed: float, power: float, z: float) -> Cost:
    """The cost of a plan's sizes. What the units in hand would have cost comes off `fixed`."""
    prices = strata.cost, strata.travel, strata.cost_var, strata.travel_var
    if strata.already is not None:
        if z * (strata.cost_var + strata.travel_var) @ strata.already:
            raise InputError(
                "A stratum has both units in hand (already) and a random cost, which cannot be "
                "combined. Drop its cost_var and travel_var."
            )
        fixed -= float(strata.already @ strata.cost + strata.already**power @ strata.travel)
    if (stages := strata.stages) is None:
        return Cost(fixed, *prices, power, z)
    own = [stages.cost, *np.zeros((3, len(stages.cost)))]
    unit, travel, unit_var, travel_var = map(np.append, prices, own)
    partner = strata.owner.copy()
    partner[stages.strata] = np.arange(len(strata), len(partner))
    return Cost(fixed, unit, travel, unit_var, travel_var, power, z, partner)
