"""What an export would change, for people and for the gateway."""

import secrets
from collections.abc import Iterable
from dataclasses import dataclass, field
from typing import Literal

from msgspec import Struct
from msgspec.structs import replace

from nextop.protocol._messages import Result
from nextop.shop._events import Event

Kind = Literal["new", "reopened", "changed", "held", "resumed", "closed", "cancelled", "missing"]


class Change(Struct, frozen=True):
    """All of it is text to show. A kind other than `changed` has no field; `new` describes it."""

    job: str
    kind: Kind
    field: str = ""
    old: str = ""
    new: str = ""

    def __str__(self) -> str:
        if self.kind == "changed":
            return f"{self.job}: {self.field} {self.old} -> {self.new}"
        return f"{self.job}: {self.kind}" + (f", {self.new}" if self.new else "")


@dataclass
class Comparison:
    """`events` make the `changes`, and must be sent in order.

    `causes` runs beside `changes`, with the id of each one's event. `missing` lists the open orders
    that the file lacks, and `faults` says why some of its orders are left alone.
    """

    changes: list[Change] = field(default_factory=list)
    causes: list[str] = field(default_factory=list)
    events: list[Event] = field(default_factory=list)
    new_and_held: set[str] = field(default_factory=set)
    missing: list[str] = field(default_factory=list)
    notes: list[str] = field(default_factory=list)
    faults: list[str] = field(default_factory=list)
    _run: str = field(default_factory=lambda: secrets.token_hex(8))

    def add(self, event: Event | None, *changes: Change) -> None:
        """An event with no id gets a new one."""
        if event is not None:
            event = replace(event, id=event.id or f"sync/{self._run}/{len(self.events)}")
            self.events.append(event)
        self.changes += changes
        self.causes += [event.id if event else ""] * len(changes)

    def settle(self, results: Iterable[Result]) -> None:
        """Keep the changes that took effect. The others join the faults or the notes."""
        by_id, made = {result.id: result for result in results}, []
        for change, cause in zip(self.changes, self.causes, strict=True):
            result = by_id.get(cause)
            if result is None or (result.status != "rejected" and not result.reason):
                made.append((change, cause))
            elif result.status == "rejected" and not result.reason.endswith("is open already"):
                self.faults.append(f"{change} was rejected: {result.reason}")
            else:
                self.notes.append(f"{change} was not needed: {result.reason}")
        self.changes, self.causes = [change for change, _ in made], [cause for _, cause in made]
