"""The one formulation that every solve takes, fractional or whole."""

from __future__ import annotations

from collections.abc import Sequence
from dataclasses import dataclass, replace
from functools import cached_property
from typing import Literal

import numpy as np
from numpy.typing import ArrayLike

from paretostrata.model.arrays import ROUNDING, Array, Box, Index, Mask, Matrix, dense, within
from paretostrata.model.study import Study

# Solves aim this far inside a hard limit, so that the plan meets it by plain evaluation.
_MARGIN = 1e-12


@dataclass(frozen=True)
class Rows:
    """Quantities that are held to a level, with a price for each unit `over` or `under` it.

    An infinite price makes a limit, and a finite one a goal. Rows with a `slide` d share one
    variable t, which is minimised: quantity ≤ level + d·t. A batch of programs has one line of
    `level` and `over` for each.
    """

    kind: Literal["variance", "cost", "linear"]
    level: ArrayLike
    over: ArrayLike = np.inf
    under: ArrayLike = 0.0
    slide: ArrayLike = 0.0
    which: ArrayLike = 0  # the estimates' positions, or the (rows × strata) linear forms


def cost_row(level: float, over: float = np.inf, slide: float = 0.0) -> list[Rows]:
    return [Rows("cost", level, over, slide=slide)]


def variance_rows(
    which: Index, level: ArrayLike, over: ArrayLike = np.inf, slide: ArrayLike = 0.0
) -> list[Rows]:
    return [Rows("variance", level, over, slide=slide, which=which)]


def budget_row(study: Study) -> list[Rows]:
    return [] if study.budget is None else cost_row(study.budget)


def total_row(study: Study, price: float = np.inf) -> list[Rows]:
    if study.total is None:
        return []
    return [Rows("linear", study.total, price, price, which=np.ones((1, len(study.strata))))]


def target_rows(study: Study) -> list[Rows]:
    targeted = study.estimates.targeted
    return variance_rows(targeted, study.estimates.target[targeted])


def rigid_rows(study: Study) -> list[Rows]:
    """What makes a plan feasible, besides its bounds."""
    cost = study.cost
    if study.total is not None and study.budget is not None and cost.is_linear:
        # A budget that the total already keeps to would only make the two rows dependent.
        dearest = cost.fixed + (cost.unit + cost.travel).max() * study.total
        if within(dearest, study.budget):
            return total_row(study)
    return budget_row(study) + total_row(study)


def cost_only(study: Study) -> Array:
    """The objective weights that minimise cost."""
    weights = np.zeros(len(study.estimates) + 1)
    weights[-1] = 1
    return weights


@dataclass(frozen=True, eq=False)
class Program:
    """A batch of problems over the same box and rows:

        minimise  weights·(V(n), cost(n)) + t + Σ_i max over λ in [least_i, most_i] of
                  λ·(row_i(n) − level_i − slide_i·t)

    so `least` and `most` are also the range of each row's multiplier. The rows are variances,
    then costs, then linear forms. Arrays that can differ within the batch have it as first axis.
    """

    study: Study
    lower: Array
    upper: Array
    weights: Array
    estimates: Index
    coefficients: Matrix
    cost_rows: int
    forms: Array
    level: Array
    least: Array
    most: Array
    slide: Array
    inset: Array | None = None  # how far inside each limit to aim, in place of the usual margin

    def __len__(self) -> int:
        return len(self.level)

    @property
    def box(self) -> Box:
        return self.lower, self.upper

    @property
    def total(self) -> float | None:
        """The Σn that the first program insists on. No other row is an equality."""
        levels = self.level[0, np.isinf(self.least[0])]
        return float(levels[0]) if len(levels) else None

    @property
    def variance_part(self) -> slice:
        return slice(0, len(self.estimates))

    @property
    def cost_part(self) -> slice:
        return slice(len(self.estimates), len(self.estimates) + self.cost_rows)

    @property
    def linear_part(self) -> slice:
        return slice(len(self.estimates) + self.cost_rows, len(self.slide))

    @cached_property
    def slides(self) -> bool:
        return bool(self.slide.any())

    @cached_property
    def pooled(self) -> Array | None:
        """The objective's coefficient of 1/n in each stratum, if it weighs any variance."""
        weights = self.weights[:, :-1]
        return weights @ self.study.estimates.coefficients if weights.any() else None

    @cached_property
    def offset(self) -> Array:
        """What to add to each row to leave only its part that varies with n."""
        estimates = self.study.estimates
        offset = np.zeros(len(self.slide))
        offset[self.variance_part] = (
            self.coefficients @ estimates.census - estimates.floor[self.estimates]
        )
        offset[self.cost_part] = -self.study.fixed
        return offset

    @cached_property
    def is_limit(self) -> Mask:
        return np.asarray(np.isinf(self.most) & (self.slide == 0))

    @property
    def is_least_cost(self) -> bool:
        """Whether the objective is the cost alone, under limits."""
        return self.pooled is None and bool(self.is_limit.all())

    @cached_property
    def aim(self) -> Array:
        """The levels, moved just inside each one-sided limit."""
        if self.inset is not None:
            return self.level - self.inset
        noise = _MARGIN * np.abs(self.level) + 4e-15 * np.abs(self.offset)
        return self.level - noise * (self.is_limit & np.isfinite(self.least))

    @cached_property
    def unit(self) -> Array:
        """The smallest figure that a gap is relative to, as an objective may well be 0."""
        goals = np.where(np.isfinite(self.most), self.most, 0)
        goals = np.maximum(goals, np.where(np.isfinite(self.least), -self.least, 0))
        unit: Array = (goals * np.abs(self.level)).sum(axis=1) + self.slides + 1e-300
        if self.pooled is not None:
            unit += 1e-5 * (self.pooled @ self.study.estimates.census)
        return unit

    def take(self, items: Index | Mask | slice) -> Program:
        """Some of the batch."""
        part = replace(
            self,
            weights=self.weights[items],
            level=self.level[items],
            least=self.least[items],
            most=self.most[items],
        )
        if self.__dict__.get("pooled") is not None:
            part.__dict__["pooled"] = self.__dict__["pooled"][items]
        return part

    def evaluate(self, n: Array) -> tuple[Array, Array]:
        """The weighted part of the objective, and the rows, by plain evaluation."""
        estimates = self.study.estimates
        cost = self.study.cost(n)
        reducible = 1 / n
        reducible -= estimates.census
        weighted = self.weights[:, -1] * cost
        if self.pooled is not None:
            weighted += np.vecdot(self.pooled, reducible) + self.weights[:, :-1] @ estimates.floor
        rows = np.empty((len(n), len(self.slide)))
        if len(self.estimates):
            rows[:, self.variance_part] = (
                reducible @ self.coefficients.T + estimates.floor[self.estimates]
            )
        rows[:, self.cost_part] = cost[:, None]
        if len(self.forms):
            rows[:, self.linear_part] = n @ self.forms.T
        return weighted, rows

    def judge(self, weighted: Array, rows: Array, slack: float = ROUNDING) -> tuple[Array, Mask]:
        """The objective, and whether every limit holds to within `slack`, relatively."""
        excess = rows - self.level
        allowed = slack * np.abs(self.level)
        broken = self.is_limit & (excess > allowed)
        broken |= np.isinf(self.least) & (excess < -allowed)
        price = np.where(excess > 0, self.most, self.least)
        objective = weighted + np.vecdot(np.where(np.isfinite(price), price, 0), excess)
        if self.slides:
            sliding = self.slide > 0
            objective += (excess[:, sliding] / self.slide[sliding]).max(axis=1)
        return objective, ~np.any(broken, axis=1)

    def gap(self, objective: Array, bound: Array) -> Array:
        return np.maximum(objective - bound, 0) / np.maximum(np.abs(objective), self.unit)


