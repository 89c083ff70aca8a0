"""The planners of a fault simulation. What they hold up, they let go in the end."""

import random

from nextop.shop import _events as events
from nextop_trainer.floor._station import Station
from tests.gateway.fault_parts import MACHINES, OPERATORS, Part

_REMOVALS = {
    events.ClosureAdded: events.ClosureRemoved,
    events.OvertimeAdded: events.OvertimeRemoved,
}


class Office:
    def __init__(self, rng: random.Random, parts: dict[str, Part], erp: Station, sales: Station):
        self._rng, self._parts = rng, parts
        self._erp, self._sales = erp, sales
        self._later: list[tuple[float, events.Event]] = []
        self._ordered = list(parts.values())
        self._components = {name for part in self._ordered for name in part.job.after}
        self.has_levers = False

    @property
    def is_done(self) -> bool:
        return not self._later and all(part.release_at is None for part in self._ordered)

    def live(self, now: float, eventful: bool) -> None:
        for part in self._ordered:
            if part.release_at is not None and part.release_at <= now:
                part.release_at = None
                self._erp.report(events.JobReleased(part.job))
        while self._later and self._later[0][0] <= now:
            event = self._later.pop(0)[1]
            if isinstance(event, events.Undo):
                self._parts[event.job].is_cancelled = False
            self._sales.report(event)
        if eventful and self._rng.random() < 0.1:
            part = self._rng.choice(self._ordered)
            if part.release_at is None and not part.is_cancelled:
                changes = (
                    self._cancel,
                    self._hold,
                    self._update,
                    self._update,
                    self._crew,
                    self._hours,
                )
                levers = (self._pin, self._pin, self._date) * 2 * self.has_levers
                self._rng.choice(changes + levers)(part, now)

    def _then(self, event: events.Event, now: float) -> None:
        self._later.append((now + self._rng.uniform(0, 6), event))
        self._later.sort(key=lambda entry: entry[0])

    def _cancel(self, part: Part, now: float) -> None:
        if part.may_be_cancelled:
            part.is_cancelled = part.was_cancelled = True
            self._sales.report(events.JobCancelled(part.job.id, by="planner"))
            if part.job.id in self._components or self._rng.random() < 0.5:
                self._then(events.Undo(part.job.id, "cancel"), now)

    def _hold(self, part: Part, now: float) -> None:
        if not part.may_be_cancelled:
            part.was_held = True
            self._sales.report(events.JobHeld(part.job.id, "no drawing"))
            self._then(events.JobResumed(part.job.id), now)

    def _update(self, part: Part, now: float) -> None:
        rng, name = self._rng, part.job.id
        if rng.random() < 0.5:
            self._sales.report(events.JobUpdated(name, urgent=rng.random() < 0.4, due=now + 20))
        else:
            self._sales.report(events.JobUpdated(name, quantity=rng.choice((48, 64, 80))))

    def _pin(self, part: Part, now: float) -> None:
        rng, name = self._rng, part.job.id
        step = rng.randrange(len(part.job.operations))
        machine = rng.choice(list(part.job.operations[step].times))
        self._sales.report(events.JobPinned(name, machine, step, next=rng.random() < 0.6))
        if rng.random() < 0.4:
            self._then(events.JobUnpinned(name), now)

    def _date(self, part: Part, now: float) -> None:
        rng, name = self._rng, part.job.id
        if part.may_be_cancelled and rng.random() < 0.5:  # These get no other hold.
            part.was_held = True
            self._sales.report(events.JobHeld(name, "no hinges", now + rng.uniform(0, 12)))
        else:
            dates = {rng.choice(part.job.operations).label or "": now + rng.uniform(0, 12)}
            self._sales.report(events.JobUpdated(name, not_before=rng.choice((dates, dates, {}))))

    def _crew(self, part: Part, now: float) -> None:
        operator = self._rng.choice(OPERATORS)
        self._sales.report(events.OperatorAbsent(operator, self._rng.choice((None, now + 3))))
        self._then(events.OperatorReturned(operator), now)

    def _hours(self, part: Part, now: float) -> None:
        rng = self._rng
        kind = rng.choice((events.ClosureAdded, events.OvertimeAdded, events.HoursRestored))
        machines = tuple(rng.sample(MACHINES, rng.randint(0, 2)))
        period = now + rng.uniform(-1, 2), now + rng.uniform(2, 5), machines
        self._sales.report(kind(*period))
        if kind in _REMOVALS and rng.random() < 0.3:
            self._then(_REMOVALS[kind](*period), now)
