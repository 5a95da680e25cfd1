from unittest.mock import Mock

import numpy as np
import pytest
import scipy.sparse as sp
from scipy.sparse.csgraph import connected_components, maximum_flow

import ooclp
from networks import grid_model
from ooclp.factor.ordering import dissection
from ooclp.factor.ordering.cliques import Cliques
from ooclp.factor.ordering.cuts import Cutter
from ooclp.factor.ordering.forest import ColumnCounting, Forest
from ooclp.factor.ordering.minimum_fill import order_by_bands
from ooclp.factor.ordering.search import OrderSearch
from ooclp_storage.arrays import Ints
from support import make_workspace, stored

NO_NODES = 10**9


def graph_of(matrix, store, longest=NO_NODES):
    problem = ooclp.Problem(np.zeros(matrix.shape[1]), matrix, 0, 0)
    graph = Cliques(store)
    graph.take_model(stored(problem, store).model, longest)
    graph.list_by_vertex()
    return graph


def counted(graph, order, store, border=0):
    forest, vertices = Forest(store), Ints(store)
    vertices.replace(order)
    ColumnCounting(graph, forest, store).run(vertices, border)
    return forest


def edges_of(adjacency):
    """As a matrix with a column for each."""
    ends = sp.triu(adjacency, 1).tocoo()
    columns = np.tile(np.arange(ends.nnz), 2)
    return sp.csc_array((np.ones(2 * ends.nnz), (np.r_[ends.row, ends.col], columns)))


