"""From what a person taps to events for the gateway, under that person's name."""

import threading
import time
from typing import Annotated, Any, Literal

import msgspec
from msgspec import Meta, Struct

from nextop._config import GatewayConfig
from nextop.board._http import Refusal
from nextop.board._live import Live
from nextop.board._picture import Picture
from nextop.board._plain import plain, when
from nextop.board._sender import Sender
from nextop.board._slips import fitted, slip_in
from nextop.board._stale import Screen, question_for
from nextop.board.accounts._sessions import Sessions
from nextop.board.accounts._sign_in import Visitor
from nextop.board.accounts._users import Role
from nextop.protocol._decoding import read_payload
from nextop.protocol._messages import Result
from nextop.shop import _events as events

_WITH_OPERATOR = ("operation_started", "operation_resumed")
_OPERATORS = (
    *_WITH_OPERATOR,
    *("operation_paused", "operation_progress", "operation_finished", "dispatch_refused"),
    *("machine_down", "machine_up", "undo"),
)
_PLANNERS = (
    *("job_updated", "job_held", "job_resumed", "job_cancelled", "job_reworked", "job_split"),
    *("overtime_added", "closure_added", "overtime_removed", "closure_removed", "hours_restored"),
    *("operator_absent", "operator_returned", "job_pinned", "job_unpinned"),
)
_ROLES = dict.fromkeys(_OPERATORS, Role.OPERATOR) | dict.fromkeys(_PLANNERS, Role.PLANNER)
_QUEUE_S = 7.0
_RIVALS_SHOWN_S = 600.0


class Tap(Struct, frozen=True):
    """`time` is when it was made, on the board's clock, and `mark` that of its maker's session.

    One that comes to several events has `more`. One that says what its maker `saw` is questioned
    if that is no longer so.
    """

    id: Annotated[str, Meta(pattern="^[0-9a-f]{16,64}$")]
    time: float
    event: dict[str, Any]
    mark: str | None = None
    more: list[dict[str, Any]] = []
    saw: Screen | None = None


class Verdict(Struct, frozen=True):
    """A `reason` is for the tap's maker: why it is questioned, or why it was not recorded."""

    id: str
    status: Literal["accepted", "duplicate", "rejected", "questioned"]
    reason: str = ""


Taps = Annotated[list[Tap], Meta(max_length=200)]


class TapDesk:
    """Taps take turns, so that each is judged against all that came before it."""

    def __init__(
        self, config: GatewayConfig, sessions: Sessions, live: Live, sender: Sender
    ) -> None:
        self._config, self._sessions, self._live, self._sender = config, sessions, live, sender
        self._turn = threading.Lock()
        self._rivals: dict[tuple[str, str], tuple[float, str]] = {}

    @property
    def rivals(self) -> dict[tuple[str, str], str]:
        """What to tell a machine whose job someone else has lately tapped for."""
        return {key: text for key, (end, text) in self._rivals.items() if end > time.monotonic()}

    def send(self, taps: list[Tap], visitor: Visitor) -> list[Verdict]:
        if not self._turn.acquire(timeout=_QUEUE_S):
            raise Refusal(503, "The gateway is not keeping up.")
        try:
            return [self._verdict(tap, visitor) for tap in taps]
        finally:
            self._turn.release()

    def _verdict(self, tap: Tap, visitor: Visitor) -> Verdict:
        self._live.expect_news()
        with self._live.picture() as picture:
            read = [self._event(tap, n, visitor, picture) for n in range(1 + len(tap.more))]
            sent = [event for event in read if not isinstance(event, str)]
            if len(sent) < len(read):
                return Verdict(tap.id, "rejected", next(r for r in read if isinstance(r, str)))
            if picture.past.has_seen(self._sender.source, sent[-1].id):
                return Verdict(tap.id, "duplicate")
            if verdict := self._objection(picture, tap, sent[-1], visitor):
                return verdict
            sent = fitted(picture, sent)
        results = self._sender.send(sent)
        self._live.expect_news()
        with self._live.picture() as picture:
            status, reason = _outcome(sent, results)
            return Verdict(tap.id, status, reason and plain(picture.shop, reason))

    def _event(self, tap: Tap, part: int, visitor: Visitor, picture: Picture) -> events.Event | str:
        """Return the same event each time that a tap comes, or why it is none."""
        given = tap.more[part - 1] if part else tap.event
        kind = str(given.get("type"))
        if kind not in _ROLES:
            return "The board does not send such an event."
        needed = Role.PLANNER if given.get("what") in ("cancel", "split") else _ROLES[kind]
        if kind == "job_split" and given.get("ahead") is True:
            needed = Role.OPERATOR  # for a supplier's part delivery, which `slip_in` checks
        if visitor.role is None or not visitor.role.covers(needed):
            return f"This needs the {needed} role."
        maker = self._sessions.marked(tap.mark) if tap.mark else None
        name = maker.name if maker and tap.time <= maker.ends else visitor.name
        fields = given | {"id": f"tap/{tap.id}" + f"/{part}" * bool(part), "by": name}
        fields["time"] = tap.time if self._config.clock == "wall" else None
        if kind in _WITH_OPERATOR:
            ids = (person.id for person in picture.shop.plant.plant.operators)
            fields["operator"] = next((id for id in ids if id.casefold() == name.casefold()), None)
        (reading,) = read_payload(msgspec.json.encode(fields), self._config.zone)
        return reading.event or plain(picture.shop, reading.problem)

    def _objection(
        self, picture: Picture, tap: Tap, event: events.Event, visitor: Visitor
    ) -> Verdict | None:
        if slip := slip_in(picture, event, visitor.role):
            return Verdict(tap.id, "rejected", slip)
        made_at = picture.now if event.time is None else event.time
        if tap.saw is None or not (question := question_for(picture, tap.saw, event, made_at)):
            return None
        if (work := question.rival) is not None:
            jobs = ", ".join(shown.job for shown in tap.saw.tasks)
            text = f"{event.by} has reported {jobs} on {tap.saw.machine} {when(picture, made_at)}"
            text += ", and is being asked about that. Agree who runs what."
            self._rivals = {k: v for k, v in self._rivals.items() if v[0] > time.monotonic()}
            self._rivals[work.machine, work.job] = time.monotonic() + _RIVALS_SHOWN_S, text
        return Verdict(tap.id, "questioned", question.text)


def _outcome(
    sent: list[events.Event], results: list[Result]
) -> tuple[Literal["accepted", "duplicate", "rejected"], str]:
    """A count that is known already, or a part that another part implies, is no failure."""
    for result in (result for result in results if result.status == "rejected"):
        return "rejected", result.reason
    is_count = isinstance(sent[0], events.OperationProgress)
    is_known = is_count and all("nothing new" in result.reason for result in results)
    has_effect = any(not result.reason for result in results)
    is_fine = has_effect or is_known or results[0].status == "duplicate"
    return results[0].status, "" if is_fine else results[-1].reason
