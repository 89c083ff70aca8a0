import numpy as np
import pytest
import torch

from nextop.policies.papers.graph_methods._open_graph import example_graph
from nextop_trainer.papers.d3qpn._network import D3qpnNetwork
from nextop_trainer.papers.etdqn._network import EtdqnNetwork
from nextop_trainer.papers.etdqn._presets import QUICK
from nextop_trainer.papers.graph_methods._layers import Adjacency, SelfAttention, padded
from nextop_trainer.papers.graph_methods._learner import GraphLearner


def test_adjacency_is_the_normalised_matrix_of_the_disjunctive_graph():
    # Operations 0 and 1 are one job. Operation 2 goes to the machine of either, half the time.
    graph = {
        "nodes": np.zeros((3, 1)),
        "follows": np.array([0, 1, 0]),
        "machines": np.array([[1, 0], [0, 1], [0.5, 0.5]]),
    }
    arcs = np.array([[1, 1, 0.5], [1, 1, 0.5], [0.5, 0.5, 1]])
    degrees = np.array([2.5, 2.5, 2])
    product = Adjacency(padded([graph]))(torch.eye(3)[None])[0]
    np.testing.assert_allclose(product, arcs / np.sqrt(np.outer(degrees, degrees)), rtol=1e-6)


@torch.no_grad()
def test_attention_equals_torchs_multi_head_attention():
    torch.manual_seed(0)
    ours, theirs = SelfAttention(20, 5), torch.nn.MultiheadAttention(20, 5, batch_first=True)
    theirs.in_proj_weight, theirs.in_proj_bias = ours.query_key_value.parameters()
    theirs.out_proj.weight, theirs.out_proj.bias = ours.merge.parameters()
    values = torch.randn(2, 6, 20)
    torch.testing.assert_close(ours(values, None), theirs(values, values, values)[0])


@pytest.mark.parametrize(("build", "features"), [(lambda: D3qpnNetwork(14), 7), (EtdqnNetwork, 9)])
@torch.no_grad()
def test_a_graph_has_the_same_values_in_a_batch_as_alone(build, features):
    torch.manual_seed(0)
    network = build()
    graphs = [example_graph(size, features) for size in (9, 1, 30, 4, 17)]
    graphs[0]["machines"] = graphs[0]["machines"][:, :2].copy()
    alone = torch.stack([network(*map(torch.from_numpy, graph.values())) for graph in graphs])
    torch.testing.assert_close(GraphLearner(network, QUICK, 0).q_values(network, graphs), alone)
