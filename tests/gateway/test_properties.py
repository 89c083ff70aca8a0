"""Whatever arrives, the gateway answers, and what it rejects changes nothing."""

import contextlib
import json
import tempfile
from pathlib import Path

import msgpack
from hypothesis import given, settings
from hypothesis import strategies as st

from nextop.protocol._decoding import EVENT_TYPES
from nextop.shop._reading import all_work
from tests.gateway.bench import START, Bench, release, report

MACHINES = ["saw", "mill", "drill"]
PLANT = {
    "machines": [{"id": "saw", "calendar": "days"}, "mill", "drill"],
    "calendars": [{"id": "days", "shifts": [{"start": "06:00", "end": "22:00"}]}],
    "changeovers": [{"time": 5}],
    "transport": [{"time": 2}],
}
RICH_PLANT = PLANT | {
    "machines": [
        {"id": "saw", "skill": "cut", "on_interrupt": "resume", "calendar": "days"},
        {"id": "mill", "batch_size": 2},
        {"id": "drill", "outside": True},
    ],
    "operators": [{"id": "op", "skills": ["cut"]}],
    "tools": [{"id": "jig"}],
}

anything = st.recursive(
    st.none()
    | st.booleans()
    | st.integers(-(2**63), 2**63 - 1)
    | st.floats()
    | st.text(max_size=5),
    lambda inner: (
        st.lists(inner, max_size=3) | st.dictionaries(st.text(max_size=3), inner, max_size=3)
    ),
    max_leaves=5,
)
machines = st.sampled_from(MACHINES)
job_ids = st.sampled_from("ABC")
amounts = st.sampled_from([0, 1, 7.5, 60, 1e-300, 1e5, 1e12])
instants = st.sampled_from([0, 5, START - 30, START, START + 30, START + 1e6, 9e10])
families = st.sampled_from([None, "red", "blue"])
labels, components = st.sampled_from(["10", 20]), st.lists(job_ids, max_size=1)
operations = st.fixed_dictionaries(
    {"times": st.dictionaries(machines, amounts, min_size=1)},
    optional={"label": labels, "wait_after": amounts, "tool": st.just("jig")},
)
routings = st.lists(operations, min_size=1, max_size=3)
terms = {"due": instants, "weight": amounts, "urgent": st.booleans(), "quantity": amounts}
terms |= {"steps_done": st.integers(0, 2), "quantity_done": amounts, "after": components}
jobs = st.fixed_dictionaries(
    {"id": job_ids, "operations": routings},
    optional=terms | {"release": instants, "family": families, "held": st.booleans()},
)
releases = st.fixed_dictionaries({"type": st.just("job_released"), "job": jobs})
others = st.fixed_dictionaries(
    {
        "type": st.sampled_from(list(EVENT_TYPES)),
        "machine": machines,
        "job": job_ids,
        "step": st.integers(0, 2),
        "what": st.sampled_from(["start", "finish", "cancel"]),
        "new_job": job_ids,
        "operator": st.just("op"),
        "start": instants,
        "end": instants,
    },
    optional=terms
    | {"time": instants, "up": st.booleans(), "family": families, "operations": routings}
    | {"good": amounts, "scrap": amounts, "until": instants, "label": labels, "batch": components}
    | {"hold": st.booleans(), "ahead": st.booleans()},
)
FIELDS = ["id", "type", "time", "job", "step", "machine", "due", "weight", "up", "reason"]
FIELDS += ["by", "label", "good", "until", "quantity", "new_job", "what", "end", "batch", "info"]


@st.composite
def spoilt(draw):
    event = draw(releases | others)
    if isinstance(event["job"], dict) and draw(st.booleans()):
        field = draw(st.sampled_from(["id", "operations", "release", "due", "weight", "quantity"]))
        return event | {"job": event["job"] | {field: draw(anything)}}
    return event | {draw(st.sampled_from(FIELDS)): draw(anything)}


@contextlib.contextmanager
def fresh_bench(**options):
    with tempfile.TemporaryDirectory() as folder:
        bench = Bench(Path(folder), reorder_wait_s=0, **options)
        with contextlib.closing(bench.journal):
            yield bench
            bench.journal.close()


@st.composite
def mangled(draw):
    event = {"id": "e"} | draw(releases | others)
    payload = bytearray(draw(st.sampled_from([msgpack.packb(event), json.dumps(event).encode()])))
    for _ in range(draw(st.integers(1, 3))):
        payload[draw(st.integers(0, len(payload) - 1))] = draw(st.integers(0, 255))
    return bytes(payload)


@given(st.lists(st.binary(min_size=1, max_size=60) | mangled(), min_size=5, max_size=20))
def test_arbitrary_bytes_get_an_answer(payloads):
    with fresh_bench(machines=MACHINES) as bench:
        bench.send(release("A", {"saw": 5}, {"mill": 5}), report("operation_started", "saw", "A"))
        for payload in payloads:
            before = bench.state()
            results = bench.send_raw(payload)
            assert [topic for topic, _ in bench.out].count("acks/erp") == 1
            if all(result["status"] != "accepted" for result in results):
                assert bench.state() == before
        assert "internal_error" not in bench.alarms()


@settings(max_examples=60)
@given(
    st.lists(releases | others | others | spoilt(), min_size=10, max_size=30),
    st.sampled_from(["wall", "events"]),
    st.sampled_from(["tardiness", "atcs"]),
    st.sampled_from([PLANT, RICH_PLANT, RICH_PLANT, {"machines": MACHINES}]),
)
def test_arbitrary_events_leave_a_state_that_a_restart_finds_again(events, clock, policy, plant):
    options = plant | {"clock": clock, "policy": policy}
    with fresh_bench(**options) as bench:
        bench.send(*(release(job, *[dict.fromkeys(MACHINES, 9)] * 3, quantity=9) for job in "AB"))
        for event in events:
            before = bench.state()
            (result,) = bench.send(event)
            assert result["status"] == "accepted" or bench.state() == before
        assert not {"internal_error", "fallback"} & bench.alarms().keys()
        jobs_before = [(job.job, job.steps_done) for job in bench.state()[0].jobs]
        assigned = {work.dispatch for work in all_work(bench.gateway.shop)}
        bench.restart(**options)
        assert [(job.job, job.steps_done) for job in bench.state()[0].jobs] == jobs_before
        assert assigned <= {work.dispatch for work in all_work(bench.gateway.shop)}
