"""The logs of a shop's jobs and machines. A report is one entry, which several logs share."""

import bisect
import itertools
import math
import operator
from collections.abc import Iterable

from msgspec.structs import replace

from nextop.shop import _events as events
from nextop.shop._breaks import HoursKind
from nextop.shop._model import Job, Machine, Period
from nextop.shop.record._entries import (
    BLANK,
    Attended,
    Entry,
    JobLog,
    Offer,
    Overlapped,
    Struck,
    place,
    shows_new_run,
)
from nextop.shop.record._facts import SpanKey
from nextop.shop.record._machine import follow
from nextop.shop.registers._memory import Closed

MOST_OF_A_MACHINE = 200
_MOST_OF_A_JOB = 2000
_MOST_OFFERS = 8
_LATEST_COUNTS = 3
_Lasting = events.OperationFinished | events.JobReworked | events.JobSplit | events.JobUpdated


class News:
    """What has changed since the facts were last taken. None stands for one that was retracted."""

    def __init__(self) -> None:
        self.jobs: dict[int, tuple[JobLog, Closed | None] | None] = {}  # by number
        self.spans: dict[SpanKey, float | None] = {}  # with the end
        self.hours: list[tuple[HoursKind, Period]] = []


class Record:
    """A machine's log begins with an entry that stands for all that it has forgotten.

    `offers` holds each batch machine's latest withdrawn dispatches, and `struck` what a machine's
    latest undo took along. `doubted` names the jobs whose logs have doubts. Only a shop whose facts
    someone takes has `news`.
    """

    def __init__(self, machines: Iterable[Machine]) -> None:
        self.specs = {machine.id: machine for machine in machines}
        self.serial = 0
        self.floor = 0.0  # No entry is placed before it. Only an upgrade raises it.
        self.jobs: dict[str, JobLog] = {}
        self.machines = {name: [BLANK] for name in self.specs}
        self.offers: dict[str, list[Offer]] = {}
        self.struck: dict[str, Struck] = {}
        self.doubted: dict[str, None] = {}
        self.news: News | None = None

    def entry(self, event: events.Event | Attended | Overlapped, time: float) -> Entry:
        self.serial += 1
        return Entry(self.serial, max(time, self.floor), time, event)

    def begin(self, order: Job, time: float, number: int = 0) -> None:
        """Begin a job's log. That of a lot has the `number` of the entry that split it off."""
        self.serial += not number
        self.jobs[order.id] = JobLog(number or self.serial, time, order)
        self.touch(order.id)

    def forget(self, job: str, closed: Closed | None) -> None:
        """Drop a job's log. Unless it was `closed`, the job has never been."""
        log = self.jobs.pop(job, None)
        self.doubted.pop(job, None)
        if self.news is not None and log is not None:
            self.news.jobs[log.number] = None if closed is None else (log, closed)

    def touch(self, job: str) -> None:
        """Note that a job's facts have changed."""
        if self.news is not None:
            self.news.jobs[self.jobs[job].number] = self.jobs[job], None

    def note_span(self, key: SpanKey, end: float | None) -> None:
        if self.news is not None:
            self.news.spans[key] = end

    def note_hours(self, kind: HoursKind, period: Period) -> None:
        if self.news is not None:
            self.news.hours.append((kind, period))

    def note_doubts(self, job: str, doubts: list[tuple[float, str]]) -> None:
        self.jobs[job].doubts = tuple(doubts)
        if doubts:
            self.doubted[job] = None
        else:
            self.doubted.pop(job, None)

    def note_withdrawal(self, offer: Offer) -> None:
        machine = offer.dispatch.machine
        self.offers[machine] = [*self.offers.get(machine, ()), offer][-_MOST_OFFERS:]

    def add(self, entry: Entry, job: str) -> None:
        """Put an entry in a job's log."""
        log = self.jobs.get(job)
        if log is None or (entry.serial < log.number and entry.time <= log.since):
            return  # It is about an earlier job of that id.
        entries = log.entries
        if entries and entries[-1].at >= entry.at:
            bisect.insort(entries, entry, key=place)
        else:
            entries.append(entry)
        if len(entries) > _MOST_OF_A_JOB:
            passing = (
                n for n, old in enumerate(entries[:-1]) if not isinstance(old.event, _Lasting)
            )
            for index in itertools.islice(passing, 1):
                del entries[index]
        if self.news is not None:
            self.news.jobs[log.number] = log, None

    def remove(self, entry: Entry, job: str) -> None:
        if job in self.jobs and (index := _find(self.jobs[job].entries, entry)) is not None:
            del self.jobs[job].entries[index]
            self.touch(job)

    def report(self, entry: Entry, machine: str) -> list[str]:
        """Put an entry in a machine's log, and return the jobs whose logs that has changed."""
        log = self.machines[machine]
        if log[-1].time <= entry.time and entry.at < log[-1].at:
            entry.at = log[-1].at
        if log[-1].at <= entry.at:
            if type(entry.event) is events.OperationProgress:
                self._drop_outdated_count(log, entry.event)
            index = len(log)
        elif not (index := bisect.bisect(log, place(entry), key=place)):
            follow(entry, BLANK, self.specs[machine])
            return self._share(entry, ())  # It is too old to say anything of its machine.
        log.insert(index, entry)
        if log[-1] is entry and log[-2].stop is None and isinstance(entry.event, events.Report):
            follow(entry, log[-2], self.specs[machine])  # Most reports: no later one, and no stop
            changed = [*(entry.steps or ()), *entry.along, *entry.ousts]
            for job in changed:
                self.add(entry, job)
        else:
            changed = self._follow_from(machine, index)
        if len(log) > MOST_OF_A_MACHINE:
            del log[0]
        return changed

    def strike(self, entry: Entry, machine: str) -> list[str]:
        """Take a machine's entry out of all logs, and return the jobs that this affects."""
        for job in entry.jobs:
            self.remove(entry, job)
        log = self.machines.get(machine, [])
        if not (index := _find(log, entry)):
            return list(entry.jobs)
        if entry.stop and not log[index - 1].stop:
            self.note_span(("down", machine, entry.stop.since), None)
        del log[index]
        if (stop := log[index - 1].stop) is not None:
            self.note_span(("down", machine, stop.since), math.inf)
        return [*entry.jobs, *self._follow_from(machine, index)]

    def reinstate(self, late: Entry, machine: str) -> list[str]:
        """Put back what an undo took along, if a late entry shows that it was of an earlier run."""
        if (struck := self.struck.get(machine)) is None:
            return []
        first = struck.entries[0]
        if not (first.at < late.at < struck.until and shows_new_run(late, first, struck.job)):
            return []
        del self.struck[machine]
        earlier = (e for e in struck.entries if e.at < late.at)
        again = (Entry(e.serial, e.at, e.time, e.event, e.offer, e.brings) for e in earlier)
        return [job for entry in again for job in self.report(entry, machine)]

    def review(self, entry: Entry, machine: str) -> list[str]:
        """Follow a machine's log again, from an entry that has become old news or ceased to be."""
        index = _find(self.machines.get(machine, []), entry)
        return self._follow_from(machine, index) if index else []

    def leave_open(self, entry: Entry, job: str) -> list[str]:
        """Let a job's own log tell which of its steps a batch's list is about."""
        assert entry.brings is not None and isinstance(entry.event, events.Report)
        entry.brings = replace(entry.brings, steps=entry.brings.steps | {job: None})
        return self.review(entry, entry.event.machine)

    def previous(self, entry: Entry, machine: str) -> Entry | None:
        log = self.machines.get(machine, [])
        return log[index - 1] if (index := _find(log, entry)) else None

    def _drop_outdated_count(self, log: list[Entry], event: events.OperationProgress) -> None:
        """Counts are totals, so a rising run keeps only its first and its latest few.

        Those say how much had been made before a stop that is reported late.
        """
        size, entries = _LATEST_COUNTS + 1, self.jobs[event.job].entries
        run = [e.event for e in log[-size:] if isinstance(e.event, events.OperationProgress)]
        if [(count.job, count.step) for count in run] != [(event.job, event.step)] * size:
            return
        pairs = (run[1].good, run[2].good), (run[1].scrap, run[2].scrap)
        is_last = len(entries) >= size and all(map(operator.is_, entries[-size:], log[-size:]))
        is_rising = all(old is None or (new is not None and new >= old) for old, new in pairs)
        if is_last and is_rising and (run[1].until is None or run[2].until is not None):
            del log[-_LATEST_COUNTS], entries[-_LATEST_COUNTS]

    def _follow_from(self, machine: str, first: int) -> list[str]:
        log, spec, changed = self.machines[machine], self.specs[machine], []
        for index in range(first, len(log)):
            entry, before = log[index], log[index - 1]
            jobs, stop, was = entry.jobs, entry.stop, (entry.steps, entry.along, entry.ousts)
            follow(entry, before, spec)
            if (entry.steps, entry.along, entry.ousts) != was or (stop is None) != (not entry.stop):
                changed += self._share(entry, jobs)
            if stop and stop.since == entry.time and entry.stop != stop and entry.stop is not None:
                self.note_span(("down", machine, stop.since), None)
            if entry.stop:
                self.note_span(("down", machine, entry.stop.since), math.inf)
            elif before.stop:
                self.note_span(("down", machine, before.stop.since), entry.time)
        return changed

    def _share(self, entry: Entry, old: tuple[str, ...]) -> list[str]:
        new = entry.jobs
        for job in old:
            self.remove(entry, job)
        for job in new:
            self.add(entry, job)
        return [*new, *old]


def _find(entries: list[Entry], entry: Entry) -> int | None:
    index = bisect.bisect_left(entries, place(entry), key=place)
    return index if index < len(entries) and entries[index] is entry else None
