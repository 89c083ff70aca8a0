"""The embedded broker, as short-lived clients such as `mosquitto_pub` meet it."""

import time

from paho.mqtt import client as mqtt
from paho.mqtt import publish

from nextop.mqtt._client import GatewayClient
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


def test_a_frozen_clients_will_is_published_and_a_living_ones_is_not(tmp_path):
    config, wills = make_config(tmp_path, ["saw"]), []
    with embedded_broker(config) as port, GatewayClient(config, None, ["wills"]) as watcher:
        watcher.on_message = lambda message: wills.append(message.payload)
        frozen, living = (mqtt.Client(mqtt.CallbackAPIVersion.VERSION2) for _ in range(2))
        for client, name in ((living, "living"), (frozen, "frozen")):
            client.will_set("wills", name, qos=1)
            client.connect("127.0.0.1", port, keepalive=2)
        watcher.wait_until(lambda: (living.loop(0.05), wills)[1], "no will")
        for _ in range(20):
            living.loop(0.05)
            watcher.poll(0.05)
        assert wills == [b"frozen"] and living.is_connected()
