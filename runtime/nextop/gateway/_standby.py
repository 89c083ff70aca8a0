"""Two gateways on one shop would each dispatch its jobs. This makes the second stand by."""

import itertools
import time
from collections.abc import Iterator

from nextop.protocol._messages import Alarm, Presence

ANNOUNCE_EVERY_S = 5.0
_FORGET_S = 4 * ANNOUNCE_EVERY_S
_LISTEN_S = 0.1
_LISTEN_LONGER_S = 2.0
_MOST_RIVALS = 20

_Process = tuple[str, float]  # a gateway's id, and when it started


class Standby:
    """The one that is already serving goes on. If both are or neither is, the older journal does.

    The other stands by until it is restarted: its state is not the shop's, so it must not take
    over when the first one pauses. All times here are on the steady clock.

    Two with one client id are never connected together, so each presence is retained. A retained
    one may be that of a gateway long gone. It proves life once a later one has replaced it.
    """

    def __init__(self, gateway: str, host: str, created: float, client: str = "") -> None:
        self.standing_by = False
        self.holds_anothers_id = False  # It stands by under the client id of the one that serves.
        self._gateway, self._host, self._created, self._client = gateway, host, created, client
        self._started = time.time()
        self._beats = itertools.count(1)
        self._active = self._suspicious = False
        self._listen_until = self._announce_at = float("inf")
        self._traces: dict[_Process, tuple[float, Presence]] = {}
        self._heard: dict[_Process, tuple[float, Presence]] = {}
        self._gave_way_to = ""

    def connected(self, now: float) -> None:
        self._listen_until = now + (_LISTEN_LONGER_S if self._suspicious else _LISTEN_S)
        self._announce_at = now

    def may_serve(self, now: float) -> bool:
        if self.standing_by or now < self._listen_until:
            return False
        if not self._active:
            self._announce_at = now
        self._active, self._suspicious = True, False
        return True

    def suspect(self, now: float) -> None:
        """The broker holds another gateway's word. It may be long gone: give it time to speak."""
        self._listen_until, self._suspicious = now + _LISTEN_LONGER_S, True

    def find_online(self, gateway: str, now: float) -> None:
        """Take in a retained status that says online. A cloned disk has our own id."""
        if gateway != self._gateway or not self._active:
            self.suspect(now)

    def hear(self, other: Presence, now: float, retained: bool = False) -> None:
        if (other.gateway, other.started) == (self._gateway, self._started):
            return
        if retained and (other.gateway != self._gateway or self._active):
            self.suspect(now)
        if retained or other.gateway == self._gateway:  # That may be our own last run.
            earlier = _note(self._traces, other, now)
            if earlier is None:
                self._announce_at = now
            if earlier is None or other.beat <= earlier.beat:
                return
        if _note(self._heard, other, now) is None or (self._active and other.starting):
            self._announce_at = now
        if self._must_give_way(other):
            self.standing_by, self._active, self._gave_way_to = True, False, other.host
            self.holds_anothers_id |= bool(self._client) and other.client == self._client
        elif self._active:
            self._listen_until = now

    def announcement(self, now: float) -> Presence | None:
        if now < self._announce_at:
            return None
        self._announce_at = now + ANNOUNCE_EVERY_S
        return self.presence()

    def presence(self) -> Presence:
        return Presence(
            self._gateway,
            self._host,
            self._created,
            self._active,
            starting=not (self._active or self.standing_by),
            client=self._client,
            started=self._started,
            beat=next(self._beats),
        )

    def conditions(self, now: float) -> Iterator[Alarm]:
        if self.standing_by:
            message = (
                f"a gateway on {self._gave_way_to} serves this shop, so this one stands by and "
                "does nothing; stop one of them, and restart this one if it is to serve"
            )
            yield Alarm("second_gateway", "", message)
            return
        rivals = {p.gateway: p for when, p in self._heard.values() if now - when < _FORGET_S}
        for other in rivals.values():
            same = " with the same client id" if other.client == self._client != "" else ""
            message = (
                f"a second gateway{same}, on {other.host}, is connected for this shop: stop it"
            )
            yield Alarm("second_gateway", other.gateway, message)

    def _must_give_way(self, other: Presence) -> bool:
        own = self._created, self._gateway, self._started
        is_older = (other.created, other.gateway, other.started) < own
        if self._active:
            return other.active and is_older
        return other.active or (other.starting and is_older)


def _note(
    latest: dict[_Process, tuple[float, Presence]], other: Presence, now: float
) -> Presence | None:
    """Keep a gateway's presence, and return its last one if that was not long ago."""
    for process in [process for process, (when, _) in latest.items() if now - when >= _FORGET_S]:
        del latest[process]
    earlier = latest.get((other.gateway, other.started))
    if earlier or len(latest) < _MOST_RIVALS:
        latest[other.gateway, other.started] = now, other
    return earlier[1] if earlier else None
