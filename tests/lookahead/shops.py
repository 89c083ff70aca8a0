"""Shops that the lookahead's tests share."""

from nextop import Dispatcher, Job, JobReleased, Operation
from nextop._engine import Engine
from nextop.lookahead._lookahead import Lookahead
from nextop.policies._registry import load_policy
from nextop.shop._shop import Shop
from nextop.shop.floor._floor import Floor


def job(name, *steps, **terms):
    return Job(name, tuple(Operation(times) for times in steps), **terms)


def engine_with(scenario, policy="spt", objective="makespan"):
    """Return an engine with a lookahead, which knows all the jobs and has dispatched none."""
    lookahead = Lookahead(load_policy(policy, objective))
    engine = Engine(Shop(scenario, scenario.origin), lookahead)
    for one in scenario.jobs:
        engine.apply(JobReleased(one))
    return engine, lookahead


def play_through_dispatcher(scenario, after_first_events, **options):
    """Return the schedule, and what `after_first_events(dispatcher)` returned."""
    dispatcher, floor = Dispatcher(scenario, origin=scenario.origin, **options), Floor(scenario)
    dispatcher.handle(floor.start(dispatcher.handle(floor.advance())))
    answer = after_first_events(dispatcher)
    while not floor.done:
        started = floor.start(dispatcher.handle(floor.advance(dispatcher.wake_at)))
        assert dispatcher.handle(started) == []
    return floor.schedule(), answer
