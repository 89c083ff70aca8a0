import msgspec
from hypothesis import given, settings
from hypothesis import strategies as st

from nextop._engine import Engine
from nextop._errors import EventError
from nextop.journal._journal import Batch
from nextop.journal._timeline import Timeline
from nextop.policies._registry import load_policy
from nextop.shop import _events as events
from nextop.shop._model import Job, Machine, Operation, Plant
from nextop.shop._shop import Shop

MACHINES, JOBS, STEPS = ("a", "b"), ("J", "K", "L"), 3
machine, job, step = st.sampled_from(MACHINES), st.sampled_from(JOBS), st.integers(0, STEPS - 1)
RELEASES = [events.JobReleased(Job(name, (Operation({"a": 2, "b": 3}),) * STEPS)) for name in JOBS]
any_event = st.one_of(
    st.sampled_from(RELEASES),
    st.builds(events.OperationStarted, machine, job, step),
    st.builds(events.OperationFinished, machine, job, step),
    st.builds(events.DispatchRefused, machine, job, step),
    st.builds(events.MachineDown, machine),
    st.builds(events.MachineUp, machine),
    st.builds(events.MachineState, machine, st.booleans()),
    st.builds(events.MachineState, machine, st.just(True), job, step),
    st.builds(events.JobCancelled, job),
)


@settings(max_examples=300)
@given(st.lists(st.lists(any_event, min_size=1, max_size=3), min_size=5, max_size=25))
def test_it_agrees_with_the_engine_on_what_each_machine_is_doing(batches):
    engine = Engine(Shop(Plant(tuple(map(Machine, MACHINES)))), load_policy("spt:idle"))
    shop, timeline = engine.shop, Timeline()
    for time, sent in enumerate([RELEASES, *batches], 1):
        batch = Batch(time, time + 0.5)
        for event in (msgspec.structs.replace(event, time=time) for event in sent):
            try:
                engine.apply(event)
            except EventError:
                continue
            batch.events.append(event)
        batch.dispatches, batch.withdrawn = engine.decide(batch.time), engine.withdrawn
        timeline.add(batch)

        rows = {name: shop.tables.machines[index] for index, name in enumerate(MACHINES)}
        assert {m: (a.job, a.step, a.started, a.start) for m, a in timeline.current.items()} == {
            d.machine: (d.job, d.step, rows[d.machine].started, rows[d.machine].start_at)
            for d in shop.assigned
            if d is not None
        }
        down = {outage.machine for outage in timeline.outages if outage.end == batch.time}
        assert down == {name for name, row in rows.items() if row.down}


def test_a_bounded_timeline_keeps_only_the_latest():
    timeline = Timeline(most=3)
    for number in range(10):
        release = events.JobReleased(Job(str(number), (Operation({"a": 1}),)))
        timeline.add(
            Batch(number, number, [release, events.OperationFinished("a", str(number), 0)])
        )

    assert [attempt.job for attempt in timeline.ended] == ["7", "8", "9"]
    assert [arrival.job.id for arrival in timeline.arrivals] == ["7", "8", "9"]
