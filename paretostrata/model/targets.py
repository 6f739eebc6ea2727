"""Precision targets."""

import math
import re
from dataclasses import dataclass
from statistics import NormalDist

from paretostrata.errors import InputError, suggest

MEASURES = ("cv", "se", "variance", "margin")
SCALES = ("mean", "total")


def percentage(text: str) -> float | None:
    """The fraction that "2.5%" stands for."""
    found = re.fullmatch(r"\s*±?\s*(\d*[.,]?\d+)\s*%\s*", text)
    return float(found[1].replace(",", ".") + "e-2") if found else None


@dataclass(frozen=True)
class Target:
    """The precision wanted for `of`: overall, in every domain of `by`, or in one.

    With `percent`, an se or a margin of 0.1 is 10% of the mean or, of a proportion, 10 points.
    The value "10%" says the same.
    """

    of: str
    measure: str
    value: float
    by: str | None = None
    domain: str | None = None
    level: float = 0.95  # of a margin
    scale: str = "mean"  # or "total"
    percent: bool = False

    def __post_init__(self) -> None:
        place = f"The target for {self.of}"
        if isinstance(text := self.value, str):
            if (value := percentage(text)) is None:
                raise InputError(f'{place} is "{text}". Give a number, or one such as "10%".')
            object.__setattr__(self, "value", value)
            object.__setattr__(self, "percent", self.measure != "cv")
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
        if self.scale not in SCALES:
            raise InputError(f'{place} has scale = "{self.scale}". {suggest(self.scale, SCALES)}')
        if self.percent and self.measure == "variance":
            raise InputError(f"{place} gives a variance in percent. Give a cv, se or margin.")
        if self.domain is not None and self.by is None:
            raise InputError(f'{place} is in "{self.domain}". Add by, to name its grouping.')

    def is_relative(self, of_proportion: bool) -> bool:
        """Whether the value is a fraction of the mean."""
        return self.measure == "cv" or (self.percent and not of_proportion)

    def factor(self, mean: float, size: float, of_proportion: bool) -> float:
        """What turns the standard error of a mean into this measure (for a variance, its root)."""
        z = -NormalDist().inv_cdf((1 - self.level) / 2) if self.measure == "margin" else 1.0
        if self.is_relative(of_proportion):
            return z / abs(mean)
        return z * size if self.scale == "total" and not self.percent else z

    def variance_limit(
        self, estimate: str, mean: float, size: float = 1.0, of_proportion: bool = False
    ) -> float:
        """The largest variance of the mean `estimate`, of `size` units, that meets this target."""
        if self.is_relative(of_proportion):
            kind = "CV" if self.measure == "cv" else f"percentage {self.measure}"
            remedy = "tate the target as se, variance or margin, in the variable's own units."
            if math.isnan(mean):
                raise InputError(
                    f"A {kind} target for {estimate} needs its mean. Give mean_{self.of} for "
                    f"every stratum, or s{remedy}"
                )
            if mean == 0:
                raise InputError(f"The mean of {estimate} is 0, so it has no {kind}. S{remedy}")
        if self.measure == "cv":
            return (self.value * mean) * (self.value * mean)
        factor = self.factor(mean, size, of_proportion)
        if self.measure == "variance":
            return self.value / (factor * factor)
        return (self.value / factor) * (self.value / factor) if factor else math.inf
