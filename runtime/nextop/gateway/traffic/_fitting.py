"""Makes what the gateway says fit the broker's packets."""

from collections.abc import Callable, Sequence

from msgspec.structs import replace

from nextop._config import GatewayConfig
from nextop.mqtt._parts import parts
from nextop.protocol._messages import (
    Ack,
    Alarm,
    JobsOutlook,
    Outgoing,
    Outlook,
    Status,
    decode,
    encode,
)

_SPARE_BYTES = 16  # for a page's number


class Fitter:
    """Results and expected finishes go on in further messages. Other lists lose their tail."""

    def __init__(self, config: GatewayConfig) -> None:
        self._topics, self._encoding = config.topics, config.encoding
        self._pages = 1

    def fit(self, messages: Sequence[Outgoing], room: Callable[[str], int]) -> list[Outgoing]:
        fitted = []
        for message in messages:
            if message.topic == self._topics.jobs_outlook:
                fitted += self._paged(message, room(message.topic))
            elif len(message.payload) > room(message.topic):
                pieces = self._cut(message, room(message.topic))
                fitted += [self._with(message, piece) for piece in pieces] or [message]
            else:
                fitted.append(message)
        return fitted

    def _cut(self, message: Outgoing, room: int) -> Sequence[object]:
        topic, payload, _ = message
        if topic.startswith(self._topics.acks("")) and (ack := decode(payload, Ack)):
            room -= self._size(replace(ack, results=[]))
            return [replace(ack, results=part) for part in parts(ack.results, room)]
        if topic == self._topics.status and (status := decode(payload, Status)):
            return [self._with_fewer_alarms(status, room)]
        if (outlook := decode(payload, Outlook)) and outlook.next:
            room -= self._size(replace(outlook, next=[]))
            return [replace(outlook, next=next(parts(outlook.next, room)))]
        return []

    def _with_fewer_alarms(self, status: Status, room: int) -> Status:
        """Keep the first alarm of each kind ahead of the second of any."""
        firsts = {alarm.kind: alarm for alarm in reversed(status.alarms)}
        ordered = sorted(status.alarms, key=lambda alarm: firsts[alarm.kind] is not alarm)
        note = Alarm("more_alarms", "", "more alarms stand than fit a packet: read the log")
        room -= self._size(replace(status, alarms=[note]))
        return replace(status, alarms=[*next(parts(ordered, room), []), note])

    def _paged(self, message: Outgoing, room: int) -> list[Outgoing]:
        """The first page goes last, so that whoever reads it finds the others."""
        pages = [message]
        if len(message.payload) > room and (whole := decode(message.payload, JobsOutlook)):
            shares = list(parts(whole.jobs, room - self._size(replace(whole, jobs=[]))))
            pages = [self._with(message, replace(whole, jobs=s, pages=len(shares))) for s in shares]
        cleared = [message._replace(payload=b"")] * (self._pages - len(pages))
        self._pages = len(pages)
        numbered = enumerate([*pages[1:], *cleared], 2)
        return [*(page._replace(topic=f"{page.topic}/{n}") for n, page in numbered), pages[0]]

    def _with(self, message: Outgoing, content: object) -> Outgoing:
        return message._replace(payload=encode(content, self._encoding))

    def _size(self, content: object) -> int:
        return len(encode(content, self._encoding)) + _SPARE_BYTES
