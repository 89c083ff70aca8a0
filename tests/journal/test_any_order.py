"""The record is what happened, in whatever order its reports arrive."""

import contextlib
import math
import random

import msgspec
import pytest

from nextop.journal._ledger import recover
from nextop.shop._reading import all_work
from nextop.shop.handlers._names import order_of
from tests.gateway.bench import Bench
from tests.journal.shift import PLANT, OverlappingShift, Shift


def record_of(folder, deliveries, rng):
    """Tell a gateway, which dispatches as it likes and restarts now and then."""
    folder.mkdir()
    machines = list(msgspec.to_builtins(PLANT.machines))
    settings = {"machines": machines, "clock": "events", "reorder_wait_s": 1e6}
    bench = Bench(folder, **settings)

    for source, event in deliveries:
        for result in bench.send(
            msgspec.to_builtins(event) | {"id": str(event.time)}, source=source
        ):
            assert result["status"] == "accepted", result
        if rng.random() < 0.03 and bench.gateway._inbox.deadline == math.inf:
            bench.restart(**settings)
    with contextlib.closing(bench.journal) as journal:
        ledger = recover(journal)
        return ledger.shop, ledger.facts(journal, (-math.inf, math.inf))


def summary(shop, facts):
    """All but what comes from the dispatches, which depend on what was known when."""
    told = ("step", "machine", "position", "label", "start", "end", "completed", "good", "scrap")
    told += ("operator", "by", "pauses", "kept", "is_last")
    jobs = {
        job.job.id: (
            order_of(shop, job.job.id).steps_done,
            order_of(shop, job.job.id).lot,
            order_of(shop, job.job.id).held,
            job.outcome,
            job.closed_at,
            job.doubts,
            [[getattr(attempt, name) for name in told] for attempt in job.attempts],
        )
        for job in facts.jobs
    }
    running = {(w.job, w.step, w.machine) for w in all_work(shop) if w.started}
    return jobs, running, facts.outages


@pytest.mark.parametrize(
    "seed", [*range(12), 1015, 1032, 1065, 1321, 1396, 5099, 5177, 5193, 6015, 6544, 9414, 11617]
)
def test_the_same_reports_in_any_order_give_the_true_record(tmp_path, seed):
    shift, rng = Shift(seed), random.Random(seed)

    shop, facts = record_of(tmp_path / "in time", shift.said, rng)

    assert facts.outages == shift.downs
    for job in facts.jobs:
        lot, order = shift.lots[job.job.id], order_of(shop, job.job.id)
        assert (order.steps_done, order.lot, order.held) == (lot.step, lot.pieces, lot.is_held)
        assert not job.doubts
        assert lot.finishes == [
            (a.step, a.machine, a.start, a.end, a.good, a.scrap, a.operator, a.by)
            for a in job.attempts
            if a.completed
        ]
    for number in range(2):
        late = record_of(tmp_path / str(number), shift.delivered(rng), rng)
        assert summary(*late) == summary(shop, facts)


@pytest.mark.parametrize("seed", range(8))
def test_so_do_the_reports_of_steps_that_overlap(tmp_path, seed):
    shift, rng = OverlappingShift(seed), random.Random(seed)

    shop, facts = record_of(tmp_path / "in time", shift.said, rng)

    assert facts.outages == shift.downs
    for job in facts.jobs:
        done = [(a.step, a.machine, a.start, a.end, a.scrap) for a in job.attempts if a.completed]
        assert (done, job.doubts) == (shift.finishes[job.job.id], [])
    for number in range(2):
        late = record_of(tmp_path / str(number), shift.delivered(rng), rng)
        assert summary(*late)[1:] == summary(shop, facts)[1:]
        # The step at which a job stands depends on whether the next one was dispatched early.
        assert [job[1:] for job in summary(*late)[0].values()] == [
            job[1:] for job in summary(shop, facts)[0].values()
        ]
