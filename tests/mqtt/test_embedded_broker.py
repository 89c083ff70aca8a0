"""The embedded broker, as short-lived clients such as `mosquitto_pub` meet it."""

import time

from paho.mqtt import publish

from nextop.mqtt._embedded_broker import embedded_broker
from nextop.mqtt._link import Link
from tests.gateway.running import make_config


def heard(link, count):
    messages, deadline = [], time.monotonic() + 10
    while not (link.ready and len(messages) >= count) and time.monotonic() < deadline:
        messages += link.poll(0.02)
    return [message.topic for message in messages]


def test_a_client_may_leave_at_once_and_hears_only_its_own_topics(tmp_path):
    config = make_config(tmp_path, ["saw"])
    with embedded_broker(config) as port:
        first, second = Link(config, ["tags/#"]), Link(config, ["tags/7"])
        heard(first, 0)
        topics = [f"tags/{number}" for number in range(20)]
        for topic in topics:
            publish.single(topic, "1", retain=True, hostname="127.0.0.1", port=port)
        assert sorted(heard(first, 20)) == sorted(topics)
        assert heard(second, 1) == ["tags/7"]
        first.close()
        second.close()
