"""The allocation problem for pymoo."""

from typing import Any

import numpy as np
from pymoo.core.problem import Problem

from paretostrata.model.arrays import ROUNDING, Array
from paretostrata.model.checks import require_study
from paretostrata.model.study import PRINTING, Study


class AllocationProblem(Problem):  # type: ignore[misc]
    """A vectorised pymoo problem over n. F is the variances, then (unless `at_budget`) the cost.

    G holds the budget, then the distance from the total, each relative to its limit. A total is
    met by chance almost never, so give an algorithm `repair=problem.repair`; `operators()` has
    that and the other operators that suit the problem. With `integer`, X is rounded before it is
    evaluated.
    """

    def __init__(self, study: Study, *, at_budget: bool = False, integer: bool = False) -> None:
        require_study(study)
        self.study, self.at_budget, self.integer = study, at_budget, integer
        lower, upper = study.bounds(integer)
        super().__init__(
            n_var=len(lower),
            n_obj=len(study.estimates) + (not at_budget),
            n_ieq_constr=(study.budget is not None) + (study.total is not None),
            xl=lower.copy(),
            xu=upper.copy(),
            vtype=int if integer else float,
        )

    def _evaluate(self, x: Array, out: dict[str, Any], *_: Any, **__: Any) -> None:
        study = self.study
        n = np.asarray(x, dtype=float)
        n = np.rint(n) if self.integer else n
        objectives = study.objectives(n)
        out["F"] = objectives[:, : self.n_obj]
        # pymoo's G ≤ 0 has no tolerance, so the allowance for rounding is built in.
        limits = []
        if study.budget is not None:
            limits.append((objectives[:, -1] - study.budget) / (study.budget or 1) - ROUNDING)
        if study.total is not None:
            limits.append(np.abs(n.sum(axis=1) / study.total - 1) - PRINTING / 10)
        if limits:
            out["G"] = np.column_stack(limits)

    @property
    def repair(self) -> Any:
        """A pymoo `Repair` that puts plans within the bounds and the budget, and on the total."""
        return self.operators()["repair"]

    def operators(self) -> dict[str, Any]:
        """Sampling, crossover, mutation and repair, as keywords for a genetic algorithm."""
        from paretostrata.fronts.operators import Blend, Rescale, Restore, Shapes

        return {
            "sampling": Shapes(),
            "crossover": Blend(),
            "mutation": Rescale(),
            "repair": Restore(),
        }
