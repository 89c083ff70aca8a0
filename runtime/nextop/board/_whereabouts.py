"""What has become of an operation that someone believes to be on their machine."""

from nextop.board._picture import Picture
from nextop.board._plain import credit, step_title
from nextop.shop._events import Report
from nextop.shop._shop import Shop
from nextop.shop.handlers._names import as_of, order_of
from nextop.shop.record._entries import BLANK, Entry
from nextop.shop.record._story import Story
from nextop.shop.record._visits import Visit


def visit_to(shop: Shop, name: str, step: int) -> tuple[Story, Visit | None]:
    """Return a job's story, and its latest stay at a step unless it was sent back from there."""
    story = Story(shop.record.jobs[name], order_of(shop, name), shop.plant)
    visits = (visit for visit in reversed(story.path) if visit.step == step <= story.here.step)
    return story, next(visits, None)


def entry_at(shop: Shop, machine: str, time: float) -> Entry:
    """Return a machine's latest report by a time, which holds what it was running then."""
    return next((e for e in reversed(shop.record.machines[machine]) if e.at <= time), BLANK)


def loaded(shop: Shop, entry: Entry) -> dict[str, int]:
    """Return what a machine had after a report. A batch's list leaves the steps to the jobs."""
    steps = entry.load.steps.items() if entry.load else ()
    return {
        job: as_of(shop, job, entry.at).steps_done if step is None else step
        for job, step in steps
        if job in shop.record.jobs
    }


def unfinished_on(shop: Shop, machine: str, entry: Entry) -> dict[str, Visit]:
    """Return the stays that a finish would end after a report, though some jobs have gone on."""
    visits = {job: visit_to(shop, job, step)[1] for job, step in loaded(shop, entry).items()}
    return {job: visit for job, visit in visits.items() if visit and visit.open_on(machine)}


def whereabouts(picture: Picture, name: str, step: int, machine: str) -> str:
    shop = picture.shop
    (story, visit), log = visit_to(shop, name, step), shop.record.jobs[name]
    title = f"{step_title(shop, name, step)} of {name}"
    if visit is not None and visit.finish is not None:
        return f"{title} was already finished, {credit(picture, visit.finish)}."
    if visit is not None and visit.passed is not None:
        is_report = isinstance(visit.passed.event, Report)
        cause = "a later step was reported" if is_report else "the order was moved on"
        return f"{title} counts as done: {cause} {credit(picture, visit.passed)}."
    begins = [
        e for e in log.entries if e.serial in story.begins and story.visits[e.serial] is visit
    ]
    if visit and begins and visit.attempts[-1].machine != machine:
        return f"{title} was started {credit(picture, begins[-1])}."
    if log.cancelled:
        return f"{name} has been cancelled."
    if story.holds.lasts(picture.now):
        return f"{name} has been put on hold, and is no longer on {machine}."
    cause = "it was sent back" if story.reworks else "it was taken off, or its start was undone"
    return f"{title} is no longer on {machine}: {cause}."
