"""An operation as a person at a machine needs it."""

from typing import Literal

from msgspec import Struct
from msgspec.structs import replace

from nextop.board._chart import Order
from nextop.board._picture import Picture
from nextop.board._plain import step_title
from nextop.orders._wording import hold_text, wait_text
from nextop.shop._levers import pins_of
from nextop.shop._model import Pin
from nextop.shop._reading import Work, job_status, ready_steps, work_of

TaskState = Literal["running", "paused", "dispatched", "advised", "ready", "coming", "held"]


class Task(Struct, frozen=True, omit_defaults=True):
    """`good` and `scrap` are its counts so far, and `before` those from before its start, `since`.

    `place` is where its job is, if that is not here. Starting it here would take it off the machine
    that it is `running_on`, or count the steps in `skips` as done. `then` is the job's next step,
    which may begin once `transfer` pieces are counted. `stops` says why the job will not go on.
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
    family: str | None = None
    reason: str = ""
    good: float = 0
    scrap: float = 0
    since: float | None = None
    before: tuple[float, float] = (0, 0)
    place: str = ""
    running_on: str = ""
    then: str = ""
    skips: list[str] = []
    skipped: list[str] = []  # what its start has counted as done
    stops: Literal["", "on hold", "cancelled"] = ""
    pin: Pin | None = None
    transfer: float | None = None
    next_lot: str = ""  # a free name, for pieces that come back early from a supplier


def task_of(picture: Picture, name: str, step: int, machine: str) -> Task:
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
        place = f"waits for {step_title(shop, name, status.steps_done)}"
    own = (status.job.quantity_done, status.step_scrap) if is_next else (0, 0)
    (good, scrap), operation = status.feeders.get(step, own), job.operations[step]
    is_held = bool(job.held or status.job.held_until)
    is_elsewhere = work is not None and is_next and work.started and work.machine != machine
    is_overlap = step == status.steps_done + 1 and job.operations[step - 1].transfer_quantity
    skipped = range(0) if is_overlap and work and work.started else range(status.steps_done, step)
    return Task(
        order=Order.of(job, picture.finishes.get(name)),
        step=step,
        title=step_title(shop, name, step),
        state="held" if is_held else "coming" if place else "ready",
        duration=operation.times.get(machine, min(operation.times.values())),
        tool=operation.tool,
        family=operation.family,
        reason=hold_text(status.job, zone),
        good=good,
        scrap=scrap,
        place=place,
        running_on=work.machine if work and is_elsewhere else "",
        then=step_title(shop, name, step + 1) if step + 1 < len(job.operations) else "",
        skips=[step_title(shop, name, earlier) for earlier in skipped],
        stops="cancelled" if status.state == "cancelled" else "on hold" if is_held else "",
        pin=pins_of(job).get(step),
        transfer=operation.transfer_quantity,
    )


def task_at_work(picture: Picture, work: Work) -> Task:
    return replace(
        task_of(picture, work.job, work.step, work.machine),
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
    steps = [work.step for work in picture.runs if (work.job, work.machine) == (name, machine)]
    steps += [step for ready, step in picture.ready.get(machine, ()) if ready == name]
    steps += [s for s in range(done, len(job.operations)) if machine in job.operations[s].times]
    if steps:
        return task_of(picture, name, steps[0], machine)
    following = step_title(picture.shop, name, done)
    return f"{name} has no open step for {machine}. Its next is {following}."
