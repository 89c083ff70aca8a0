"""amqtt 0.12's broker, less three faults that clients such as `mosquitto_pub` run into."""

import asyncio
from typing import Any

from amqtt.broker import Broker

_PATIENCE, _LAST_CHANCE_S = 1.5, 0.2  # MQTT allows one and a half times the keep-alive.
_TURNS = 10  # of the event loop, in which a packet that has been read reaches the session's queue


class MendedBroker(Broker):
    async def _client_message_loop(self, client_session: Any, handler: Any) -> None:
        """amqtt drops what a client has published at QoS 0 just before it disconnects."""
        wait_disconnect = handler.wait_disconnect

        async def after_its_messages() -> Any:
            packet, quiet = await wait_disconnect(), 0
            while packet is not None and quiet < _TURNS:
                await asyncio.sleep(0)
                quiet = quiet + 1 if client_session.delivered_message_queue.empty() else 0
            return packet

        handler.wait_disconnect = after_its_messages
        watch = asyncio.create_task(_end_when_silent(handler, client_session.keep_alive))
        try:
            await super()._client_message_loop(client_session, handler)
        finally:
            watch.cancel()

    async def _publish_retained_messages_for_subscription(
        self, subscription: tuple[str, int], session: Any
    ) -> None:
        """amqtt sends a new client the retained messages of everyone's subscriptions."""
        subscribers = self._subscriptions.get(subscription[0], ())
        if any(other.client_id == session.client_id for other, _ in subscribers):
            await super()._publish_retained_messages_for_subscription(subscription, session)


async def _end_when_silent(handler: Any, keep_alive_s: float) -> None:
    """amqtt never enforces the keep-alive, so a frozen client's will would never be published."""
    read, clock = handler.reader.read, asyncio.get_running_loop().time
    heard_at = clock()

    async def noted(*count: int) -> bytes:
        nonlocal heard_at
        data, heard_at = await read(*count), clock()
        return data

    handler.reader.read = noted
    while keep_alive_s:
        before = heard_at
        await asyncio.sleep(heard_at + _PATIENCE * keep_alive_s - clock())
        await asyncio.sleep(_LAST_CHANCE_S)  # It may be this process that has stood still.
        if heard_at == before:
            return await handler.handle_connection_closed()
