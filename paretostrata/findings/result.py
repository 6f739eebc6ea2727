"""Everything that a report shows, already solved."""

from __future__ import annotations

from collections.abc import Mapping
from dataclasses import dataclass
from typing import TYPE_CHECKING

from paretostrata.compromise.comparison import Comparison
from paretostrata.dominance.verdict import Audit
from paretostrata.fronts.front import Front
from paretostrata.model.arrays import Array
from paretostrata.model.plan import Plan
from paretostrata.model.study import Study
from paretostrata.plots.curves import Curves
from paretostrata.uncertainty.stress import Stress

if TYPE_CHECKING:
    import pandas as pd


@dataclass(frozen=True, eq=False)
class Recommendation:
    """The audit of the recommended plan. `shortfall` says why the targets cannot be met."""

    audit: Audit
    shortfall: str | None

    @property
    def name(self) -> str:
        return str(self.audit.plan.method)


@dataclass(frozen=True, eq=False)
class Choices:
    """Whole, feasible plans. No whole plan as precise as one costs less than its `bound`."""

    n: Array
    bound: Array | None


@dataclass(frozen=True, eq=False)
class Contest:
    """Fronts of equal size by each method, and their indicators."""

    fronts: Mapping[str, Front]
    indicators: pd.DataFrame
    generations: int


@dataclass(frozen=True, eq=False, repr=False)
class Findings:
    recommendation: Recommendation
    comparison: Comparison
    front: Front
    rivals: Front  # the background of the parallel coordinates
    curves: Curves
    choices: Choices
    contest: Contest | None
    prices: Mapping[str, Mapping[str, float]]  # min-cost's shadow prices, whatever the budget
    stress: Stress | None

    @property
    def study(self) -> Study:
        return self.front.study

    @property
    def recommended(self) -> Plan:
        return self.recommendation.audit.plan

    @property
    def given(self) -> dict[str, Audit]:
        """The audits of the user's own plans."""
        return {name: a for name, a in self.comparison.methods.items() if a.plan.method is None}
