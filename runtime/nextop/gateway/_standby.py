"""Two gateways on one shop would each dispatch its jobs. This makes the second stand by."""

from collections.abc import Iterator

from nextop.protocol._messages import Alarm, Presence

ANNOUNCE_EVERY_S = 5.0
_FORGET_S = 4 * ANNOUNCE_EVERY_S
_LISTEN_S = 0.1
_LISTEN_LONGER_S = 2.0
_MOST_RIVALS = 20


class Standby:
    """The one that is already serving goes on. If both are, the one with the older journal does.

    The other stands by until it is restarted: its state is not the shop's, so it must not take
    over when the first one pauses. All times here are on the steady clock.
    """

    def __init__(self, gateway: str, host: str, created: float) -> None:
        self.standing_by = False
        self._own = gateway, host, created
        self._active = False
        self._listen_until = self._announce_at = float("inf")
        self._heard: dict[str, tuple[float, Presence]] = {}
        self._gave_way_to = ""

    def connected(self, now: float) -> None:
        self._listen_until, self._announce_at = now + _LISTEN_S, now

    def may_serve(self, now: float) -> bool:
        serving = not self.standing_by and (self._active or now >= self._listen_until)
        if serving and not self._active:
            self._active, self._announce_at = True, now
        return serving

    def suspect(self, now: float) -> None:
        """The retained status names another gateway. It may be long gone: give it time to speak."""
        self._listen_until = now + _LISTEN_LONGER_S

    def hear(self, other: Presence, now: float) -> None:
        gateway, _, created = self._own
        if other.gateway == gateway:
            return
        self._heard = {key: x for key, x in self._heard.items() if now - x[0] < _FORGET_S}
        if other.gateway not in self._heard or (self._active and not other.active):
            self._announce_at = now
        if len(self._heard) < _MOST_RIVALS or other.gateway in self._heard:
            self._heard[other.gateway] = now, other
        is_older = (other.created, other.gateway) < (created, gateway)
        if other.active and (is_older or not self._active):
            self.standing_by, self._active, self._gave_way_to = True, False, other.host

    def announcement(self, now: float) -> Presence | None:
        if now < self._announce_at:
            return None
        self._announce_at = now + ANNOUNCE_EVERY_S
        return Presence(*self._own, self._active)

    def conditions(self, now: float) -> Iterator[Alarm]:
        if self.standing_by:
            message = (
                f"a gateway on {self._gave_way_to} serves this shop, so this one stands by and "
                "does nothing; stop one of them, and restart this one if it is to serve"
            )
            yield Alarm("second_gateway", "", message)
            return
        for when, other in self._heard.values():
            if now - when < _FORGET_S:
                message = f"a second gateway, on {other.host}, is connected for this shop: stop it"
                yield Alarm("second_gateway", other.gateway, message)
