"""The host's rules. `test_live.py` checks the wire format against another implementation."""

import gzip
import json

import pytest

from nextop.bridge.sparkplug._node import REBIRTH
from nextop.bridge.sparkplug._payload import Metric, _Payload, decode, encode

SAW = {"sparkplug": "G/N/Saw", "running": "Run", "count": "Parts", "next": "Next"}
DECLARED = {"Run": (1, 11), "Parts": (2, 2), "Next": (3, 12)}  # alias and data type


class Edge:
    def __init__(self, rig):
        self.rig, self.seq, self.session = rig, 0, 0
        self.values = {"Run": False, "Parts": 0, "Next": ""}

    def send(self, kind, payload, wait=0):
        device = "/Saw" if kind.startswith("D") else ""
        self.rig.publish(f"spBv1.0/G/{kind}/N{device}", payload, retain=False)
        self.rig.wait(wait)

    def payload(self, metrics):
        self.seq += 1
        return encode(metrics, self.rig.now, (self.seq - 1) % 256)

    def birth(self):
        self.seq = 0
        self.send("NBIRTH", self.payload([Metric("bdSeq", None, 8, self.session)]))
        metrics = [Metric(name, *DECLARED[name], x) for name, x in self.values.items()]
        self.send("DBIRTH", self.payload(metrics), wait=2)

    def changed(self, **values):
        self.values |= values
        return self.payload([Metric("", *DECLARED[name], x) for name, x in values.items()])

    def data(self, wait=2, **values):
        self.send("DDATA", self.changed(**values), wait)

    def die(self, session):
        self.send("NDEATH", encode([Metric("bdSeq", None, 8, session)], self.rig.now))

    def commands(self, kind):
        """Take the commands of a kind that have come."""
        found = [m for m in self.rig.sent if f"/{kind}/" in m.topic]
        self.rig.sent = [m for m in self.rig.sent if m not in found]
        names = {alias: name for name, (alias, _) in DECLARED.items()}
        metrics = [x for message in found for x in decode(message.payload)[1]]
        assert all((x.alias is None) == bool(x.name) for x in metrics)
        return [(x.name or names[x.alias], x.value) for x in metrics]


@pytest.fixture
def edge(make_rig):
    edge = Edge(make_rig({"saw": SAW}))
    edge.rig.wait(1)
    assert edge.commands("NCMD") == [(REBIRTH, True)]
    edge.birth()
    edge.rig.release("A", 2)
    return edge


def test_aliases_are_followed_and_the_sequence_wraps(edge):
    assert edge.commands("DCMD")[-1] == ("Next", "A")
    for _ in range(300):
        edge.data(Run=True, wait=0)
    edge.rig.wait(2)
    edge.data(Parts=2, Run=False)
    assert edge.rig.story() == ["started A.0", "finished A.0"]
    assert edge.commands("NCMD") == []


def test_a_gap_asks_for_a_rebirth_until_it_comes(edge):
    edge.data(Run=True)
    edge.changed(Parts=2)
    edge.data(Run=False, wait=8)
    assert edge.commands("NCMD") == [(REBIRTH, True)] * 2
    assert edge.rig.story() == ["started A.0"]
    edge.birth()
    edge.rig.wait(10)
    assert edge.rig.story() == ["started A.0", "finished A.0"]
    assert edge.commands("NCMD") == []


def test_messages_that_swap_places_or_come_twice_need_no_rebirth(edge):
    first, second = edge.changed(Run=True), edge.changed(Run=False, Parts=2)
    edge.send("DDATA", second, wait=1)
    edge.send("DDATA", first)
    edge.send("DDATA", second, wait=5)
    assert edge.rig.story() == ["started A.0", "finished A.0"]
    assert edge.commands("NCMD") == []


@pytest.mark.parametrize("kind", ["NDEATH", "DDEATH"])
def test_a_death_is_unknown_and_not_broken_down(edge, kind):
    edge.data(Run=True)
    edge.die(0) if kind == "NDEATH" else edge.send(kind, edge.payload([]))
    edge.rig.wait(40)
    assert "has died" in edge.rig.alarms()["no_signal"]
    edge.values |= {"Run": False, "Parts": 2}
    edge.birth()
    assert edge.rig.story() == ["started A.0", "finished A.0"]
    assert edge.rig.alarms() == {}


def test_the_will_of_an_earlier_session_is_ignored(edge):
    edge.session = 1
    edge.birth()
    edge.die(0)
    edge.data(Run=True)
    assert edge.rig.story() == ["started A.0"]


def test_a_birth_gets_the_waiting_job_again(edge):
    edge.commands("DCMD")
    edge.birth()
    assert edge.commands("DCMD") == [("Next", "A")]


@pytest.mark.parametrize("payload", [b"\xff\xff\xff", encode([Metric("", 99, 11, True)], 0, 2)])
def test_what_cannot_be_understood_asks_for_a_rebirth(edge, payload):
    edge.send("DDATA", payload, wait=5)
    assert edge.commands("NCMD") == [(REBIRTH, True)]


