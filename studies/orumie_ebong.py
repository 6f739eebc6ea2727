"""Orumie and Ebong's two examples, and how often their tableau rule misses the optimum."""

from importlib.resources import files
from pathlib import Path

import matplotlib.pyplot as plt
import numpy as np
import pandas as pd

import paretostrata as ps

FIGURE = Path(__file__).resolve().parents[1] / "figures" / "orumie-ebong.png"
MODELS = 200  # for each kind and number of goals
GOALS = (1, 2, 3, 4, 6, 8)
KINDS = {
    "under only": [("under",)],
    "under or over": [("under",), ("over",)],
    "both sides": [("under", "over")],
}
SECTION_5 = {
    "goal": [
        {"terms": {"x1": 10, "x2": 15}, "target": 100, "under": 3},
        {"terms": {"x1": 1, "x2": 2}, "target": 50, "over": 4},
        {"terms": {"x1": 2, "x2": 1, "x4": 1}, "target": 100, "under": 2},
        {"terms": {"x1": 1}, "target": 80, "over": 2},
    ],
    "constraint": [
        {"terms": {"x1": 1, "x2": 3}, "at_most": 120},
        {"terms": {"x1": 2, "x2": 1, "x3": 2}, "at_most": 80},
    ],
}


def random_model(rng, goals, sides):
    """The paper's own form: positive data, weights, and upper limits as the only constraints."""

    def terms():
        return {f"x{j}": a for j, a in enumerate(rng.integers(1, 10, 4), 1)}

    def weights():
        return {side: rng.integers(1, 10) for side in sides[rng.integers(len(sides))]}

    return {
        "goal": [
            {"terms": terms(), "target": rng.integers(10, 101), **weights()} for _ in range(goals)
        ],
        "constraint": [{"terms": terms(), "at_most": rng.integers(10, 101)} for _ in range(2)],
    }


def trials():
    rng = np.random.default_rng(1)
    rows = []
    for kind, sides in KINDS.items():
        for goals in GOALS:
            for _ in range(MODELS):
                found = ps.solve_goals(random_model(rng, goals, sides), solver="tableau")
                cycled, broke = found.ending == "cycled", found.status == "infeasible"
                rows.append((kind, goals, found.falls_short, cycled, broke))
    return pd.DataFrame(rows, columns=["kind", "goals", "short", "cycled", "infeasible"])


def draw_example(axes, solution):
    tables = [dict(zip(step.basis, step.rows, strict=True)) for step in solution.steps]
    path = np.array([[t.get(name, [0])[-1] for name in ("x1", "x2")] for t in tables], dtype=float)
    better, x1 = solution.better.x, np.array([0, 11])
    axes.fill([0, 9, 9, 0], [0, 0, 0.5, 5], color="0.92", label="Feasible")
    axes.plot(x1, (45 - 4 * x1) / 8, "--", color="0.3", lw=1, label="Goal 1: on or above")
    axes.plot(x1, (100 - 8 * x1) / 24, ":", color="0.3", label="Goal 2: on or below")
    optima = np.array([path[-1], list(better.values())]).T
    axes.plot(*optima, color="C2", lw=4, label=f"Achievement {solution.achievement:g}")
    axes.plot(*path.T, "o-", color="C0", clip_on=False, zorder=3, label="Tableau's path")
    axes.plot(*better.values(), "*", color="C3", ms=14, label="Efficient optimum")
    for number, (point, shift) in enumerate(
        zip(path, [(7, 6), (5, -34), (-42, -14)], strict=True), 1
    ):
        axes.annotate(f"Table 6.{number}", point, xytext=shift, textcoords="offset points")
    axes.set(xlabel="$x_1$", ylabel="$x_2$", xlim=(0, 11), ylim=(0, 6.5))
    axes.set_title("The printed solution is optimal, but not efficient")
    axes.legend()


def draw_shortfalls(axes, shares):
    for (kind, share), marker in zip(shares.iterrows(), "os^", strict=True):
        error = 1.96 * np.sqrt(share * (1 - share) / MODELS)
        axes.errorbar(GOALS, 100 * share, 100 * error, marker=marker, capsize=3, label=kind)
    axes.set(xlabel="Goals", ylabel=f"% of {MODELS} random models, with 95% interval")
    axes.set(xticks=GOALS, ylim=(-3, 103))
    axes.set_title("How often the rule misses the optimum")
    axes.legend(title="Penalised deviations")


def main():
    example = ps.solve_goals(
        str(files("paretostrata") / "examples/linear-goals/model.toml"), "tableau"
    )
    for name, solution in (("6", example), ("5", ps.solve_goals(SECTION_5, "tableau"))):
        print(f"Section {name}: {solution.summary()}")
        print(f"  tableau {solution.x} after {len(solution.steps) - 1} pivots")
        print(f"  HiGHS   {solution.optimum.x}")
    results = trials()
    shares = results.pivot_table("short", "kind", "goals", sort=False)
    print(f"\nShare of models on which the rule falls short:\n{shares}\n")
    counts = results[["short", "cycled", "infeasible"]].sum()
    print(f"Of {len(results):,} models:\n{counts.to_string()}")

    figure, (left, right) = plt.subplots(1, 2, figsize=(9.5, 4), layout="constrained")
    draw_example(left, example)
    draw_shortfalls(right, shares)
    FIGURE.parent.mkdir(exist_ok=True)
    figure.savefig(FIGURE)


if __name__ == "__main__":
    with ps.plot_style():
        main()
