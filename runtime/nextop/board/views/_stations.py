"""Each machine now, and what comes next: for the board, the terminals and the dispatch list."""

import itertools
from collections.abc import Collection, Iterator, Mapping
from typing import Literal

from msgspec import Struct
from msgspec.structs import replace

from nextop.board._chart import Order, title_of
from nextop.board._load import centres_of
from nextop.board._picture import Picture
from nextop.orders._wording import hold_text, wait_text
from nextop.shop._events import Dispatch, OperationFinished
from nextop.shop._levers import pins_of
from nextop.shop._model import Pin
from nextop.shop._reading import Work, can_undo, job_status, last_finish, ready_steps, work_of

TaskState = Literal["running", "paused", "dispatched", "advised", "ready", "coming", "held"]

_QUEUE_SHOWN = 6
_MOST_TO_PICK = 100


class Task(Struct, frozen=True, omit_defaults=True):
    """An operation, as a person needs it. `good` and `scrap` are its counts so far.

    `place` is where its job is, if that is not here. `then` is the job's next step, which
    may begin once `transfer` pieces are counted.
    """

    order: Order
    step: int
    title: str
    state: TaskState
    duration: float
    start: float | None = None
    end: float | None = None
    setup: float = 0
    operator: str | None = None
    needs_operator: bool = False
    tool: str | None = None
    reason: str = ""
    good: float = 0
    scrap: float = 0
    place: str = ""
    then: str = ""
    skips: list[str] = []
    pin: Pin | None = None
    transfer: float | None = None


class Undoable(Struct, frozen=True):
    what: Literal["start", "finish"]
    job: str
    step: int
    title: str


class Station(Struct, frozen=True, omit_defaults=True):
    """`work` is on the machine, and `waiting` counts the jobs that it could start.

    `down` holds the reason while it is down. Only a terminal gets `ready`, `undo` and `alarms`.
    """

    machine: str
    centre: str
    work: list[Task]
    queue: list[Task]
    waiting: int
    is_outside: bool
    batch_size: int
    is_off_shift: bool
    down: str | None = None
    back_at: float | None = None
    ready: list[Task] = []
    undo: Undoable | None = None
    alarms: list[str] = []


def stations_of(picture: Picture, depth: int, only: Collection[str] | None = None) -> list[Station]:
    shop, now = picture.shop, picture.now
    breaks = picture.breaks((now - 1, now + 1))
    stations = []
    for centre, names in centres_of(shop.plant).items():
        for name in (name for name in names if only is None or name in only):
            index = shop.plant.machine_index[name]
            machine, stop = shop.plant.plant.machines[index], shop.stops.get(index)
            station = Station(
                machine=name,
                centre=centre,
                work=[_at_work(picture, w) for w in picture.runs if w.machine == name],
                queue=list(itertools.islice(_queue(picture, name), depth)),
                waiting=len(picture.ready[name]),
                is_outside=machine.outside,
                batch_size=machine.batch_size,
                is_off_shift=any(start <= now < end for start, end in breaks[name]),
                down=stop.reason if stop else None,
                back_at=stop.until if stop else None,
            )
            stations.append(station)
    return stations


def terminal_of(
    picture: Picture, name: str, advice: Mapping[str, Dispatch | None]
) -> list[Station]:
    """Return the machine of this name, or all those of this work centre."""
    plant = picture.shop.plant
    only = [name] if name in plant.machine_index else centres_of(plant).get(name, [])
    alarms = picture.status.alarms if picture.status else []
    return [
        replace(
            station,
            work=station.work or _advised(picture, advice.get(station.machine)),
            ready=[
                _task(picture, job, step, station.machine)
                for job, step in picture.ready[station.machine][:_MOST_TO_PICK]
            ],
            undo=_undoable(picture, station.machine),
            alarms=[alarm.message for alarm in alarms if alarm.subject == station.machine],
        )
        for station in stations_of(picture, _QUEUE_SHOWN, only)
    ]


