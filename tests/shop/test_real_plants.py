"""Whatever the plant and the policy, the schedule passes a checker that knows only the docs."""

import datetime
import random
import zoneinfo

import pytest
from hypothesis import given
from hypothesis import strategies as st

from nextop.shop._model import (
    Actual,
    Calendar,
    Changeover,
    Downtime,
    Job,
    Machine,
    Operation,
    Product,
    RoutingStep,
    Scenario,
    Shift,
    Transport,
)
from nextop.shop._resolve import checked_scenario
from nextop_trainer.simulator._play import play
from tests.checker import check

MINUTE, HOUR, DAY = 60, 3600, 86400
EVERY_DAY = ("mon", "tue", "wed", "thu", "fri", "sat", "sun")
FAMILIES = ["steel", "brass", "alu"]
CLOCK_CHANGES = [
    ("Europe/Berlin", datetime.date(2027, 3, 28)),
    ("Europe/Berlin", datetime.date(2027, 10, 31)),
    ("America/New_York", datetime.date(2027, 3, 14)),
    ("America/New_York", datetime.date(2027, 11, 7)),
    ("Australia/Lord_Howe", datetime.date(2027, 10, 3)),  # by half an hour
    ("America/Santiago", datetime.date(2027, 4, 4)),  # at midnight
]
WEEKS = [
    (Shift("22:00", "06:00", EVERY_DAY),),
    (Shift("06:00", "14:00"), Shift("14:00", "22:00")),
    (Shift("07:00", "12:00", EVERY_DAY), Shift("12:30", "16:00", EVERY_DAY)),
    (Shift("18:00", "02:30", ("fri", "sat", "sun")),),
    (Shift("00:00", "24:00", EVERY_DAY),),
    (Shift("06:00", "06:00", ("sat",)), Shift("04:00", "12:00", ("sun", "wed"))),
]
POLICIES = ["fifo", "spt:idle", "edd:queue", "mwkr:load", "atcs", "same-family:fastest", "random"]
POLICIES += ["tardiness", "makespan"]


def random_plant(draw):
    """A small shop whose work starts a day or two before the clocks change."""
    zone, change = draw.choice(CLOCK_CHANGES)
    first_day = change - datetime.timedelta(days=draw.randint(1, 2))
    start = datetime.datetime.combine(
        first_day, datetime.time(draw.randrange(24)), zoneinfo.ZoneInfo(zone)
    )
    holidays = [change + datetime.timedelta(days=offset) for offset in range(-2, 5)]
    calendars = tuple(
        Calendar(name, draw.choice(WEEKS), zone, tuple(draw.sample(holidays, 2)), pause)
        for name, pause in (("pausing", True), ("fitting", False))
    )
    centres = ["cutting", "milling", "finishing"][: draw.randint(1, 3)]
    machines = tuple(
        Machine(
            f"{factory}-{centre}-{number}",
            factory,
            centre,
            draw.choice([None, "pausing", "pausing", "fitting"]),
            draw.choice([None, *FAMILIES]),
        )
        for factory in ["north", "south"][: draw.randint(1, 2)]
        for centre in centres
        for number in range(draw.randint(1, 2))
    )
    places = centres + [machine.id for machine in machines]

    def some(most, make):
        return tuple(make() for _ in range(draw.randint(0, most)))

    def seconds(most):
        return draw.choice([0, most / 2, most, draw.uniform(0, most), draw.uniform(0, most)])

    def times(most):
        north = [machine.id for machine in machines if machine.factory == "north"]
        return {name: seconds(most) for name in draw.sample(centres + north, draw.randint(1, 2))}

    def traits():
        return draw.choice([None, None, "rare", *FAMILIES]), draw.choice([None, None, True, False])

    def stop():
        begin = seconds(4 * DAY)
        return Downtime(draw.choice(places), begin, begin + seconds(10 * HOUR))

    def changeover():
        ends = draw.choices(["*", *FAMILIES], k=2)
        return Changeover(seconds(HOUR), *ends, tuple(draw.sample(places, draw.randint(0, 1))))

    def job(number):
        own = tuple(Operation(times(4 * HOUR), *traits()) for _ in range(draw.randint(0, 4)))
        release = seconds(3 * DAY)
        due = draw.choice([None, release + seconds(2 * DAY)])
        terms = release, due, draw.randint(1, 4), draw.random() < 0.1, draw.choice(FAMILIES)
        return Job(f"J{number}", own, *terms, None if own else "valve", draw.randint(1, 20))

    def routing_step():
        each = times(9 * MINUTE)
        setups = {name: seconds(HOUR) for name in list(each)[1:]}
        return RoutingStep(each, seconds(HOUR), *traits(), setups=setups)

    routing = tuple(routing_step() for _ in range(3))
    jobs = tuple(job(number) for number in range(draw.randint(1, 14)))
    late = draw.sample(jobs, len(jobs) // 3)
    return Scenario(
        machines=machines,
        changeovers=some(6, changeover),
        transport=some(4, lambda: Transport(seconds(HOUR), *draw.choices(["*", *places], k=2))),
        calendars=calendars,
        maintenance=some(3, stop),
        products=(Product("valve", routing, "brass"),),
        jobs=jobs,
        downtime=some(3, stop),
        actuals=tuple(Actual(job.id, 0, draw.choice([0.5, 1.3, 3])) for job in late),
        start=start,
    )


@pytest.mark.parametrize("policy", POLICIES)
@given(seed=st.integers(0, 2**32))
def test_every_schedule_is_feasible(policy, seed):
    scenario = checked_scenario(random_plant(random.Random(seed)))
    check(scenario, play(scenario, policy))


def night_shop(start, work, **calendar):
    nights = Calendar("nights", WEEKS[0], "Europe/Berlin", **calendar)
    return Scenario(
        machines=(Machine("saw", calendar="nights"),),
        calendars=(nights,),
        jobs=(Job("A", (Operation({"saw": work}),)),),
        start=datetime.datetime.fromisoformat(start),
    )


def span_in_hours(scenario):
    (run,) = play(scenario, "fifo").operations
    return run.start / HOUR, run.end / HOUR


def test_the_night_shift_is_an_hour_short_in_spring():
    assert span_in_hours(night_shop("2027-03-27T22:00+01:00", 8 * HOUR)) == (0, 24)


def test_the_night_shift_is_an_hour_long_in_autumn():
    assert span_in_hours(night_shop("2027-10-30T22:00+02:00", 9 * HOUR)) == (0, 9)


def test_work_that_must_fit_skips_the_short_night():
    scenario = night_shop("2027-03-27T22:00+01:00", 8 * HOUR, pause=False)
    assert span_in_hours(scenario) == (23, 31)


def test_a_holiday_drops_the_shift_that_starts_on_it():
    scenario = night_shop("2027-05-01T03:00+02:00", 4 * HOUR, holidays=(datetime.date(2027, 5, 1),))
    assert span_in_hours(scenario) == (0, 44)
