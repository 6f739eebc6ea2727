"""The public functions that take files: each reads, calls one method and returns."""

from __future__ import annotations

from collections.abc import Iterable, Mapping, Sequence, Sized
from typing import TYPE_CHECKING, Any

from paretostrata.dominance.audit import DEFAULT_TOLERANCE, audit_plan
from paretostrata.dominance.verdict import Audit
from paretostrata.errors import InputError
from paretostrata.inputs.allocations import given_plan, given_plans
from paretostrata.model.study import Study
from paretostrata.solve import timed
from paretostrata.tables.reader import Source
from paretostrata.tables.source import Hints, file_names

if TYPE_CHECKING:
    import pandas as pd

    from paretostrata.compromise.comparison import Comparison
    from paretostrata.fronts.front import Front
    from paretostrata.uncertainty.stress import Stress


def audit(
    study: Study,
    allocation: Any = None,
    *,
    continuous: bool = False,
    tolerance: float = DEFAULT_TOLERANCE,
    time_limit: float | None = None,
    row: int | str | None = None,
) -> Audit:
    """Whether an allocation is dominated, and if so by which plan.

    `allocation` is a list in the table's order, a mapping by label, a file, a DataFrame or a
    `Plan`; by default, the `n` column of the strata table. `row` picks one of a file's plans.
    A whole plan is compared with whole plans, unless `continuous`.
    """
    plan = given_plan(study, allocation, row=row)
    with timed(time_limit, interruptible=plan.is_whole and not continuous) as clock:
        return audit_plan(plan, continuous, tolerance, clock)


def compare(
    study: Study,
    allocations: Mapping[str, Any] | Iterable[Any] = (),
    *,
    methods: Sequence[str] | None = None,
    integer: bool = True,
    time_limit: float | None = None,
    front: Front | None = None,
    row: int | str | None = None,
) -> Comparison:
    """Run every method that applies (or those named), and audit each plan and each allocation.

    `allocations` is a list of allocations, or a mapping from names to allocations. `time_limit`
    bounds all the whole-number searches together. Plans are located on `front`, by default the
    weighted front of 100 points.
    """
    from paretostrata.compromise.locate import locate

    methods = [methods] if isinstance(methods, str) else methods
    return locate(study, given_plans(study, allocations, row), methods, integer, time_limit, front)


def stress(
    study: Study,
    allocation: Any = None,
    *,
    pilot_size: int | None = None,
    pilot: Any = None,
    by: str | Iterable[str] | None = None,
    replicates: int = 1000,
    probability: float | None = 0.95,
    regret: bool = True,
    seed: int = 0,
    workers: int | None = None,
    scheduler: str | None = None,
    row: int | str | None = None,
) -> Stress:
    """How an allocation fares when the variances and the random costs are redrawn.

    Each S rests on `pilot_size` observations, by default the table's column of that name. `pilot`
    is unit-level data to bootstrap instead, whose columns `by` make the strata's labels. The result
    has a plan that meets every target with `probability`, unless that is None. `regret` takes one
    solve a draw. A seed gives the same result here, on `workers` processes or on a `scheduler`.
    """
    from paretostrata.inputs.units.pilot import read_pilot
    from paretostrata.uncertainty.bootstrap import Pilot
    from paretostrata.uncertainty.draws import uncertainty_of
    from paretostrata.uncertainty.simulate import simulate

    plan = given_plan(study, allocation, row=row)
    if pilot is None and by is not None:
        raise InputError("--by names columns of the pilot data. Give those with --pilot.")
    if pilot is not None:
        pilot = Pilot.of(*read_pilot(study, pilot, "stratum" if by is None else by), len(plan.n))
    return simulate(
        plan,
        uncertainty_of(study, pilot_size, pilot),
        replicates=replicates,
        probability=probability,
        regret=regret,
        seed=seed,
        workers=workers,
        scheduler=scheduler,
    )


