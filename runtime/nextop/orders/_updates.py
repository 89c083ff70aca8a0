"""The events that bring one open order in line with its row in an export.

The export decides the terms and the routing. Progress only ever moves forward, and never over
steps that the floor has taken back. A hold is lifted only if an export had set it.
"""

import datetime
from collections.abc import Callable, Container
from dataclasses import dataclass
from typing import Any

from msgspec.structs import replace

from nextop.orders._changes import Change, Comparison
from nextop.orders._releases import ERP_HOLD
from nextop.orders._wording import number_text, routing_texts, same_step, step_text, term_text
from nextop.shop._events import JobHeld, JobResumed, JobUpdated
from nextop.shop._model import Job, Operation
from nextop.shop._plant import PlantIndex
from nextop.shop._routing import for_quantity, routed, steps_done_in

_TERMS = ("due", "weight", "urgent", "info", "family")


@dataclass(frozen=True)
class Updater:
    """Adds to `found`. Each `live` job is routed, and each `wanted` one as it would be released.

    `is_delivered` tells a component that nothing waits for any more. `furthest` says how many steps
    a job had done before the floor set it back, if it has.
    """

    found: Comparison
    plant: PlantIndex
    zone: datetime.tzinfo
    now: float
    is_delivered: Callable[[str], bool]
    furthest: Callable[[str], int | None]

    def update(self, live: Job, wanted: Job, stated: Container[str], is_begun: bool) -> None:
        names = [name for name in _TERMS if name in stated] + ["quantity"] * ("quantity" in stated)
        if "release" in stated and not is_begun and max(live.release, wanted.release) > self.now:
            names.append("release")
        if "after" in stated and self._awaited(live.after) != self._awaited(wanted.after):
            names.append("after")
        if "quantity" not in stated:
            wanted = replace(wanted, quantity=live.quantity)
        live = self._terms(live, {name: getattr(wanted, name) for name in names})
        steps = routed(self.plant, replace(wanted, family=live.family)).operations
        dropped = len(live.operations) - len(steps) if wanted.operations else 0
        if dropped > 0 and steps[0].label and self._is_same(live.operations[dropped:], steps):
            wanted = replace(wanted, steps_done=wanted.steps_done + dropped)  # It lists open steps.
        else:
            live = self._routing(live, wanted, steps)
        if not live.split_off:  # An order in several lots has no one current step.
            self._progress(live, wanted)
        if "status" in stated:
            self.hold(live, wanted)

    def update_lot(self, lot: Job, wanted: Job, stated: Container[str]) -> None:
        """A lot that was split off follows its order, but has its own quantity and progress."""
        lot = self._terms(lot, {name: getattr(wanted, name) for name in _TERMS if name in stated})
        if wanted.quantity:
            order = routed(self.plant, replace(wanted, family=lot.family))
            steps = for_quantity(self.plant, order, lot.quantity).operations
            self._routing(lot, replace(wanted, operations=wanted.operations and steps), steps)
        if "status" in stated:
            self.hold(lot, wanted)

    def hold(self, live: Job, wanted: Job) -> None:
        if wanted.held and not live.held:
            reason = wanted.hold_reason
            self.found.add(JobHeld(live.id, reason), Change(live.id, "held", new=reason))
        elif live.held and not wanted.held and live.hold_reason.startswith(ERP_HOLD):
            self.found.add(JobResumed(live.id), Change(live.id, "resumed"))

    def _terms(self, live: Job, wanted: dict[str, Any]) -> Job:
        """Return the job as it will be."""
        terms = {name: value for name, value in wanted.items() if getattr(live, name) != value}
        if not terms:
            return live
        if "release" in terms:
            terms["release"] = max(terms["release"], self.now)
        changes = (
            Change(
                live.id,
                "changed",
                name,
                term_text(name, getattr(live, name), self.zone),
                term_text(name, value, self.zone),
            )
            for name, value in terms.items()
        )
        self.found.add(JobUpdated(live.id, **terms), *changes)
        if "quantity" in terms:
            live = for_quantity(self.plant, live, terms["quantity"])
        return replace(live, **terms)

    def _routing(self, live: Job, wanted: Job, steps: tuple[Operation, ...]) -> Job:
        """Return the job as it will be."""
        changes = []
        if wanted.product and wanted.product != live.product:
            names = (term_text("product", job.product, self.zone) for job in (live, wanted))
            changes.append(Change(live.id, "changed", "product", *names))
        if not self._is_same(live.operations, steps):
            texts = routing_texts(live.operations, steps)
            changes.append(Change(live.id, "changed", "routing", *texts))
        if not changes:
            return live
        given: dict[str, Any] = {"product": wanted.product, "operations": wanted.operations}
        self.found.add(JobUpdated(live.id, **{k: v for k, v in given.items() if v}), *changes)
        steps_done = steps_done_in(steps, live.operations, live.steps_done)
        return replace(live, operations=steps, steps_done=steps_done)

    def _progress(self, live: Job, wanted: Job) -> None:
        pieces = min(wanted.quantity_done, live.lot)
        if (wanted.steps_done, pieces) <= (live.steps_done, live.quantity_done):
            return
        furthest = self.furthest(live.id)
        if furthest is not None and wanted.steps_done <= furthest:
            return
        changes, before = [], live.quantity_done
        if wanted.steps_done > live.steps_done:
            steps = (step_text(live.operations, job.steps_done) for job in (live, wanted))
            changes, before = [Change(live.id, "changed", "step", *steps)], 0
        if pieces != before:
            counts = number_text(before), number_text(pieces)
            changes.append(Change(live.id, "changed", "quantity_done", *counts))
        event = JobUpdated(live.id, steps_done=wanted.steps_done, quantity_done=pieces)
        self.found.add(event, *changes)

    def _is_same(self, old: tuple[Operation, ...], new: tuple[Operation, ...]) -> bool:
        def open_ended(step: Operation) -> Operation:
            return replace(step, after=self._awaited(step.after))

        if old == new or len(old) != len(new):
            return old == new
        return all(map(same_step, map(open_ended, old), map(open_ended, new)))

    def _awaited(self, components: tuple[str, ...]) -> tuple[str, ...]:
        return tuple(sorted(name for name in components if not self.is_delivered(name)))