def horizon(width, links, periods):
    """Each period is a ring, and a few of its vertices link it to the next."""
    ring = sp.eye_array(width, k=1) + sp.eye_array(width, k=width - 1)
    link = sp.diags_array(1.0 * (np.arange(width) % (width // links) == 0))
    return sp.kron(sp.eye_array(periods), ring) + sp.kron(sp.eye_array(periods, k=1), link)


@pytest.mark.parametrize("seed", range(8))
def test_the_counts_are_those_of_a_dense_elimination(store, seed):
    rng, border = np.random.default_rng(seed), seed % 4
    pattern = rng.random((40, 45)) < 0.06
    graph = graph_of(pattern * 1.0, store, longest=3)
    long = pattern.sum(0) > 3
    short, nodes = pattern[:, ~long], pattern[:, long]
    filled = np.block([[short @ short.T, nodes], [nodes.T, np.eye(long.sum(), dtype=bool)]])
    forest = counted(graph, rng.permutation(graph.vertices), store, border)
    order, inner = forest.vertex.read(), graph.vertices - border
    filled = filled[np.ix_(order, order)] | np.eye(len(order), dtype=bool)
    filled[inner:, inner:] = True
    for k in range(len(order)):
        filled[k:, k:] |= np.outer(filled[k:, k], filled[k:, k])
    counts = np.tril(filled).sum(0)
    assert forest.count.read().tolist() == counts[:inner].tolist()
    assert (forest.entries, forest.flops) == (counts.sum(), (counts**2).sum())
    below = np.tril(filled, -1)[:inner, :inner]
    assert forest.parent.read().tolist() == np.where(below.any(0), below.argmax(0), -1).tolist()


def pieces_of(graph, most_bytes, store):
    cutter = Cutter(graph, store)
    while cutter.cut(most_bytes // 2, most_bytes // 2):
        yield cutter.piece.read(), cutter.separator.read()


def test_a_horizon_is_cut_where_it_is_thinnest(store):
    adjacency = horizon(30, 3, 60)
    graph = graph_of(edges_of(adjacency), store)
    pieces, separators = zip(*pieces_of(graph, 150_000, store), strict=True)
    assert sorted(np.concatenate(pieces + separators)) == list(range(1800))
    assert len(pieces) > 5 and {len(each) for each in separators[:-1]} == {3}
    kept = np.concatenate(pieces)
    assert connected_components(adjacency.tocsr()[kept][:, kept])[0] >= len(pieces)


@pytest.mark.parametrize("seed", range(10))
def test_a_cut_is_as_small_as_the_greatest_flow(store, seed):
    """In a random band, whose vertices weigh so little that the first run is 60 to 119."""
    size, random = 300, np.random.default_rng(seed).random((300, 300))
    adjacency = sp.csr_array(np.triu(np.tril(random < 0.2, 14), 1) + np.eye(size, k=20))
    graph, degree = graph_of(edges_of(adjacency), store), (adjacency + adjacency.T != 0).sum(0)
    weight = np.cumsum(200 + 128 * degree)
    piece, separator = next(pieces_of(graph, 2 * weight[59], store))
    end = np.searchsorted(weight, 2 * weight[59], "right")
    through = np.where((np.arange(size) >= 60) & (np.arange(size) < end), 1, size)
    edges = size * (adjacency + adjacency.T != 0)
    network = sp.block_array([[None, sp.diags_array(through, dtype=int)], [edges, None]]).tolil()
    network[0, 1:60] = network[size + end : -1, [-1]] = size
    assert len(separator) == maximum_flow(network.tocsr().astype("i4"), 0, 2 * size - 1).flow_value
    rest = np.setdiff1d(np.arange(size), np.r_[piece, separator])
    assert (adjacency + adjacency.T)[piece][:, rest].nnz == 0


def test_dissection_in_pieces_is_about_as_good_as_in_one(monkeypatch):
    flops = []
    with make_workspace() as workspace:
        store = workspace.store()
        graph = graph_of(edges_of(horizon(40, 10, 200)), store)
        for largest in (2**30, 2**20):
            monkeypatch.setattr(dissection, "LARGEST_PIECE", largest)
            order = Ints(store)
            dissection.dissect(graph, order, store, lambda: None)
            assert sorted(order.read()) == list(range(graph.vertices))
            flops.append(counted(graph, order.read(), store).flops)
    assert flops[0] != flops[1] < 1.2 * flops[0]


def test_a_slightly_smaller_budget_gives_the_same_pieces(monkeypatch):
    rooms = []
    monkeypatch.setattr(
        dissection,
        "Cutter",
        lambda *_: Mock(cut=lambda *sizes: rooms.append(sum(sizes)), total_bytes=lambda: 0),
    )
    with make_workspace() as workspace:
        store = workspace.store()
        for _ in range(2):
            workspace.cache.budget.grant(100_000, "another start")
            dissection.dissect(Cliques(store), Ints(store), store, lambda: None)
    assert rooms[0] == rooms[1] > 100_000


def test_minimum_fill_leaves_a_tree_without_fill(store):
    parents = np.random.default_rng(0).integers(0, np.arange(1, 200))
    tree = sp.csr_array((np.ones(199), (parents, np.arange(1, 200))), (200, 200))
    graph, order = graph_of(edges_of(tree), store), Ints(store)
    order_by_bands(graph, 200, order, store, lambda: None)
    assert counted(graph, order.read(), store).entries == 2 * 200 - 1


def searched(problem):
    with make_workspace() as workspace:
        return OrderSearch(stored(problem, workspace.store()).model, workspace, lambda: None).run()


def test_capacities_go_in_the_border():
    order = searched(grid_model(4, 60))
    assert (order.border_rows, order.border_columns) == (0, 16 + 24)
    assert order.forest.largest_front < 100


def test_short_capacities_go_in_the_border_when_they_cost_more_outside():
    """They have 20 and 40 entries, which the first try leaves in the normal matrix."""
    order = searched(grid_model(6, 20))
    assert order.border_columns >= 60 and order.forest.largest_front < 200


def test_many_medium_columns_stay_out_of_the_border():
    order = searched(grid_model(3, 4800, season=48))
    assert order.nodes == 2100 and order.border_columns == 0
    assert order.forest.largest_front < 100


@pytest.mark.parametrize("largest", [2**19, 5 * 2**17, 3 * 2**18, 7 * 2**17, 2**20, 2**30])
def test_the_cuts_between_stretches_come_last_whatever_the_pieces(monkeypatch, largest):
    monkeypatch.setattr(dissection, "LARGEST_PIECE", largest)
    adjacency = horizon(30, 3, 300)
    with make_workspace() as workspace:
        store = workspace.store()
        order = Ints(store)
        dissection.dissect(graph_of(edges_of(adjacency), store), order, store, lambda: None, 4)
        inner = order.read()[: -3 * 3]
    _, stretch = connected_components(sp.csr_array(adjacency)[inner][:, inner], directed=False)
    shares = np.sort(np.bincount(stretch))[-4:] / len(inner)  # a few vertices are alone
    assert shares == pytest.approx([0.25] * 4, abs=0.05)