def summarize(
    frame: Source,
    *,
    by: str | Iterable[str],
    vars: str | Iterable[str] = (),
    weight: str | None = None,
    sizes: Source | Mapping[Any, float] | None = None,
    pool: bool = False,
    sheet: str | int | None = None,
    decimal: str | None = None,
    encoding: str | None = None,
    columns: Mapping[str, str] | None = None,
    where: str | Iterable[str] | None = None,
    cluster: str | None = None,
    across: str | Iterable[str] | None = None,
    ratio: str | Iterable[str] | None = None,
) -> pd.DataFrame:
    """The strata table of a frame: a file of any length, or a DataFrame, with one row a unit.

    Each combination of the columns `by` is a stratum. Each of `vars` gets a mean and a standard
    deviation or, if it is yes/no, a proportion. Missing values are skipped, and counted.

    If the rows are only a sample, name its `weight` column, or give the strata's `sizes`: a
    table or mapping, or the column that holds them. A stratum with fewer than two values has
    no S, which is an error unless `pool` lets it borrow that of the strata beside it.

    `where` keeps the eligible units, by conditions such as "status=active" or "staff>=10".

    `cluster` names the column of clusters, and adds their number and each intraclass correlation.
    `across` names columns whose domains cut across the strata, so that targets can be `by` them.
    `ratio` adds ratios of totals as characteristics, each written as "R=Y/X".
    """
    from paretostrata.frames.detail import Detail
    from paretostrata.frames.summary import Tally, strata_table
    from paretostrata.inputs.units.frame import Frame, column_names, ratio_columns
    from paretostrata.inputs.units.population import KnownSizes

    names = (
        [] if ratio and isinstance(vars, Sized) and not len(vars) else column_names(vars, "--vars")
    )
    ratios, hints = ratio_columns(ratio, names), Hints(sheet, decimal, encoding, columns or {})
    read = list(dict.fromkeys([*names, *(side for sides in ratios.values() for side in sides)]))
    units = Frame(frame, by, hints, [*read, weight or read[0]], where, cluster, across)
    known = KnownSizes(sizes, units.classes, hints, cluster is not None)
    batches = units.batches("Summarizing", read, weight, known.watch)
    detail = Detail(names, ratios, units.clusters, units.across)
    tally = Tally(units.classes, batches, weight is not None, detail)
    table = strata_table(tally, *known.read(), pool)
    table.attrs |= {"sources": file_names(frame, sizes), "ineligible": units.passed_over}
    return table


def draw(
    frame: Source,
    *,
    by: str | Iterable[str],
    allocation: Any,
    seed: int,
    row: int | str | None = None,
    sheet: str | int | None = None,
    decimal: str | None = None,
    encoding: str | None = None,
    columns: Mapping[str, str] | None = None,
    where: str | Iterable[str] | None = None,
    cluster: str | None = None,
    exclude: Source | None = None,
    id: str | None = None,
    combined: bool = False,
) -> pd.DataFrame:
    """Select n units from each stratum, with equal chances and without replacement.

    The result has the chosen rows in the frame's order, with `stratum`, `stratum_size` and the
    design `weight` N/n added. `allocation` is anything that `audit` takes, in whole numbers.
    The same frame, plan and `seed` give the same sample. Each stratum has its own random
    stream, so a change to one leaves the others' samples as they were, and a larger n adds
    units to the smaller sample. `where` keeps the eligible units, as in `summarize`.

    With the column `cluster`, a stratum that has an m gets that many clusters, with probability
    proportional to size, and n/m units in each. Each stage's probability is added.

    `exclude` holds the units in hand, which n includes. Only the rest are drawn, with the weights
    of the whole; `combined` returns both. `id` is the column that identifies units in both.
    """
    from paretostrata.inputs.units.drawn import drawn_sample
    from paretostrata.inputs.units.earlier import TopUp
    from paretostrata.inputs.units.frame import Frame

    units = Frame(frame, by, Hints(sheet, decimal, encoding, columns or {}), (), where, cluster)
    return drawn_sample(units, allocation, row, seed, TopUp(exclude, id, combined))
