"""What a terminal shows beyond its stations' work: what can be picked, undone, or has gone."""

import math
from collections.abc import Iterator, Mapping
from itertools import takewhile

from msgspec.structs import replace

from nextop.board._chart import Order
from nextop.board._load import centres_of
from nextop.board._picture import Picture
from nextop.board._plain import credit, plain, step_title
from nextop.board._whereabouts import loaded, unfinished_on, visit_to, whereabouts
from nextop.board.views._stations import Station, Undoable, stations_of
from nextop.board.views._tasks import Task, task_of
from nextop.shop import _events as events
from nextop.shop._reading import can_undo, last_finish
from nextop.shop._shop import Shop
from nextop.shop.handlers._names import order_of
from nextop.shop.record._entries import BLANK, Entry
from nextop.shop.record._pieces import Pieces
from nextop.shop.record._story import Story

_QUEUE_SHOWN = 6
_MOST_TO_PICK = 100

Advice = Mapping[str, events.Dispatch | None]
Rivals = Mapping[tuple[str, str], str]  # by machine and job: who else has tapped for it


def terminal_of(picture: Picture, name: str, advice: Advice, rivals: Rivals) -> list[Station]:
    """Return the machine of this name, or all those of this work centre."""
    plant = picture.shop.plant
    only = [name] if name in plant.machine_index else centres_of(plant).get(name, [])
    return [
        replace(
            station,
            work=[_in_full(picture, station, task) for task in station.work]
            or _advised(picture, advice.get(station.machine)),
            ready=[
                task_of(picture, job, step, station.machine)
                for job, step in picture.ready[station.machine][:_MOST_TO_PICK]
            ],
            gone_on=_gone_on(picture.shop, station.machine),
            undo=_undoable(picture, station.machine),
            alarms=list(_alarms(picture, station)),
            notices=list(_notices(picture, station, rivals)),
        )
        for station in stations_of(picture, _QUEUE_SHOWN, only)
    ]


def _gone_on(shop: Shop, machine: str) -> list[str]:
    stays = unfinished_on(shop, machine, shop.record.machines[machine][-1])
    return [job for job, visit in stays.items() if visit.passed is not None]


def _in_full(picture: Picture, station: Station, task: Task) -> Task:
    name = task.order.id
    if station.is_outside:
        task = replace(task, next_lot=picture.free_lot_name(name))
    _, visit = visit_to(picture.shop, name, task.step)
    if visit is None or visit.open is None or (since := visit.open.start) is None:
        return task
    earlier = _task_at(picture.shop, name, task.step, math.nextafter(since, 0))
    return replace(task, since=since, before=(earlier.good, earlier.scrap), skipped=earlier.skips)


def _task_at(shop: Shop, name: str, step: int, time: float) -> Task:
    """Return an operation as begun, with the counts and the open steps before it at a time."""
    log = shop.record.jobs[name]
    story = Story(log, order_of(shop, name), shop.plant, until=time)
    job = Pieces(story, log).applied_to(story.job)
    visit = next((visit for visit in reversed(story.path) if visit.step == step), None)
    good, scrap = (visit.good, visit.scrap) if visit else (0, 0)
    operation = order_of(shop, name).operations[step]
    order, title = Order.of(job, None), step_title(shop, name, step)
    duration, family = min(operation.times.values()), operation.family or job.family
    start = (visit and visit.open and visit.open.start) or time
    task = Task(order, step, title, "running", duration, start, start + duration, family=family)
    if visit and visit.open and visit.open.is_paused:
        task = replace(task, state="paused")
    skips = [step_title(shop, name, earlier) for earlier in range(story.here.step, step)]
    return replace(task, good=good, scrap=scrap, since=start, skips=skips)


def _advised(picture: Picture, advice: events.Dispatch | None) -> list[Task]:
    if advice is None:
        return []
    return [
        replace(task_of(picture, job, step, advice.machine), state="advised", setup=advice.setup)
        for job, step in advice.steps.items()
        if (job, step) in picture.ready[advice.machine]
    ]


