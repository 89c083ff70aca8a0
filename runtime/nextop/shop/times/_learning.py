"""Learning a floor's times from its record, as the finishes come in."""

from collections import Counter

from msgspec.structs import replace

from nextop._errors import InputError
from nextop.shop._model import Scenario
from nextop.shop._plant import PlantIndex
from nextop.shop._resolve import resolve_job
from nextop.shop._routing import step_name
from nextop.shop._shop import Shop
from nextop.shop.record._facts import Facts
from nextop.shop.record._giving import arrival_of
from nextop.shop.times._corrections import Corrections, standards
from nextop.shop.times._fitting import fitted
from nextop.shop.times._timing import Learning, Timing, timings

MOST_TIMED = 6000  # operations, shared among the work centres
_MOST_OF_A_CENTRE = 100, 1000  # at least and at most
_MOST_UNREAD = 100  # finishes, of which a closed job's record outlasts twice as many


def set_learning(shop: Shop, corrects: bool, times: bool = False) -> None:
    """Have a shop correct its times, or only time its work, or do neither and forget it all."""
    if not (corrects or times):
        shop.learning = None
    elif shop.learning is None:
        shop.learning = Learning(read_until=shop.record.serial)
    if shop.learning is not None:
        shop.learning.corrects = corrects
    _adopt(shop)


def learn(shop: Shop) -> None:
    """Correct the times if enough work has been finished since. Call this between two batches."""
    learning = shop.learning
    if learning is None or learning.unread < 2:
        return
    if learning.unread < min(_MOST_UNREAD, max(len(learning.timed) / 25, len(shop.jobs) / 10)):
        return
    facts = Facts(hours=shop.hours, now=shop.now)
    for log in shop.record.jobs.values():
        is_news = log.undone or any(entry.serial > learning.read_until for entry in log.entries)
        if is_news or log.number in learning.latest.values():
            facts.arrivals[log.number] = arrival_of(shop, log)
    learning.unread, learning.read_until = 0, shop.record.serial
    learn_from_facts(shop, facts)


def learn_from_facts(shop: Shop, facts: Facts) -> None:
    """Take the timings of these jobs in the place of their earlier ones."""
    learning = shop.learning
    assert learning is not None
    known = {t.key: t for t in learning.timed if t.job in facts.arrivals}
    timed = [timing for timing in learning.timed if timing.job not in facts.arrivals]
    for timing in timings(facts, shop.plant, origin=shop.origin):
        if not timing.is_carried:
            # The earlier reading knew what its machine had run before, and so its changeover.
            old = known.get(timing.key, timing)
            timed.append(old if (old.start, old.end) == (timing.start, timing.end) else timing)
    learning.latest = learning.latest | {a.machine: job.number for job, a in facts.ended}
    _refit(shop, timed)


def learn_from_scenario(shop: Shop, past: Scenario) -> None:
    """Begin with the real durations of a scenario, or raise `InputError` if none is of use here."""
    plant, timed = PlantIndex(past), []
    jobs = {job.id: resolve_job(plant, job) for job in past.jobs}
    for number, actual in enumerate(sorted(past.actuals, key=lambda a: -jobs[a.job].release), 1):
        job = jobs[actual.job]
        operation = job.operations[actual.step]
        machine = min(operation.times, key=operation.times.__getitem__)
        centre, planned = plant.centres[plant.machine_index[machine]], operation.times[machine]
        if planned and actual.step >= job.steps_done and centre in shop.plant.groups:
            setup, name = operation.fixed.get(machine, 0.0), step_name(operation.label, actual.step)
            times = setup, planned - setup, planned * actual.factor
            timed.append(Timing(-number, 0, centre, job.product, name, *times, -number, -number))
    if past.actuals and not timed:
        raise InputError(
            "the history to learn from has no real duration of any of these work centres"
        )
    set_learning(shop, corrects=True)
    _refit(shop, timed)


def follow_standards(shop: Shop, before: PlantIndex) -> None:
    """Hold the timings against the products' new times, so that none is corrected twice."""
    if shop.learning is None:
        return
    old, new = ({s.key: s for s in standards(plant)} for plant in (before, shop.plant))
    timed = []
    for timing in shop.learning.timed:
        if (key := (timing.centre, timing.product or "", timing.step)) in old and key in new:
            setup = max(0.0, timing.setup + new[key].setup - old[key].setup)
            run = timing.run * new[key].run / old[key].run if old[key].run else timing.run
            timing = replace(timing, setup=setup, run=run)
        timed += [timing] * (timing.setup + timing.run > 0)
    _refit(shop, timed)


def _refit(shop: Shop, timed: list[Timing]) -> None:
    learning, (least, most) = shop.learning, _MOST_OF_A_CENTRE
    assert learning is not None
    most = max(least, min(most, MOST_TIMED // len(set(shop.plant.centres))))
    learning.timed, counts = [], Counter[str]()
    for timing in sorted(timed, key=lambda timing: (-timing.end, timing.job, timing.position)):
        counts[timing.centre] += 1
        if counts[timing.centre] <= most:
            learning.timed.append(timing)
    learning.found = fitted(learning.timed)
    _adopt(shop)


def _adopt(shop: Shop) -> None:
    shop.correct(shop.learning.found if shop.learning and shop.corrects_times else Corrections())
