"""After any events, the incremental state equals one that is worked out from scratch."""

import contextlib
import random

import msgspec
import numpy as np
import pytest
from hypothesis import given
from hypothesis import strategies as st

from nextop import EventError, MachineUp, OperationFinished
from nextop._engine import Engine
from nextop._records import columns
from nextop.policies._registry import load_policy
from nextop.policies.scorer._features import describe_pairs
from nextop.policies.scorer._pairs import list_pairs, new_workspace
from nextop.shop._shop import Shop
from nextop.shop.kernels._graph import clique
from nextop.shop.saving._snapshot import Snapshot, restore_shop, take_snapshot
from tests.shop.walks import random_event, random_plant

seeds = st.integers(0, 2**32)


def walk(seed, policy="fifo", steps=150):
    """Yield the engine after each event, before it decides."""
    rng = random.Random(seed)
    engine = Engine(Shop(random_plant(rng)), load_policy(policy))
    for number in range(steps):
        with contextlib.suppress(EventError):
            engine.apply(random_event(rng, engine.shop, number))
        yield engine
        if rng.random() < 0.6:
            engine.decide()


def from_definitions(shop):
    """Work out cliques, loads and queues from the jobs' own data, with no kernel."""
    factory_of = {machine.id: machine.factory for machine in shop.plant.plant.machines}
    cliques = {name: set() for name in factory_of}
    load, queue = dict.fromkeys(factory_of, 0.0), dict.fromkeys(factory_of, 0.0)
    for index, job in shop.jobs.items():
        row, first = shop.tables.jobs[index], shop.next_step(index)
        anchor = row.machine if row.machine >= 0 else row.location
        last = first if index in shop.cancelled else len(job.operations)
        for step in range(first, last):
            times = {
                name: time
                for name, time in job.operations[step].times.items()
                if anchor < 0 or factory_of[name] == factory_of[shop.plant.machine_ids[anchor]]
            }
            fastest = min(times.values())
            pull = {m: 1.0 if t == fastest else (fastest / t) ** 4 for m, t in times.items()}
            for name, time in times.items():
                cliques[name].add((job.id, step))
                load[name] += time * pull[name] / sum(pull.values())
                queue[name] += (step == first) * time * pull[name] / sum(pull.values())
    return cliques, load, queue


def clique_by_name(shop, machine):
    found = []
    for option in clique(shop.tables, machine):
        operation = shop.tables.options[option].operation
        job = shop.tables.operations[operation].job
        found.append((shop.jobs[job].id, operation - shop.tables.jobs[job].first_operation))
    return sorted(found)


def features(shop, by_due):
    work = new_workspace(len(shop.jobs) * shop.store.widest, len(shop.assigned))
    count = list_pairs(shop.tables, work)
    if count:
        describe_pairs(shop.tables, work, count, by_due)
    pairs = columns(work.pairs)[:count]
    return [(shop.jobs[pair.job].id, pair.machine) for pair in pairs], work.features[:count]


@given(seeds)
def test_the_graph_and_the_loads_equal_their_definitions(seed):
    for engine in walk(seed):
        shop = engine.shop
        cliques, load, queue = from_definitions(shop)
        names, machines = shop.plant.machine_ids, columns(shop.tables.machines)
        assert [clique_by_name(shop, m) for m in range(len(names))] == [
            sorted(cliques[name]) for name in names
        ]
        assert machines["load"].tolist() == pytest.approx(list(load.values()), abs=1e-9)
        assert machines["queue"].tolist() == pytest.approx(list(queue.values()), abs=1e-9)
        assert shop.tables.totals[0].open_work == pytest.approx(sum(load.values()), abs=1e-9)
        assert shop.tables.totals[0].open_operations == len(set().union(*cliques.values()))


@given(seeds)
def test_features_equal_those_of_a_shop_rebuilt_from_its_snapshot(seed):
    for number, engine in enumerate(walk(seed)):
        if number % 7:
            continue
        saved = take_snapshot(engine.shop)
        stored = msgspec.msgpack.decode(msgspec.msgpack.encode(saved), type=Snapshot)
        rebuilt = restore_shop(engine.shop.plant.plant, stored)
        assert take_snapshot(rebuilt) == saved
        for by_due in (False, True):
            pairs, values = features(engine.shop, by_due)
            rebuilt_pairs, rebuilt_values = features(rebuilt, by_due)
            assert pairs == rebuilt_pairs
            assert np.isfinite(values).all()
            np.testing.assert_allclose(values, rebuilt_values, atol=1e-4)


@given(seeds)
def test_a_rejected_event_changes_nothing(seed):
    rng = random.Random(seed)
    for number, engine in enumerate(walk(seed, steps=60)):
        before = take_snapshot(engine.shop)
        try:
            engine.apply(random_event(rng, engine.shop, -number))
        except EventError:
            assert take_snapshot(engine.shop) == before


@pytest.mark.parametrize("policy", ["tardiness", "makespan", "atcs:fastest"])
@given(seeds)
def test_after_any_events_an_obedient_floor_empties_the_shop(policy, seed):
    *_, engine = walk(seed, policy, steps=80)
    shop = engine.shop
    for name in shop.plant.machine_ids:
        engine.apply(MachineUp(name))
    for _ in range(2000):
        engine.decide()
        busy = [dispatch for dispatch in shop.assigned if dispatch is not None]
        assert len({dispatch.job for dispatch in busy}) == len(busy)
        if busy:
            done = busy[0]
            engine.apply(OperationFinished(done.machine, done.job, done.step, time=shop.now + 1))
        elif engine.wake_at is not None:
            shop.advance(engine.wake_at)
        else:
            break
    assert (shop.jobs, shop.pending, engine.fallback_count) == ({}, {}, 0)


def test_the_tables_follow_open_work_and_not_history():
    sizes = []
    for engine in walk(1, steps=6000):
        shop = engine.shop
        while len(shop.jobs) - len(shop.cancelled) > 8:
            shop.cancel(next(index for index in shop.jobs if index not in shop.cancelled))
        sizes.append(len(shop.tables.jobs) + len(shop.tables.operations))
    assert engine.shop.releases > 1000
    assert max(sizes) < 250
