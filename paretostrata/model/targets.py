"""Precision targets."""

import math
from dataclasses import dataclass
from statistics import NormalDist

from paretostrata.errors import InputError, suggest

MEASURES = ("cv", "se", "variance", "margin")


@dataclass(frozen=True)
class Target:
    """The precision wanted for the mean of `of`: overall, in every domain of `by`, or in one."""

    of: str
    measure: str
    value: float
    by: str | None = None
    domain: str | None = None
    level: float = 0.95  # of a margin

    def __post_init__(self) -> None:
        place = f"The target for {self.of}"
        if self.measure not in MEASURES:
            raise InputError(f'{place} is a "{self.measure}". {suggest(self.measure, MEASURES)}')
        if not 0 <= self.value < 1e150:
            raise InputError(f"{place} has {self.measure} = {self.value}. Give a positive number.")
        if self.measure == "cv" and self.value >= 1:
            raise InputError(
                f"{place} has cv = {self.value:g}, which is {100 * self.value:g}%. "
                f"For {self.value:g}%, write {self.value / 100:g}."
            )
        if not 0 < self.level < 1:
            raise InputError(f"{place} has level = {self.level:g}. For 95%, write 0.95.")
        if self.domain is not None and self.by is None:
            raise InputError(f'{place} is in "{self.domain}". Add by, to name its grouping.')

    def variance_limit(self, estimate: str, mean: float) -> float:
        """The largest variance of `estimate` that meets this target."""
        if self.measure == "variance":
            return self.value
        if self.measure == "se":
            return self.value**2
        if self.measure == "margin":
            z = -NormalDist().inv_cdf((1 - self.level) / 2)
            return (self.value / z) * (self.value / z) if z else math.inf
        if math.isnan(mean):
            raise InputError(
                f"A CV target for {estimate} needs its mean. Give mean_{self.of} for every "
                "stratum, or state the target as se, variance or margin."
            )
        if mean == 0:
            raise InputError(
                f"The mean of {estimate} is 0, so it has no CV. "
                "State the target as se, variance or margin."
            )
        return (self.value * mean) * (self.value * mean)
