"""The network and PPO against their equations, and the way from training to a schedule."""

import math

import numpy as np
import pytest
import torch

from nextop._errors import InputError
from nextop.policies._registry import policy_from_model
from nextop_export._onnx import export_run
from nextop_trainer._cli._train_mdrl import train
from nextop_trainer._runs import read_run
from nextop_trainer.papers.learning._checkpoint import load_weights
from nextop_trainer.papers.mdrl._exportable import example_graph
from nextop_trainer.papers.mdrl._network import GinLayer, MdrlNetwork, collate
from nextop_trainer.papers.mdrl._ppo import Learner, Settings, advantages, loss, play_all
from nextop_trainer.papers.mdrl._presets import TEST, small_scenario
from nextop_trainer.simulator._play import play
from tests.trainer.papers.mdrl.shops import scenario


def test_a_gin_layer_adds_its_neighbours_to_its_own_weighted_features():
    layer = GinLayer(1)
    layer.mlp, layer.epsilon.data = torch.nn.Identity(), torch.tensor(0.5)
    neighbours = torch.tensor([[-1, 1, -1], [0, -1, 2], [-1, -1, -1]])
    summed = layer(torch.tensor([[2.0], [10.0], [100.0]]), neighbours)
    assert summed[:, 0].tolist() == [3 + 10, 15 + 2 + 100, 150]


@torch.no_grad()
def test_a_graph_in_a_batch_is_pooled_and_scored_as_it_is_alone():
    network, graphs = MdrlNetwork(2), [example_graph(size) for size in (7, 24, 1)]
    batch = collate(graphs)
    reading = network.read(batch)
    assert torch.allclose(reading.graphs[1], reading.vertices[8:32].mean(0), atol=1e-6)
    by_job = network.operation_scores(batch, reading).softmax(1)
    by_factory = network.factory_scores(batch, reading, torch.zeros(3, dtype=torch.int64))
    assert (by_job > 0).tolist() == batch.eligible.any(2).tolist()
    for row, graph in enumerate(graphs):
        jobs, factories = network(*map(torch.from_numpy, graph.values()))
        assert torch.allclose(by_job[row, : len(jobs)], jobs.softmax(0), atol=1e-5)
        assert torch.allclose(by_factory[row, : factories.shape[1]], factories[0], atol=1e-5)


def test_the_factory_actor_and_critic_leave_the_gin_alone():
    network, batch = MdrlNetwork(2), collate([example_graph(24)])
    reading = network.read(batch)
    scores = network.factory_scores(batch, reading, torch.tensor([0]))
    (scores[0, 0] + network.values(reading)[0, 1]).backward()
    moved = {
        name.split(".")[0]
        for name, weight in network.named_parameters()
        if weight.grad is not None and weight.grad.any()
    }
    assert moved == {"factory_actor", "factory_critic"}


def test_the_loss_is_minus_equation_9():
    ratio, advantage = torch.tensor([1.5, 1.5, 0.5, 0.5]), torch.tensor([2.0, -2.0, 2.0, -2.0])
    found = loss(Settings(), ratio, advantage, torch.tensor(3.0), torch.tensor(math.log(2)))
    wanted = [surrogate - 9 + 0.01 * math.log(2) for surrogate in (2.4, -3.0, 1.0, -1.6)]
    assert (-found).tolist() == pytest.approx(wanted)


def test_each_actor_has_its_own_advantages():
    rewards, values = np.array([[-1.0, 0.0], [-2.0, -4.0]]), np.array([[-2.0, 1.0], [-1.0, 2.0]])
    found = advantages(rewards, values, 1.0, np.array([0.5, 0.0]))
    assert found.tolist() == [[0 - 0.5, 1], [-1, -6]]


@pytest.mark.parametrize(("balance", "makespan"), [(True, 6), (False, 9)])
def test_the_factory_actor_learns_what_its_reward_asks_for(balance, makespan):
    shop = scenario("A3 B3", "A3 B3")
    learner = Learner(Settings(balance=balance, learning_rate=0.01), seed=0)
    for _ in range(20):
        learner.learn([shop] * 16, progress=0)
    (greedy,) = play_all(learner.network, [shop], learner.settings, explore=False)
    assert greedy.episode.cost() == makespan


def test_the_exported_model_makes_the_schedule_that_the_trainer_does(tmp_path):
    train(out=tmp_path, episodes=2)
    assert read_run(tmp_path).evaluation["episodes"] == 2
    model = export_run(tmp_path, tmp_path / "model.onnx")
    network, shop = MdrlNetwork(2), small_scenario(TEST, 0, 0)
    load_weights(tmp_path, network)
    (trained,) = play_all(network, [shop], Settings(), explore=False)
    assert play(shop, policy_from_model(model)) == trained.episode.schedule()
    with pytest.raises(InputError, match="holds a training run already"):
        train(out=tmp_path, episodes=2)