def scanned(picture: Picture, machine: str, code: str) -> Task | str:
    """Return the job's first open step that the machine can run, or say why there is none."""
    alike = (name for name in picture.jobs if name.casefold() == code.casefold())
    name = code if code in picture.jobs else next(alike, None)
    if name is None and code in picture.orders:
        return f"{code} goes on as {', '.join(lot.id for lot in picture.orders[code].lots)}."
    if name is None:
        closed = picture.shop.closed.get(code)
        return f"{code} is {closed.outcome}." if closed else f"No open order has the number {code}."
    job, done = picture.jobs[name]
    for work in (w for w in picture.runs if (w.job, w.machine) == (name, machine)):
        return _task(picture, name, work.step, machine)
    for _, step in (ready for ready in picture.ready.get(machine, ()) if ready[0] == name):
        return _task(picture, name, step, machine)
    for step in range(done, len(job.operations)):
        if machine in job.operations[step].times:
            skips = [_title(picture, name, earlier) for earlier in range(done, step)]
            return replace(_task(picture, name, step, machine), skips=skips)
    return f"{name} has no open step for {machine}. Its next is {_title(picture, name, done)}."


def _queue(picture: Picture, machine: str) -> Iterator[Task]:
    """The plan's sequence. With no plan, the jobs that wait."""
    for step in picture.planned.get(machine, ()):
        yield replace(_task(picture, step.job, step.step, machine), start=step.start, end=step.end)
    if not picture.forecast.jobs:
        for name, number in picture.ready[machine]:
            yield _task(picture, name, number, machine)


def _task(picture: Picture, name: str, step: int, machine: str) -> Task:
    shop, zone = picture.shop, picture.zone
    status = job_status(shop, name, picture.now)
    assert status is not None
    job = shop.expected(shop.job_at(shop.row_of(name, step)) if status.feeders else status.resolved)
    work, is_next = work_of(shop, name, step), step == status.steps_done or step in status.feeders
    is_ready = step in ready_steps(shop, name, picture.now)
    place = ""
    if work is not None and not (is_ready or (is_next and work.machine == machine)):
        place = f"on {work.machine}"
    elif not is_ready and wait_text(status, zone):
        place = wait_text(status, zone)
    elif status.state == "pending":
        place = "not released yet"
    elif not (is_next or is_ready):
        place = f"waits for {_title(picture, name, status.steps_done)}"
    own = (status.job.quantity_done, status.step_scrap) if is_next else (0, 0)
    (good, scrap), pin = status.feeders.get(step, own), pins_of(job).get(step)
    operation = job.operations[step]
    return Task(
        order=Order.of(job, picture.finishes.get(name)),
        step=step,
        title=_title(picture, name, step),
        state="held" if job.held or status.job.held_until else "coming" if place else "ready",
        duration=operation.times.get(machine, min(operation.times.values())),
        tool=operation.tool,
        reason=hold_text(status.job, zone),
        good=good,
        scrap=scrap,
        pin=pin,
        transfer=operation.transfer_quantity,
        place=place,
        then=_title(picture, name, step + 1) if step + 1 < len(job.operations) else "",
    )


def _at_work(picture: Picture, work: Work) -> Task:
    return replace(
        _task(picture, work.job, work.step, work.machine),
        state="paused" if work.paused else "running" if work.started else "dispatched",
        duration=work.dispatch.duration,
        start=work.start,
        end=work.end,
        setup=work.dispatch.setup,
        operator=work.operator,
        needs_operator=work.waiting,
        reason=work.reason,
        place="",
    )


def _advised(picture: Picture, advice: Dispatch | None) -> list[Task]:
    if advice is None:
        return []
    return [
        replace(_task(picture, job, step, advice.machine), state="advised", setup=advice.setup)
        for job, step in advice.steps.items()
        if (job, step) in picture.ready[advice.machine]
    ]


def _undoable(picture: Picture, machine: str) -> Undoable | None:
    """The machine's latest start or finish, while it can still be taken back."""
    shop = picture.shop
    running = [work for work in picture.runs if work.machine == machine and work.started]
    latest = max(running, key=lambda work: work.start, default=None)
    said = reversed(shop.record.machines[machine])
    ends = (entry.time for entry in said if isinstance(entry.event, OperationFinished))
    is_outside = shop.plant.plant.machines[shop.plant.machine_index[machine]].outside
    if latest is not None and not (is_outside and next(ends, 0.0) > latest.start):
        can = can_undo(shop, latest.job, machine) == ("start", latest.step)
        title = _title(picture, latest.job, latest.step)
        return Undoable("start", latest.job, latest.step, title) if can else None
    finish = last_finish(shop, machine)
    return Undoable("finish", *finish, _title(picture, *finish)) if finish else None


def _title(picture: Picture, name: str, step: int) -> str:
    job = picture.shop.resolved(name)
    if job is None and (remains := picture.shop.closed[name].remains):
        job = remains.job
    return (job and title_of(job.operations[step])) or f"step {step}"
