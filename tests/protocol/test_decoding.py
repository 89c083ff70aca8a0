import datetime
import json
import tracemalloc
import zoneinfo

import msgpack
import pytest

from nextop import Job, JobReleased, JobUpdated, MachineState, Operation, OperationFinished
from nextop.protocol._decoding import read_payload
from nextop.protocol._limits import MAX_EVENTS, MAX_PAYLOAD_BYTES

FINISH = {"id": "7", "type": "operation_finished", "machine": "12", "job": "345", "step": 1}
TEXT = json.dumps(FINISH)
NOON = 1_900_065_600.0  # 2030-03-18T12:00:00Z


def read_one(data, **options):
    (reading,) = read_payload(
        data if isinstance(data, bytes) else json.dumps(data).encode(), **options
    )
    return reading


@pytest.mark.parametrize(
    "payload",
    [
        TEXT.encode() + b"\0",
        TEXT.encode() + b"\0\0rest of an older, longer \xff message",
        b"\xef\xbb\xbf \r\n" + TEXT.encode(),
        TEXT.encode("utf-16"),
        msgpack.packb(FINISH),
        msgpack.packb([FINISH]) + b"\0\0",
        FINISH | {"id": 7, "machine": 12, "job": 345.0},
        FINISH | {"step": " 01 "},
        FINISH | {"step": 1.0, "time": None},
        FINISH | {"time": "", "_msgid": "abc", "extra": {"a": [1]}},
    ],
)
def test_payloads_are_read_as_plcs_send_them(payload):
    assert read_one(payload).event == OperationFinished("12", "345", 1, id="7")


def test_a_numeric_id_is_acknowledged_as_a_number():
    assert read_one(FINISH | {"id": 7}).id == 7


def test_a_job_may_have_numbers_in_strings_and_nulls():
    job = {"id": 17, "weight": "2.5", "urgent": "true", "release": None, "due": str(NOON)}
    event = {"id": "a", "type": "job_released", "job": job | {"operations": [{"times": {3: "60"}}]}}
    expected = Job("17", (Operation({"3": 60}),), due=NOON, weight=2.5, urgent=True)
    assert read_one(msgpack.packb(event)).event == JobReleased(expected, id="a")


def test_flags_may_be_numbers():
    state = {"id": "a", "type": "machine_state", "machine": "m", "up": 0, "job": None}
    assert read_one(state).event == MachineState("m", up=False, id="a")


def test_a_null_due_date_removes_it_and_a_null_weight_does_not():
    update = {"id": "a", "type": "job_updated", "job": "j", "due": None, "weight": None}
    assert read_one(update).event == JobUpdated("j", due=None, id="a")


@pytest.mark.parametrize(
    "time",
    [
        NOON,
        int(NOON * 1000),
        str(int(NOON * 1000)),
        "2030-03-18T12:00:00Z",
        "2030-03-18T12:00:00.0000000z",
        "2030-03-18T17:45:00+05:45",
        "2030-03-18 04:00:00-0800",
    ],
)
def test_instants_are_read_in_each_spelling(time):
    assert read_one(FINISH | {"time": time}).event.time == NOON


def test_a_msgpack_timestamp_is_an_instant():
    when = datetime.datetime.fromtimestamp(NOON, datetime.UTC)
    assert read_one(msgpack.packb(FINISH | {"time": when}, datetime=True)).event.time == NOON


def test_a_time_with_no_offset_is_local():
    berlin = zoneinfo.ZoneInfo("Europe/Berlin")
    assert read_one(FINISH | {"time": "2030-03-18T13:00"}, zone=berlin).event.time == NOON


