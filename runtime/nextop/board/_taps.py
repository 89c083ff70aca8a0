"""From what a person taps to an event for the gateway, under that person's name."""

from typing import Annotated, Any

import msgspec
from msgspec import Meta, Struct

from nextop._config import GatewayConfig
from nextop.board._sender import Sender
from nextop.board.accounts._sessions import Sessions
from nextop.board.accounts._sign_in import Visitor
from nextop.board.accounts._users import Role
from nextop.protocol._decoding import read_payload
from nextop.protocol._messages import Result
from nextop.shop._events import Event
from nextop.shop._model import Plant

_WITH_OPERATOR = ("operation_started", "operation_resumed")
_OPERATORS = (
    *_WITH_OPERATOR,
    *("operation_paused", "operation_progress", "operation_finished", "dispatch_refused"),
    *("machine_down", "machine_up", "undo"),
)
_PLANNERS = (
    *("job_updated", "job_held", "job_resumed", "job_cancelled", "job_reworked", "job_split"),
    *("overtime_added", "closure_added", "hours_restored", "operator_absent", "operator_returned"),
    *("job_pinned", "job_unpinned"),
)
_ROLES = dict.fromkeys(_OPERATORS, Role.OPERATOR) | dict.fromkeys(_PLANNERS, Role.PLANNER)


class Tap(Struct, frozen=True):
    """`time` is when it was made, on the board's clock, and `mark` that of its maker's session."""

    id: Annotated[str, Meta(pattern="^[0-9a-f]{16,64}$")]
    time: float
    event: dict[str, Any]
    mark: str | None = None


Taps = Annotated[list[Tap], Meta(max_length=200)]


class TapDesk:
    def __init__(self, config: GatewayConfig, sessions: Sessions, sender: Sender) -> None:
        self._config = config
        self._sessions = sessions
        self._sender = sender

    def send(self, taps: list[Tap], visitor: Visitor, plant: Plant) -> list[Result]:
        """Return a verdict for each tap. They reach the gateway in order, as one message."""
        read = [self._event(tap, visitor, plant) for tap in taps]
        results = iter(self._sender.send([event for event in read if not isinstance(event, str)]))
        return [
            Result(tap.id, "rejected", event) if isinstance(event, str) else next(results)
            for tap, event in zip(taps, read, strict=True)
        ]

    def _event(self, tap: Tap, visitor: Visitor, plant: Plant) -> Event | str:
        """Return the same event each time that a tap comes, or why it is none."""
        kind = str(tap.event.get("type"))
        if kind not in _ROLES:
            return "The board does not send such an event."
        needed = Role.PLANNER if tap.event.get("what") in ("cancel", "split") else _ROLES[kind]
        if visitor.role is None or not visitor.role.covers(needed):
            return f"This needs the {needed} role."
        maker = self._sessions.marked(tap.mark) if tap.mark else None
        name = maker.name if maker and tap.time <= maker.ends else visitor.name
        fields = tap.event | {"id": f"tap/{tap.id}", "by": name}
        fields["time"] = tap.time if self._config.clock == "wall" else None
        if kind in _WITH_OPERATOR:
            ids = (person.id for person in plant.operators)
            fields["operator"] = next((id for id in ids if id.casefold() == name.casefold()), None)
        (reading,) = read_payload(msgspec.json.encode(fields), self._config.zone)
        return reading.event or reading.problem
