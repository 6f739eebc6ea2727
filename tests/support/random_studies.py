"""Seeded random studies, each with its own plain formulas to check the package against."""

from dataclasses import dataclass, replace

import numpy as np
import pandas as pd

import paretostrata as ps

COST_FORMS = ("linear", "concave", "convex", "chance", "concave-chance", "convex-chance")
QUIRKS = ("none", "tiny", "flat", "free", "scales", "proportional", "ties", "design")


@dataclass(frozen=True)
class Case:
    table: pd.DataFrame
    names: tuple
    fixed: float = 0.0
    power: float = 0.5
    z: float = 0.0
    formula: str = "srs"
    budget: float | None = None
    total: float | None = None
    targets: tuple = ()  # a variance for each characteristic

    def study(self):
        targets = [{"of": x, "variance": v} for x, v in zip(self.names, self.targets, strict=False)]
        return ps.load(
            self.table,
            fixed=self.fixed,
            travel_power=self.power,
            z=self.z,
            formula=self.formula,
            budget=self.budget,
            total=self.total,
            targets=targets,
        )

    def column(self, name, default=0.0):
        values = self.table.get(name, pd.Series(default, index=self.table.index))
        return values.to_numpy(float)

    @property
    def upper(self):
        return np.minimum(self.column("max", np.inf), self.column("N"))

    @property
    def lower(self):
        return np.minimum(self.column("min", 2.0), self.upper)

    @property
    def terms(self):
        """A and B of V = A·(1/n) − B."""
        size = self.column("N")
        s2 = np.array(
            [self.column(f"sd_{x}") ** 2 * self.column(f"deff_{x}", 1) for x in self.names]
        )
        weighted = (size / size.sum()) ** 2 * s2
        correction = weighted @ (1 / size) * (self.formula == "srs")
        return weighted / self.column("response_rate", 1), correction

    def variance(self, n):
        a, b = self.terms
        return (1 / np.asarray(n, float)) @ a.T - b

    def cost(self, n):
        n = np.asarray(n, float)
        spread = n**2 @ self.column("cost_var") + n ** (2 * self.power) @ self.column("travel_var")
        expected = n @ self.column("cost") + n**self.power @ self.column("travel")
        return self.fixed + expected + self.z * np.sqrt(spread)

    def objectives(self, n):
        return np.concatenate([self.variance(n), np.asarray(self.cost(n))[..., None]], axis=-1)

    @property
    def noise(self):
        """How far two evaluations of each objective may differ by rounding alone."""
        return 1e-11 * np.append(self.terms[0] @ (1 / self.upper), self.cost(self.upper)) + 1e-300

    def is_feasible(self, n):
        return bool(
            (n >= self.lower - 1e-12).all()
            and (n <= self.upper + 1e-12).all()
            and (self.budget is None or self.cost(n) <= self.budget * (1 + 1e-12))
            and (self.total is None or abs(n.sum() - self.total) <= 1e-10 * self.total)
        )

    def whole_plans(self):
        """Every feasible whole plan."""
        counts = (np.floor(self.upper) - np.floor(self.lower) + 1).astype(int)
        plans = np.floor(self.lower) + np.indices(counts).reshape(len(counts), -1).T
        if self.total is not None:
            plans = plans[plans.sum(axis=1) == self.total]
        if self.budget is not None:
            plans = plans[self.cost(plans) <= self.budget * (1 + 1e-13)]
        return plans

    def some_plan(self, rng, whole=False):
        n = self.lower + rng.uniform(0.02, 0.7, len(self.table)) * (self.upper - self.lower)
        return np.rint(n) if whole else n


