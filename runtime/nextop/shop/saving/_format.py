"""A snapshot as plain data."""

import msgspec
from msgspec.structs import replace

from nextop.shop._breaks import HoursKind
from nextop.shop._events import Dispatch
from nextop.shop._model import Job, Period
from nextop.shop.record._entries import Entry, JobLog, Offer, Stop, Struck, place
from nextop.shop.registers._memory import Closed
from nextop.shop.times._corrections import Corrections
from nextop.shop.times._timing import Learning

SNAPSHOT_VERSION = 3


class JobSnapshot(msgspec.Struct, omit_defaults=True):
    job: Job  # as it was ordered; in version 1, resolved
    steps_done: int
    ready_at: float
    location: str | None = None
    cancelled: bool = False
    refused_until: dict[str, float] = {}  # by machine, for its first step that is not done
    begun_on: str | None = None
    share_left: float = 1.0
    step_scrap: float = 0.0
    came_due: bool = False  # The clock released it.
    through_at: float | None = None  # when its step's first transfer was made
    feeders: "list[JobSnapshot]" = []  # of whose `job` only the progress counts


class Away(msgspec.Struct, omit_defaults=True):
    """A job at a supplier."""

    dispatch: Dispatch
    since: float
    end: float
    started: bool = False


class MachineSnapshot(msgspec.Struct, omit_defaults=True):
    id: str
    since: float  # the start of its operation, or of its idleness
    busy_time: float
    down: bool = False
    family_key: int | None = None  # before its present operation
    dispatch: Dispatch | None = None  # its id is empty when an operator chose the operation
    started: bool = False
    stop: Stop | None = None
    resumed_at: float | None = None  # unless that is `since`
    work: float | None = None  # left then
    straight: bool = False
    pause_reason: str | None = None  # while it is paused
    stalled: bool = False
    self_staffed: bool = False
    operator: str | None = None  # who attends it, or last did
    leaves_at: float | None = None  # the end of their turn, while they are there
    away: list[Away] = []
    next_family_key: int | None = None  # after its present operation
    times: tuple[float, float, float] | None = None  # its `setup`, `time` and `run_time`


class SavedRecord(msgspec.Struct):
    """Each entry stands once. The logs name theirs by serial."""

    serial: int
    entries: list[Entry]
    jobs: list[tuple[JobLog, list[int]]]
    machines: dict[str, list[int]]
    offers: dict[str, list[Offer]]
    struck: dict[str, Struck] = {}


class Snapshot(msgspec.Struct):
    version: int
    now: float
    dispatch_prefix: str
    dispatch_count: int
    jobs: list[JobSnapshot]
    pending: list[Job]
    machines: list[MachineSnapshot]
    work_centres: dict[str, list[str]] = {}
    closed: list[Closed] = []
    hours: list[tuple[HoursKind, Period]] = []
    absences: dict[str, Stop] = {}
    max_wait_s: float | None = None
    record: SavedRecord | None = None  # since version 3, like the rest
    corrections: Corrections = Corrections()
    learning: Learning | None = None

    def rewind(self, now: float) -> None:
        """Set the clock back. What happened after `now` moves back with it.

        A job that only the wrong clock had released, and that nobody has begun, keeps its release.
        """
        before, shift, self.now = self.now, now - self.now, now

        def released(job: Job) -> Job:
            """A job that comes back after an undo must not wait for its release again."""
            return replace(job, release=now) if now < job.release <= before else job

        self.closed = [
            replace(c, remains=replace(c.remains, job=released(c.remains.job))) if c.remains else c
            for c in self.closed
        ]
        if self.record is not None:
            rewind_record(self.record, now)
        for machine in self.machines:
            if machine.since > now:
                machine.since += shift
            if machine.resumed_at is not None and machine.resumed_at > now:
                machine.resumed_at = max(machine.since, machine.resumed_at + shift)
            if machine.leaves_at is not None:
                machine.leaves_at = now
            for away in machine.away:
                if away.since > now:
                    away.since, away.end = away.since + shift, away.end + shift
        sent: list[Away | MachineSnapshot] = [away for m in self.machines for away in m.away]
        sent += self.machines
        running = {job for w in sent if w.started and w.dispatch for job in w.dispatch.steps}
        for job in self.jobs:
            is_begun = job.location or job.begun_on or job.step_scrap or job.feeders
            is_begun = is_begun or job.job.id in running
            if is_begun or not job.came_due:
                job.job = released(job.job)
            if job.ready_at > now:
                last = job.job.operations[job.steps_done - 1].wait_after if job.steps_done else 0
                if job.ready_at - last > now:
                    job.ready_at = min(now + last, job.ready_at + shift)
            for own in (job, *job.feeders):
                own.refused_until = {m: until + shift for m, until in own.refused_until.items()}
                own.through_at = own.through_at and min(own.through_at, now)
            for feeder in job.feeders:
                feeder.ready_at = min(feeder.ready_at, now)


def rewind_record(record: SavedRecord, now: float) -> None:
    """Keep the entries in their order, and before all that is still to come."""
    later = sorted((entry for entry in record.entries if entry.at >= now), key=place)
    for count, entry in enumerate(reversed(later), 1):
        entry.at = now - count * 1e-6
    record.offers = {}
