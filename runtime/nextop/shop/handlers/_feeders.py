"""Settling a job's feeders: the steps that are still being made while a later one has begun."""

from msgspec.structs import replace

from nextop.shop._model import Job
from nextop.shop._resolve import resolve_job
from nextop.shop._shop import Shop
from nextop.shop.kernels._tables import NEVER, NONE
from nextop.shop.record._story import Story
from nextop.shop.record._visits import Visit


def is_running(shop: Shop, name: str, visit: Visit) -> bool:
    """Tell whether a visit's open attempt is what its machine's own log has it running."""
    attempt = visit.open
    if attempt is None or attempt.machine not in shop.record.specs:
        return False
    load = shop.record.machines[attempt.machine][-1].load
    return shop.record.specs[attempt.machine].outside or bool(load and name in load.steps)


def take_off_feeders(shop: Shop, name: str, story: Story, wanted: list[Visit]) -> None:
    """Drop the feeders that are not `wanted`, and free the machines that no longer run the rest."""
    for step, feeder in list(shop.feeders[name].items()):
        work = shop.dispatch_of(name, step)
        is_started = work is not None and shop.is_started(work)
        visit = next((v for v in reversed(story.path) if v.step == step), story.here)
        is_over = story.here.step > step and (visit.finish or visit.passed)
        if work is not None and is_started and is_over:
            shop.finish_feeder(work, min(is_over.time, shop.now))
        elif work is not None:
            _interrupt(shop, name, visit, step, visit in wanted)
        if visit in wanted and visit.step == step:
            continue
        if is_over and not is_started and shop.dispatch_of(name) is None:
            wait = feeder.job.operations[step].wait_after
            shop.tables.jobs[shop.job_index[name]].ready_at = min(is_over.time, shop.now) + wait
        shop.drop_feeder(name, step)
        shop.revision += not (is_over and is_started)


def _interrupt(shop: Shop, name: str, visit: Visit, step: int, is_wanted: bool) -> None:
    work = shop.dispatch_of(name, step)
    assert work is not None
    runs = is_wanted and is_running(shop, name, visit)
    if not shop.is_started(work):
        if runs or not is_wanted:
            shop.recall(work)
    elif not (runs and visit.open_on(work.machine)):
        last = next((a for a in reversed(visit.attempts) if a.machine == work.machine), None)
        end = shop.now if last is None or last.end is None else min(last.end, shop.now)
        shop.recall(work, end, keep=is_wanted and last is not None)


def move_feeders(shop: Shop, order: Job, wanted: list[Visit]) -> None:
    """Give an open job its feeders, each with its own counts and the job's pins and hold."""
    name = order.id
    for visit in wanted:
        step, old = visit.step, shop.feeders.get(name, {}).get(visit.step)
        there = replace(order, steps_done=step, quantity_done=visit.good)
        job = resolve_job(shop.plant, there, False, visit.open.machine if visit.open else None)
        if old is None or old.scrap != visit.scrap or _terms(old.job) != _terms(job):
            has_counted = old is not None and old.job.quantity_done != visit.good
            if old is not None and has_counted:  # The count says better what is left.
                row = shop.tables.jobs[old.row]
                row.begun_on, row.share_left = NONE, 1.0
            if old is not None:
                shop.withdraw_unstarted(name, step)
            shop.set_feeder(job, visit.scrap)
            shop.revision += not has_counted
    for step, feeder in shop.feeders.get(name, {}).items():
        if shop.tables.jobs[feeder.row].through_at == NEVER:
            shop.withdraw_unstarted(name, step + 1)


def _terms(job: Job) -> tuple[object, ...]:
    steps = job.operations[max(0, job.steps_done - 1) : job.steps_done + 1]
    supply = steps[0].transfer_quantity if job.steps_done else None
    return steps[-1], supply, job.quantity_done, job.lot, job.held, job.pins