def random_case(seed, form=None, quirk=None, small=False, total=None, budget=None):
    """A study and a feasible plan. `small` keeps it enumerable; the seed settles any None."""
    rng = np.random.default_rng(seed)
    form, quirk = form or rng.choice(COST_FORMS), quirk or rng.choice(QUIRKS)
    strata = rng.integers(1, 5) if small else rng.choice([1, 2, 3, 5, 8, 20])
    names = tuple(f"y{j}" for j in range(rng.integers(1, 4 if small else 6)))
    size = rng.integers(3, 11, strata) if small else np.rint(np.exp(rng.uniform(1.5, 8, strata)))
    sd = np.exp(rng.normal(0, 1, (len(names), strata)))
    columns = {"N": size, "cost": np.round(rng.uniform(1, 9, strata), rng.integers(0, 3))}
    power = 0.5
    if form not in ("linear", "chance"):
        power = rng.choice([0.2, 0.5, 0.8] if "concave" in form else [1, 1.2, 2])
        columns["travel"] = np.round(rng.uniform(0.5, 9, strata), 1)
        columns["cost"] *= rng.random() < 0.7
    if "chance" in form:
        columns["cost_var"] = rng.uniform(0, 2, strata)
        columns["travel_var"] = rng.uniform(0, 2, strata) * (form != "chance")
    some = rng.random(strata) < 0.4
    if quirk == "tiny":
        columns["N"] = np.where(some, rng.integers(1, 3, strata), size)
        columns["min"] = rng.choice([1, 2, 3], strata)
    elif quirk == "flat":
        sd *= (rng.random(sd.shape) < 0.6) & (rng.random(strata) < 0.8)
    elif quirk == "free":
        for name in {"cost", "travel", "cost_var", "travel_var"} & set(columns):
            columns[name] = columns[name] * ~some
        sd *= rng.random(sd.shape) < 0.8
    elif quirk == "scales":
        sd *= 10.0 ** rng.integers(-6, 7, (len(names), 1))
    elif quirk == "proportional":
        sd = sd[:1] * rng.integers(1, 4, (len(names), 1))
    elif quirk == "ties":
        columns = {name: np.full(strata, values[0]) for name, values in columns.items()}
        sd = rng.integers(1, 3, sd.shape)
    elif quirk == "design":
        columns["response_rate"] = rng.uniform(0.5, 1, strata)
        columns["deff_y0"] = rng.uniform(0.8, 3, strata)
        columns["max"] = np.maximum(np.rint(size * rng.uniform(0.3, 1.2, strata)), 2)
    columns |= {f"sd_{name}": values for name, values in zip(names, sd, strict=True)}
    case = Case(
        pd.DataFrame(columns),
        names,
        fixed=float(rng.choice([0, 25])),
        power=float(power),
        z=2.0 * ("chance" in form),
        formula=str(rng.choice(["srs", "srs", "no-fpc"])),
    )
    plan = case.some_plan(rng, whole=small)
    if rng.random() < 0.3 if total is None else total:
        case = replace(case, total=float(plan.sum()))
    if rng.random() < 0.7 if budget is None else budget:
        case = replace(case, budget=float(np.ceil(case.cost(plan) * rng.uniform(1, 1.3))))
    return case, plan


def ill_scaled_case(seed):
    """A business survey, small enough to enumerate, and a plan on which its limits sit exactly.

    One stratum holds over 99.99% of each variance, N is in the millions with n under 30, and the
    prices are up to ten orders apart.
    """
    rng = np.random.default_rng(seed)
    strata = rng.integers(2, 7)
    names = tuple(f"y{j}" for j in range(rng.integers(1, 4)))
    size = np.rint(10 ** rng.uniform(5, 7, strata))
    most = rng.integers(4, min(29, round(30_000 ** (1 / strata))) + 2, strata)
    orders = rng.choice([0, 1, 3, 10])
    price = np.array([float(f"{x:.2g}") for x in 10 ** (rng.uniform(-0.5, 0.5, strata) * orders)])
    columns = {"N": size, "max": most, "cost": price}
    for name in names:
        spread = 10 ** rng.uniform(-1.5, 0, strata)
        spread[rng.integers(strata)] = 10 ** rng.uniform(3, 5)
        if rng.random() < 0.3:  # a second giant, or one between the two scales
            spread[spread.argmin()] = spread.max() * 10 ** rng.uniform(-4, -2.7)
        columns[f"sd_{name}"] = spread * size.sum() / size
    form = rng.choice(["linear", "linear", "linear", "concave", "convex", "chance"])
    if form in ("concave", "convex"):
        columns["travel"] = price * rng.uniform(0.3, 3, strata)
    if form == "chance":
        columns["cost_var"] = (price * rng.uniform(0.1, 0.5, strata)) ** 2
    power = 1.5 if form == "convex" else 0.5
    case = Case(pd.DataFrame(columns), names, power=power, z=2.0 * (form == "chance"))
    plan = rng.integers(2, most + 1).astype(float)
    if rng.random() < 0.2:
        case = replace(case, total=float(plan.sum()))
    return replace(case, budget=float(case.cost(plan)), targets=tuple(case.variance(plan))), plan


def with_targets(case, plan, seed):
    """Targets that the plan meets."""
    ease = np.random.default_rng(seed).uniform(1.001, 1.5, len(case.names))
    return replace(case, targets=tuple(np.maximum(case.variance(plan), 0) * ease + case.noise[:-1]))


def dominates(case, better, worse):
    """By the case's own formulas: no objective worse, and one better."""
    gain = case.objectives(worse) - case.objectives(better)
    return bool((gain >= -case.noise).all() and (gain > case.noise).any())
