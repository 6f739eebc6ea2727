"""The Folks–Antle front: minimise Σ λ_j·V_j(n) + κ·cost(n), for many weights at once.

At the budget κ is the budget's own multiplier. With equal costs and no active bound,
n_h ∝ N_h·√(Σ λ_j·S²_jh), which is eq. 8 of Mitchell and Bare.
"""

import numpy as np

from paretostrata.fronts.anchors import anchor_weights, anchors
from paretostrata.fronts.ladder import build_ladder, even_levels, random_shares
from paretostrata.fronts.request import Request
from paretostrata.fronts.spread import candidate_count, spread
from paretostrata.model.arrays import Array
from paretostrata.solve import formulate, rigid_rows


def weighted_front(request: Request) -> tuple[Array, Array]:
    study, ladder = request.study, build_ladder(request)

    # A row of parameters is the root of each share, then the rung's place on the ladder.
    def generate(parameters: Array) -> tuple[Array, Array]:
        shares = parameters[:, :-1] ** 2
        shares /= shares.sum(axis=1, keepdims=True)
        log_price = None if request.at_budget else ladder.log_price_at(parameters[:, -1])
        if log_price is not None:
            # Beyond the ladder's ends the price runs on, for shares that need more room.
            log_price -= 12 * (parameters[:, -1] - np.clip(parameters[:, -1], 0, 1))
        weights = ladder.weights(shares, log_price)
        return request.plans(formulate(study, rigid_rows(study), weights, box=request.box))

    ends = anchor_weights(request)
    is_cheapest = ends[:, -1:]
    end_parameters = np.column_stack([ends[:, :-1] + is_cheapest, 1.3 - 1.6 * is_cheapest])
    rng, count = np.random.default_rng(request.seed), candidate_count(request)
    shares = random_shares(rng, count, len(study.estimates))
    parameters = np.column_stack([np.sqrt(shares), even_levels(rng, count)])
    parameters[0, -1] = 1.3  # the balanced plan that spends the whole budget
    return spread(request, generate, (end_parameters, *anchors(request)), parameters)
