"""What holds after any events at all, in plants that have everything."""

import contextlib
import random
from collections import Counter

import msgspec
import pytest

import nextop as nx
from nextop._engine import Engine, play_out
from nextop._records import columns
from nextop.policies._registry import load_policy
from nextop.shop._broken_pins import broken_pins
from nextop.shop._levers import material_date, pinned_step
from nextop.shop._reading import all_work, job_status, stalled_assemblies
from nextop.shop._shop import Shop
from nextop.shop.floor._floor import Floor
from nextop.shop.handlers._settle import settle
from nextop.shop.saving._snapshot import Snapshot, restore_shop, take_snapshot
from nextop.shop.times import _fitting
from nextop.shop.times._learning import learn, set_learning
from tests.shop.full_plants import MONDAY, full_plant, with_nests
from tests.shop.full_walks import any_event, lever_event

LEVERS = 10**7  # From this seed on, jobs have dates, pins and overlaps, and batches may be nests.
# In 3095002, a running step is rerouted to one with no tool. In LEVERS + 318, a machine that
# waits for its setter counts pieces. In LEVERS + 7068, the floor starts itself into a gridlock. In
# LEVERS + 8250, a new job gets the row of one that was cancelled while it overlapped.
_LEVER_SEEDS = (*range(10), 318, 7068, 8093, 8151, 8250, 9109, 11030)
seeded = pytest.mark.parametrize(
    "seed", [*range(12), 1029, 1049, 8001, 8032, 3095002, *(LEVERS + n for n in _LEVER_SEEDS)]
)
ORIGIN = MONDAY.timestamp()


def drawn_event(seed, rng, shop, number):
    return (lever_event if seed >= LEVERS else any_event)(rng, shop, number)


def walk(seed, policy="atcs", steps=100, learns=False):
    """Yield the engine after each decision, with the events and dispatches of that batch.

    With an odd seed, a third of the events come late.
    """
    rng = random.Random(seed)
    plant = with_nests(rng, full_plant(rng)) if seed >= LEVERS else full_plant(rng)
    engine, events = Engine(Shop(plant, ORIGIN), load_policy(policy)), []
    set_learning(engine.shop, learns)
    for number in range(steps):
        event = drawn_event(seed, rng, engine.shop, number)
        if seed % 2 and rng.random() < 0.3:
            time = max(0, event.time - rng.choice([1, 600, 5000, 30_000]))
            event = msgspec.structs.replace(event, time=time)
        with contextlib.suppress(nx.EventError):
            engine.apply(event)
            events.append(event)
        if rng.random() < 0.7:
            dispatches = engine.decide()
            learn(engine.shop)
            yield engine, events, dispatches
            events = []


def whole(shop):
    return take_snapshot(shop, with_record=True)


def restarted(shop):
    stored = msgspec.msgpack.encode(whole(shop))
    return restore_shop(shop.plant.plant, msgspec.msgpack.decode(stored, type=Snapshot), ORIGIN)


def derived(shop):
    """Return what the tables work out from the state, by name."""
    machines, values = columns(shop.tables.machines), {}
    for field in ("load", "queue", "visits"):
        values |= {(field, index): value for index, value in enumerate(machines[field])}
    for name, index in shop.job_index.items():
        row = shop.tables.jobs[index]
        for field in ("due", "weight", "urgent", "tail", "queued", "ready_at"):
            values[name, field] = float(row[field])
    return values


@seeded
def test_no_person_tool_or_machine_is_used_twice(seed):
    for engine, _, dispatches in walk(seed):
        shop, work = engine.shop, all_work(engine.shop)
        assert len({(one.job, one.step) for one in work}) == len(work)
        latest = {one.job: one.step for one in sorted(work, key=lambda one: one.step)}
        for one in (one for one in work if one.step < latest[one.job]):
            assert shop.resolved(one.job).operations[one.step].transfer_quantity
        at_machines = {(one.operator, one.machine) for one in work if one.operator}
        assert len(dict(at_machines)) == len(at_machines)
        assert not dict(at_machines).keys() & shop.absences.keys()
        for machine in shop.plant.plant.machines:
            loads = {one.dispatch for one in work if one.machine == machine.id}
            assert machine.outside or sum(len(d.steps) for d in loads) <= machine.batch_size
        tools = {(w.job, w.step): shop.resolved(w.job).operations[w.step].tool for w in work}
        in_use, counts = Counter(tools.values()), {t.id: t.count for t in shop.plant.plant.tools}
        for job, step in (step for dispatch in dispatches for step in dispatch.steps.items()):
            tool, order = tools[job, step], shop.order(job)
            assert tool is None or in_use[tool] <= counts[tool]
            awaited = shop.resolved(job).operations[step].after * (step == order.steps_done)
            assert not order.held and all(shop.closed[name].is_delivered for name in awaited)
            dates = material_date(order, step), order.held_until
            assert all(date is None or date <= shop.now for date in dates)
            if (supply := shop.feeders.get(job, {}).get(step - 1)) is not None:
                assert supply.job.quantity_done >= order.operations[step - 1].transfer_quantity
        assert engine.fallback_count == 0


