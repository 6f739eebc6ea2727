"""The two solvers of a goal programme, and the checks that follow either."""

from dataclasses import replace

from paretostrata.errors import InputError, ParetostrataError, suggest
from paretostrata.goals.linear import FEASIBLE, improvement, optimum
from paretostrata.goals.pivoting import run_tableau
from paretostrata.goals.programme import Programme
from paretostrata.goals.solution import GoalSolution, Status

SOLVERS = ("highs", "tableau")


def solve(model: Programme, solver: str) -> GoalSolution:
    if solver not in SOLVERS:
        raise InputError(f'There is no solver "{solver}". {suggest(str(solver), SOLVERS)}')
    x, proven = optimum(model)
    best = _with_efficiency(GoalSolution(model, x, "optimal" if proven else "feasible"))
    if solver == "highs":
        return best
    x, steps, ending = run_tableau(model)
    found = GoalSolution(model, x, "infeasible", solver, steps=steps, ending=ending, optimum=best)
    if any(row.breach(x) > 0 for row in model.constraints):
        return replace(found, falls_short=True)
    short = _compare(found, best) > 0
    return _with_efficiency(replace(found, status=_status(found, best), falls_short=short), best)


def _with_efficiency(found: GoalSolution, best: GoalSolution | None = None) -> GoalSolution:
    model = found._model
    try:
        x, unbounded, proven = improvement(model, found._point)
    except ParetostrataError:  # rounding defeated the test; the solution itself still stands
        return found
    if x is None:
        return replace(found, efficient=True if proven else None)
    better = GoalSolution(model, x, "feasible", unbounded=unbounded)
    efficient = False if unbounded else True if proven else None
    better = replace(better, status=_status(better, best or found), efficient=efficient)
    return replace(found, efficient=False, unbounded=unbounded, better=better)


def _status(found: GoalSolution, best: GoalSolution) -> Status:
    return best.status if _compare(found, best) == 0 else "feasible"


def _compare(found: GoalSolution, best: GoalSolution) -> int:
    """1 if `found` is worse at the first priority where they differ, −1 if better, or else 0."""
    rounding = dict.fromkeys(best.levels, 0.0)
    for goal, ours, theirs in zip(best._model.goals, found.goals, best.goals, strict=True):
        weights = [getattr(goal, s) for s in ("under", "over") if ours[s] or theirs[s]]
        rounding[goal.priority] += 1e-12 * float(sum(weights)) * goal.size(best._point)
    for (priority, least), reached in zip(best.levels.items(), found.levels.values(), strict=True):
        if abs(reached - least) > FEASIBLE * least + rounding[priority]:
            return 1 if reached > least else -1
    return 0
