"""The same problems for cvxpy with Clarabel, for plain HiGHS, and for the bethel package."""

import numpy as np
import pandas as pd
from scipy import optimize, sparse


def _terms(study):
    """A and B of V = A·(1/n) − B."""
    size = study.strata.size
    a = (size / size.sum()) ** 2 * study.strata.s2
    return a, a @ (1 / size)


class Conic:
    """A study in x = near/n, with every row scaled to about 1 as Clarabel needs.

    Each problem is compiled once with parameters, and is re-solved for each point.
    """

    def __init__(self, study, near):
        import cvxpy as cp

        self.cp, strata, (a, self.b) = cp, study.strata, _terms(study)
        self.x, self.gross = cp.Variable(len(near)), a @ (1 / near)
        self.rows = a / near / self.gross[:, None]
        self.money = float(study.cost(near))
        n = cp.inv_pos(self.x)
        self.cost = (strata.cost * near / self.money) @ n
        if strata.travel.any():
            root = cp.power(self.x, -0.5)
            self.cost += (strata.travel * np.sqrt(near) / self.money) @ root
            by_unit = cp.multiply(np.sqrt(strata.cost_var) * near / self.money, n)
            by_travel = cp.multiply(np.sqrt(strata.travel_var * near) / self.money, root)
            self.cost += study.z * cp.norm(cp.hstack([by_unit, by_travel]))
        self.box = [self.x >= near / study.upper, self.x <= near / study.lower]

    def _solver(self, objective, rules, parameter):
        problem = self.cp.Problem(self.cp.Minimize(len(self.rows[0]) * objective), self.box + rules)

        def solve(value):
            parameter.value = value
            return problem.solve(self.cp.CLARABEL) / len(self.rows[0])

        return solve

    def weighted(self):
        """λ → the least cost + λ·V."""
        benefit = self.cp.Parameter(self.x.size)
        solve = self._solver(self.cost + benefit @ self.x, [], benefit)
        return lambda w: self.money * solve(w * self.gross @ self.rows / self.money) - w @ self.b

    def least_cost(self):
        """Limits on the variances → the least cost."""
        limits = self.cp.Parameter(len(self.b))
        solve = self._solver(self.cost, [self.rows @ self.x <= limits], limits)
        return lambda variances: self.money * solve((variances + self.b) / self.gross)

    def gain(self, variances):
        """A cost → the fraction by which all of these variances can fall."""
        t, most = self.cp.Variable(), self.cp.Parameter()
        within = self.rows @ self.x <= ((1 + t) * variances + self.b) / self.gross
        solve = self._solver(t, [within, self.cost <= most], most)
        return lambda cost: -solve(cost / self.money)


def weighted_in_two_stages(study, near):
    """λ → the least cost + λ·V, in x = near/sizes, compiled once as `Conic` is."""
    import cvxpy as cp

    table, stages, count = study.strata, study.strata.stages, len(study.strata)
    spread = (table.size / table.size.sum()) ** 2 * table.s2
    a = np.hstack([spread * (1 - stages.icc), spread * stages.icc])
    b = a @ (1 / np.append(table.size, stages.clusters))
    money = float(study.cost(near)) / count
    x, benefit = cp.Variable(2 * count), cp.Parameter(2 * count)
    cost = (np.append(table.cost, stages.cost) * near / money) @ cp.inv_pos(x)
    take = near[:count] / near[count:]
    rules = [x >= near / study.upper, x <= near / study.lower]
    rules += [x[count:] <= cp.multiply(stages.max_take / take, x[:count])]
    rules += [x[count:] >= cp.multiply(stages.min_take / take, x[:count])]
    problem = cp.Problem(cp.Minimize(cost + benefit @ x), rules)

    def solve(weights):
        benefit.value = weights @ a / near / money
        return money * problem.solve(cp.CLARABEL) - weights @ b

    return solve


def one_binary_per_unit(study):
    """The least whole cost on HiGHS, with a binary for every unit above each stratum's minimum."""
    (a, b), (lower, upper) = _terms(study), study.bounds(integer=True)
    stratum = np.repeat(np.arange(len(lower)), (upper - lower).astype(int))
    k = np.concatenate([np.arange(low, high) for low, high in zip(lower, upper, strict=True)])
    target = study.estimates.target
    falls = sparse.csr_array(1e3 * a[:, stratum] / (k * (k + 1)) / target[:, None])
    needed = 1e3 * (a @ (1 / lower) - b - target) / target
    found = optimize.milp(
        study.strata.cost[stratum],
        integrality=1,
        bounds=(0, 1),
        constraints=optimize.LinearConstraint(falls, needed, np.inf),
        options={"mip_rel_gap": 0},
    )
    return found.fun + study.strata.cost @ lower


def bethel_plan(study):
    """A function that gives the bethel package's whole plan."""
    import bethel

    table, estimates = study.strata, study.estimates
    strata = pd.DataFrame(table.s2.T, columns=table.characteristics).assign(
        strata=table.labels,
        population_size=table.size,
        cost=table.cost,
        min_sample=2,
        min_rate=1e-9,
    )
    totals = estimates.mean * table.size.sum()
    targets = pd.DataFrame({"cv": estimates.cv(estimates.target), "total": totals})

    @np.errstate(divide="ignore")  # it divides by the S of a stratum of one
    def plan():
        return bethel.bth(strata, targets)["adjusted_sample"].to_numpy(float)

    return plan
