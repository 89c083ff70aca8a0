"""An assembly's links to its components, in whatever order they come."""

import contextlib
import random

import pytest

import nextop as nx
from nextop._engine import Engine
from nextop.policies._registry import load_policy
from nextop.shop._shop import Shop
from nextop.shop._store import Store

STEP = nx.Operation({"saw": 10})
PLANT = nx.Plant((nx.Machine("saw"),))


@pytest.mark.parametrize(
    ("terms", "links", "first"),
    [({}, 400, "part-0"), ({"release": 5}, 400, "part-0"), ({"steps_done": 1}, 0, "kit")],
)
def test_an_assembly_before_its_components_links_each_of_them_once(
    monkeypatch, terms, links, first
):
    asked, unfinished, linked, add_link = [], Shop.unfinished, [], Store._add_link
    monkeypatch.setattr(Shop, "unfinished", lambda *a: asked.append(a) or unfinished(*a))
    monkeypatch.setattr(Store, "_add_link", lambda *a: linked.append(a) or add_link(*a))
    parts = [nx.Job(f"part-{number}", (STEP,), **terms) for number in range(400)]
    kit = nx.Job("kit", (STEP,), after=tuple(part.id for part in parts))

    events = [*map(nx.JobReleased, [kit, *parts]), nx.Tick(time=5)]
    (dispatch,) = nx.Dispatcher(PLANT, "fifo").handle(events)

    assert (dispatch.job, len(linked)) == (first, links)
    assert len(asked) <= 3 * 400


def ties(shop):
    """What each open job waits for and inherits, as the tables have it."""
    tables = shop.tables
    return {
        name: (
            [tables.operations[i].awaited for i in range(row.next_operation, row.end_operation)],
            (bool(row.queued), bool(row.urgent), round(row.due, 6) if row.has_due else None),
        )
        for name, row in ((name, tables.jobs[index]) for name, index in shop.job_index.items())
    }


@pytest.mark.parametrize("seed", range(40))
def test_links_made_one_by_one_are_those_made_at_once(seed):
    rng, names = random.Random(seed), "ABCDEF"
    engine = Engine(Shop(PLANT), load_policy("fifo"))
    for now in range(1, 60):
        name, other = rng.sample(names, 2)
        steps = tuple(
            nx.Operation({"saw": 10}, after=tuple(rng.sample(names, rng.randrange(3))))
            for _ in range(2)
        )
        terms = {"release": now + rng.choice([0, 3]), "steps_done": rng.choice([0, 0, 2])}
        job = nx.Job(name, steps, due=rng.uniform(50, 99), quantity=8, **terms)
        event = rng.choice(
            [
                *[nx.JobReleased(job, time=now)] * 3,
                nx.JobCancelled(name, time=now),
                nx.Undo(name, "cancel", time=now),
                nx.JobSplit(name, other, 2, time=now),
                nx.OperationStarted("saw", name, rng.randrange(2), time=now),
                nx.OperationFinished("saw", name, rng.randrange(2), time=now),
            ]
        )
        with contextlib.suppress(nx.EventError):
            engine.apply(event)
        afresh = engine.shop.fork()
        for index in afresh.job_index.values():
            afresh._link(index)
        assert ties(engine.shop) == ties(afresh), event
