"""The verdict on each event: is it new, may its source say so, and is it still news?"""

import msgspec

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
from nextop.shop._events import Dispatch, Event
from nextop.shop._model import Machine
from nextop.shop._reading import work_of
from nextop.shop.handlers._names import order_of, spelled_out

# A report that is older than its machine's latest by more than this shows a clock that was reset.
REORDER_WINDOW_S = 900.0
_MOST_REFUSALS = 1000
_UnderWay = (
    events.OperationStarted
    | events.OperationProgress
    | events.OperationPaused
    | events.OperationResumed
)
_OfTheMachine = events.MachineDown | events.MachineUp | events.MachineState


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
        held = self._held_by(event)
        try:
            self._admit(letter, event)
            event = spelled_out(self._shop, event)
            reason = self._apply(source, event, batch, at)
        except UnknownJobError as error:
            job = getattr(event, "job", "")
            if self._shop.resolved(job) is not None:  # It is another job of its batch.
                return Result(reading.id, "rejected", str(error)[:500])
            if not self._journal.was_released(job):
                problem = f"unknown job {job!r}: it has not been released"
                return Result(reading.id, "rejected", problem[:500])
            reason = f"no effect: job {job!r} is finished or cancelled"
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
        adds_job = isinstance(event, events.JobReleased | events.JobSplit)
        if adds_job and len(shop.jobs) + len(shop.pending) >= limit:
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
        set_back_from = self._progress_at_stake(event)
        reason = self._engine.apply(stamped)
        self._record(batch, source, stamped, reason)
        if set_back_from is not None and not reason:
            self._journal.remember_setback(getattr(event, "job", ""), at.wall, set_back_from)
        if sent is not None and self._dates_machine(event) and not _is_just_before(time, latest):
            batch.reported[machine] = time
        if event.time is not None and sent is None:
            off = event.time - at.wall
            message = f"the clock of {source} is off by {off:+.0f} s; its times are not used"
            self._alarms.incident("sender_clock", source, message, at)
        self._note(event, at)
        return f"no effect: {reason}"[:500] if reason else ""

    def _record(self, batch: Batch, source: str, event: Event, reason: str) -> None:
        spec, position = self._spec_of(event), len(batch.events)
        batch.events.append(event)
        batch.sources.append(source)
        if reason:
            batch.ineffective.append(position)
        elif spec is not None and spec.batch_size > 1 and (held := self._held_by(event)):
            batch.loads[position] = held.steps

    def _progress_at_stake(self, event: Event) -> int | None:
        """Return the steps done of a job that an event would set back. No export may undo that."""
        if not isinstance(event, events.JobReworked | events.Undo):
            return None
        if isinstance(event, events.Undo) and event.what == "cancel":
            return None
        return order_of(self._shop, event.job).steps_done

    def _dates_machine(self, event: Event) -> bool:
        """Counts come all the time, and a supplier's jobs have nothing to do with each other."""
        spec = self._spec_of(event)
        if spec is None or isinstance(event, events.OperationProgress):
            return False
        return not spec.outside or isinstance(event, _OfTheMachine)

    def _believed_time(self, event: Event, at: Moment) -> float | None:
        if event.time is None or self._config.clock == "events":
            return event.time
        return event.time if is_plausible(event.time, at.wall) else None

    def _is_superseded(self, event: Event, sent: float, latest: float) -> bool:
        """A finish is a fact however late it comes, and so is the start of the open dispatch."""
        if isinstance(event, _UnderWay):
            held = self._held_by(event)
            if held is None or held.steps.get(event.job) != event.step:
                if _is_just_before(sent, self._start_elsewhere(event)):
                    return True
            elif isinstance(event, events.OperationStarted) and not self._shop.is_started(held):
                return False
        is_state = isinstance(event, _UnderWay | _OfTheMachine | events.DispatchRefused)
        return is_state and _is_just_before(sent, latest)

    def _start_elsewhere(self, event: _UnderWay) -> float:
        """Return when another machine began the same operation, or 0."""
        work = work_of(self._shop, event.job)
        return work.start if work is not None and work.started and work.step == event.step else 0.0

    def _note(self, event: Event, at: Moment) -> None:
        if isinstance(event, events.JobReleased):
            self._journal.remember_job(event.job.id, at.wall)
        elif isinstance(event, events.JobSplit):
            self._journal.remember_job(event.new_job, at.wall)
        elif isinstance(event, events.DispatchRefused):
            self.refusals[event.job, event.machine] = event.reason[:200]
            if len(self.refusals) > _MOST_REFUSALS:
                del self.refusals[next(iter(self.refusals))]

    def _spec_of(self, event: Event) -> Machine | None:
        index = self._shop.plant.machine_index.get(getattr(event, "machine", ""))
        return None if index is None else self._shop.plant.plant.machines[index]

    def _held_by(self, event: Event) -> Dispatch | None:
        """Return what an event's machine has; of a supplier, only the event's job."""
        shop, machine = self._shop, getattr(event, "machine", "")
        if (index := shop.plant.machine_index.get(machine)) is None:
            return None
        held = shop.assigned[index] or shop.outside.get(getattr(event, "job", ""))
        return held if held is not None and held.machine == machine else None

    def _has_lost(self, held: Dispatch, event: Event) -> bool:
        now_held = self._held_by(event)
        if not held.dispatch or (now_held is not None and now_held.dispatch == held.dispatch):
            return False
        if isinstance(event, events.OperationFinished):
            return held.steps.get(event.job) != event.step
        return True


def _is_just_before(time: float, other: float) -> bool:
    return other - REORDER_WINDOW_S < time < other
