"""The kinds of shop that the default models are trained and validated on. All are generated."""

from collections.abc import Callable, Sequence
from dataclasses import replace
from typing import Literal, TypeVar

import numpy as np

from nextop.shop._model import Scenario
from nextop_trainer.scorer._equipment import Equipment, drawn_equipment, equipped
from nextop_trainer.scorer._order_books import BookSpec, drawn_book, order_book
from nextop_trainer.simulator._generators import Routes, Shifts, ShopSpec, generate
from nextop_trainer.simulator._trades import Trade, TradeSpec, drawn_trade

T = TypeVar("T")
Rng = np.random.Generator
Spec = ShopSpec | BookSpec | TradeSpec
Kind = Callable[[Rng], Spec | tuple[Spec, Equipment]]
Mix = Literal["makespan", "tardiness", "books"]

_ROUTES: tuple[Routes, ...] = ("random",) * 5 + ("flow", "two-stage", "re-entrant")
_SHIFTS: tuple[Shifts | None, ...] = ("one", "two", "two", "weekdays", None)


def _one_of(rng: Rng, values: Sequence[T]) -> T:
    return values[int(rng.integers(len(values)))]


def _between(rng: Rng, low: int, high: int) -> int:
    return int(rng.integers(low, high + 1))


def _job_shop(rng: Rng) -> ShopSpec:
    machines = _between(rng, 8, 20)
    return ShopSpec(jobs=round(machines * rng.uniform(1, 2.2)), machines=machines)


def _crowded_job_shop(rng: Rng) -> ShopSpec:
    machines = _one_of(rng, (5, 8, 10, 10, 12, 15, 20))
    return ShopSpec(jobs=round(machines * rng.uniform(2, 5)), machines=machines)


def _shaped_job_shop(rng: Rng) -> ShopSpec:
    machines = _between(rng, 5, 12)
    return ShopSpec(
        jobs=_between(rng, machines, 3 * machines),
        machines=machines,
        routes=_one_of(rng, _ROUTES[-3:]),
        times=_one_of(rng, ((1, 99), (10, 50))),
        bottleneck=_one_of(rng, (1.0, 1.0, 1.5)),
    )


def _like_machines(rng: Rng) -> ShopSpec:
    machines = _one_of(rng, (5, 5, 6, 8, 10, 10, 12, 15))
    widest, share = _one_of(rng, ((2, 0.15), (2, 0.3), (3, 1.0), (3, 1.0), (machines - 1, 1.0)))
    return ShopSpec(
        jobs=min(30, round(machines * rng.uniform(1, 4 if machines < 8 else 2.5))),
        machines=machines,
        choices=(1 if share == 1 else 2, widest),
        flexible_share=share,
    )


def _unlike_machines(rng: Rng) -> ShopSpec:
    machines, steps = _between(rng, 4, 15), _between(rng, 4, 14)
    return ShopSpec(
        jobs=_between(rng, 10, 22),
        machines=machines,
        steps=(max(2, steps - 3), steps),
        routes="re-entrant",
        times=_one_of(rng, ((1, 7), (1, 10), (1, 20), (5, 20), (1, 99))),
        choices=(1, min(machines, _between(rng, 2, 6))),
        spread=_one_of(rng, (None, None, None, 0.3)),
        bottleneck=_one_of(rng, (1.0, 1.0, 1.0, 1.5)),
    )


def _distributed(rng: Rng) -> ShopSpec:
    machines, factories = _between(rng, 4, 8), _one_of(rng, (2, 2, 3))
    jobs = _between(rng, 6, 22) * factories
    return ShopSpec(
        jobs=jobs,
        machines=machines,
        factories=factories,
        routes=_one_of(rng, ("random", "flow")),
        times=_one_of(rng, ((1, 99), (20, 99))),
        products=_one_of(rng, (None, 4, 8, 12)),
        load=_one_of(rng, (None, 1.0, 1.5, 2.5)),
        initial_jobs=jobs // 3,
    )


def _disturbed(rng: Rng, spec: ShopSpec) -> ShopSpec:
    return replace(
        spec,
        noise=_one_of(rng, (0.0, 0.2, 0.3)),
        downtime_share=_one_of(rng, (0.0, 0.03)),
        urgent_share=_one_of(rng, (0.0, 0.05)),
    )


def _real_plant(rng: Rng, spec: ShopSpec) -> ShopSpec:
    shifts = _one_of(rng, _SHIFTS)
    return replace(
        spec,
        unit=_one_of(rng, (20.0, 40.0, 60.0)),
        families=_one_of(rng, (0, 3, 4, 6, 10)),
        changeover=rng.uniform(0.15, 0.8),
        transport=_one_of(rng, (0.0, 0.0, 0.2)),
        shifts=shifts,
        pause=shifts == "one" or bool(rng.random() < 0.6),
    )


