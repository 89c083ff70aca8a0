"""When a new order would finish, judged by many futures of the live shop."""

import math
import statistics
from collections import Counter
from typing import NamedTuple

from msgspec import Struct

from nextop._config import GatewayConfig
from nextop._errors import InputError
from nextop._words import counted
from nextop.journal._promises import Promised, note_promise
from nextop.orders._experience import experience_of, recent_facts
from nextop.orders._futures import Futures
from nextop.orders._new_order import NewOrder, new_order
from nextop.shop._calendar import DAY, WEEK
from nextop.shop._model import Job
from nextop.shop._orders import orders_of
from nextop.shop._reading import open_lots
from nextop.shop._shop import Shop

ENQUIRY = "\0enquiry"  # No order can have this id.
# One more future like these would be the latest one time in 16. The real one also holds what the
# journal has not shown yet, which makes that about one time in ten.
_FUTURES = range(15)
_FUTURES_FOR_A_DUE_DATE = range(15, 20)
_FUTURES_FOR_OTHERS, _LEAST_MADE_LATE = range(20, 24), 3
_LONGEST_FORESEEN_S = 26 * WEEK


class Promise(Struct, frozen=True):
    """If it is entered as `due`, half of such orders finish by `likely` and nine in ten by `safe`.

    `makes_late` lists the open orders that would probably be on time without it, and late with it.
    `notes` says what was assumed of the future, and `components` which of its own were counted.
    `warning` says so if the date that was asked for would or might be missed.
    """

    likely: float
    safe: float
    due: float
    makes_late: tuple[str, ...]
    notes: list[str]
    components: str
    warning: str


class Dates(NamedTuple):
    likely: float
    safe: float
    due: float


def promise(
    config: GatewayConfig,
    shop: Shop,
    product: str,
    quantity: float,
    now: float,
    due: float | None = None,
) -> Promise:
    """This takes seconds, and changes nothing of the shop. The answer is noted, for `results`."""
    facts = recent_facts(config, now)
    order = new_order(shop, facts, ENQUIRY, product, quantity, now)
    experience = experience_of(facts, shop, now)
    futures = Futures(config, shop, now, experience)
    dates = dates_for(order, due, futures)
    late = _made_late(order.due(dates.due), futures, shop)
    note_promise(config.state_path, Promised(now, product, quantity, dates.likely, dates.safe))
    return Promise(*dates, late, experience.notes, order.note, _warning(dates, due))


def _warning(dates: Dates, wanted: float | None) -> str:
    if wanted is None or dates.safe <= wanted:
        return ""
    if dates.likely <= wanted:
        return "it might miss the wanted date, which lies before the safe one"
    days = counted(math.ceil((dates.likely - wanted) / DAY), "day")
    return f"it would probably miss the wanted date, by {days}"


def dates_for(order: NewOrder, due: float | None, futures: Futures) -> Dates:
    """With no due date, an order gets the one that it would probably meet if wanted at once."""
    name, now = order.jobs[-1].id, futures.now
    soonest = futures.as_planned(order.due(due)).get(name)
    if soonest is None:
        raise InputError("the order would never finish: it waits for a job that is not coming")

    ahead = min(2 * (soonest - now) + WEEK, _LONGEST_FORESEEN_S)

    def finish(due: float, seed: int) -> float:
        """Other orders must go on coming for as long as it is open."""
        nonlocal ahead
        while True:
            end = futures.sampled(seed, order.due(due), now + ahead)[0][name]
            if end <= now + ahead or ahead >= _LONGEST_FORESEEN_S:
                return end
            ahead = min(2 * (end - now), _LONGEST_FORESEEN_S)

    if due is None:
        due = statistics.median(finish(soonest, seed) for seed in _FUTURES_FOR_A_DUE_DATE)
    sample = [finish(due, seed) for seed in _FUTURES]
    return Dates(statistics.median(sample), max(sample), due)


def _made_late(added: list[Job], futures: Futures, shop: Shop) -> tuple[str, ...]:
    """Any change reshuffles a busy shop, so one pair of futures would mostly name bystanders."""
    planned = futures.as_planned(added)
    whole = orders_of((lot for lot, _ in open_lots(shop).values()), planned, futures.now).values()
    lots = [lot for order in whole if order.finish is not None for lot in order.lots]
    latest = max((lot.due for lot in lots if lot.due is not None), default=0.0)
    until = min(latest, max(planned.values()) + WEEK)

    def late(seed: int, jobs: list[Job]) -> set[str]:
        (ends,) = futures.sampled(seed, jobs, until)
        return {order.id for order in orders_of(lots, ends, futures.now).values() if order.late_s}

    votes: Counter[str] = Counter()
    for seed in _FUTURES_FOR_OTHERS if latest > futures.now else ():
        votes.update(sorted(late(seed, added) - late(seed, [])))
    return tuple(name for name, count in votes.items() if count >= _LEAST_MADE_LATE)
