"""Plants of many kinds, for testing only. This shares no code or settings with the training mix.

They are built as a planner would describe them, from products, hourly rates and ways of quoting
dates, and are not scaled to a chosen load: some idle, and some are swamped.
"""

import datetime
import math
import random

from nextop.shop._model import (
    Calendar,
    Changeover,
    Job,
    Machine,
    Product,
    RoutingStep,
    Scenario,
    Shift,
    Transport,
    Weekday,
)

HOUR, DAY = 3600, 86_400
_ALL_WEEK: tuple[Weekday, ...] = ("mon", "tue", "wed", "thu", "fri", "sat", "sun")
# Each with its hours a week.
_CALENDARS = (
    (Calendar("days", (Shift("07:00", "12:00"), Shift("12:45", "16:00"))), 41),
    (Calendar("four-tens", (Shift("06:00", "16:00", ("mon", "tue", "wed", "thu")),)), 40),
    (Calendar("two", (Shift("05:30", "21:30"), Shift("06:00", "12:00", ("sat",)))), 86),
    (Calendar("twelves", (Shift("07:00", "19:00", _ALL_WEEK),)), 84),
    (Calendar("always", (Shift("00:00", "00:00", _ALL_WEEK),)), 168),
)


def wide_plant(seed: int) -> Scenario:
    dice = random.Random(seed)
    backlog = round(math.exp(dice.uniform(math.log(12), math.log(600))))
    centres = [f"W{n}" for n in range(dice.randint(3, min(20, 4 + backlog // 8)))]
    products = _products(dice, centres, dice.randint(4, 10 + backlog))
    odds = [dice.paretovariate(1.5) for _ in products]
    tail = dice.uniform(1.3, 4)

    def draw() -> tuple[Product, int]:
        return dice.choices(products, odds)[0], math.ceil(8 * min(dice.paretovariate(tail), 40))

    hours = dict.fromkeys(centres, 0.0)  # that an order brings on average
    for product, quantity in (draw() for _ in range(300)):
        for step in product.routing:
            for centre, time in step.times.items():
                hours[centre] += (step.setup + quantity * time) / len(step.times) / HOUR / 300
    usual, most = dice.choice(_CALENDARS), dice.randint(1, 2 + min(5, backlog // 40))
    machines, weekly = [], math.inf  # orders a week that the plant can make
    for centre in centres:
        calendar, open_hours = dice.choice(_CALENDARS) if dice.random() < 0.08 else usual
        count = max(1, round(most * hours[centre] / max(hours.values()) * usual[1] / open_hours))
        machines += [Machine(f"{centre}.{n}", None, centre, calendar.id) for n in range(count)]
        weekly = min(weekly, count * open_hours / max(hours[centre], 1e-9))
    lead = 7 * DAY * backlog / weekly
    quoting, tightness = (
        dice.choice(("fixed", "by work", "asked", "fridays")),
        dice.uniform(0.6, 1.6),
    )
    priorities = dice.choice(((1,), (1, 1, 1, 1, 5), (1, 2, 3), (1, 1, 2, 8)))
    releases = [0.0] * backlog + _arrivals(dice, weekly * dice.uniform(0.6, 1.15), lead)
    jobs = []
    for number, release in enumerate(releases):
        product, quantity = draw()
        work = sum(s.setup + quantity * min(s.times.values()) for s in product.routing)
        taken = release or -dice.uniform(0, lead)
        due = taken + tightness * (lead + work * 168 / usual[1])
        if quoting == "by work":
            due = taken + tightness * work * (168 / usual[1] + lead / HOUR / sum(hours.values()))
        elif quoting == "asked":
            due = taken + tightness * lead * dice.triangular(0.2, 3, 1)
        elif quoting == "fridays":
            due = (due // (7 * DAY) * 7 + 4) * DAY + 9 * HOUR
        weight = dice.choice(priorities)
        jobs.append(Job(f"O{number}", (), release, due, weight, False, None, product.id, quantity))
    changeover, transport = dice.choice((0, 0, 600, 1800, 3600)), dice.choice((0, 0, 300, 1800))
    return Scenario(
        machines=tuple(machines),
        products=tuple(products),
        calendars=tuple(calendar for calendar, _ in _CALENDARS),
        changeovers=(Changeover(changeover),) if changeover else (),
        transport=(Transport(transport),) if transport else (),
        jobs=tuple(jobs),
        start=datetime.datetime(2032, 3, 1, 7, tzinfo=datetime.UTC),
    )


def _products(dice: random.Random, centres: list[str], count: int) -> list[Product]:
    """Routes mostly run forward. In some plants all begin at one centre, or may use a stand-in."""
    pace = {centre: dice.uniform(60, 600) for centre in centres}
    longest, back = dice.randint(3, 12), dice.choice((0.0, 0.15, 0.5))
    gateway, stand_ins = dice.random() < 0.4, dice.choice((0.0, 0.0, 0.3))
    families = dice.randint(2, 20)
    products = []
    for number in range(count):
        at, steps = 0 if gateway else dice.randrange(len(centres)), []
        for _ in range(dice.randint(1, longest)):
            times = {centres[at]: math.ceil(pace[centres[at]] * dice.gammavariate(2, 0.5))}
            if dice.random() < stand_ins:
                times[centres[at - 1]] = math.ceil(times[centres[at]] * dice.uniform(1.1, 2))
            steps.append(RoutingStep(dict(times), dice.choice((0, 600, 900, 1800, 3600))))
            at = (at + (-1 if dice.random() < back else dice.randint(1, 2))) % len(centres)
        products.append(Product(f"P{number}", tuple(steps), f"F{dice.randrange(families)}"))
    return products


def _arrivals(dice: random.Random, weekly: float, lead: float) -> list[float]:
    """Orders come one by one, or are let in each day or each week."""
    every, end = dice.choice((1, DAY, DAY, 7 * DAY)), lead * dice.uniform(0.5, 2.5)
    releases, time = [], dice.expovariate(weekly) * 7 * DAY
    while time < end:
        releases.append(float(math.ceil(time / every) * every))
        time += dice.expovariate(weekly) * 7 * DAY
    return releases
