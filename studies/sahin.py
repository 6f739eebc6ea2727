"""Şahin's Monte Carlo comparison of goal programming (GP) with Kuhn–Tucker (KT), and an audit of
the printed plans. The strata are synthetic, as the paper's are: normal, here with σ = 1.
"""

import argparse
from dataclasses import replace
from functools import partial
from pathlib import Path

import matplotlib.pyplot as plt
import numpy as np
import pandas as pd

import paretostrata as ps

HERE = Path(__file__).resolve().parent
POWERS = (0.2, 0.4, 0.5, 0.6, 0.8, 1, 1.2, 1.5, 1.8, 2)
TABLES = {  # N, t, n, budget, D²
    1: ((300, 200), (1, 1), 100, 500, 3.904),
    2: ((400, 100), (1, 50), 100, 1000, 5.20),
    3: ((350, 150), (50, 1), 100, 3500, 0.0143),
    6: ((2000, 3000, 5000), (15, 45, 30), 200, 6000, 3.904),
    7: ((100, 200, 300, 400), (1, 1, 1, 1), 100, 1000, 5.206),
    10: ((500, 1500, 2000, 3000, 5000), (10, 20, 30, 40, 50), 1000, 25000, 10.412),
}
COLOURS = {"KT": "#0072B2", "GP": "#D55E00"}


def study_of(table, power):
    sizes, travel, total, budget, goal = TABLES[table]
    strata = pd.DataFrame({"N": sizes, "travel": travel, "sd_x": 1.0})
    targets = [{"of": "x", "variance": goal}]
    return ps.load(strata, total=total, budget=budget, travel_power=power, targets=targets)


def kuhn_tucker(study):
    """Model 2, which has no variance goal. None if the budget cannot pay for the total."""
    try:
        return ps.allocate(replace(study, targets=()), "kt", integer=False).n
    except ps.InfeasibleError:
        return None


def goal_programme(study, least):
    """Model 1 by MAP from the proportional plan. `least` is the KT plan.

    Where the goals conflict, the start does not matter, and the exact method is quicker.
    """
    if least is None or not ps.Plan(study, least).meets_targets:
        return ps.allocate(study, "lexicographic-gp", integer=False).n
    start = study.total * study.strata.size / study.strata.size.sum()
    return ps.allocate(study, "map-gp", integer=False, start=start).n


def goal_is_idle(study):
    """Whether even the smallest sample meets the variance goal, so that S cannot affect GP."""
    return ps.Plan(study, study.lower).meets_targets


def prepare(table, powers):
    """For each α, the study with S = 1 and its two plans."""
    studies = [study_of(table, power) for power in powers]
    plans = [kuhn_tucker(study) for study in studies]
    return [(s, kt, goal_programme(s, kt)) for s, kt in zip(studies, plans, strict=True)]


def repetition(prepared, seed, task):
    """One population, solved by both methods at each α."""
    table, number = task
    rng = np.random.default_rng([seed, table, number])
    s2 = np.array([[rng.normal(size=size).var(ddof=1) for size in TABLES[table][0]]])
    rows, unlimited = [], None
    for stated, affordable, stated_gp in prepared[table]:
        study = replace(stated, strata=replace(stated.strata, s2=s2))
        kt = None
        if affordable is not None:
            # The optimum without a budget does not depend on α, and stands wherever it fits.
            if unlimited is None:
                unlimited = kuhn_tucker(replace(study, budget=None))
            kt = unlimited if study.cost(unlimited) <= study.budget else kuhn_tucker(study)
        is_idle = goal_is_idle(stated) and goal_is_idle(study)
        gp = stated_gp if is_idle else goal_programme(study, kt)
        for method, n in (("KT", kt), ("GP", gp)):
            if n is not None:
                outcome = (*study.objectives(n), n.sum(), n[0])
                rows.append((table, study.travel_power, number, method, *outcome))
    return rows


def simulate(tables, powers, repetitions, seed, **where):
    found = ps.parallel_map(partial(prepare, powers=powers), tables, **where)
    prepared = dict(zip(tables, found, strict=True))
    tasks = [(table, number) for table in tables for number in range(repetitions)]
    parts = ps.parallel_map(partial(repetition, prepared, seed), tasks, **where)
    columns = ["table", "alpha", "repetition", "method", "variance", "cost", "units", "n1"]
    return pd.DataFrame([row for part in parts for row in part], columns=columns)


def audit_printed(tables, powers):
    """Each legible printed plan, evaluated and audited with S = 1."""
    printed = pd.read_csv(HERE / "data" / "sahin-printed.csv")
    printed = printed[printed.table.isin(tables) & printed.alpha.isin(powers)]
    rows = []
    for row in printed.itertuples():
        study, n = study_of(row.table, row.alpha), np.array(row.n.split(), dtype=float)
        if abs(n.sum() - study.total) < 1e-3:  # what printing to four decimals loses
            n *= study.total / n.sum()
        audit, best = ps.audit(study, n, continuous=True), kuhn_tucker(study)
        variance, cost = study.objectives(n)
        least = np.nan if best is None else study.variance(best)[0]
        rows.append((variance, cost, least, audit.verdict, audit.precision_gain))
    columns = ["own_variance", "own_cost", "least_variance", "verdict", "gain"]
    return printed.join(pd.DataFrame(rows, columns=columns, index=printed.index))