@seeded
def test_no_pin_is_broken_in_silence(seed):
    for engine, _, dispatches in walk(seed):
        shop = engine.shop
        told = {job for job, _ in broken_pins(shop, shop.now)}
        for job in (job for job in shop.jobs.values() if job.id not in told):
            for pin in job.pins:
                step, work = pinned_step(job, pin), all_work(shop)
                places = [one.machine for one in work if (one.job, one.step) == (job.id, step)]
                assert places in ([], [pin.machine])
                if pin.next and not places and step >= shop.order(job.id).steps_done:
                    for other in (d for d in dispatches if d.machine == pin.machine):
                        is_next = any(own.next for own in shop.order(other.job).pins)
                        assert is_next or pin.machine == "out"


@seeded
def test_the_present_is_what_the_record_says(seed):
    for engine, events, _ in walk(seed):
        shop = engine.shop
        before = take_snapshot(shop)
        standings = settle(shop, list(shop.record.jobs))
        assert take_snapshot(shop) == before, events
        running = {(w.job, w.step, w.machine, w.paused) for w in all_work(shop) if w.started}
        attempts = (visit.open for standing in standings.values() for visit in standing.at_work)
        assert {(a.job, a.step, a.machine, a.is_paused) for a in attempts if a} == running, events


@pytest.mark.parametrize("learns", [False, True])
@seeded
def test_a_restart_changes_neither_the_state_nor_what_follows(seed, learns, monkeypatch):
    monkeypatch.setattr(_fitting, "LEAST_TIMED", 1)
    copy = None
    for number, (engine, events, dispatches) in enumerate(walk(seed, learns=learns)):
        if copy is not None:
            for event in events:
                copy.apply(event)
            assert copy.decide() == dispatches
            learn(copy.shop)
            assert (copy.withdrawn, copy.handovers) == (engine.withdrawn, engine.handovers)
            assert whole(copy.shop) == whole(engine.shop)
        if number % 5 == 0:
            copy = Engine(restarted(engine.shop), load_policy("atcs"))
            assert whole(copy.shop) == whole(engine.shop)
            assert derived(copy.shop) == pytest.approx(derived(engine.shop), abs=1e-6)


@seeded
def test_a_replay_of_the_events_and_dispatches_gives_the_same_shop(seed):
    replay = None
    for engine, events, dispatches in walk(seed, "tardiness"):
        replay = replay or Engine(Shop(engine.shop.plant.plant, ORIGIN), load_policy("fifo"))
        if events or dispatches:  # A journal holds no other batches.
            for event in events:
                replay.apply(event)
            replay.replay(engine.shop.now, dispatches)
            assert whole(replay.shop) == whole(engine.shop)


@seeded
def test_an_event_that_is_rejected_or_has_a_reason_changes_nothing(seed):
    rng = random.Random(seed)
    for number, (engine, _, _) in enumerate(walk(seed, steps=60)):
        event = msgspec.structs.replace(
            drawn_event(seed, rng, engine.shop, 1000 + number), time=None
        )
        before = take_snapshot(engine.shop)
        with contextlib.suppress(nx.EventError):
            if not engine.apply(event):
                continue
        assert take_snapshot(engine.shop) == before


@seeded
def test_undo_puts_a_job_back_where_it_stood(seed):
    rng = random.Random(seed)
    kinds = {
        nx.OperationStarted: "start",
        nx.OperationFinished: "finish",
        nx.JobCancelled: "cancel",
    }
    for number, (engine, _, _) in enumerate(walk(seed, steps=80)):
        shop = engine.shop
        event = msgspec.structs.replace(drawn_event(seed, rng, shop, 1000 + number), time=None)
        if type(event) not in kinds or event.job not in shop.job_index:
            continue
        before = job_status(shop, event.job)
        try:
            if engine.apply(event) or before.state == "cancelled" or not before.job.lot:
                continue
        except nx.EventError:
            continue
        is_on = before.work is not None and before.work.started
        if is_on and kinds[type(event)] == "start" and before.work.machine == event.machine:
            continue  # It only resumed what was paused, or added to its batch.
        assert engine.apply(nx.Undo(event.job, kinds[type(event)])) == ""
        after = job_status(shop, event.job)
        assert (after.job, after.step_scrap) == (before.job, before.step_scrap)
        if before.work is not None and before.work.started and not before.work.dispatch.batch:
            assert (after.work.machine, after.work.started) == (before.work.machine, True)


@pytest.mark.parametrize("policy", ["atcs", "tardiness", "makespan"])
@seeded
def test_whatever_went_before_only_what_raises_an_alarm_stays_open(policy, seed):
    *_, (engine, _, _) = walk(seed, policy, steps=80)
    shop = engine.shop
    for job in [*shop.job_index, *shop.pending]:
        engine.apply(nx.JobResumed(job))
    while stalled := next(stalled_assemblies(shop), None):
        engine.apply(nx.JobCancelled(stalled[0]))
    play_out(engine, Floor.of_shop(shop))
    assert (shop.jobs, shop.pending, engine.fallback_count) == ({}, {}, 0)