def test_history_and_bad_quality_are_not_the_present(edge):
    old, bad = (_Payload.FromString(edge.changed(Run=True)) for _ in range(2))
    old.metrics[0].is_historical = True
    bad.metrics[0].properties.keys.append(b"Quality")
    bad.metrics[0].properties.values.add(int_value=500)
    for payload in (old, bad):
        edge.send("DDATA", payload.SerializeToString(), wait=35)
    assert edge.rig.story() == []
    assert "no good value for `running` (Run)" in edge.rig.alarms()["no_signal"]


def test_a_compressed_count_with_a_sign_wraps(make_rig):
    edge = Edge(make_rig({"saw": SAW}))
    edge.values["Parts"] = 32767
    edge.birth()
    edge.rig.release("A", 2)
    body = gzip.compress(edge.changed(Parts=2**32 - 32767))
    edge.send("DDATA", _Payload(uuid=b"SPBV1.0_COMPRESSED", body=body).SerializeToString(), 2)
    assert edge.rig.story() == ["started A.0", "finished A.0"]


def test_a_member_of_a_template_is_a_metric(make_rig):
    edge = Edge(make_rig({"saw": {"sparkplug": "G/N", "running": "Saw/Run"}}))
    for kind, running in (("NBIRTH", False), ("NDATA", True)):
        payload = _Payload.FromString(edge.payload([]))
        instance = payload.metrics.add(name=b"" if running else b"Saw", alias=7, datatype=19)
        instance.template_value.metrics.add(name=b"Run", datatype=11, boolean_value=running)
        edge.send(kind, payload.SerializeToString(), wait=2)
        edge.rig.release(kind, 1)
    assert edge.rig.story() == ["started NBIRTH.0"]


def test_a_member_goes_by_its_alias_and_its_command_lies_in_its_instance(make_rig):
    saw = {
        "sparkplug": "G/N",
        "running": "Saw/Run",
        "next": {"job": "Saw/Next", "quantity": "Saw/Qty"},
    }
    edge = Edge(make_rig({"saw": saw}))
    members = (
        Metric("Run", 8, 11, False),
        Metric("Next", 9, 12, ""),
        Metric("Qty", None, 7, 0, slot="long_value"),
    )
    instance = Metric("Saw", 7, 19, None, members, template=(b"Machine", b"2"))
    edge.send("NBIRTH", edge.payload([instance]), wait=2)
    edge.rig.release("A", 5)
    (sent,) = decode([m for m in edge.rig.sent if "/NCMD/" in m.topic][-1].payload)[1]
    assert (sent.name, sent.alias, sent.template) == ("", 7, instance.template)
    assert [(m.name, m.alias, m.value, m.slot) for m in sent.members] == [
        ("Qty", None, 5, "long_value"),
        ("", 9, "A", "string_value"),
    ]
    edge.send("NDATA", edge.payload([Metric("", 7, 19, None, (Metric("", 8, 11, True),))]), wait=2)
    edge.send("NDATA", edge.payload([Metric("", 8, 11, False)]), wait=2)
    assert edge.rig.story() == ["started A.0", "finished A.0"]


def test_a_run_within_one_message_is_seen_whatever_the_order_of_its_metrics(make_rig):
    edge = Edge(make_rig({"saw": {"sparkplug": "G/N/Saw", "running": "Run", "next": "Next"}}))
    edge.birth()
    edge.rig.release("A", 1)
    edge.rig.wait(10)
    payload = _Payload.FromString(edge.payload([Metric("", 1, 11, x) for x in (False, True)]))
    for metric, ago_ms in zip(payload.metrics, (3000, 8000), strict=True):
        metric.timestamp -= ago_ms
    sent_at = edge.rig.now
    edge.send("DDATA", payload.SerializeToString(), wait=3)
    assert edge.rig.story() == ["started A.0", "finished A.0"]
    assert [sent_at - event["time"] for event in edge.rig.events] == pytest.approx([8, 3], abs=0.1)


def test_a_metric_that_is_missing_or_of_the_wrong_type_raises_an_alarm(make_rig):
    edge = Edge(make_rig({"saw": SAW | {"running": "Runs", "count": "Next", "next": "Parts"}}))
    edge.values["Next"] = "many"
    edge.birth()
    edge.rig.release("A", 1)
    edge.rig.wait(10)
    message = edge.rig.alarms()["bad_signal"]
    assert "unknown metric 'Runs' (did you mean 'Run'?)" in message
    assert "expected a whole number, not 'many'" in message
    assert "the type of Parts cannot hold 'A'" in message


def test_the_host_says_that_it_is_online_again_after_a_late_will(edge):
    topic = "spBv1.0/STATE/nextop-s-bridge"
    edge.rig.publish(topic, {"online": False, "timestamp": 1})
    edge.rig.wait(1)
    assert json.loads(edge.rig.retained[topic])["online"] is True
