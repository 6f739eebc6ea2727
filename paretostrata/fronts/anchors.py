"""The ends of a front: the cheapest plan, and each variance's own best plan."""

import numpy as np

from paretostrata.fronts.request import Request
from paretostrata.model.arrays import Array
from paretostrata.solve import formulate, optimise, rigid_rows, undominated_whole, variance_rows

_NODES = 300  # an end of a whole front is worth a short search, not a long proof


def anchor_weights(request: Request) -> Array:
    """One row of objective weights for each end, as far as the points go round."""
    count = len(request.study.estimates)
    ends = ([] if request.at_budget else [count]) + list(range(min(count, request.points)))
    weights = np.zeros((len(ends), count + 1))
    weights[np.arange(len(ends)), ends] = 1
    return weights[: request.points]


def anchors(request: Request) -> tuple[Array, Array]:
    """The plan and the gap at each end, in the order of `anchor_weights`."""
    study, weights = request.study, anchor_weights(request)
    if request.integer:
        found = [_whole(request, row, 0.8 / (len(weights) - k)) for k, row in enumerate(weights)]
        return np.array([n for n, _ in found]), np.array([gap for _, gap in found])
    n, gap = request.plans(formulate(study, rigid_rows(study), weights, box=request.box), effort=1)
    missing = np.isinf(gap)
    n[missing], gap[missing] = request.feasible, 1.0
    return n, gap


def _whole(request: Request, weights: Array, share: float) -> tuple[Array, float]:
    study, clock = request.study, request.clock.share(share)
    best = optimise(
        study,
        rigid_rows(study),
        weights,
        integer=True,
        clock=clock,
        start=request.feasible,
        efficient=not request.at_budget,
        nodes=_NODES,
    )
    assert best.n is not None  # the start is a candidate
    n = best.n
    if request.at_budget and not (clock.expired and len(study.estimates) > 60):
        # What this variance cannot use is spent on the others.
        variances = study.variance(n)
        rows = variance_rows(np.arange(len(variances)), variances)
        others = np.append(1 / np.where(variances > 0, variances, np.inf), 0)
        rows += rigid_rows(study)
        spent = optimise(study, rows, others, integer=True, clock=clock, start=n, nodes=_NODES)
        assert spent.n is not None
        settled = undominated_whole(study, spent.n, request.box, clock, _NODES)
        assert settled.n is not None
        n = settled.n
    return n, best.gap
