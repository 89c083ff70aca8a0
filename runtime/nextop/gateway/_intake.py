"""The verdict on each event: is it new, may its source say so, and when did it happen?"""

from msgspec.structs import replace

from nextop._config import GatewayConfig
from nextop._engine import Engine
from nextop._errors import EventError, UnknownJobError
from nextop.gateway._clock import Moment, is_plausible
from nextop.gateway.health._alarms import Alarms
from nextop.gateway.traffic._inbox import Letter
from nextop.journal._journal import Batch, Journal, Seen
from nextop.journal._ledger import Ledger
from nextop.protocol._decoding import Reading
from nextop.protocol._messages import Result
from nextop.protocol._topics import level_problem
from nextop.shop import _events as events
from nextop.shop._events import Dispatch, Event, job_in
from nextop.shop.handlers._names import order_of, spelled_out

# A report that is older than its sender's latest by more than this shows a clock that was reset.
REORDER_WINDOW_S = 900.0
_MOST_REFUSALS = 1000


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
        if isinstance(event, events.Undo) and event.what in ("start", "finish"):
            is_own = event.machine is None and source in self._shop.plant.machine_index
            event = replace(event, machine=source) if is_own else event
        held = self._held_by(event)
        try:
            self._admit(letter, event)
            reason = self._apply(source, event, batch, at)
        except UnknownJobError:
            job = job_in(event) or ""
            if not self._journal.was_released(job):
                problem = f"unknown job {job!r}: it has not been released"
                return Result(reading.id, "rejected", problem[:500])
            reason = f"no effect: job {job!r} is finished or cancelled"
            if isinstance(event, events.Counted) and job not in self._shop.record.jobs:
                late = f"{event.machine} has reported on job {job!r}, which was closed too long ago"
                self._alarms.incident("late_report", job, f"{late} to be corrected", at)
        except EventError as error:
            return Result(reading.id, "rejected", str(error)[:500])
        withdrawn = held.dispatch if held and self._has_lost(held, event) else None
        seen, is_count = Seen(reading.digest, withdrawn), type(event) is events.OperationProgress
        self._journal.remember(source, event.id, at.wall, seen, is_count)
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
        source, machine = letter.source, _machine_in(event)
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
        adds_job = isinstance(event, events.JobReleased | events.JobSplit)
        if adds_job and len(shop.jobs) + len(shop.pending) >= limit:
            raise EventError(f"{limit} jobs are open, which is the limit (`max_open_jobs`)")

    def _apply(self, source: str, event: Event, batch: Batch, at: Moment) -> str:
        """Apply an event with the time that it is given. Return why it had no effect, if so."""
        time = self._time_of(source, event, batch, at)
        stamped = spelled_out(self._shop, replace(event, time=time))
        set_back_from = self._progress_at_stake(event)
        reason = self._engine.apply(stamped)
        if reason:
            batch.ineffective.append(len(batch.events))
        elif set_back_from is not None:
            self._journal.remember_setback(job_in(event) or "", at.wall, set_back_from)
        batch.events.append(stamped)
        batch.sources.append(source)
        if event.time is not None and (machine := _machine_in(event)) is not None:
            key = f"{source}/{machine}"
            batch.reported[key] = max(time, self._latest(key, batch))
        self._note(event, at)
        return f"no effect: {reason}"[:500] if reason else ""

    def _time_of(self, source: str, event: Event, batch: Batch, at: Moment) -> float:
        """Return the sender's time, unless its clock is wrong. None lies ahead of the shop's."""
        sent, now = event.time, self._shop.now
        if self._config.clock == "events":
            return now if sent is None else sent
        now = max(now, at.wall)
        if sent is None:
            return now
        if is_plausible(sent, at.wall) and not self._is_reset(source, event, sent, batch):
            return min(sent, now)
        message = f"the clock of {source} is off by {sent - at.wall:+.0f} s; its times are not used"
        self._alarms.incident("sender_clock", source, message, at)
        return now

    def _is_reset(self, source: str, event: Event, sent: float, batch: Batch) -> bool:
        """A machine's own reports come in order. People may enter what happened long ago."""
        if (machine := _machine_in(event)) is None or event.by:
            return False
        if sent >= self._latest(f"{source}/{machine}", batch) - REORDER_WINDOW_S:
            return False
        if not isinstance(event, events.OperationFinished):
            return True
        held = self._held_by(event)
        return held is not None and event.job in held.steps and self._shop.is_started(held)

    def _latest(self, key: str, batch: Batch) -> float:
        return batch.reported.get(key) or self._ledger.reported.get(key, 0.0)

    def _progress_at_stake(self, event: Event) -> int | None:
        """Return the steps done of a job that an event would set back. No export may undo that."""
        if not isinstance(event, events.JobReworked | events.Undo):
            return None
        if isinstance(event, events.Undo) and event.what in ("cancel", "split"):
            return None
        return order_of(self._shop, event.job).steps_done

    def _note(self, event: Event, at: Moment) -> None:
        if isinstance(event, events.JobReleased):
            self._journal.remember_job(event.job.id, at.wall)
        elif isinstance(event, events.JobSplit):
            self._journal.remember_job(event.new_job, at.wall)
        elif isinstance(event, events.DispatchRefused):
            self.refusals[event.job, event.machine] = event.reason[:200]
            if len(self.refusals) > _MOST_REFUSALS:
                del self.refusals[next(iter(self.refusals))]

    def _held_by(self, event: Event) -> Dispatch | None:
        """Return what an event's machine has; of a supplier, only the event's job."""
        shop, machine = self._shop, _machine_in(event) or ""
        if (index := shop.plant.machine_index.get(machine)) is None:
            return None
        held = shop.assigned[index] or shop.outside.get(job_in(event) or "")
        return held if held is not None and held.machine == machine else None

    def _has_lost(self, held: Dispatch, event: Event) -> bool:
        now_held = self._held_by(event)
        if not held.dispatch or (now_held is not None and now_held.dispatch == held.dispatch):
            return False
        if isinstance(event, events.OperationFinished):
            return held in self._shop.withdrawn
        return True


def _machine_in(event: Event) -> str | None:
    """Return the machine that an event speaks for."""
    if isinstance(event, events.Undo):
        return event.machine if event.what in ("start", "finish") else None
    return event.machine if isinstance(event, events.FromMachine) else None
