"""Mitchell and Bare's forest inventory: the costs of plans A to H, and a sweep of goal weights.

The strata's sizes and costs are the paper's. Their means and variances are SYNTHETIC, because the
paper prints none.
"""

import argparse
from pathlib import Path

import matplotlib.pyplot as plt
import numpy as np
import pandas as pd

import paretostrata as ps

HERE = Path(__file__).resolve().parent
PRINTED = {  # the cost, then the goal weights of the five characteristics and of the cost
    "A": (3600, (1, 1, 1, 1, 1, 1)),
    "B": (24017, (1, 1, 1, 1, 1, 1e-6)),
    "C": (4926, (1, 1, 1, 1, 1, 1e-3)),
    "D": (11772, (1, 1, 1, 1, 1, 1e-4)),
    "E": (4971, (1, 1, 10, 2, 2, 0.0018)),
    "F": (5036, (1, 1, 10, 2, 2, 0.0017)),
    "G": (5147, (0, 0, 0, 0, 1, 0.0007)),
    "H": (14800, None),
}
SYNTHETIC = {  # a timbered stratum's typical mean, and its typical S / mean
    "yield": (45, 0.5),
    "growth": (25, 0.7),
    "mortality": (3, 2.5),
    "cull": (60, 1.3),
    "volume": (1100, 0.7),
}
TIMBERED = ["21", "22", "23", "24", "25", "26", "27", "41"]  # the paper's strata with tree volume
COLOURS = ("#0072B2", "#009E73", "#D55E00", "#CC79A7", "#1B2733")


def printed_plans():
    return pd.read_csv(HERE / "data" / "mitchell-bare-plans.csv", dtype={"stratum": str})


def synthetic_study(plans):
    """One stocking level for each stratum makes the characteristics move together."""
    rng = np.random.default_rng(0)
    strata = plans[["stratum", "N", "cost"]].assign(min=np.where(plans.N < 2, 1, 2))
    stocking = rng.lognormal(0, 0.4, len(plans)) * plans.stratum.isin(TIMBERED)
    stocking *= np.where(plans.stratum == "41", 0.4, 1)  # a poor site
    for name, (level, spread) in SYNTHETIC.items():
        mean = level * stocking * rng.lognormal(0, 0.25, len(plans))
        strata[f"mean_{name}"] = mean
        strata[f"sd_{name}"] = mean * spread * rng.lognormal(0, 0.25, len(plans))
    return ps.load(strata, formula="double-sampling")


def solve(study, weights):
    """The paper's separable programme, with goals of 0 and raw weights, and the exact optimum."""
    named = dict(zip([*SYNTHETIC, "cost"], weights, strict=True))
    separable, exact = (
        ps.allocate(study, method, integer=False, weights=named, reference="zero")
        for method in ("separable-gp", "weighted-gp")
    )
    return {
        "cost_weight": weights[-1],
        "cost": separable.cost,
        "exact_cost": exact.cost,
        "error": separable.details["error"],
        "waste": ps.audit(study, separable, continuous=True).cost_saving / separable.cost,
        **exact.cv,
    }


def proportional_schools():
    """A plan with positive costs and variances that is dominated all the same."""
    study = ps.load(ps.example("schools"))
    return ps.audit(
        study, np.clip(np.rint(0.15 * study.strata.size), study.lower, None), continuous=True
    )


def draw_costs(axes, costs):
    bars = axes.barh(costs.index, costs.computed, 0.62, color="#56B4E9", label="computed")
    axes.plot(costs.printed, costs.index, "|", color="#1B2733", ms=21, mew=2, label="printed")
    axes.bar_label(bars, fmt="{:,.0f}", padding=5)
    axes.invert_yaxis()
    axes.set(xlabel="Cost, $", ylabel="Plan", xlim=(0, 28500))
    axes.xaxis.set_major_formatter("{x:,.0f}")
    axes.set_xticks(range(0, 30000, 10000))
    axes.tick_params(axis="y", length=0)
    axes.set_title("Only plan H is not as printed")
    axes.legend(loc="center right", bbox_to_anchor=(1, 0.33), markerscale=0.6)


def draw_sweep(axes, sweep):
    axes.plot(sweep.cost_weight, sweep.exact_cost, color=COLOURS[0], label="exact")
    axes.plot(sweep.cost_weight, sweep.cost, "o", color=COLOURS[2], mfc="none", label="separable")
    axes.set(xscale="log", xlabel="Weight on cost (each variance has 1)", ylabel="Cost, $")
    axes.set_ylim(0, None)
    axes.yaxis.set_major_formatter("{x:,.0f}")
    axes.set_title("Synthetic variances: from plan B to plan A")
    axes.legend()


def draw_precision(axes, sweep):
    for name, colour, line in zip(SYNTHETIC, COLOURS, ("-", "--", "-", "-.", ":"), strict=True):
        axes.plot(sweep.exact_cost, 100 * sweep[name], line, color=colour, label=name)
    axes.set(xlabel="Cost, $", ylabel="CV, % (log scale)", yscale="log")
    axes.set_yticks([10, 20, 50, 100], ["10", "20", "50", "100"])
    axes.minorticks_off()
    axes.xaxis.set_major_formatter("{x:,.0f}")
    axes.set_title("Synthetic variances: no CV reaches 0")
    axes.legend()


def main():
    parser = argparse.ArgumentParser(description=__doc__)
    parser.add_argument("--points", type=int, default=49, help="weights in the sweep")
    parser.add_argument("--output", type=Path, default=HERE.parent / "figures", help="a folder")
    given = parser.parse_args()

    plans = printed_plans()
    study = synthetic_study(plans)
    costs = pd.DataFrame(
        [(cost, study.cost(plans[name].to_numpy(float))) for name, (cost, _) in PRINTED.items()],
        index=list(PRINTED),
        columns=["printed", "computed"],
    )
    print(f"Costs of the printed plans:\n{costs}\n")
    weighted = {name: solve(study, weights) for name, (_, weights) in PRINTED.items() if weights}
    print(f"The printed weights, on SYNTHETIC variances:\n{pd.DataFrame(weighted).T.to_string()}\n")
    sweep = pd.DataFrame(solve(study, (1,) * 5 + (w,)) for w in np.logspace(-6, 0, given.points))
    print(f"The sweep, on SYNTHETIC variances:\n{sweep.describe().to_string()}\n")
    audit = proportional_schools()
    print(f"A proportional 15% of the schools costs {audit.plan.cost:,.0f}. {audit.summary()}")

    figure, panels = plt.subplots(1, 3, figsize=(11, 3.6), layout="constrained")
    draw_costs(panels[0], costs)
    draw_sweep(panels[1], sweep)
    draw_precision(panels[2], sweep)
    given.output.mkdir(parents=True, exist_ok=True)
    figure.savefig(given.output / "mitchell-bare.png")


if __name__ == "__main__":
    with ps.plot_style():
        main()