def formulate(
    study: Study,
    rows: Sequence[Rows],
    weights: Array | None = None,
    *,
    box: Box | None = None,
) -> Program:
    """The program that minimises `weights`·(variances, cost) and the rows' prices over `box`."""
    lower, upper = box or (study.lower, study.upper)
    variances, costs, linear = (
        [block for block in rows if block.kind == kind] for kind in ("variance", "cost", "linear")
    )
    blocks = variances + costs + linear
    weights = np.zeros((1, len(study.estimates) + 1)) if weights is None else np.atleast_2d(weights)
    count = max([len(weights)] + [len(np.atleast_2d(block.level)) for block in blocks])
    widths = [1 if block.kind == "cost" else len(np.asarray(block.which)) for block in blocks]
    level, least, most = np.empty((3, count, sum(widths)))
    slide = np.empty(sum(widths))
    start = 0
    for block, width in zip(blocks, widths, strict=True):
        part = slice(start, start := start + width)
        level[:, part], most[:, part], slide[part] = block.level, block.over, block.slide
        least[:, part] = np.negative(block.under)

    matrix = study.estimates.coefficients
    which = np.concatenate([np.empty(0, np.intp), *(block.which for block in variances)])
    free = study.cost.free
    if not linear and free.any():
        # Free units can only help, so no plan that leaves them out is worth returning.
        lower = np.where(free & (matrix.sum(axis=0) > 0), upper, lower)
        upper = np.where(free, lower, upper)
    every_row = len(which) == matrix.shape[0] and (which == np.arange(len(which))).all()
    return Program(
        study=study,
        lower=lower,
        upper=upper,
        weights=weights if len(weights) == count else np.repeat(weights, count, axis=0),
        estimates=which,
        coefficients=matrix if every_row else matrix[which],
        cost_rows=len(costs),
        forms=np.concatenate([np.empty((0, len(lower))), *(block.which for block in linear)]),
        level=level,
        least=least,
        most=most,
        slide=slide,
    )


def least_sizes(coefficients: Matrix, room: Array, upper: Array) -> Array:
    """The least size of each stratum that, alone, raises no variance by more than its room."""
    if not np.isfinite(room).any():
        return np.zeros(len(upper))
    pressure = (coefficients * (1 / np.maximum(room, 1e-150))[:, None]).max(axis=0)
    return np.asarray(1 / (1 / upper + 1 / np.maximum(dense(pressure).ravel(), 1e-300)))


def varying_part(study: Study, objectives: Array) -> Array:
    """Variances and cost without their constant terms: the natural scale of each."""
    estimates = study.estimates
    constant = np.append(estimates.floor - estimates.coefficients @ estimates.census, study.fixed)
    return np.asarray(np.maximum(objectives - constant, 0))
