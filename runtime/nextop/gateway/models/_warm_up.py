"""Making a policy work before it counts: this loads every kernel, and shows up a bad model."""

from nextop._engine import Engine
from nextop._errors import InputError
from nextop.policies._policy import Policy
from nextop.policies._registry import load_policy
from nextop.shop import _events as events
from nextop.shop._model import Job, Machine, Operation, Plant
from nextop.shop._rehearsal import load_event_kernels
from nextop.shop._shop import Shop
from nextop.shop.saving._snapshot import Snapshot, restore_shop, take_snapshot

_JOBS = 3


def rehearse(policy: Policy, plant: Plant) -> None:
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
    _load_rare_kernels(engine, names[0])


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
    policy.ranking(shop, 2)


def _load_rare_kernels(engine: Engine, machine: str) -> None:
    """Without this, the first breakdown or cancellation in a plant would wait for the compiler."""
    load_event_kernels()
    engine.apply(events.JobReleased(Job("last", (Operation({machine: 1.0}),))))
    load_policy("fifo").choose(engine.shop)  # The fallback is a rule; all rules share one kernel.
    _ = engine.wake_at
    engine.decide()
    engine.apply(events.DispatchRefused(machine, "last", 0))
    restore_shop(engine.shop.plant.plant, take_snapshot(engine.shop))
