import numpy as np
import pytest

import ooclp
from ooclp.barrier.hierarchy import FAN_IN, Touches, assign_trunk, tree_over
from ooclp_storage.arrays import Ints
from support import stored


@pytest.mark.parametrize("leaves, depth", [(2, 1), (4, 1), (5, 2), (16, 2), (17, 3), (64, 3)])
def test_the_tree_is_as_low_as_its_fan_in_allows(leaves, depth):
    spans, depths = tree_over(leaves), []
    for span in spans:
        below = [leaf for child in span.children for leaf in spans[child].leaves]
        assert below == list(span.leaves) if span.children else len(span.leaves) == 1
        assert len(span.children) <= FAN_IN
        depths.append(1 + max((depths[child] for child in span.children), default=-1))
    assert (spans[-1].leaves, depths[-1]) == (range(leaves), depth)


def test_a_row_goes_to_the_lowest_part_above_all_that_it_meets(store):
    """Rows 0 to 7 are the leaves, under the parts 8 and 9 and the root 10. The last is border."""
    columns = [(0, 8), (1, 8, 14), (3, 9), (4, 9), (6, 10), (10, 9), (2, 11), (5, 12), (11, 12)]
    matrix = np.zeros((15, len(columns)))
    for j, rows in enumerate(columns):
        matrix[rows, j] = 1
    model, position = stored(ooclp.Problem(np.ones(len(columns)), matrix), store).model, Ints(store)
    position.replace(np.arange(15))
    touches = Touches(model, position, 8, 1, store)
    touches.find(40)
    assert assign_trunk(touches, np.arange(1, 9), tree_over(8)).tolist() == [
        8,
        10,
        9,
        10,
        10,
        10,
        10,
    ]