@pytest.mark.parametrize(
    ("change", "cause"),
    [
        ({"time": float("nan")}, "`time` must be a finite number"),
        ({"time": "Infinity"}, "`time` must be a finite number"),
        ({"time": -1}, "`time` must not be negative"),
        ({"time": NOON * 1e6}, "microseconds"),
        ({"time": "18/03/2030"}, "neither epoch seconds nor an ISO 8601 time"),
        ({"time": "9999-01-01"}, "thousands of years"),
        ({"type": "operation_finish"}, "did you mean 'operation_finished'"),
        ({"type": None}, "needs a `type`"),
        ({"step": 1.5}, "$.step"),
        ({"step": True}, "$.step"),
        ({"machine": None}, "$.machine"),
        ({"job": "\ud800"}, "surrogate"),
    ],
)
def test_a_bad_field_is_named_under_the_events_id(change, cause):
    reading = read_one(FINISH | change)
    assert (reading.id, reading.event) == ("7", None)
    assert cause in reading.problem


@pytest.mark.parametrize(
    ("payload", "cause"),
    [
        (TEXT.encode()[:-5], "not valid JSON"),
        (b"\xff\xff", "not valid JSON"),
        (msgpack.packb(FINISH)[:-2], "not valid msgpack"),
        (b"[" * 100_000, "nested"),
        (b"\x91" * 100_000, "nested"),
        (b"[" * 33 + b"]" * 33, "nested"),
        (b" " * (MAX_PAYLOAD_BYTES + 1), "the limit is"),
        (json.dumps([{}] * (MAX_EVENTS + 1)).encode(), "the limit is"),
        (b"42", "must be an object"),
        (b'{"type": "tick"}', "no `id`"),
        (b'{"type": "tick", "id": [1]}', "`id` must be"),
    ],
    ids=range(11),
)
def test_an_unreadable_payload_gets_a_reason(payload, cause):
    reading = read_one(payload)
    assert reading.id is None
    assert cause in reading.problem


def packed_list(item, count):
    return b"\xdd" + count.to_bytes(4, "big") + item * count


@pytest.mark.parametrize(
    "build",
    [
        lambda: packed_list(b"\x80", 4_000_000),
        lambda: b"\x81\xa1x" + packed_list(b"\x90", 4_000_000),
        lambda: b"\x81\xa1x" + packed_list(b"\x80", 300_000),
        lambda: (b"\x91" + b"\xdd\x00\x3f\x00\x00" * 1000).ljust(MAX_PAYLOAD_BYTES, b"\0"),
        lambda: b"[" + b"{}," * 1_300_000 + b"{}]",
        lambda: b'{"x": [' + b"[[[]]]," * 500_000 + b"0]}",
        lambda: b'{"x": [' + b"0," * 2_000_000 + b"0]}",
    ],
    ids=range(7),
)
def test_a_payload_over_a_limit_is_refused_before_it_takes_memory(build):
    payload = build()
    tracemalloc.start()
    try:
        problem = read_one(payload).problem
        peak = tracemalloc.get_traced_memory()[1]
    finally:
        tracemalloc.stop()
    assert "the limit is" in problem
    assert peak < 10 * MAX_PAYLOAD_BYTES


@pytest.mark.parametrize("pack", [msgpack.packb, lambda data: json.dumps(data).encode()])
def test_a_message_at_its_stated_limits_is_read(pack):
    steps = [{"times": {"lathe-1": 600, "lathe-2": 660}}] * 7
    job = {"id": "A", "due": NOON, "operations": steps}
    payload = pack([{"id": n, "type": "job_released", "job": job} for n in range(MAX_EVENTS)])
    assert MAX_PAYLOAD_BYTES / 2 < len(payload) <= MAX_PAYLOAD_BYTES
    assert sum(reading.event is not None for reading in read_payload(payload)) == MAX_EVENTS


def test_brackets_and_quotes_in_text_count_for_nothing():
    refusal = FINISH | {"type": "dispatch_refused", "reason": '\\"[{' * 40 + "\\"}
    readings = read_payload(json.dumps([refusal] * 2).encode())
    assert [reading.event.reason for reading in readings] == [refusal["reason"]] * 2
