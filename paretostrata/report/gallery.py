"""The figures of a report, each with the caption that explains it."""

from collections.abc import Callable, Iterator
from dataclasses import dataclass
from functools import partial

from matplotlib.figure import Figure

from paretostrata.dominance.verdict import Audit
from paretostrata.plots.coordinates import plot_parallel
from paretostrata.plots.measures import error_noun, lead_measure
from paretostrata.plots.methods import plot_methods
from paretostrata.plots.moves import plot_audit
from paretostrata.plots.overview import plot_fronts
from paretostrata.plots.pairs import plot_pairs
from paretostrata.plots.price import plot_price, plot_prices
from paretostrata.plots.shares import plot_allocation
from paretostrata.report.document import Report

_SHORT_NAMES = {"weighted-gp": "GP", "fuzzy-gp": "FGP", "kt": "KT"}
_MOST_GIVEN = 3  # of the user's plans in a small panel
_MOST_AUDITS = 12


@dataclass(frozen=True)
class Exhibit:
    name: str  # of its files
    title: str
    caption: str
    draw: Callable[[], Figure]


def exhibits(report: Report) -> list[Exhibit]:
    return [*_of_the_choice(report), *_of_audits(report), *_of_trade_offs(report)]


def audit_name(position: int) -> str:
    return f"audit-{position + 1}"


def _of_the_choice(report: Report) -> Iterator[Exhibit]:
    curves, chosen, methods = report.curves, report.recommendation.name, report.comparison.methods
    study, lead = report.study, lead_measure(report.study)
    own = {chosen: methods[chosen]} | report.given
    curve = f"the least that each level of precision for {lead.name} can cost"
    if lead.position is None:
        noun = error_noun(study)
        curve = (
            f"the least that it can cost to hold every {noun} within that multiple of its target"
        )
    elif len(study.estimates) > 1:
        curve += ", if no other estimate counted"
    caption = f"The curve is {curve}."
    if not curves.proven:
        caption = f"The curve is the best found for {curve}; it is not proven."
    if lead.position is None or len(study.estimates.targeted) or len(study.estimates) == 1:
        draw = partial(plot_price, curves, own, recommended=chosen)
        yield Exhibit("price-of-precision", "The price of precision", caption, draw)

    aside = " A plan above it may still be nondominated, by being better for another estimate."
    if lead.position is not None:
        aside += " One estimate is shown, so this chart does not rank the plans."
    caption += aside * (len(study.estimates) > 1)
    draw = partial(plot_methods, curves, report.comparison, recommended=chosen)
    yield Exhibit("methods", "Where each method lands", caption, draw)
    if report.stress is not None:
        caption = "The spread of the recommended plan's outcomes over the draws."
        yield Exhibit("stress", "The recommended plan under stress", caption, report.stress.plot)


def _of_audits(report: Report) -> Iterator[Exhibit]:
    for position, (name, audit) in enumerate(report.given.items()):
        if audit.better is not None and position < _MOST_AUDITS:
            caption = (
                f"From {name} to the plan that dominates it. The bars are changes, so that a "
                "small gain is visible; the figures beside them are the levels."
            )
            draw = partial(plot_audit, audit, name)
            yield Exhibit(audit_name(position), f"The audit of {name}", caption, draw)


def _of_trade_offs(report: Report) -> Iterator[Exhibit]:
    curves, chosen, plans = report.curves, report.recommendation.name, _key_plans(report)
    legend = ", ".join(
        f"{short} is {name}" for name, short in _SHORT_NAMES.items() if short in plans
    )
    legend += "." * bool(legend)
    if len(report.study.estimates) > 1:
        yield Exhibit(
            "price-by-estimate",
            "The price of each estimate's precision",
            "Each curve is what that estimate's precision would cost if no other counted. A plan "
            f"lies above it by what the plan spends on the others, or wastes. {legend}",
            partial(plot_prices, curves, plans, recommended=chosen),
        )
        yield Exhibit(
            "trade-offs",
            "Trade-offs between pairs of estimates",
            "Each curve is the best that the pair could do on its own, at that cost. A plan off "
            "the curve need not be wasteful, as it also serves the other estimates: its marker "
            f"gives the verdict over all of them. {legend}",
            partial(plot_pairs, curves, plans, recommended=chosen),
        )
        yield Exhibit(
            "parallel-coordinates",
            "Each plan across cost and the estimates",
            "Each line is one plan, and further left is better. Lines that cross between two axes "
            f"show that those estimates compete. {legend}",
            partial(plot_parallel, report.rivals, plans, recommended=chosen),
        )
    along = (
        "the worst ratio to a target" if len(report.study.estimates.targeted) else "the variances"
    )
    is_path = curves.cost.min() < (1 - 1e-6) * curves.cost.max()
    yield Exhibit(
        "allocation",
        "Where the sample goes along the front",
        f"The fractional plans that lower {along} most at each cost."
        if is_path
        else "The fractional plans of the front, which all cost the same.",
        partial(plot_allocation, curves if is_path else report.front),
    )
    if (contest := report.contest) is not None:
        yield Exhibit(
            "front-methods",
            "The front methods compared",
            "Three ways to trace the same front, seen in two of its objectives, with the number of "
            f"plans in brackets. NSGA-II ran for {contest.generations} generations, and each "
            "survivor was replaced by the certified plan that dominates it. The indicators use "
            "all the objectives.",
            partial(plot_fronts, contest.fronts, contest.indicators),
        )


def _key_plans(report: Report) -> dict[str, Audit]:
    methods, given = report.comparison.methods, report.given
    plans = {
        name: methods[name] for name in [report.recommendation.name, *given][: _MOST_GIVEN + 1]
    }
    for name, short in _SHORT_NAMES.items():
        if name in methods:
            plans[name if short in given else short] = methods[name]
    return plans
