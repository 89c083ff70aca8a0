import itertools

import numpy as np
import pytest

from nextop.shop._model import Plant
from nextop_trainer.papers.etdqn._encoding import decoded_makespan, waiting_queues, work_left
from nextop_trainer.papers.etdqn._genetic import (
    cross,
    initialise,
    mutate,
    shortest_makespan,
    survivors,
)
from nextop_trainer.papers.etdqn._shops import flexible_shop
from tests.trainer.papers.graph_methods.shops import shop_after

LENGTHS = np.array([1, 3, 5])


@pytest.fixture
def rng():
    return np.random.default_rng(0)


def test_a_first_gene_is_any_place_in_its_machines_queue(rng):
    population = np.zeros((200, 3), np.int64)
    initialise(population, LENGTHS, rng)
    assert [set(genes) for genes in population.T] == [set(range(length)) for length in LENGTHS]


def test_crossover_swaps_the_tails_of_two_parents_at_its_rate(rng):
    parents = np.repeat(np.arange(2000), 4).reshape(2000, 4)
    offspring = np.zeros_like(parents)
    cross(parents, offspring, 0.8, rng)
    first, second = offspring[::2], offspring[1::2]
    assert (first != second).all()
    assert (first + second == (first + second)[:, :1]).all()
    cuts = np.diff(first) != 0
    assert cuts.sum(1).max() == 1
    assert cuts.mean(0) == pytest.approx([0.8 / 3] * 3, abs=0.04)


def test_mutation_draws_one_gene_again_from_its_queue_at_its_rate(rng):
    offspring = np.full((4000, 3), -1)
    mutate(offspring, LENGTHS, 0.1, rng)
    changed = (offspring >= 0).sum(1)
    assert changed.max() == 1
    assert changed.mean() == pytest.approx(0.1, abs=0.02)
    assert offspring.max(0).tolist() == [0, 2, 4]


def test_the_roulette_wheel_selects_in_proportion_to_fitness(rng):
    chosen = survivors(np.array([1.0, 2.0, 5.0]), 8000, rng)
    assert np.bincount(chosen) / 8000 == pytest.approx([1 / 8, 2 / 8, 5 / 8], abs=0.02)


def test_the_best_individual_always_survives(rng):
    fitness = np.ones(40)
    fitness[17] = 1.01
    assert all(17 in survivors(fitness, 3, rng) for _ in range(50))


@pytest.mark.parametrize("seed", range(4))
def test_the_search_finds_the_best_chromosome_of_a_small_shop(rng, seed):
    scenario = flexible_shop(4, 3, "breakdowns", seed)
    work = work_left(shop_after(*scenario.jobs, plant=Plant(scenario.machines)).tables)
    queues = waiting_queues(work)
    every = itertools.product(*map(range, queues.lengths))
    best = min(decoded_makespan(work, queues, np.array(genes)) for genes in every)
    assert shortest_makespan(work, rng) == best
