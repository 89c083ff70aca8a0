"""The verdict on each event: is it new, may its source say so, and is it still news?"""

import msgspec

from nextop._config import GatewayConfig
from nextop._engine import Engine
from nextop._errors import EventError, UnknownJobError
from nextop.gateway._clock import Moment, is_plausible
from nextop.gateway._inbox import Letter
from nextop.gateway.health._alarms import Alarms
from nextop.journal._journal import Batch, Journal, Seen
from nextop.journal._ledger import Ledger
from nextop.protocol._decoding import Reading
from nextop.protocol._messages import Result
from nextop.protocol._topics import level_problem
from nextop.shop import _events as events
from nextop.shop._events import Dispatch, Event
from nextop.shop._tables import NONE

# A report that is older than its machine's latest by more than this shows a clock that was reset.
REORDER_WINDOW_S = 900.0
_MOST_REFUSALS = 1000
_STATE_REPORTS = (
    events.OperationStarted,
    events.DispatchRefused,
    events.MachineDown,
    events.MachineUp,
    events.MachineState,
)


class Intake:
    """Applies what it accepts to the engine and adds it to the batch. A rejection leaves no trace.

    `refusals` holds the reasons of the latest refusals, by job and machine.
    """

    def __init__(
        self,
        config: GatewayConfig,
        journal: Journal,
        ledger: Ledger,
        engine: Engine,
        alarms: Alarms,
    ) -> None:
        self.refusals: dict[tuple[str, str], str] = {}
        self._config = config
        self._journal = journal
        self._ledger = ledger
        self._engine = engine
        self._shop = engine.shop
        self._alarms = alarms

    def judge(self, letter: Letter, reading: Reading, batch: Batch, at: Moment) -> Result:
        event, source = reading.event, letter.source
        if event is None:
            return Result(reading.id, "rejected", reading.problem)
        if problem := level_problem(source):
            return Result(reading.id, "rejected", f"source {problem}")
        if seen := self._journal.seen(source, event.id):
            reason = "" if seen.digest == reading.digest else self._reused(source, event, at)
            return Result(reading.id, "duplicate", reason, seen.withdrawn)
        try:
            self._admit(letter, event)
            held = self._held_by(event)
            reason = self._apply(source, event, batch, at)
        except EventError as error:
            return Result(reading.id, "rejected", str(error)[:500])
        withdrawn = held.dispatch if held and self._has_lost(held, event) else None
        self._journal.remember(source, event.id, at.wall, Seen(reading.digest, withdrawn))
        return Result(reading.id, "accepted", reason, withdrawn)

    def is_known(self, job: str) -> bool:
        shop = self._shop
        return job in shop.job_index or job in shop.pending or self._journal.was_released(job)

    def _reused(self, source: str, event: Event, at: Moment) -> str:
        reason = f"{source} used id {event.id!r} before, for another event; this one is ignored"
        # Orders that are exported again often differ a little, and nothing is lost by that.
        if not (isinstance(event, events.JobReleased) and self.is_known(event.job.id)):
            self._alarms.incident("reused_id", source, reason, at)
        return reason

    def _admit(self, letter: Letter, event: Event) -> None:
        if letter.retained:
            raise EventError("a retained event may be stale: publish events without `retain`")
        source, machine = letter.source, getattr(event, "machine", None)
        shop, trusted = self._shop, self._config.trusted_sources
        if machine is not None and machine not in shop.plant.machine_index:
            if problem := level_problem(machine):
                raise EventError(f"machine {problem}")
        elif machine != source and source not in (trusted or ()):
            if machine is not None and source in shop.plant.machine_index:
                raise EventError(f"machine {source!r} may not report for machine {machine!r}")
            if trusted is not None:
                raise EventError(f"source {source!r} is not in `trusted_sources`")
        limit = self._config.max_open_jobs
        if isinstance(event, events.JobReleased) and len(shop.jobs) + len(shop.pending) >= limit:
            raise EventError(f"{limit} jobs are open, which is the limit (`max_open_jobs`)")

    def _apply(self, source: str, event: Event, batch: Batch, at: Moment) -> str:
        """Apply an event with the time that it is given. Return why it had no effect, if so."""
        sent = self._believed_time(event, at)
        machine = getattr(event, "machine", "")
        latest = batch.reported.get(machine, self._ledger.reported.get(machine, 0.0))
        if sent is not None and self._is_superseded(event, sent, latest):
            return "no effect: a later report has overtaken it"
        time = self._shop.now if sent is None else sent
        if self._config.clock == "wall":
            time = at.wall if sent is None else min(sent, at.wall)
        stamped = msgspec.structs.replace(event, time=time)
        try:
            self._engine.apply(stamped)
        except UnknownJobError:
            job = getattr(event, "job", "")
            if not self._journal.was_released(job):
                raise EventError(f"unknown job {job!r}: it has not been released") from None
            return f"no effect: job {job!r} is finished or cancelled"
        batch.events.append(stamped)
        batch.sources.append(source)
        if machine and sent is not None and not _is_just_before(time, latest):
            batch.reported[machine] = time
        if event.time is not None and sent is None:
            off = event.time - at.wall
            message = f"the clock of {source} is off by {off:+.0f} s; its times are not used"
            self._alarms.incident("sender_clock", source, message, at)
        self._note(event, at)
        return ""

    def _believed_time(self, event: Event, at: Moment) -> float | None:
        if event.time is None or self._config.clock == "events":
            return event.time
        return event.time if is_plausible(event.time, at.wall) else None

    def _is_superseded(self, event: Event, sent: float, latest: float) -> bool:
        """A finish is a fact however late it comes, and so is the start of the open dispatch."""
        if isinstance(event, events.OperationStarted):
            held = self._held_by(event)
            if held is not None and (held.job, held.step) == (event.job, event.step):
                return False
            if _is_just_before(sent, self._start_elsewhere(event)):
                return True
        return isinstance(event, _STATE_REPORTS) and _is_just_before(sent, latest)

    def _start_elsewhere(self, event: events.OperationStarted) -> float:
        """Return when another machine began the same operation, or 0."""
        shop = self._shop
        if event.job in shop.job_index and event.machine in shop.plant.machine_index:
            job = shop.job_index[event.job]
            holder = shop.tables.jobs[job].machine
            if holder != NONE and shop.steps_done(job) == event.step:
                row = shop.tables.machines[holder]
                return float(row.start_at) if row.started else 0.0
        return 0.0

    def _note(self, event: Event, at: Moment) -> None:
        if isinstance(event, events.JobReleased):
            self._journal.remember_job(event.job.id, at.wall)
        elif isinstance(event, events.DispatchRefused):
            self.refusals[event.job, event.machine] = event.reason[:200]
            if len(self.refusals) > _MOST_REFUSALS:
                del self.refusals[next(iter(self.refusals))]

    def _held_by(self, event: Event) -> Dispatch | None:
        index = self._shop.plant.machine_index.get(getattr(event, "machine", ""))
        return None if index is None else self._shop.assigned[index]

    def _has_lost(self, held: Dispatch, event: Event) -> bool:
        if not held.dispatch or self._held_by(event) is held:
            return False
        if isinstance(event, events.OperationFinished):
            return (held.job, held.step) != (event.job, event.step)
        return True


def _is_just_before(time: float, other: float) -> bool:
    return other - REORDER_WINDOW_S < time < other
