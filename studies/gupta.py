"""Gupta and others' fuzzy goal programme: the payoff table, the printed plan, the plans that
dominate it, and its chance of staying in budget.
"""

import argparse
from pathlib import Path
from statistics import NormalDist

import matplotlib.pyplot as plt
import numpy as np
import pandas as pd

import paretostrata as ps

PRINTED = np.array([198.0, 214, 95, 37, 79])
PRINTED_OPTIMA = np.array(
    [
        [132.999, 143.2324, 107.7228, 72.3840, 127.6964],
        [303.1810, 259.2840, 60.5848, 18.3975, 6.6782],
        [142.0023, 126.7286, 117.2123, 82.6231, 117.3308],
        [139.7336, 246.2649, 139.3793, 31.8239, 59.5315],
    ]
)
PRINTED_PAYOFF = np.array(
    [
        [2.146266, 33.66483, 3.378915, 46.07330],
        [15.32374, 18.12512, 21.04245, 81.24543],
        [2.171515, 33.95712, 3.346323, 47.89731],
        [2.978546, 27.36704, 4.664726, 36.19729],
    ]
)
PRINTED_SLOPES = 1e-4 * np.array(
    [[2, 2, 3, 3, 4], [18, 17, 17, 16, 23], [3, 2, 4, 3, 5], [10, 13, 15, 12, 17]]
)
BLUE, VERMILION, GREEN, SKY = "#0072B2", "#D55E00", "#009E73", "#56B4E9"


def dominating(study, n, reach):
    """Every whole plan within `reach` units of n in each stratum that dominates it."""
    steps, levels = np.arange(-reach, reach + 1), study.objectives(n)
    middle = np.stack(np.meshgrid(*[steps] * (len(n) - 2)), axis=-1).reshape(-1, len(n) - 2)
    last = study.estimates.coefficients[:, -1]
    found = []
    for first in steps:
        plans = n + np.pad(middle, ((0, 0), (1, 1)), constant_values=((0, 0), (first, 0)))
        # The variances set a least size for the last stratum. Most plans cannot afford even that.
        room = (levels[:-1] - study.variance(plans)) / last + 1 / n[-1]
        plans[:, -1] = 1 / np.maximum(room.min(axis=1), 1e-9)
        plans = plans[study.cost(plans) <= levels[-1] + 1e-6]
        for size in n[-1] + steps:
            plans[:, -1] = size
            no_worse = (study.objectives(plans) <= levels).all(axis=1)
            found.append(plans[no_worse & (plans != n).any(axis=1)])
    plans = np.concatenate(found)
    return plans[np.argsort(study.cost(plans))]


def scores(study, payoff, plans):
    """Each plan's memberships, and its Σδ by the exact and by the printed Taylor coefficients."""
    best, span = payoff.min(axis=0), np.ptp(payoff, axis=0)
    optima = np.array(
        [ps.allocate(study, "kt", integer=False, weights={x: 1}).n for x in study.estimates.names]
    )
    slopes = study.estimates.coefficients / optima**2 / span[:, None]
    rows = {}
    for name, n in plans.items():
        degrees = 1 - (study.variance(n) - best) / span
        rows[name] = {
            "n": " ".join(f"{size:g}" for size in n),
            "cost": study.cost(n),
            **dict(zip(study.estimates.names, degrees, strict=True)),
            "shortfall": (1 - degrees).sum(),
            "delta": (slopes * (optima - n)).sum(),
            "printed_delta": (PRINTED_SLOPES * (PRINTED_OPTIMA - n)).sum(),
            "verdict": ps.audit(study, n).verdict,
        }
    return pd.DataFrame.from_dict(rows, orient="index")


def draw_memberships(axes, table, names):
    looks = {
        "printed": ("^", VERMILION, "white"),
        "fuzzy-gp": ("o", BLUE, BLUE),
        "fuzzy-gp-exact": ("s", GREEN, GREEN),
        "max-min": ("D", "0.25", "0.25"),
    }
    for position, (method, (marker, colour, fill)) in enumerate(looks.items()):
        places = np.arange(len(names)) + 0.16 * (position - 1.5)
        degrees = table.loc[method, names].astype(float)
        axes.plot(places, degrees, marker, color=colour, mfc=fill, mew=1.4, label=method)
    axes.set_xticks(range(len(names)), names)
    axes.set_xticks(np.arange(len(names) - 1) + 0.5, minor=True)
    axes.tick_params(axis="x", which="both", length=0)
    axes.grid(False, axis="x")
    axes.grid(axis="x", which="minor", color="0.9")
    axes.set(xlabel="Characteristic", ylabel="Membership (1 is its own optimum)", ylim=(0.65, 1))
    axes.set_title("Linearising gives up most on y2")
    axes.legend(loc="lower right", edgecolor="white", framealpha=1)


