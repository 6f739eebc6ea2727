"""A linear goal programme, in exact fractions. Its variables are non-negative."""

from collections.abc import Mapping, Sequence
from dataclasses import dataclass
from fractions import Fraction
from functools import cached_property
from typing import Literal

import numpy as np
from scipy import sparse

from paretostrata.model.arrays import Array, Matrix

Sense = Literal["at_most", "at_least", "equal"]
Point = Mapping[str, Fraction]


@dataclass(frozen=True)
class Row:
    name: str
    terms: Mapping[str, Fraction]
    target: Fraction

    def value(self, x: Point) -> Fraction:
        return sum((a * x[name] for name, a in self.terms.items() if x[name]), Fraction(0))

    def size(self, x: Point) -> float:
        """The magnitude to which the row's rounding error is proportional."""
        parts = (abs(float(a) * float(x[name])) for name, a in self.terms.items())
        return max(abs(float(self.target)), sum(parts))


@dataclass(frozen=True)
class Goal(Row):
    """terms·x + d⁻ − d⁺ = target, at a penalty of under·d⁻ + over·d⁺."""

    under: Fraction
    over: Fraction
    priority: int


@dataclass(frozen=True)
class Constraint(Row):
    sense: Sense

    def breach(self, x: Point) -> Fraction:
        """How far x is on the wrong side of the limit. Room to spare is negative."""
        excess = self.value(x) - self.target
        return {"at_most": excess, "at_least": -excess, "equal": abs(excess)}[self.sense]


@dataclass(frozen=True)
class Programme:
    goals: tuple[Goal, ...]
    constraints: tuple[Constraint, ...]
    title: str = ""

    @cached_property
    def variables(self) -> tuple[str, ...]:
        rows = (*self.goals, *self.constraints)
        return tuple(dict.fromkeys(name for row in rows for name in row.terms))

    @cached_property
    def priorities(self) -> tuple[int, ...]:
        return tuple(sorted({goal.priority for goal in self.goals}))

    def matrix(self, rows: Sequence[Row]) -> Matrix:
        place = {name: j for j, name in enumerate(self.variables)}
        values = np.array([float(a) for row in rows for a in row.terms.values()])
        columns = np.array([place[name] for row in rows for name in row.terms], dtype=int)
        starts = np.cumsum([0, *(len(row.terms) for row in rows)])
        return sparse.csr_array((values, columns, starts), shape=(len(rows), len(place)))

    def limits(self, values: Sequence[Fraction] | None = None) -> tuple[Array, Array]:
        """The constraints' lower and upper bounds, at their own limits or at `values`."""
        at = np.array(values or [row.target for row in self.constraints], dtype=float)
        senses = np.array([row.sense for row in self.constraints], dtype=str)
        return np.where(senses == "at_most", -np.inf, at), np.where(
            senses == "at_least", np.inf, at
        )
