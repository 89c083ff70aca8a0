import contextlib
import random

import msgspec
import pytest

from nextop.journal._journal import Batch
from nextop.journal._timeline import Timeline
from nextop.shop import _events as events
from nextop.shop._model import Job, Operation
from nextop.shop._reading import all_work
from tests.gateway.bench import Bench

MACHINES = [
    "a",
    {"id": "b", "on_interrupt": "resume"},
    {"id": "oven", "batch_size": 2},
    {"id": "vendor", "outside": True},
]
NAMES, JOBS = ("a", "b", "oven", "vendor"), ("J", "K", "L", "M")


def routing(rng, labels="123"):
    return tuple(Operation(dict.fromkeys(rng.sample(NAMES, 3), 9), label=n) for n in labels)


def any_event(rng, shop):
    """Half of them are about work that a machine has."""
    machine, job, step = rng.choice(NAMES), rng.choice(JOBS), rng.randrange(3)
    if (work := all_work(shop)) and rng.random() < 0.6:
        job, step, machine = rng.choice(work)[:3]
    report, counts = (machine, job, step), {n: rng.choice((None, 0, 2)) for n in ("good", "scrap")}
    return rng.choice(
        [
            events.JobReleased(Job(job, routing(rng), quantity=20, held=rng.random() < 0.1)),
            events.JobReleased(Job(job, routing(rng), quantity=20, steps_done=step)),
            *[events.OperationStarted(*report)] * 2,
            events.OperationStarted("oven", job, step, batch=(rng.choice(JOBS),)),
            events.OperationFinished(*report),
            events.OperationFinished(*report, **counts),
            events.OperationProgress(*report, **counts),
            events.OperationPaused(*report),
            events.OperationResumed(*report),
            events.DispatchRefused(*report, hold=rng.random() < 0.3),
            rng.choice((events.MachineDown, events.MachineUp, events.MachineUp))(machine),
            events.MachineState(machine, rng.random() < 0.8, *rng.choice(((), (job, step)))),
            rng.choice((events.JobHeld, events.JobResumed, events.JobCancelled))(job),
            events.JobUpdated(job, steps_done=rng.randrange(4)),
            events.JobUpdated(job, operations=routing(rng, rng.choice(("13", "1423")))),
            events.JobUpdated(job, quantity=rng.choice((10, 30))),
            events.JobReworked(job, step),
            events.JobSplit(job, rng.choice(JOBS), 1, rng.random() < 0.3),
            *(events.Undo(job, what) for what in ("start", "finish", "cancel")),
        ]
    )


@pytest.mark.parametrize("seed", range(12))
def test_it_agrees_with_the_engine_on_each_machine_and_each_job(tmp_path, seed):
    rng, bench = random.Random(seed), Bench(tmp_path, machines=MACHINES, reorder_wait_s=0)
    shop, timeline, seq = bench.gateway.shop, Timeline(plant=bench.config.plant), 0
    with contextlib.closing(bench.journal):
        for _ in range(150):
            bench.wait(1)
            sent = [any_event(rng, shop) for _ in range(rng.choice((1, 1, 2)))]
            bench.send(*msgspec.to_builtins(sent))
            for batch in bench.journal.batches(seq):
                timeline.add(batch)
                seq = batch.seq

            assert {
                job: (a.machine, a.step, a.started, a.paused_at is not None)
                for job, a in timeline.current.items()
            } == {w.job: (w.machine, w.step, w.started, w.paused) for w in all_work(shop)}, sent
            arrivals = {arrival.job.id: arrival for arrival in timeline.arrivals}
            for name in shop.job_index:
                order, arrival = shop.order(name), arrivals[name]
                seen = arrival.steps_done, arrival.job.lot, arrival.is_held, arrival.job.operations
                assert seen == (order.steps_done, order.lot, order.held, order.operations), sent
            timeline.now = shop.now + 1
            down = {stop.machine for stop in timeline.outages if stop.end > shop.now}
            assert down == {NAMES[machine] for machine in shop.stops}, sent


def test_a_bounded_timeline_keeps_only_the_latest():
    timeline = Timeline(most=3)
    for number in range(10):
        release = events.JobReleased(Job(str(number), (Operation({"a": 1}),)))
        timeline.add(
            Batch(number, number, [release, events.OperationFinished("a", str(number), 0)])
        )

    assert [attempt.job for attempt in timeline.ended] == ["7", "8", "9"]
    assert [arrival.job.id for arrival in timeline.arrivals] == ["7", "8", "9"]
