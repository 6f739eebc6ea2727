"""How a study was read, in words and without a search: what `check` prints and a report holds."""

from __future__ import annotations

import math
from collections.abc import Iterator
from dataclasses import asdict, dataclass
from typing import TYPE_CHECKING, Any, NamedTuple

import numpy as np

from paretostrata.model.arrays import within
from paretostrata.model.checks import require_study
from paretostrata.model.display import Tabular
from paretostrata.model.doubts import study_doubts
from paretostrata.model.study import Study
from paretostrata.model.targets import Target
from paretostrata.model.terms import in_words, terms_of
from paretostrata.model.text import figure, some

if TYPE_CHECKING:
    import pandas as pd

_FORMULAS = {
    "srs": "simple random sampling in each stratum, with the finite population correction",
    "no-fpc": "simple random sampling in each stratum, with no finite population correction",
    "double-sampling": "double sampling for stratification",
}


class EstimateLine(NamedTuple):
    """Its precision is in its own `terms`, for the least plan and for the greatest."""

    estimate: str
    terms: str
    mean: str
    target: str
    least: str
    greatest: str


@dataclass(frozen=True, repr=False)
class Description(Tabular):
    """Plain text throughout, but for `cost_range`. None there means that there is no limit."""

    headline: str
    facts: dict[str, str]  # by title: the population, the variance, the cost, the bounds
    columns: tuple[tuple[str, str], ...]  # each header that is used, and its meaning
    unused: tuple[str, ...]
    estimates: tuple[EstimateLine, ...]
    targets: tuple[str, ...]
    cost_range: tuple[float, float | None]
    notes: tuple[str, ...]

    def summary(self) -> str:
        return " ".join([self.headline, *self.notes])

    def to_dict(self) -> dict[str, Any]:
        lists = {key: list(value) for key, value in asdict(self).items() if type(value) is tuple}
        return (
            asdict(self)
            | lists
            | {
                "columns": [{"column": name, "meaning": meaning} for name, meaning in self.columns],
                "estimates": [line._asdict() for line in self.estimates],
            }
        )

    def to_frame(self) -> pd.DataFrame:
        import pandas as pd

        return pd.DataFrame(self.estimates, columns=EstimateLine._fields).set_index("estimate")


def describe(study: Study) -> Description:
    """How a study was read: its columns, estimates, targets, bounds, costs and doubtful points."""
    require_study(study, counts_suffice=True)
    table, estimates = study.strata, study.estimates
    is_endless = bool(study.at_reach(study.upper))
    costs = float(study.cost(study.lower)), None if is_endless else float(study.cost(study.upper))
    ends = estimates.target, study.variance(study.lower), study.variance(study.upper)
    lines = []
    for j, name in enumerate(estimates.names):
        terms, mean = terms_of(study, j), float(estimates.mean[j])
        shown = (terms.show(variances[j]) for variances in ends)
        lines.append(
            EstimateLine(name, terms.label, "-" if math.isnan(mean) else figure(mean), *shown)
        )
    return Description(
        headline=study.summary(),
        facts=_facts(study, *costs),
        columns=tuple(pair for pair in table.origin.columns if pair[1]),
        unused=tuple(name for name, meaning in table.origin.columns if not meaning),
        estimates=tuple(lines),
        targets=tuple(
            _sentence(target, target.of in table.proportions) for target in study.targets
        ),
        cost_range=costs,
        notes=tuple(dict.fromkeys([*study.notes, *study_doubts(study), *_obstacles(study)])),
    )


def _sentence(target: Target, of_proportion: bool) -> str:
    scope = f" in each {target.by}" if target.by else ""
    scope = scope if target.domain is None else f" in {target.by} {target.domain}"
    return f"{target.of}{scope}: {in_words(target, of_proportion)}"


def _facts(study: Study, least: float, most: float | None) -> dict[str, str]:
    table, cost = study.strata, study.cost
    size, area = figure(table.size.sum(), 9), table.origin.unit_area
    population = {
        "": f"{size} units" + (f", each with an area of {figure(area)}" if area else ""),
        "area": f"infinite, weighted by area; a total is the mean times the area, {size} in all",
        "share": "infinite, weighted by shares",
    }[table.weighed_by]
    formula = "no-fpc" if table.infinite else study.formula
    parts = [f"{figure(study.fixed, 8)} fixed"] * bool(study.fixed)
    parts += [f"{_span(table.cost)} a unit"] * bool(table.cost.any())
    parts += [f"travel of {_span(table.travel)} times n^{cost.power:g}"] * bool(table.travel.any())
    parts += [f"{cost.z:.4g} standard deviations of the random cost"] * cost.is_random
    fixed = int(np.count_nonzero(study.lower == study.upper))
    greatest = f"to {figure(study.upper.sum(), 9)} units"
    if most is None:
        greatest = f"units upwards, with a working limit of {figure(study.reach)} in a stratum"
    return {
        "Population": population,
        "Variance": _FORMULAS[formula],
        "Cost": ", plus ".join(parts) or "none",
        "Bounds": f"at least {_span(study.lower)} in a stratum"
        + f"; they fix the sample of {fixed:,} of the strata" * bool(fixed),
        "Possible samples": f"from {figure(study.lower.sum(), 9)} {greatest}",
        "Possible costs": f"from {figure(least, 8)} "
        + ("upwards" if most is None else f"to {figure(most, 8)}"),
        "Budget": "none" if study.budget is None else figure(study.budget, 8),
        "Total sample": "free" if study.total is None else figure(study.total, 9),
    }


def _span(values: Any) -> str:
    return " to ".join(dict.fromkeys(map(figure, (values.min(), values.max()))))


def _obstacles(study: Study) -> Iterator[str]:
    """What rules out every plan, as far as the bounds alone can show."""
    estimates = study.estimates
    if study.budget is not None and not within(study.cost(study.lower), study.budget):
        yield "The least sample costs more than the budget. Raise the budget, or lower min."
    if study.total is not None and not study.lower.sum() <= study.total <= study.upper.sum():
        yield "The total is outside the possible samples. Change it, or the bounds."
    missed = np.flatnonzero(~within(study.variance(study.upper), estimates.target))
    if names := [estimates.names[j] for j in missed]:
        yield f"The greatest sample misses the target for {some(names, 3)}. Loosen it."
