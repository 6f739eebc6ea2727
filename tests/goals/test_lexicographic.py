import numpy as np
import pytest
from scipy import sparse

from paretostrata.errors import InfeasibleError
from paretostrata.goals.highs import UnboundedError
from paretostrata.goals.lexicographic import minimise_in_order

SIMPLEX = sparse.csr_array([[1.0, 1, 1]]), (-np.inf, 10), (0, [4, 8, np.inf])


def test_later_levels_take_nothing_from_earlier_ones():
    vertex = minimise_in_order([[-1, -1, 0], [0, 0, -1e12], [-1, 0, 0]], *SIMPLEX)
    assert vertex.x.tolist() == [4, 6, 0]
    assert vertex.values.tolist() == [-10, 0, -4]
    assert vertex.proven


def test_a_start_changes_no_answer():
    first = minimise_in_order([[-1, -1, 0], [-1, 0, 0]], *SIMPLEX)
    second = minimise_in_order([[0, -1, 0], [0, 0, -1]], *SIMPLEX, start=first)
    assert second.x.tolist() == [0, 8, 2]


def test_infeasible_and_unbounded_are_told_apart(capfd):
    with pytest.raises(InfeasibleError):
        minimise_in_order([[1, 1]], np.ones((1, 2)), (-np.inf, -1))
    with pytest.raises(UnboundedError):
        minimise_in_order([[1, 0], [0, -1]], np.ones((1, 2)), (1, np.inf))
    assert capfd.readouterr() == ("", "")


def test_bounds_alone():
    vertex = minimise_in_order([[1, -1]], np.zeros((0, 2)), ([], []), (-3, 5))
    assert vertex.x.tolist() == [-3, 5]
