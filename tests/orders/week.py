"""The machine shop's floor for one week, with a diary of its own of what really happens."""

import datetime
import itertools
import random
from dataclasses import dataclass

from msgspec.structs import replace

from nextop.protocol._messages import decode
from nextop.shop import _events as events

HOUR, DAY = 3600, 86400
MONDAY = datetime.datetime(2026, 12, 21, tzinfo=datetime.UTC).timestamp()
SUPPLIER = "HEAT-OUT"


def at(day, hour):
    return MONDAY + day * DAY + hour * HOUR


# Thursday ends at noon, Friday is a holiday, and the mills work on Saturday morning.
CLOSURE, OVERTIME = (at(3, 12), at(3, 22)), (at(5, 6), at(5, 12))
_SHIFTS = [(at(day, 6), at(day, 12 if day == 3 else 22)) for day in (0, 1, 2, 3, *range(7, 11))]


def shifts_of(machine):
    if machine == SUPPLIER:
        return [(0, float("inf"))]
    return sorted([*_SHIFTS, OVERTIME] if machine.startswith("VMC") else _SHIFTS)


@dataclass
class Work:
    """`left` is the working time still needed at `since`, which is None while it stands still."""

    dispatch: events.Dispatch
    start: float
    total: float
    left: float
    since: float | None
    scrap: float | None = None
    end: float | None = None

    @property
    def where(self):
        return self.dispatch.machine, self.dispatch.job, self.dispatch.step

    def ends_at(self):
        left = self.left
        for opens, closes in shifts_of(self.dispatch.machine) if self.since else ():
            begins = max(opens, self.since)
            if begins + left <= closes:
                return begins + left
            left -= max(0, closes - begins)
        return float("inf")

    def stop(self, now):
        spans = shifts_of(self.dispatch.machine)
        self.left -= sum(max(0, min(b, now) - max(a, self.since)) for a, b in spans)
        self.since = None


class Floor:
    """Starts each dispatch at once, unless `intercept` has dealt with it."""

    def __init__(self, client):
        self.now = at(0, 5)
        self.running, self.done, self.offered = {}, [], []
        self.intercept = lambda dispatch: False
        self._client, self._ids, self._rng = client, itertools.count(), random.Random(0)
        self._broken_off, self._arrived = {}, {}
        self._ack = None
        client.on_message = self._hear

    def tell(self, *news, by="foreman"):
        """Report events that must all take effect."""
        sent = [replace(e, id=str(next(self._ids)), time=self.now, by=by) for e in news]
        self._ack = self._client.exchange(sent)
        assert {(r.status, r.reason) for r in self._ack.results} == {("accepted", "")}, sent

    def work_until(self, until, condition=lambda: None):
        """Return what `condition` gives as soon as that is true."""
        self.tell(events.Tick())
        while True:
            self._answer()
            if (found := condition()) or self.now >= until:
                return found
            ends = {job: work.ends_at() for job, work in self.running.items()}
            self.now = min(until, self._ack.wake_at or until, *ends.values())
            finished = [self.finish(job) for job, end in ends.items() if end <= self.now]
            self.tell(*finished or [events.Tick()], by="operator")

    def find(self, centre, least_left=HOUR, is_wanted=lambda dispatch: True):
        """Work on until a work centre is in the middle of a long operation, and return that."""

        def found():
            fits = (w for w in self.running.values() if w.dispatch.machine.startswith(centre))
            long = (w for w in fits if w.since == self.now and w.left > least_left)
            return next((work for work in long if is_wanted(work.dispatch)), None)

        work = self.work_until(at(3, 12), found)
        assert work, f"{centre} had no such work"
        return work

    def finish(self, job):
        work = self.running.pop(job)
        work.end = self.now
        self.done.append(work)
        return events.OperationFinished(
            *work.where[:2], label=work.dispatch.label, scrap=work.scrap
        )

    def break_off(self, work):
        work.stop(self.now)
        self._broken_off[work.dispatch.job] = self.running.pop(work.dispatch.job)

    def _hear(self, message):
        if dispatch := decode(message.payload, events.Dispatch):
            self._arrived[dispatch.dispatch] = dispatch

    def _answer(self):
        while waiting := self._ack.open:
            self._client.wait_until(lambda: self._arrived.keys() >= set(waiting), "no dispatch")
            dispatches = [self._arrived[name] for name in waiting]
            self.offered += [(self.now, dispatch) for dispatch in dispatches]
            if not any(map(self.intercept, dispatches)):
                self.tell(*map(self._start, dispatches), by="operator")

    def _start(self, dispatch):
        busy = {work.dispatch.machine for work in self.running.values()} - {SUPPLIER}
        assert dispatch.machine not in busy and dispatch.job not in self.running
        assert any(opens <= self.now < closes for opens, closes in shifts_of(dispatch.machine))
        time = round(dispatch.duration * self._rng.uniform(0.8, 1.3))
        work = self._broken_off.pop(dispatch.job, Work(dispatch, self.now, time, time, None))
        work.dispatch, work.since, self.running[dispatch.job] = dispatch, self.now, work
        return events.OperationStarted(*work.where)
