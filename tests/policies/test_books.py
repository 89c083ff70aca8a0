"""The network for order books: when it decides, and what it must never do."""

import math

import numpy as np
import pytest
from msgspec.structs import replace

from nextop import Job, JobReleased, Machine, Operation, OperationStarted, Plant
from nextop._engine import Engine
from nextop.policies._registry import load_policy
from nextop.policies.scorer.books._scales import octaves
from nextop.shop._shop import Shop
from nextop.shop.saving._snapshot import restore_shop, take_snapshot
from nextop_trainer.scorer._order_books import BookSpec, order_book
from nextop_trainer.simulator._generators import ShopSpec, generate
from nextop_trainer.simulator._play import play


def opened(scenario):
    engine = Engine(Shop(scenario, scenario.origin), load_policy("tardiness"))
    for job in scenario.jobs:
        engine.apply(JobReleased(job))
    return engine


def test_a_few_like_jobs_due_soon_are_no_order_book():
    def is_book(scenario):
        engine = opened(scenario)
        return engine.policy.takes_advice(engine.shop.tables)

    spec = {"jobs": 30, "machines": 8, "due_factors": (1.5, 2.5)}
    assert not is_book(generate(ShopSpec(**spec), 0))
    assert is_book(generate(ShopSpec(**spec | {"due_factors": (8, 20)}), 0))
    assert is_book(generate(ShopSpec(**spec | {"jobs": 200}), 0))


def test_it_beats_atcs_on_order_books():
    books = [order_book(BookSpec(orders=60, arrival_horizons=0.5), seed) for seed in range(4)]
    own, rule = (
        sum(play(book, name).tardiness for book in books) for name in ("tardiness", "atcs")
    )
    assert own < 0.95 * rule


def test_a_restart_changes_no_decision():
    scenario = order_book(BookSpec(orders=80, arrival_horizons=0, most_machines=4), 1)
    compared = []

    def compare(engine):
        copy = restore_shop(scenario, take_snapshot(engine.shop), scenario.origin)
        picks = [(shop, engine.policy.choose(shop)) for shop in (engine.shop, copy)]
        own, restored = [pick and (shop.jobs[pick.job].id, pick.machine) for shop, pick in picks]
        assert own == restored
        compared.append(own)

    play(scenario, before_decision=lambda e: e.shop.dispatch_count % 5 == 0 and compare(e))
    assert sum(pick is not None for pick in compared) > 30


def test_an_urgent_job_goes_first_from_the_back_of_a_long_queue():
    engine = Engine(Shop(Plant((Machine("saw"),))), load_policy("tardiness"))
    for number in range(300):
        engine.apply(JobReleased(Job(f"J{number}", (Operation({"saw": 1}),), due=0, weight=9)))
    engine.apply(JobReleased(Job("rush", (Operation({"saw": 500}),), due=1e7, urgent=True)))
    assert [dispatch.job for dispatch in engine.decide()] == ["rush"]


@pytest.mark.parametrize("seed", range(3))
def test_a_furnace_that_may_not_wait_starts_at_once(seed):
    rng = np.random.default_rng(seed)
    plant = Plant((Machine("saw"), Machine("furnace", batch_size=6, batch_wait=0)))
    engine = Engine(Shop(plant), load_policy("tardiness"))
    bake = Operation({"furnace": 100}, family="anneal")
    coming = Job("coming", (Operation({"saw": rng.uniform(1, 5)}), bake), due=0, weight=50)
    engine.apply(JobReleased(coming))
    engine.apply(OperationStarted("saw", "coming", 0))
    engine.apply(JobReleased(replace(coming, id="here", operations=(bake,), due=1e4, weight=1)))
    assert [dispatch.job for dispatch in engine.decide()] == ["here"]


def test_octaves_is_close_to_the_logarithm():
    plain = getattr(octaves, "py_func", octaves)
    assert all(abs(plain(x) - math.log2(x)) < 0.01 for x in np.geomspace(1e-9, 1e9, 500))