def _arrivals(rng: Rng) -> ShopSpec:
    machines = _between(rng, 6, 12)
    tightest = rng.uniform(1.2, 2.0)
    return ShopSpec(
        jobs=_between(rng, 9, 15) * machines,
        machines=machines,
        steps=(2, machines),
        routes=_one_of(rng, _ROUTES),
        load=rng.uniform(0.85, 1.05),
        initial_jobs=_between(rng, 0, 2 * machines),
        due_factors=(tightest, tightest + rng.uniform(0, 1.3)),
        weights=_one_of(rng, ((1.0,), (1.0, 2.0, 4.0), (1.0, 2.0, 2.0, 2.0, 4.0), (1.0, 3.0, 5.0))),
    )


def _flexible_arrivals(rng: Rng) -> ShopSpec:
    spec = _arrivals(rng)
    widest = _one_of(rng, (2, 3, 3, 4, spec.machines, spec.machines))
    spread = _one_of(rng, (0.0, 0.2, 0.2, 0.3))
    return replace(spec, choices=(1, widest), spread=spread, load=rng.uniform(0.8, 1.0))


def _unrelated_arrivals(rng: Rng) -> ShopSpec:
    machines, factor = _between(rng, 6, 12), rng.uniform(0.5, 1.3)
    return ShopSpec(
        jobs=_between(rng, 30, 60),
        machines=machines,
        steps=(1, _between(rng, 8, 20)),
        routes="re-entrant",
        times=(1, 50),
        choices=(1, machines),
        spread=None,
        load=rng.uniform(0.4, 1.0),
        initial_jobs=_between(rng, 5, 25),
        due_factors=(factor, factor),
        weights=_one_of(rng, ((1.0,), (1.0,), (1.0, 2.0, 4.0))),
    )


def _due_batch(rng: Rng) -> ShopSpec:
    spec = _one_of(rng, (_shaped_job_shop, _like_machines, _unlike_machines))(rng)
    return replace(spec, due_factors=(1.0, rng.uniform(1.2, 2.5)), weights=(1.0, 2.0, 4.0))


def _distributed_arrivals(rng: Rng) -> ShopSpec:
    spec = replace(_distributed(rng), load=rng.uniform(0.85, 1.1))
    return replace(
        spec, initial_jobs=spec.jobs // 4, due_factors=(1.2, 2.2), weights=(1.0, 2.0, 4.0)
    )


