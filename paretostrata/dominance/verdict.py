"""The result of an audit."""

from __future__ import annotations

from collections.abc import Mapping
from dataclasses import dataclass, field
from typing import TYPE_CHECKING, Any, Literal

import numpy as np

from paretostrata.model.display import Tabular
from paretostrata.model.plan import Plan
from paretostrata.model.text import figure, percent

if TYPE_CHECKING:
    import pandas as pd

Verdict = Literal["dominated", "nondominated", "infeasible", "undecided"]
Space = Literal["integer", "continuous"]


@dataclass(frozen=True, eq=False, repr=False)
class Audit(Tabular):
    """Whether a plan is dominated, by which plan, and by how much.

    `cost_saving` is the money saved with no variance worse, and `precision_gain` the fraction by
    which every variance can fall at once at no more cost. Both are attained by actual plans, and
    `proven` says that neither can be larger and that `better` is itself nondominated.

    `implied_weights` are the weights on the variances, summing to 1, for which the nearest plan
    on the fractional front is best. `trade_offs` is what a 1% smaller standard error (or CV) of
    each estimate costs there. For a whole plan, `fractional` is its audit among fractional plans.
    """

    plan: Plan
    verdict: Verdict
    space: Space
    better: Plan | None = None
    cost_saving: float = 0.0
    precision_gain: float = 0.0
    implied_weights: Mapping[str, float] = field(default_factory=dict)
    trade_offs: Mapping[str, float] = field(default_factory=dict)
    violations: tuple[str, ...] = ()
    proven: bool = True
    fractional: Audit | None = None

    @property
    def strata(self) -> tuple[str, ...]:
        return self.plan.strata

    @property
    def front_cost(self) -> float | None:
        """What the plan's precision costs on the fractional front. None if it is infeasible."""
        if self.verdict == "infeasible":
            return None
        return self.plan.cost - (self.fractional or self).cost_saving

    @property
    def moves(self) -> dict[str, float]:
        """The units to add to (or take from) each stratum to reach `better`, largest first."""
        if self.better is None:
            return {}
        change = self.better.n - self.plan.n
        order = np.argsort(-np.abs(change), kind="stable")
        return {self.strata[h]: float(change[h]) for h in order if abs(change[h]) > 1e-9}

    def to_dict(self) -> dict[str, Any]:
        """The audit as strict JSON values."""
        result = {
            "strata": list(self.strata),
            "verdict": self.verdict,
            "space": self.space,
            "plan": self.plan.to_dict(),
            "better": self.better.to_dict() if self.better else None,
            "cost_saving": self.cost_saving,
            "precision_gain": self.precision_gain,
            "implied_weights": dict(self.implied_weights),
            "trade_offs": dict(self.trade_offs),
            "front_cost": self.front_cost,
            "moves": self.moves,
            "violations": list(self.violations),
            "proven": self.proven,
        }
        if self.fractional is not None:
            kept = ("verdict", "cost_saving", "precision_gain")
            result["fractional"] = {key: getattr(self.fractional, key) for key in kept}
        return result

    def to_frame(self) -> pd.DataFrame:
        """One row per stratum: the given `n` and, if there is a better plan, its size."""
        frame = self.plan.to_frame()
        if self.better is not None:
            frame["better"] = self.better.to_frame()["n"]
            frame["change"] = frame["better"] - frame["n"]
        return frame

    def _display_frames(self) -> list[pd.DataFrame]:
        import pandas as pd

        plans = {"given": self.plan, "better": self.better}
        outcomes = {
            name: {"cost": plan.cost} | {f"var_{k}": v for k, v in plan.variance.items()}
            for name, plan in plans.items()
            if plan is not None
        }
        return [pd.DataFrame(outcomes), self.to_frame().set_index("stratum")]

    def summary(self) -> str:
        return " ".join([*self._finding(), *self._fractional_distance()])

    def _finding(self) -> list[str]:
        kind = "whole" if self.space == "integer" else "fractional"
        if self.verdict == "infeasible":
            rest = len(self.violations) - 3
            more = [f"It breaks {rest:,} more limits."] if rest > 0 else []
            return ["The plan is infeasible.", *self.violations[:3], *more]
        if self.verdict == "nondominated":
            return [
                f"The plan is nondominated: no feasible {kind} plan improves its cost or a "
                "variance without worsening another."
            ]
        if self.verdict == "undecided":
            return [
                f"The audit is undecided: the search found no better {kind} plan, and ended "
                "before it could prove that there is none."
            ]
        sentences = ["The plan is dominated."]
        if self.cost_saving > 0:
            sentences.append(
                f"A {kind} plan with no variance worse costs {figure(self.cost_saving)} less "
                f"({percent(self.cost_saving / self.plan.cost)})."
            )
        else:
            sentences.append(f"A {kind} plan at the same cost lowers a variance and raises none.")
        if self.precision_gain > 0:
            sentences.append(
                f"For no more money, every variance could fall by {percent(self.precision_gain)}."
            )
        if not self.proven:
            sentences.append("The search ended early, so more may be possible.")
        return sentences

    def _fractional_distance(self) -> list[str]:
        other = self.fractional
        if other is None or other.verdict != "dominated" or other.cost_saving <= 0:
            return []
        return [
            f"The fractional front is {figure(other.cost_saving)} cheaper at this precision, or "
            f"{percent(other.precision_gain)} lower in every variance at this cost."
        ]