def report(results, printed):
    cells = results.groupby(["table", "alpha", "method"])
    means = cells[["n1", "units", "variance", "cost"]].mean().assign(error=cells.variance.sem())
    print(f"Means, with the variance's Monte Carlo error:\n{means.unstack().to_string()}\n")
    gp, kt = (results[results.method == method] for method in ("GP", "KT"))
    pairs = gp.merge(kt, on=["table", "alpha", "repetition"], suffixes=("", "_kt"))
    excess = pairs.variance / pairs.variance_kt - 1
    lower = pairs[excess < -1e-7]
    budgets = [TABLES[table][3] * (1 + 1e-9) for table in lower.table]
    feasible = (lower.cost <= budgets) & (lower.units <= lower.units_kt * (1 + 1e-9))
    print(
        f"Both methods have a plan in {len(pairs):,} cases. GP's variance is higher in "
        f"{(excess > 1e-7).sum():,}, and lower in {len(lower):,} (tables {set(lower.table)}), of "
        f"which {feasible.sum():,} keep to the budget and the total.\n"
    )
    print(f"The printed plans, with S = 1:\n{printed.to_string(index=False)}\n")
    print(pd.crosstab(printed.method, printed.verdict))


def draw_table(axes, table, results, printed):
    means = results.pivot_table("variance", "alpha", "method")
    for method, marker, line in (("KT", "o", "-"), ("GP", "^", "--")):
        colour, own = COLOURS[method], printed[printed.method == method]
        if method in means:
            width = 3.5 if method == "KT" else 1.5
            axes.plot(means[method], line, color=colour, lw=width, label=f"{method}, computed")
        axes.plot(
            own.alpha, own.variance, marker, color=colour, mfc="white", label=f"{method}, printed"
        )
    beyond = means.index[means.reindex(columns=["KT"]).KT.isna()]
    if len(beyond):
        label = "The budget cannot pay for the total"
        axes.axvspan(beyond.min() - 0.05, 2.1, color="0.93", lw=0, zorder=0, label=label)
    low, high = (
        0.75 * means.min(axis=None),
        1.4 * max(*means.max(), *printed.variance.clip(upper=0.07)),
    )
    for row in printed[printed.variance > high].itertuples():
        text, colour = f"{row.method} {row.variance:.3g} ↑", COLOURS[row.method]
        axes.text(row.alpha + 0.03, 0.96 * high, text, color=colour, ha="right", va="top", size=8)
    overspent = results[results.cost > 1.001 * TABLES[table][3]]
    if len(overspent):
        place = (2, 0.96 * overspent.variance.mean())
        axes.text(*place, "GP overspends\nto meet D²", color=COLOURS["GP"], ha="right", va="top")
    steps = (1, 2, 5) if high > 8 * low else (1, 1.5, 2, 3, 5, 8)
    ticks = [tick for tick in np.outer((0.001, 0.01, 0.1), steps).flat if low < tick < high]
    axes.set(yscale="log", xlim=(0.1, 2.1), ylim=(low, high), xticks=(0.2, 0.5, 1, 1.5, 2))
    axes.set_yticks(ticks, [f"{tick:g}" for tick in ticks])
    axes.minorticks_off()
    prices = ", ".join(map(str, TABLES[table][1]))
    axes.set_title(
        f"Table {table}: t = {prices}" + " (no legible results)" * printed.empty,
        loc="left",
        size=10,
    )


def draw(results, printed, path):
    figure, grid = plt.subplots(2, 3, figsize=(11, 6.8), layout="constrained")
    for axes, (table, own) in zip(grid.flat, results.groupby("table"), strict=False):
        draw_table(axes, table, own, printed[printed.table == table])
    for axes in grid[:, 0]:
        axes.set_ylabel("Variance of the mean (log scale)")
    for axes in grid[-1]:
        axes.set_xlabel("Travel power α")
    count = results.repetition.nunique()
    title = "GP beats KT only by exceeding the budget or the total"
    figure.suptitle(f"{title}: means of {count:,} synthetic populations", x=0.01, ha="left")
    entries = grid[0, 0].get_legend_handles_labels()
    figure.legend(*entries, loc="outside lower center", ncols=5)
    path.parent.mkdir(parents=True, exist_ok=True)
    figure.savefig(path)


def main():
    parser = argparse.ArgumentParser(description=__doc__)
    parser.add_argument("--repetitions", type=int, default=1000)
    parser.add_argument("--seed", type=int, default=0)
    parser.add_argument("--tables", type=int, nargs="+", choices=TABLES, default=list(TABLES))
    parser.add_argument("--powers", type=float, nargs="+", default=POWERS)
    parser.add_argument("--output", type=Path, default=HERE.parent / "figures", help="a folder")
    where = parser.add_mutually_exclusive_group()
    where.add_argument("--workers", type=int)
    where.add_argument("--scheduler", metavar="ADDRESS")
    given = parser.parse_args()
    if given.repetitions < 1 or given.seed < 0:
        parser.error("give 1 or more repetitions, and a seed of 0 or more")
    place = {"workers": given.workers, "scheduler": given.scheduler}
    try:
        results = simulate(given.tables, given.powers, given.repetitions, given.seed, **place)
    except ps.ParetostrataError as error:
        parser.exit(error.exit_status, f"{error}\n")
    printed = audit_printed(given.tables, given.powers)
    report(results, printed)
    draw(results, printed, given.output / "sahin.png")


if __name__ == "__main__":
    with ps.plot_style():
        main()
