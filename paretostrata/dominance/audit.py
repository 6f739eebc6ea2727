"""Audit a plan in the space that it belongs to."""

from paretostrata.dominance.among_fractional import NOISE, audit_fractional
from paretostrata.dominance.among_whole import audit_whole
from paretostrata.dominance.verdict import Audit, Space
from paretostrata.errors import InputError
from paretostrata.model.plan import Plan
from paretostrata.solve import Clock

DEFAULT_TOLERANCE = 1e-6


def audit_plan(plan: Plan, continuous: bool, tolerance: float, clock: Clock) -> Audit:
    if not 0 <= tolerance < 1:
        raise InputError(f"The tolerance is {tolerance:g}. Give a fraction, such as 1e-6.")
    study, integer = plan.study, plan.is_whole and not continuous
    space: Space = "integer" if integer else "continuous"
    # A generous tolerance for dominance is no licence to overspend.
    violations = study.violations(plan.n, integer, min(max(tolerance, NOISE), DEFAULT_TOLERANCE))
    if violations:
        return Audit(plan, "infeasible", space, violations=tuple(violations))
    if integer:
        return audit_whole(plan, max(tolerance, 1e-12), clock)
    return audit_fractional(plan, study.bounds(integer=False), max(tolerance, NOISE))
