"""A source of signals on its link to the machines' broker."""

from collections.abc import Sequence

from nextop.bridge._sources import Source
from nextop.mqtt._link import Incoming, Link
from nextop.protocol._messages import Outgoing

_STALL_S = 2.0
_ASK_AGAIN_AFTER_S = (0.5, 1.5, 5, 20, 60)  # A long queue takes a while to drain.


class Connection:
    def __init__(self, source: Source, link: Link) -> None:
        self.source, self.link = source, link
        self.is_busy = False
        self._connections = 0
        self._read_at = 0.0
        self._unretained: set[str] = set()  # the topics with no retained value since it connected
        self._asks_at: list[float] = []

    def read(self, now: float) -> None:
        """Values are confirmed before they are stored: a lost one is a gap, which is allowed for,
        but a counter's old values must not come again.
        """
        link, source = self.link, self.source
        messages = link.poll(0)
        link.confirm()
        if link.connections != self._connections:
            self._connections = link.connections
            source.connected(now)
            self._unretained = set(source.retained_topics)
            self._asks_at = [now + wait_s for wait_s in _ASK_AGAIN_AFTER_S]
        if messages and now - self._read_at > _STALL_S:
            source.stalled(now)
        self._read_at = now
        for message in messages:
            source.receive(*message, now)
        self._ask_again(messages, now)
        if not link.ready:
            source.disconnected(f"there is no broker at {link.address}", now)
        self.is_busy = len(messages) > 1

    def write(self, messages: Sequence[Outgoing]) -> None:
        """Sparkplug's commands are all that is not retained, and it wants them at QoS 0."""
        for message in messages:
            self.link.send([message], qos=int(message.retain))

    def close(self, now: float) -> None:
        self.link.close(self.source.farewell(now))

    def _ask_again(self, messages: Sequence[Incoming], now: float) -> None:
        """A broker whose queue has filled in an outage drops the retained values too."""
        if self._asks_at:
            self._unretained -= {topic for topic, _, retained in messages if retained}
            if now >= self._asks_at[0]:
                del self._asks_at[0]
                self.link.subscribe_again(sorted(self._unretained))
