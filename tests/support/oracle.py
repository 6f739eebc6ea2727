"""The same problems, posed independently to cvxpy and Clarabel."""

import warnings

import cvxpy as cp
import numpy as np


class Oracle:
    """A case in scaled variables. `variance` and `cost` are expressions, `rules` its limits.

    With a total (or `in_n`) the variable is n, which needs α ≥ 1 or no travel; otherwise it is 1/n.
    """

    def __init__(self, case, near, budget=True, in_n=False):
        self.case, self.near = case, near
        u = cp.Variable(len(near), pos=True)
        sign = 1 if in_n or case.total is not None else -1

        def power(exponent):
            shape = u if sign * exponent == 1 else cp.power(u, sign * exponent)
            return cp.multiply(near**exponent, shape)

        a, b = case.terms
        self.sizes = power(1)
        self.variance = a @ power(-1) - b
        self.gross = np.maximum(a @ (1 / near), 1e-300)
        self.spending = max(case.cost(near), 1.0)
        self.cost = case.fixed + case.column("cost") @ power(1)
        if case.column("travel").any():
            self.cost += case.column("travel") @ power(case.power)
        if case.z:
            parts = [cp.multiply(np.sqrt(case.column("cost_var")), power(1))]
            if case.column("travel_var").any():
                parts.append(cp.multiply(np.sqrt(case.column("travel_var")), power(case.power)))
            self.cost += case.z * self.spending * cp.norm(cp.hstack(parts) / self.spending)
        ends = (case.lower / near) ** sign, (case.upper / near) ** sign
        self.rules = [u >= np.minimum(*ends), u <= np.maximum(*ends)]
        if case.total is not None:
            self.rules.append(near @ u / case.total == 1)
        if budget and case.budget is not None:
            self.rules.append(self.cost_at_most(case.budget))

    @staticmethod
    def can_pose(case):
        concave = case.power < 1 and (
            case.column("travel").any() or case.column("travel_var").any()
        )
        return case.total is None or not concave

    def cost_at_most(self, limit):
        return self.cost / self.spending <= limit / self.spending

    def variance_at_most(self, limits):
        kept = np.flatnonzero(self.gross > 1e-290)
        return [(self.variance[j] - limits[j]) / self.gross[j] <= 0 for j in kept]

    def minimise(self, objective, rules=(), scale=1.0):
        problem = cp.Problem(cp.Minimize(objective / scale), [*self.rules, *rules])
        with warnings.catch_warnings():
            warnings.simplefilter("ignore")
            problem.solve(cp.CLARABEL, tol_gap_abs=1e-10, tol_gap_rel=1e-10, tol_feas=1e-10)
        assert problem.status.startswith("optimal"), problem.status
        return problem.value * scale

    def least_cost(self, limits):
        return self.minimise(self.cost, self.variance_at_most(limits), self.spending)

    def least_variance(self, weights, rules=()):
        return self.minimise(weights @ self.variance, rules, max(weights @ self.gross, 1e-290))

    def least_worst(self, levels, spans, rules=()):
        """The least t with every variance at most level + t·span."""
        t = cp.Variable()
        return self.minimise(t, [(self.variance - levels) / spans <= t, *rules])

    def common_gain(self, variances, cost):
        return -self.least_worst(variances, variances, [self.cost_at_most(cost * (1 + 1e-10))])

    def least_deviation(self, goals, prices):
        return self.minimise(cp.sum(cp.pos(cp.multiply(prices, self.variance - goals))))
