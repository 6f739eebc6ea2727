"""Everything that a report shows, already solved."""

from __future__ import annotations

from collections.abc import Mapping
from dataclasses import dataclass
from typing import TYPE_CHECKING, Any

from paretostrata._version import __version__
from paretostrata.compromise.comparison import Comparison
from paretostrata.dominance.verdict import Audit
from paretostrata.findings.curves import Curves
from paretostrata.fronts.front import Front
from paretostrata.model.arrays import Array
from paretostrata.model.display import Tabular
from paretostrata.model.plan import Plan
from paretostrata.model.study import Study
from paretostrata.report import words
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


@dataclass(frozen=True)
class Provenance:
    """What is needed to make the report again. Files are known by name and SHA-256 alone."""

    seed: int
    points: int
    time_limit: float
    files: tuple[tuple[str, str], ...]
    command: str


@dataclass(frozen=True, eq=False, repr=False)
class Report(Tabular):
    """What `write_report` found: the `recommended` plan, the `comparison` and the `front`."""

    recommendation: Recommendation
    comparison: Comparison
    front: Front
    rivals: Front  # the background of the parallel coordinates
    curves: Curves
    choices: Choices
    contest: Contest | None
    prices: Mapping[str, Mapping[str, float]]  # min-cost's shadow prices, whatever the budget
    stress: Stress | None
    provenance: Provenance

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

    def findings(self) -> list[str]:
        """The result in plain words, a paragraph each."""
        chosen = self.recommendation
        paragraphs = [words.headline(self.recommended), *words.reasons(chosen.audit)]
        if chosen.shortfall:
            paragraphs.insert(0, words.shortfall(chosen.shortfall))
        for name, audit in self.given.items():
            paragraphs.append(f"{name}: {' '.join(words.judgement(audit, self.recommended))}")
        return paragraphs

    def summary(self) -> str:
        return " ".join(self.findings())

    def to_frame(self) -> pd.DataFrame:
        """The comparison's table, with the recommended plan first."""
        return self.comparison.to_frame()

    def _display_frames(self) -> list[pd.DataFrame]:
        return [self.recommended.precision()]

    def to_dict(self) -> dict[str, Any]:
        """The report as strict JSON values."""
        made, contest = self.provenance, self.contest
        return {
            "title": self.study.title,
            "findings": self.findings(),
            "recommended": self.recommendation.name,
            "plan": self.recommended.to_dict(),
            "shortfall": self.recommendation.shortfall,
            **self.comparison.to_dict(),
            **self.prices,
            "indicators": contest.indicators.to_dict(orient="index") if contest else None,
            "stress": self.stress.to_dict() if self.stress else None,
            "version": __version__,
            "seed": made.seed,
            "points": made.points,
            "time_limit": made.time_limit,
            "inputs": [{"name": name, "sha256": digest} for name, digest in made.files],
        }
