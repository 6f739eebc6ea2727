"""What a plan costs."""

from dataclasses import dataclass
from functools import cached_property

import numpy as np

from paretostrata.model.arrays import Array, Mask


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
        return np.asarray(np.logical_and(self.unit + self.z * self.unit_var == 0, ~self.travels))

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