def _undoable(picture: Picture, machine: str) -> Undoable | None:
    """The machine's latest start or finish, while it can still be taken back."""
    shop = picture.shop
    running = [work for work in picture.runs if work.machine == machine and work.started]
    latest = max(running, key=lambda work: work.start, default=None)
    log = shop.record.machines[machine]
    ends = [entry for entry in log if isinstance(entry.event, events.OperationFinished)]
    has_returned = ends and shop.record.specs[machine].outside
    if latest is not None and not (has_returned and ends[-1].time > latest.start):
        if can_undo(shop, latest.job, machine) != ("start", latest.step):
            return None
        starts = (e for e in reversed(log) if isinstance(e.event, events.OperationStarted))
        start = next(starts, BLANK)
        tasks = list(_displaced(picture, machine, start))
        before = shop.record.previous(start, machine) if latest.job in start.jobs else None
        down = before.stop.reason if before and before.stop else None
        return Undoable("start", latest.job, latest.step, tasks, down)
    if (finish := last_finish(shop, machine)) is None:
        return None
    since = takewhile(lambda entry: entry is not ends[-1], reversed(log))
    has_moved_on = any(e.stop or isinstance(e.event, events.OperationStarted) for e in since)
    if has_moved_on and not has_returned:
        return None  # The job would not run here again.
    # A batch ends with its first finish, and the others only bring their counts.
    first = next(entry for entry in ends if entry.at == ends[-1].at or entry is ends[-1])
    before = shop.record.previous(first, machine)
    steps = loaded(shop, before) if before else {}
    steps = (steps if finish[0] in steps else {}) | dict([finish])
    back = [step for step in steps.items() if step == finish or not _had_left(shop, *step)]
    tasks = [_task_at(shop, *step, math.nextafter(first.at, 0)) for step in back]
    return Undoable("finish", *finish, tasks)


def _had_left(shop: Shop, job: str, step: int) -> bool:
    """Tell whether a job was reported at a later step before this one was finished."""
    _, visit = visit_to(shop, job, step)
    return visit is not None and visit.passed is not visit.finish


def _displaced(picture: Picture, machine: str, start: Entry) -> Iterator[Task]:
    """The work that a start has taken off a machine, in the state that it was in."""
    for job, step in (pair for pair in picture.ready[machine] if pair[0] in start.ousts):
        state = _task_at(picture.shop, job, step, math.nextafter(start.at, 0)).state
        is_meant = _follows_pause(picture.shop, machine, start)
        yield replace(task_of(picture, job, step, machine), state="paused" if is_meant else state)


def _follows_pause(shop: Shop, machine: str, start: Entry) -> bool:
    before = shop.record.previous(start, machine)
    return before is not None and isinstance(before.event, events.OperationPaused)


def _alarms(picture: Picture, station: Station) -> Iterator[str]:
    """Both machines hear of reports that contradict each other."""
    log = picture.shop.record.machines[station.machine]
    last_heard = max(log, key=lambda entry: entry.serial)
    jobs = {*log[-1].jobs, *last_heard.jobs, *(task.order.id for task in station.work)}
    for alarm in picture.status.alarms if picture.status else ():
        is_doubt = alarm.kind == "contradiction"
        if alarm.subject in jobs if is_doubt else alarm.subject == station.machine:
            yield plain(picture.shop, alarm.message)


def _notices(picture: Picture, station: Station, rivals: Rivals) -> Iterator[str]:
    """Nothing leaves a terminal without a word. The word stays until the machine's next report."""
    shop, machine = picture.shop, station.machine
    last, here = shop.record.machines[machine][-1], {task.order.id for task in station.work}
    yield from (rivals[machine, job] for job in sorted(here) if (machine, job) in rivals)
    begun = {task.order.id for task in station.work if task.state != "dispatched"}
    for job, step in loaded(shop, last).items():
        if job not in begun:
            yield whereabouts(picture, job, step, machine)
    is_unmeant = last.ousts and not _follows_pause(shop, machine, last)
    if is_unmeant and isinstance(last.event, events.OperationStarted):
        started = f"{last.event.job} was started {credit(picture, last)}"
        yield f"{started}, which has taken {', '.join(last.ousts)} off this machine."
