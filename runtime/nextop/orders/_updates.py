"""The events that bring one open order in line with its row in an export.

The export decides the terms and the routing. Progress only ever moves forward, and never over
steps that the floor has taken back. A hold is lifted only if an export had set it.
"""

import datetime
from collections.abc import Callable, Container
from dataclasses import dataclass, field
from typing import Any

from msgspec.structs import replace

from nextop.orders._changes import Change, Comparison
from nextop.orders._releases import ERP_HOLD
from nextop.orders._wording import number_text, routing_texts, same_step, step_text, term_text
from nextop.shop._events import JobHeld, JobResumed, JobUpdated
from nextop.shop._model import Job, Operation
from nextop.shop._plant import PlantIndex
from nextop.shop._routing import for_quantity, routed, steps_done_in

_SHARED = ("due", "weight", "urgent", "info")
_PASSED_ON = (*_SHARED, "not_before")  # The shop passes an order's on to its open lots.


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
    _passed_on: dict[str | None, dict[str, Any]] = field(default_factory=dict)  # by order

    def update(self, live: Job, wanted: Job, stated: Container[str], is_begun: bool) -> Job:
        """Follow the terms and the routing, and return the job as it will be."""
        names = [name for name in (*_SHARED, "family", "quantity") if name in stated]
        if "release" in stated and not is_begun and max(live.release, wanted.release) > self.now:
            names.append("release")
        if "after" in stated and self._awaited(live.after) != self._awaited(wanted.after):
            names.append("after")
        live = self._terms(live, {name: getattr(wanted, name) for name in names})
        steps = routed(self.plant, replace(wanted, family=live.family)).operations
        live = live if self._steps_left_out(live, wanted) else self._routing(live, wanted, steps)
        if "not_before" in stated and self._ahead(live) != self._ahead(wanted):
            live = self._terms(live, {"not_before": wanted.not_before})
        return live

    def move_on(self, lots: list[Job], ended: list[Job], wanted: Job) -> None:
        """Follow an order's progress with its open `lots`. Its pieces include the `ended` lots'.

        An ERP may take a step for done once one lot has done it. So the step alone moves lots on
        only if it is ahead of them all.
        """
        step = wanted.steps_done + self._steps_left_out(lots[0], wanted)

        def done(lot: Job) -> float:
            return (
                lot.lot if lot.steps_done > step else lot.quantity_done * (lot.steps_done == step)
            )

        is_ahead = all(lot.steps_done < step for lot in (*lots, *ended))
        more = wanted.quantity_done - sum(map(done, (*lots, *ended)))
        for lot in sorted(lots, key=lambda lot: -lot.steps_done):
            if lot.steps_done <= step and (is_ahead or more > 0):
                pieces = min(done(lot) + max(0.0, more), lot.lot)
                more -= pieces - done(lot)
                self._progress(lot, step, pieces)

    def hold(self, live: Job, wanted: Job) -> None:
        if wanted.held and not (live.held or (live.held_until or 0) > self.now):
            reason = wanted.hold_reason
            self.found.add(JobHeld(live.id, reason), Change(live.id, "held", new=reason))
        elif live.held and not wanted.held and live.hold_reason.startswith(ERP_HOLD):
            self.found.add(JobResumed(live.id), Change(live.id, "resumed"))

    def _terms(self, live: Job, wanted: dict[str, Any]) -> Job:
        """Return the job as it will be."""
        terms = {name: value for name, value in wanted.items() if getattr(live, name) != value}
        if "release" in terms:
            wanted["release"] = terms["release"] = max(terms["release"], self.now)
        will_be = replace(live, **self._passed_on.get(live.split_from, {}))
        sent = {name: value for name, value in wanted.items() if getattr(will_be, name) != value}
        shared = {name: sent[name] for name in _PASSED_ON if name in sent}
        self._passed_on[live.id] = self._passed_on.get(live.id, {}) | shared
        changes = (
            Change(
                live.id,
                "changed",
                "material" if name == "not_before" else name,
                term_text(name, getattr(live, name), self.zone),
                term_text(name, value, self.zone),
            )
            for name, value in terms.items()
        )
        self.found.add(JobUpdated(live.id, **sent) if sent else None, *changes)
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
            texts = routing_texts(live.operations, steps, self.zone)
            changes.append(Change(live.id, "changed", "routing", *texts))
        if not changes:
            return live
        given: dict[str, Any] = {"product": wanted.product, "operations": wanted.operations}
        self.found.add(JobUpdated(live.id, **{k: v for k, v in given.items() if v}), *changes)
        steps_done = steps_done_in(steps, live.operations, live.steps_done)
        return replace(live, operations=steps, steps_done=steps_done)

    def _steps_left_out(self, live: Job, wanted: Job) -> int:
        """Return how many of a job's first steps are missing from a file that lists open ones."""
        steps = wanted.operations
        count = len(live.operations) - len(steps)
        is_rest = steps and count > 0 and steps[0].label
        return count if is_rest and self._is_same(live.operations[count:], steps) else 0

    def _progress(self, live: Job, step: int, pieces: float) -> None:
        if (step, pieces) <= (live.steps_done, live.quantity_done):
            return
        furthest = self.furthest(live.id)
        if furthest is not None and step <= furthest:
            return
        changes, before = [], live.quantity_done
        if step > live.steps_done:
            steps = (step_text(live.operations, number) for number in (live.steps_done, step))
            changes, before = [Change(live.id, "changed", "step", *steps)], 0
        if pieces != before:
            counts = number_text(before), number_text(pieces)
            changes.append(Change(live.id, "changed", "quantity_done", *counts))
        self.found.add(JobUpdated(live.id, steps_done=step, quantity_done=pieces), *changes)

    def _is_same(self, old: tuple[Operation, ...], new: tuple[Operation, ...]) -> bool:
        def open_ended(step: Operation) -> Operation:
            return replace(step, after=self._awaited(step.after))

        if old == new or len(old) != len(new):
            return old == new
        return all(map(same_step, map(open_ended, old), map(open_ended, new)))

    def _ahead(self, job: Job) -> dict[str, float]:
        return {step: date for step, date in job.not_before.items() if date > self.now}

    def _awaited(self, components: tuple[str, ...]) -> tuple[str, ...]:
        return tuple(sorted(name for name in components if not self.is_delivered(name)))
