"""The California schools: the figures of the README and of docs/report.md."""

import shutil
import tempfile
from pathlib import Path

import paretostrata as ps

FIGURES = Path(__file__).resolve().parents[1] / "figures"
SHOWN = ("methods", "trade-offs", "parallel-coordinates", "audit-1", "allocation", "front-methods")
INK, MUTED = "#1B2733", "#566370"


def headline(report):
    """R's plan beside the proven cheapest, on the price of precision."""
    audits = report.comparison.methods
    ours, theirs = audits["min-cost"], audits["bethel"]
    if ours.plan.status != "optimal" or not theirs.plan.meets_targets:
        raise SystemExit("The headline's claim was not proven. Raise the time limit.")
    plans = {"Proven cheapest": ours, "R's bethel": theirs}
    figure = ps.plot_price(report.curves, plans, recommended="Proven cheapest")
    figure.set_size_inches(8, 4.3)
    figure.legends[0].remove()  # each part is named where it stands
    ax, study, saving = figure.axes[0], report.study, theirs.plan.cost - ours.plan.cost
    title = f"The same precision targets, met for {saving:,.0f} less"
    figure.suptitle(f"{title}\n", x=0.012, ha="left", size=14, weight="bold")
    scope = (
        f"{study.strata.size.sum():,.0f} California schools in {len(study.labels)} strata, "
        f"with {len(study.targets)} CV targets and illustrative costs"
    )
    figure.text(0.012, 0.89, scope, size=10, color=MUTED)
    ax.set(xlim=(0.868, 1.105), ylim=(148_000, 208_000))
    ax.xaxis.label.set_text("Worst CV ÷ its target (further left is more precise)")
    ax.grid(False)
    for x, y, text, side, colour in (
        (1.103, 201_200, "Budget", "right", MUTED),
        (1.003, 204_500, "Targets", "left", MUTED),
        (0.996, 195_800, "On target and within budget", "right", "#00785A"),
        (0.878, 158_000, "No plan is this cheap and this precise", "left", MUTED),
        (1.103, 162_300, "The price of precision", "right", "#0072B2"),
    ):
        ax.text(x, y, text, ha=side, size=9.5, color=colour)
    targets = {target.of: target.value for target in study.targets}
    for plan in (ours.plan, theirs.plan):
        worst = max(plan.cv[name] / target for name, target in targets.items())
        ax.plot([worst, 1.056], [plan.cost] * 2, color=MUTED, lw=0.6, zorder=1)
    arrow = {"arrowstyle": "<->", "color": INK, "lw": 1.1, "shrinkA": 0, "shrinkB": 0}
    ax.annotate("", (1.052, ours.plan.cost), (1.052, theirs.plan.cost), arrowprops=arrow)
    text = f"{saving:,.0f} saved\n({saving / theirs.plan.cost:.1%})"
    ax.text(
        1.058, ours.plan.cost + saving / 2, text, va="center", size=10.5, weight="bold", color=INK
    )
    return figure


def main():
    source = ps.example("schools")
    with tempfile.TemporaryDirectory() as folder:
        report = ps.write_report(
            ps.load(source), folder, [source.with_name("bethel.csv")], time_limit=60
        )
        for name in SHOWN:
            kept = f"schools-{name.removesuffix('-1')}.png"
            shutil.copyfile(Path(folder) / "figures" / f"{name}.png", FIGURES / kept)
    headline(report).savefig(FIGURES / "headline.png", dpi=200)
    print(*report.findings(), sep="\n")


if __name__ == "__main__":
    main()
