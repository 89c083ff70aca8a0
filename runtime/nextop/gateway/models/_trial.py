"""Trials that show up a bad model before it decides for a real shop."""

from nextop._engine import Engine
from nextop._errors import InputError
from nextop.policies._policy import Policy
from nextop.shop import _events as events
from nextop.shop._model import Job, Machine, Operation, Plant
from nextop.shop._shop import Shop
from nextop.shop.saving._snapshot import Snapshot, restore_shop

_JOBS = 3


def try_out(policy: Policy, plant: Plant) -> None:
    """Run a few small jobs to their end, or raise `InputError`. The policy is used up."""
    factory = plant.machines[0].factory
    names = [machine.id for machine in plant.machines if machine.factory == factory][:2]
    bare = Plant(tuple(Machine(machine.id, machine.factory) for machine in plant.machines))
    engine = Engine(Shop(bare), policy)
    engine.on_pick = lambda chooser, _: _rank(chooser, engine.shop)
    for allowed in (5.0, 1e6):  # The default policy takes the second for an order book.
        for number in range(_JOBS):
            steps = tuple(Operation({name: 1.0 + number}) for name in names)
            job = Job(f"trial-{allowed}-{number}", steps, due=engine.shop.now + allowed)
            engine.apply(events.JobReleased(job))
        _finish_all(engine)


def _finish_all(engine: Engine) -> None:
    for _ in range(20 * _JOBS):
        dispatches = _decide(engine)
        now = engine.shop.now + 5 if dispatches else engine.wake_at or engine.shop.now
        for d in dispatches:
            engine.apply(events.OperationStarted(d.machine, d.job, d.step))
            engine.apply(events.OperationFinished(d.machine, d.job, d.step, time=now))
        engine.shop.advance(now)
        if not engine.shop.jobs:
            return
    raise InputError(f"trial: {engine.policy.name} leaves jobs waiting while machines are idle")


def try_on(policy: Policy, plant: Plant, snapshot: Snapshot) -> None:
    """Decide on a copy of the live shop with every machine freed, or raise `InputError`."""
    shop = restore_shop(plant, snapshot)
    for machine in range(len(plant.machines)):
        shop.take_back(machine)
    _decide(Engine(shop, policy))


def _decide(engine: Engine) -> list[events.Dispatch]:
    dispatches = engine.decide()
    if engine.fallback_count:
        raise InputError(f"trial inference: {engine.policy_error}")
    return dispatches


def _rank(policy: Policy, shop: Shop) -> None:
    list(policy.ranking(shop, 2))
