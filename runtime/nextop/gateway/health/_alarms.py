"""What needs a person: conditions read from the shop, and incidents that fade after a while."""

import logging
from collections.abc import Iterable, Iterator, Mapping

from nextop._printable import printable
from nextop._words import some_of
from nextop.gateway._clock import Moment
from nextop.protocol._messages import Alarm
from nextop.shop._reading import gridlock, stalled_assemblies
from nextop.shop._shop import Shop
from nextop.shop.kernels._tables import NONE

INCIDENT_S = 600.0
MOST_OF_A_KIND = 50
_DOUBT_S = 12 * 3600.0
_LONGEST_TEXT = 1000

_log = logging.getLogger("nextop")


class Alarms:
    """Keeps the time since which each alarm has stood, and logs each coming and going."""

    def __init__(self) -> None:
        self.active: list[Alarm] = []
        self._incidents: dict[tuple[str, str], tuple[float, Alarm]] = {}

    def incident(self, kind: str, subject: str, message: str, at: Moment) -> None:
        if len(self._incidents) < 10 * MOST_OF_A_KIND or kind in ("clock_jump", "model_failed"):
            self._incidents[kind, subject] = at.steady + INCIDENT_S, Alarm(kind, subject, message)

    def update(self, conditions: Iterable[Alarm], at: Moment) -> None:
        self._incidents = {key: x for key, x in self._incidents.items() if x[0] > at.steady}
        before = {(alarm.kind, alarm.subject): alarm for alarm in self.active}
        counts: dict[str, int] = {}
        self.active = []
        for alarm in (*conditions, *(alarm for _, alarm in self._incidents.values())):
            counts[alarm.kind] = counts.get(alarm.kind, 0) + 1
            if counts[alarm.kind] > MOST_OF_A_KIND:
                continue
            subject, message = _tamed(alarm.subject), _tamed(alarm.message)
            old = before.pop((alarm.kind, subject), None)
            self.active.append(Alarm(alarm.kind, subject, message, old.since if old else at.wall))
            if old is None:
                _log.warning(message, extra=_fields(self.active[-1]))
        for alarm in before.values():
            _log.info("alarm cleared", extra=_fields(alarm))


def _tamed(text: str) -> str:
    """An alarm quotes what others have sent, and ends up on terminals."""
    return printable(text[:_LONGEST_TEXT])


def _fields(alarm: Alarm) -> dict[str, dict[str, str]]:
    return {"fields": {"alarm": alarm.kind, "subject": alarm.subject}}


def contradictions(shop: Shop, now: float) -> Iterator[Alarm]:
    """Reports that cannot both be true stay in view for a shift, or until one is undone."""
    for job in shop.record.doubted:
        time, text = max(shop.record.jobs[job].doubts)
        if now < time + _DOUBT_S:
            yield Alarm("contradiction", job, text)


def overruns(shop: Shop, now: float, grace_s: float) -> Iterator[Alarm]:
    """Work that is paused, or waits for an operator or perhaps for pieces, is not late."""
    for index, dispatch in enumerate(shop.assigned):
        row = shop.tables.machines[index]
        if dispatch is None or not row.started or row.paused or row.stalled:
            continue
        if now > row.late_at + grace_s and shop.tables.jobs[row.job].feeder == NONE:
            yield Alarm(
                "overrun",
                dispatch.machine,
                f"{dispatch.machine} has not finished {dispatch.job} step "
                f"{dispatch.label or dispatch.step}, "
                f"which should take {_span(dispatch.setup + dispatch.duration)}",
            )
    for job, dispatch in shop.outside.items():
        expected = shop.tables.jobs[shop.job_index[job]].ends_at
        if now > expected + grace_s and shop.is_started(dispatch):
            cure = "report its return, or its new date"
            yield Alarm("late_return", job, f"{job} is not back from {dispatch.machine}; {cure}")


def _span(seconds: float) -> str:
    if seconds < 120:
        return f"{seconds:g} s"
    hours, minutes = divmod(round(seconds / 60), 60)
    return f"{hours} h {minutes} min" if hours else f"{minutes} min"


def lacking_components(shop: Shop) -> Iterator[Alarm]:
    """Yield one alarm for each assembly that waits for what will not come."""
    lacking: dict[str, list[str]] = {}
    for job, component, cause in stalled_assemblies(shop):
        lacking.setdefault(job, []).append(f"{component}, which is {cause}")
    for job, components in lacking.items():
        cure = "release the component, or take it out of `after`"
        yield Alarm("missing_component", job, f"{job} waits for {some_of(components)}; {cure}")


def stuck_jobs(shop: Shop, refusals: Mapping[tuple[str, str], str]) -> Iterator[Alarm]:
    """Yield the waiting jobs whose every machine is down, has refused them, or is in a gridlock."""
    tables, names = shop.tables, shop.plant.machine_ids
    for job, step, machines in gridlock(shop):
        label = shop.jobs[shop.job_index[job]].operations[step].label or step
        where = " or ".join(names[machine] for machine in sorted(machines))
        cause = f"needs {where}, whose work waits for the pieces of a step that has stopped"
        yield Alarm("stuck_job", job, f"{job} step {label} {cause}; put that aside and start this")
    down = {index for index in range(len(names)) if tables.machines[index].down}
    refused = {job for job, _ in refusals}
    for job, index in shop.job_index.items():
        if not (down or job in refused) or tables.jobs[index].machine != NONE:
            continue
        if shop.jobs[index].held or index in shop.cancelled:
            continue
        operation = tables.operations[tables.jobs[index].next_operation]
        causes = []
        for position in range(operation.first_option, operation.end_option):
            option = tables.options[position]
            name = names[option.machine]
            if not option.allowed:
                continue
            if option.machine in down:
                causes.append(f"{name} is down")
            elif option.refused_until <= shop.now:
                break
            elif (job, name) in refusals:  # Otherwise the job waits to resume where it was.
                causes.append(f"{name} refused it ({refusals[job, name] or 'no reason'})")
        else:
            if not causes:
                continue
            step = shop.next_step(index)
            label = shop.jobs[index].operations[step].label or step
            message = f"no working machine can run {job} step {label}: {', '.join(causes)}"
            yield Alarm("stuck_job", job, message)