def draw_dominating(axes, study, plans):
    saving = study.cost(PRINTED) - study.cost(plans)
    gain = 100 * (1 - study.variance(plans) / study.variance(PRINTED)).mean(axis=1)
    axes.plot(saving, gain, "o", color=BLUE, ms=5, mec="white", mew=0.5)
    axes.plot(0, 0, "^", color=VERMILION, mfc="white", mew=1.4, ms=8)
    axes.annotate("printed", (0, 0), xytext=(9, -3), textcoords="offset points", color=VERMILION)
    axes.annotate(
        "cheapest: " + ", ".join(f"{size:g}" for size in plans[0]),
        (saving[0], gain[0]),
        xytext=(saving[0], 0.03),
        ha="right",
        arrowprops={"arrowstyle": "-", "color": "0.5", "relpos": (1, 1), "shrinkB": 4},
    )
    axes.set(xlabel="Cost saved", ylabel="Mean fall in the four variances, %")
    axes.set_title(f"{len(plans)} whole plans dominate the printed one")


def draw_costs(axes, stress):
    budget = stress.plan.study.budget
    edges = budget + 25 * np.arange(-44, 14)
    shares = 100 * np.histogram(stress.costs, edges)[0] / stress.replicates
    colours = np.where(edges[:-1] < budget, SKY, VERMILION)
    axes.bar(edges[:-1], shares, 25, align="edge", color=colours)
    axes.axvline(budget, color="0.2", lw=1, ls="--")
    axes.text(budget + 20, shares.max(), "budget", va="top")
    axes.set(xlabel="Realised cost of the printed plan", ylabel=f"% of {stress.replicates:,} draws")
    axes.set_title(f"It stays in budget in {stress.within_budget.value:.2%} of draws")


def main():
    parser = argparse.ArgumentParser(description=__doc__)
    parser.add_argument("--draws", type=int, default=1_000_000, help="of the costs")
    parser.add_argument("--reach", type=int, default=20, help="of the search for better plans")
    folder = Path(__file__).resolve().parents[1] / "figures"
    parser.add_argument("--output", type=Path, default=folder, help="a folder")
    given = parser.parse_args()

    study = ps.load(ps.example("chatterjee"))
    names = list(study.estimates.names)
    found = {name: ps.allocate(study, name) for name in ("fuzzy-gp", "fuzzy-gp-exact", "max-min")}
    payoff = pd.DataFrame(found["fuzzy-gp"].details["payoff"]).T
    print(f"Payoff table:\n{payoff}\n\nPrinted, as a share of it:\n{PRINTED_PAYOFF / payoff}\n")
    print(f"The printed optima cost {study.cost(PRINTED_OPTIMA).round(2)}.\n")

    better = dominating(study, PRINTED, given.reach)
    plans = {"printed": PRINTED, "cheapest better": better[0]}
    plans |= {name: plan.n for name, plan in found.items()}
    plans["better as printed"] = np.array([202.0, 214, 97, 41, 72])
    table = scores(study, payoff.to_numpy(), plans)
    print(f"{table.to_string()}\n\nPrinted variances: {study.variance(PRINTED)}")
    print(f"{len(better)} plans dominate, at most {np.abs(better - PRINTED).max():g} units away.")
    print(f"Fractional: {ps.audit(study, PRINTED, continuous=True).summary()}\n")

    stress = ps.stress(study, PRINTED, replicates=given.draws, regret=False)
    exact = NormalDist(study.cost.expected(PRINTED), study.cost.deviation(PRINTED))
    print(f"{stress.summary()}\nThe normal distribution gives {exact.cdf(study.budget):.4%}.")
    print(f"The cost has mean {exact.mean:.2f} and standard deviation {exact.stdev:.2f}.")

    figure, panels = plt.subplots(1, 3, figsize=(11, 3.6), layout="constrained")
    draw_memberships(panels[0], table, names)
    draw_dominating(panels[1], study, better)
    draw_costs(panels[2], stress)
    given.output.mkdir(parents=True, exist_ok=True)
    figure.savefig(given.output / "gupta.png")


if __name__ == "__main__":
    with ps.plot_style():
        main()