def _any_batch(rng: Rng) -> ShopSpec:
    spec = _one_of(rng, (_shaped_job_shop, _like_machines, _unlike_machines))(rng)
    return replace(spec, load=_one_of(rng, (None, 1.5)), initial_jobs=spec.jobs // 2)


def _any_arrivals(rng: Rng) -> ShopSpec:
    return _one_of(rng, (_arrivals, _flexible_arrivals))(rng)


def _busy_plant(rng: Rng) -> ShopSpec:
    """Shifts and changeovers together, over long enough for a backlog to build up."""
    spec = _real_plant(rng, _any_arrivals(rng))
    shifts = _one_of(rng, _SHIFTS[:-1])
    return replace(
        spec,
        jobs=_between(rng, 12, 22) * spec.machines,
        load=rng.uniform(0.7, 0.95),
        families=_between(rng, 3, 10),
        shifts=shifts,
        pause=shifts == "one" or spec.pause,
    )


def _order_book(rng: Rng) -> BookSpec:
    """Mostly small ones: they are quick to play, and what they teach carries over."""
    return drawn_book(rng, _between(rng, *((120, 320) if rng.random() < 0.1 else (15, 100))))


def _crowded_book(rng: Rng) -> BookSpec:
    """Long queues at a few large work centres that are all busy, as in a much larger plant."""
    return replace(
        drawn_book(rng, _between(rng, 100, 220)),
        centres=_between(rng, 3, 6),
        most_machines=_between(rng, 2, 6),
        steps=(2, _between(rng, 3, 5)),
        other_load=(0.65, 1.0),
        families=_between(rng, 4, 15),
        arrival_horizons=rng.uniform(0.3, 1.0),
    )


def _punctual_book(rng: Rng) -> BookSpec:
    """A long book that can nearly be met: giving up on an order is seldom worth it."""
    promised = rng.uniform(1.0, 1.6)
    return replace(
        drawn_book(rng, _between(rng, 60, 240)),
        centres=_between(rng, 3, 7),
        steps=(_between(rng, 1, 3), _between(rng, 3, 6)),
        due=(rng.uniform(-0.15, 0.25), rng.uniform(1.0, 1.6)),
        promised=(promised * rng.uniform(0.4, 0.95), promised),
        load=rng.uniform(0.65, 1.0),
        lot_spread=rng.uniform(0.2, 0.9),
        changeover=rng.uniform(0.03, 0.3),
    )


def _straying(rng: Rng) -> TradeSpec:
    """Half of these plants have learned their times, and so keep only a part of their errors."""
    spec, left = drawn_trade(rng), _one_of(rng, (1.0, 0.3))
    return replace(
        spec, centre_error=left * spec.centre_error, step_error=left**0.5 * spec.step_error
    )


def _batching(rng: Rng) -> tuple[ShopSpec, Equipment]:
    machines = _between(rng, 4, 12)
    spec = replace(
        _any_arrivals(rng),
        jobs=_between(rng, 20, 80),
        machines=machines,
        steps=(1, _between(rng, 3, 8)),
        routes="re-entrant",
        times=(5, 25),
        choices=(1, _between(rng, 1, 4)),
        load=_one_of(rng, (0.9, 1.2, 2.0, 4.0)),
        due_factors=(1.5, rng.uniform(3, 12)),
        weights=_one_of(rng, ((1.0,), (1.0, 2.0, 4.0), (1.0, 3.0, 5.0, 7.0, 10.0))),
        families=_one_of(rng, (0, 4, 8)),
    )
    furnaces, size = _between(rng, 1, machines // 2), _between(rng, 2, 6)
    return spec, Equipment(furnaces=furnaces, batch_size=size, recipes=_between(rng, 1, 6))


def _short_handed(rng: Rng) -> tuple[ShopSpec, Equipment]:
    spec = _one_of(rng, (_job_shop, _shaped_job_shop, _like_machines))(rng)
    return spec, Equipment(crew=rng.uniform(0.5, 0.85), skills=_one_of(rng, (1, 1, 2)))


def _assembling(rng: Rng) -> tuple[ShopSpec, Equipment]:
    spec = replace(_unlike_machines(rng), jobs=_between(rng, 12, 36), steps=(1, 5))
    return spec, Equipment(component_share=rng.uniform(0.5, 0.9))


# Each kind comes with its weight in the mix. One with no weight takes part only when favoured.
KINDS: dict[Mix, dict[str, tuple[int, Kind]]] = {
    "makespan": {
        "job shop": (5, _job_shop),
        "crowded": (2, _crowded_job_shop),
        "shaped": (1, _shaped_job_shop),
        "like machines": (7, _like_machines),
        "unlike machines": (4, _unlike_machines),
        "distributed": (2, _distributed),
        "disturbed": (1, lambda rng: _disturbed(rng, _any_batch(rng))),
        "real plant": (1, lambda rng: _real_plant(rng, _any_batch(rng))),
        "operators": (2, _short_handed),
        "assemblies": (2, _assembling),
        "equipped": (1, lambda rng: (_any_batch(rng), drawn_equipment(rng))),
    },
    "tardiness": {
        "job shop": (5, _arrivals),
        "flexible": (5, _flexible_arrivals),
        "unrelated": (2, _unrelated_arrivals),
        "batch": (1, _due_batch),
        "distributed": (1, _distributed_arrivals),
        "disturbed": (1, lambda rng: _disturbed(rng, _any_arrivals(rng))),
        "real plant": (4, lambda rng: _real_plant(rng, _any_arrivals(rng))),
        "busy plant": (0, _busy_plant),
    },
    "books": {
        "order book": (12, _order_book),
        "crowded": (3, _crowded_book),
        "punctual": (0, _punctual_book),
        "straying": (0, _straying),
        "equipped book": (3, lambda rng: (_order_book(rng), drawn_equipment(rng))),
        "batching": (3, _batching),
        "small shop": (1, lambda rng: _real_plant(rng, _any_arrivals(rng))),
        "equipped shop": (1, lambda rng: (_any_arrivals(rng), drawn_equipment(rng))),
    },
}


def kind_of(mix: Mix, number: int, favoured: str | None = None) -> str:
    """The favoured kinds, listed with commas, take every other place in turn."""
    if favoured is not None:
        kinds = favoured.split(",")
        return kinds[number // 2 % len(kinds)] if number % 2 else kind_of(mix, number // 2)
    cycle = [name for name, (weight, _) in KINDS[mix].items() for _ in range(weight)]
    return cycle[number % len(cycle)]


def mixed_scenario(
    mix: Mix, number: int, stream: Sequence[int], favoured: str | None = None
) -> Scenario:
    """Return scenario `number` of the endless sequence that `stream` seeds."""
    rng = np.random.default_rng([*stream, number])
    drawn = KINDS[mix][kind_of(mix, number, favoured)][1](rng)
    spec, equipment = drawn if isinstance(drawn, tuple) else (drawn, None)
    seed = int(rng.integers(2**62))
    if isinstance(spec, TradeSpec):
        return Trade(spec, seed).period(0, round(2 * spec.allowed_days[1] * spec.daily_orders))
    scenario = order_book(spec, seed) if isinstance(spec, BookSpec) else generate(spec, seed)
    return scenario if equipment is None else equipped(scenario, equipment, seed)
