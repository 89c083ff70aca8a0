"""The load, and the working hours of machines and people."""

from msgspec import Struct

from nextop.board._load import CentreLoad, centres_of
from nextop.board._picture import Picture
from nextop.board.views._overview import Backlog, backlogs_of
from nextop.shop._breaks import HoursKind, in_force
from nextop.shop._calendar import Span
from nextop.shop._model import Period


class LoadPage(Struct, frozen=True):
    """A very large plan reaches the board only in part."""

    weeks: list[Span]
    needed: list[CentreLoad]
    planned: list[CentreLoad]
    is_plan_whole: bool
    backlogs: list[Backlog]


class Person(Struct, frozen=True):
    """`absence` holds the reason while the operator is absent."""

    id: str
    skills: tuple[str, ...]
    machines: list[str]
    absence: str | None
    back_at: float | None


class HoursPage(Struct, frozen=True):
    """`periods` are the overtime and closures that are not over yet. A later one wins."""

    centres: dict[str, list[str]]
    people: list[Person]
    periods: list[tuple[HoursKind, Period]]


def load_page(picture: Picture) -> LoadPage:
    planned = sum(map(len, picture.planned.values())) + len(picture.work)
    open_steps = sum(
        len(job.operations) - done for job, done in picture.jobs.values() if not job.held
    )
    return LoadPage(
        weeks=picture.weeks,
        needed=picture.needed_load,
        planned=picture.planned_load,
        is_plan_whole=planned >= open_steps,
        backlogs=backlogs_of(picture),
    )


def people_of(picture: Picture) -> list[Person]:
    shop, people = picture.shop, []
    for operator in shop.plant.plant.operators:
        at = sorted({w.machine for w in picture.runs if w.operator == operator.id})
        stop = shop.absences.get(operator.id)
        absence, back_at = (stop.reason, stop.until) if stop else (None, None)
        people.append(Person(operator.id, operator.skills, at, absence, back_at))
    return people


def hours_page(picture: Picture) -> HoursPage:
    shop = picture.shop
    periods = [pair for pair in in_force(shop.plant.plant, shop.hours) if pair[1].end > picture.now]
    return HoursPage(centres_of(shop.plant), people_of(picture), periods)
