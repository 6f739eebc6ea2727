"""The whole-number solve: the same programs as the fractional one, with a proof or a gap.

Narrow windows around the fractional optimum find a good plan quickly. Its distance from the dual
bound then rules out all but a few values in each stratum, and searching those is a proof.
"""

import heapq
from dataclasses import replace

import numpy as np

from paretostrata.model.arrays import Array, Mask
from paretostrata.progress import progress
from paretostrata.solve.clock import Clock
from paretostrata.solve.program import Program
from paretostrata.solve.whole.box_search import CLOSE_WHOLE, TRIAL_NODES, BoxSearch, Show
from paretostrata.solve.whole.incumbent import Found, Incumbent
from paretostrata.solve.whole.narrowing import narrowed
from paretostrata.solve.whole.parts import independent_parts, restricted

_MOST_PIECES = 400


def solve_whole(
    program: Program,
    clock: Clock,
    start: Array | None = None,
    nodes: int | None = None,
    close: float = CLOSE_WHOLE,
) -> Found:
    """Search a single program whose box is whole. `start` is a plan to beat.

    `nodes` caps the effort repeatably, where a proof is welcome but not needed.
    """
    box = narrowed(program, program.box)
    if box is None:
        return Found(None, np.inf, np.inf, np.inf, program.box)
    with progress("Searching whole plans") as show:
        best = Incumbent(program, close)
        search = BoxSearch(best, box, clock, start)
        # Gaps add up across independent parts, while the work to close them multiplies.
        separable = program.is_least_cost and best.n is not None and not search.done
        if parts := independent_parts(search.program) if separable else []:
            return _part_by_part(search, parts, nodes, show)
        search.run(nodes, show)
        _piece_by_piece(search, nodes)
        return search.found()


def _part_by_part(search: BoxSearch, parts: list[Mask], nodes: int | None, show: Show) -> Found:
    program, clock, best = search.program, search.clock, search.best
    assert best.n is not None
    best.offer(np.where(program.coefficients.sum(axis=0) > 0, best.n, program.lower))
    lower, upper = (end.copy() for end in search.found().box)
    unproven = np.full(len(parts), np.inf)  # how much each part could still gain
    close = best.close / len(parts)
    # A short turn for every part, and then the remaining time for those that need it.
    for limit in (nodes or TRIAL_NODES, *[None] * (nodes is None)):
        waiting = np.flatnonzero(unproven > 3 * close * best.size)
        for done, k in enumerate(waiting):
            if clock.expired:
                break
            show(f"part {k + 1:,} of {len(parts):,}")
            part = restricted(program, parts[k], best.n)
            found = solve_whole(part, clock.share(1 / (len(waiting) - done)), best.n, limit, close)
            assert found.n is not None
            best.offer(found.n)
            unproven[k] = min(unproven[k], found.objective - found.bound)
            own = part.lower < part.upper
            lower[own], upper[own] = found.box[0][own], found.box[1][own]
    search.raise_bound(best.objective - unproven.sum())
    found = search.found()
    return replace(found, box=(lower, upper)) if search.done else found


def _piece_by_piece(root: BoxSearch, nodes: int | None) -> None:
    """Fix the strata that dwarf the others, so that each piece is searched on its own scale."""
    best, clock, closed = root.best, root.clock, np.inf
    queue = [(root.bound, k, box) for k, box in enumerate(root.pieces)]
    most = _MOST_PIECES // (1 if nodes is None else 5)
    for count in range(1, most):
        if not queue or clock.expired or best.is_proven(queue[0][0]):
            break
        inherited, _, piece = heapq.heappop(queue)
        if (box := narrowed(root.program, piece, best.cutoff)) is None:
            closed = min(closed, best.cutoff)
            continue
        search = BoxSearch(best, box, clock)
        search.raise_bound(inherited)
        search.run(nodes, lambda _: None)
        for k, smaller in enumerate(search.pieces):
            heapq.heappush(queue, (search.bound, k - 3 * count, smaller))
        closed = min(closed, search.beyond if search.pieces else search.bound)
    if root.pieces:
        root.raise_bound(min(closed, root.beyond, *(bound for bound, _, _ in queue)))
