"""The genetic search for a target: Algorithms 2 and 4, with the settings of Table II.

A population is an array of chromosomes, one a row.
"""

import numpy as np
from numpy.random import Generator

from nextop._jit import allocating_kernel
from nextop._records import Floats, Ints, Singles
from nextop.policies.papers.etdqn._policy import EtdqnPolicy
from nextop.shop._shop import Shop
from nextop_trainer.papers.etdqn._encoding import (
    Queues,
    WorkLeft,
    after_dispatch,
    decoded_makespan,
    waiting_queues,
    work_left,
)

POPULATION = 20
GENERATIONS = 20
CROSSOVER_RATE = 0.8
MUTATION_RATE = 0.1

_TINY = 1e-9


@allocating_kernel
def _below(limit: int, rng: Generator) -> int:
    return int(rng.random() * limit)


@allocating_kernel
def _copy_row(source: Ints, target: Ints) -> None:
    for gene in range(len(source)):
        target[gene] = source[gene]


@allocating_kernel
def initialise(population: Ints, lengths: Ints, rng: Generator) -> None:
    """Algorithm 2, lines 6-17."""
    for row in range(len(population)):
        for gene in range(len(lengths)):
            population[row, gene] = _below(lengths[gene], rng)


@allocating_kernel
def cross(parents: Ints, offspring: Ints, rate: float, rng: Generator) -> None:
    """Algorithm 4, lines 1-11: two different parents swap their genes from a single point on."""
    size, genes = parents.shape
    for row in range(0, size, 2):
        first = _below(size, rng)
        second = (first + 1 + _below(size - 1, rng)) % size
        point = 1 + _below(genes - 1, rng) if rng.random() < rate else genes
        for gene in range(genes):
            offspring[row, gene] = parents[first if gene < point else second, gene]
            offspring[row + 1, gene] = parents[second if gene < point else first, gene]


@allocating_kernel
def mutate(offspring: Ints, lengths: Ints, rate: float, rng: Generator) -> None:
    """Algorithm 4, lines 12-21: one machine draws again from its waiting queue."""
    for row in range(len(offspring)):
        if rng.random() < rate:
            gene = _below(len(lengths), rng)
            offspring[row, gene] = _below(lengths[gene], rng)


@allocating_kernel
def survivors(fitness: Floats, count: int, rng: Generator) -> Ints:
    """Algorithm 4, lines 22-27: spin a roulette wheel; the best replaces the worst if left out."""
    total, best = 0.0, 0
    for row in range(len(fitness)):
        total += fitness[row]
        best = row if fitness[row] > fitness[best] else best
    chosen = np.zeros(count, np.int64)
    worst, has_best = 0, False
    for place in range(count):
        row, rest = 0, rng.random() * total
        while row < len(fitness) - 1 and rest >= fitness[row]:
            row, rest = row + 1, rest - fitness[row]
        chosen[place] = row
        worst = place if fitness[row] < fitness[chosen[worst]] else worst
        has_best = has_best or row == best
    if not has_best:
        chosen[worst] = best
    return chosen


@allocating_kernel
def _makespan_of(work: WorkLeft, queues: Queues, pool: Ints, makespans: Floats, row: int) -> float:
    """Decode a row of the pool, unless an earlier row has the same genes."""
    for other in range(row):
        gene = 0
        while gene < pool.shape[1] and pool[other, gene] == pool[row, gene]:
            gene += 1
        if gene == pool.shape[1]:
            return makespans[other]
    return decoded_makespan(work, queues, pool[row])


@allocating_kernel
def shortest_makespan(work: WorkLeft, rng: Generator) -> float:
    """Algorithm 1, lines 5-12. Within a state, Eq. 3 rises with 1 / makespan: that is fitness."""
    queues = waiting_queues(work)
    pool = np.zeros((2 * POPULATION, len(queues.lengths)), np.int64)
    parents, offspring = pool[:POPULATION], pool[POPULATION:]
    makespans, fitness = np.zeros(len(pool)), np.zeros(len(pool))
    initialise(parents, queues.lengths, rng)
    for row in range(POPULATION):
        makespans[row] = _makespan_of(work, queues, pool, makespans, row)
    for _ in range(GENERATIONS if len(queues.lengths) else 0):
        cross(parents, offspring, CROSSOVER_RATE, rng)
        mutate(offspring, queues.lengths, MUTATION_RATE, rng)
        for row in range(len(pool)):
            if row >= POPULATION:
                makespans[row] = _makespan_of(work, queues, pool, makespans, row)
            fitness[row] = 1.0 / (makespans[row] + _TINY)
        old_pool, old_makespans = pool.copy(), makespans.copy()
        for place, row in enumerate(survivors(fitness, POPULATION, rng)):
            _copy_row(old_pool[row], parents[place])
            makespans[place] = old_makespans[row]
    return makespans[:POPULATION].min()


def rule_gains(picker: EtdqnPolicy, shop: Shop, rng: np.random.Generator) -> Singles:
    """Return the share of the mean rule's makespan that each rule saves with its next dispatch."""
    work = work_left(shop.tables, picker.waits)
    jobs = shop.tables.open_jobs[: len(shop.jobs)].tolist()
    picks = picker.picks(shop)
    found = {
        pick: shortest_makespan(after_dispatch(work, jobs.index(pick.job), pick.machine), rng)
        for pick in dict.fromkeys(picks)
    }
    makespans = shop.now + np.array([found[pick] for pick in picks])
    return (1 - makespans / makespans.mean()).astype(np.float32)
