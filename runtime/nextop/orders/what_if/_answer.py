"""Both futures side by side: how late the open orders are, and who gains and who loses."""

import secrets
from collections.abc import Sequence

import numpy as np
from msgspec import Struct
from msgspec.structs import replace

from nextop._config import GatewayConfig
from nextop._errors import InputError
from nextop._estimates import Estimate, estimate, t_quantile
from nextop._records import Floats
from nextop.orders._experience import Experience, experience_of, recent_facts
from nextop.orders._futures import Finishes, Futures
from nextop.orders.what_if._capacity import Twin, with_person
from nextop.orders.what_if._question import Question, changes_for
from nextop.shop._calendar import DAY, WEEK
from nextop.shop._events import Event, JobReleased
from nextop.shop._model import Job
from nextop.shop._orders import orders_of
from nextop.shop._reading import open_lots
from nextop.shop._shop import Shop
from nextop.shop.handlers._apply import apply_event

_DRAWS, _FUTURES_A_DRAW = 6, 3  # Drawing the coming orders takes longer than playing them.
_LEAST_DAYS = 0.1  # that an order must gain or lose to be named


class Figure(Struct, frozen=True):
    """Means over the futures. `change` has its 95% interval."""

    without: float
    with_it: float
    change: Estimate


class Effect(Struct, frozen=True):
    """An order's mean days late, without the change and with it."""

    order: str
    without: float
    with_it: float


class Answer(Struct, frozen=True):
    """The figures are of the orders that are open now. `obstacle` says why it cannot be adopted.

    A new order would probably finish at `finish`, and is on time in the share `on_time` of futures.
    """

    changes: list[str]
    futures: int
    late_orders: Figure
    days_late: Figure
    gains: list[Effect]
    losses: list[Effect]
    notes: list[str]
    obstacle: str
    finish: float | None = None
    on_time: float | None = None


def answer(config: GatewayConfig, shop: Shop, question: Question, now: float) -> Answer:
    """This takes seconds, and changes nothing of the shop."""
    facts = recent_facts(config, now)
    changes = changes_for(question, shop, facts, now, config.zone)
    texts = [change.text for change in changes]
    texts += [f"one more machine like {name}" for name in question.add_machine]
    texts += [f"one more person like {name}" for name in question.add_person]
    if not texts:
        raise InputError("name a change: overtime, a shift, a machine, a person, a rush, an order")
    events = [event for change in changes for event in change.events]
    experience = experience_of(facts, shop, now)
    sides = (shop, experience), _changed(shop, experience, question, events, now)
    horizon, lots = now + question.weeks * WEEK, [lot for lot, _ in open_lots(shop).values()]
    before, after = (_sampled(Futures(config, side, now, seen), horizon) for side, seen in sides)
    names = list(orders_of(lots, {}, now))
    without, with_it = (_days_late(lots, futures, now) for futures in (before, after))
    effects = _effects(names, without, with_it)
    found = Answer(
        texts,
        len(before),
        _figure(np.sign(without), np.sign(with_it)),
        _figure(without, with_it),
        [effect for effect in effects if effect.with_it < effect.without],
        [effect for effect in effects if effect.with_it > effect.without],
        experience.notes,
        obstacle_to(question),
    )
    for order in [event.job for event in events if isinstance(event, JobReleased)][-1:]:
        ends = np.array([future.get(order.id, np.inf) for future in after])
        on_time = float(np.mean(ends <= (order.due or 0)))
        found = replace(found, finish=float(np.median(ends)), on_time=on_time)
    return found


def obstacle_to(question: Question) -> str:
    """Say why no events can make a change so, or return ""."""
    if question.add_machine or question.add_person:
        return "a machine or a person is added in the gateway's config"
    return "the new order needs its number" if question.product and not question.number else ""


def events_to_adopt(
    config: GatewayConfig, shop: Shop, question: Question, now: float
) -> list[Event]:
    if obstacle := obstacle_to(question):
        raise InputError(f"this cannot be adopted: {obstacle}")
    changes = changes_for(question, shop, recent_facts(config, now), now, config.zone)
    events, run = (event for change in changes for event in change.events), secrets.token_hex(8)
    return [replace(event, id=f"what-if/{run}/{n}") for n, event in enumerate(events)]


def _changed(
    shop: Shop, experience: Experience, question: Question, events: list[Event], now: float
) -> tuple[Shop, Experience]:
    shop, demand = shop.fork(), experience.demand
    for event in events:
        apply_event(shop, replace(event, time=now), lambda job: None)
    for name in question.add_person:
        shop = with_person(shop, name)
    for name in question.add_machine:
        twin = Twin(shop, name)
        shop = twin.added_to(shop)
        demand = demand._replace(orders=[twin.able(job) for job in demand.orders])
    return shop, experience._replace(demand=demand)


def _sampled(futures: Futures, horizon: float) -> list[Finishes]:
    draws = (futures.sampled(seed, (), horizon, _FUTURES_A_DRAW) for seed in range(_DRAWS))
    return [future for draw in draws for future in draw]


def _days_late(lots: Sequence[Job], futures: list[Finishes], now: float) -> Floats:
    """Return them by future and order."""
    orders = (orders_of(lots, finishes, now).values() for finishes in futures)
    return np.array([[order.late_s / DAY for order in own] for own in orders])


def _by_draw(values: Floats) -> Floats:
    """Futures that share their coming orders are not independent, so each draw counts once."""
    return np.asarray(values.reshape(_DRAWS, _FUTURES_A_DRAW, *values.shape[1:]).mean(axis=1))


def _figure(without: Floats, with_it: Floats) -> Figure:
    before, after = (_by_draw(side).sum(axis=1) for side in (without, with_it))
    return Figure(float(before.mean()), float(after.mean()), estimate(after - before))


def _effects(names: list[str], without: Floats, with_it: Floats) -> list[Effect]:
    """Any change reshuffles a busy shop. Name only the orders that it moves beyond chance."""
    changes = with_it - without
    means, errors = changes.mean(axis=0), changes.std(axis=0, ddof=1) / np.sqrt(len(changes))
    is_clear = np.abs(means) > np.maximum(t_quantile(_DRAWS - 1) * errors, _LEAST_DAYS)
    clear = sorted(np.flatnonzero(is_clear).tolist(), key=lambda order: -abs(means[order]))
    before, after = without.mean(axis=0).tolist(), with_it.mean(axis=0).tolist()
    return [Effect(names[order], before[order], after[order]) for order in clear]
