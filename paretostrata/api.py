"""The public functions that take allocations in any form that the readers know."""

from collections.abc import Iterable, Mapping, Sequence
from pathlib import Path
from typing import TYPE_CHECKING, Any

from paretostrata.dominance.audit import DEFAULT_TOLERANCE, audit_plan
from paretostrata.dominance.verdict import Audit
from paretostrata.errors import InputError
from paretostrata.inputs.plan_table import own_allocation, read_allocation
from paretostrata.model.checks import require_study
from paretostrata.model.options import METHODS
from paretostrata.model.plan import Plan
from paretostrata.model.study import Study
from paretostrata.solve import timed

if TYPE_CHECKING:
    from paretostrata.compromise.comparison import Comparison
    from paretostrata.fronts.front import Front
    from paretostrata.uncertainty.bootstrap import Pilot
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
    front: "Front | None" = None,
) -> "Comparison":
    """Run every method that applies (or those named), and audit each plan and each allocation.

    `allocations` is a list of allocations, or a mapping from names to allocations. `time_limit`
    bounds all the whole-number searches together. Plans are located on `front`, by default the
    weighted front of 100 points.
    """
    from paretostrata.compromise.locate import locate

    methods = [methods] if isinstance(methods, str) else methods
    return locate(study, given_plans(study, allocations), methods, integer, time_limit, front)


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
) -> "Stress":
    """How an allocation fares when the variances and the random costs are redrawn.

    Each S rests on `pilot_size` observations, by default the table's column of that name. `pilot`
    is unit-level data to bootstrap instead, whose columns `by` make the strata's labels. The result
    has a plan that meets every target with `probability`, unless that is None. `regret` takes one
    solve a draw. A seed gives the same result here, on `workers` processes or on a `scheduler`.
    """
    from paretostrata.uncertainty.draws import uncertainty_of
    from paretostrata.uncertainty.simulate import simulate

    plan = given_plan(study, allocation, row=row)
    if pilot is None and by is not None:
        raise InputError("--by names columns of the pilot data. Give those with --pilot.")
    units = None if pilot is None else given_pilot(study, pilot, by)
    return simulate(
        plan,
        uncertainty_of(study, pilot_size, units),
        replicates=replicates,
        probability=probability,
        regret=regret,
        seed=seed,
        workers=workers,
        scheduler=scheduler,
    )


def given_pilot(study: Study, pilot: Any, by: Any, **reading: Any) -> "Pilot":
    from paretostrata.inputs.pilot import read_pilot
    from paretostrata.tables.hints import Hints
    from paretostrata.uncertainty.bootstrap import Pilot

    if isinstance(pilot, Pilot):
        return pilot
    hints = Hints(**reading, borrowed=True)
    stratum, values = read_pilot(study, pilot, "stratum" if by is None else by, hints)
    return Pilot.of(stratum, values, len(study.strata))


def given_plan(study: Study, allocation: Any, **reading: Any) -> Plan:
    require_study(study)
    n = (
        own_allocation(study)
        if allocation is None
        else read_allocation(study, allocation, **reading)
    )
    if n is None:
        raise InputError(
            "There is no allocation. Give one with --allocation, as a file or as sizes such as "
            "198,214,95, or put an n column in the strata table."
        )
    return Plan(study, n)


def given_plans(study: Study, allocations: Any, **reading: Any) -> dict[str, Plan]:
    """The user's plans, under names that no method and no other plan has."""
    require_study(study)
    if isinstance(allocations, str | Path | Plan):
        allocations = [allocations]
    if isinstance(allocations, Mapping):
        named = [(str(name), allocation) for name, allocation in allocations.items()]
    else:
        named = [(_name(allocation), allocation) for allocation in allocations]
    if not named and own_allocation(study) is not None:
        named = [("given", None)]
    plans: dict[str, Plan] = {}
    for name, allocation in named:
        unique, copy = name, 1
        while unique in plans or unique in METHODS:
            copy += 1
            unique = f"{name} ({copy})"
        plans[unique] = given_plan(study, allocation, **reading)
    return plans


def _name(allocation: Any) -> str:
    path = Path(allocation) if isinstance(allocation, str | Path) else None
    return path.stem if path is not None and path.suffix[1:].isalpha() else "given"
