from nextop import (
    Job,
    JobCancelled,
    JobReleased,
    Machine,
    MachineDown,
    Operation,
    OperationFinished,
    Plant,
)
from nextop._engine import Engine
from nextop.policies._policy import Policy
from nextop.policies._queues import MachineQueues
from nextop.shop._shop import Shop


class Follower(Policy):
    name, objective = "follower", "makespan"

    def __init__(self, queues):
        self.queues = MachineQueues(queues)

    def choose(self, shop):
        pick = self.queues.take_due(shop)
        self.wake_at = self.queues.wake_at
        return pick


def job(name, *machines, **terms):
    return Job(name, tuple(Operation({machine: 10}) for machine in machines), **terms)


def following(queues, *jobs):
    engine = Engine(Shop(Plant((Machine("saw"), Machine("mill")))), Follower(queues))
    for one in jobs:
        engine.apply(JobReleased(one))
    return engine


def started(engine, now=0.0):
    return [(dispatch.job, dispatch.machine) for dispatch in engine.decide(now)]


def mill_waits_for_a(**terms_of_b):
    queues = [[("A", 0)], [("A", 1), ("B", 0)]]
    return following(queues, job("A", "saw", "mill"), job("B", "mill", **terms_of_b))


def test_a_machine_waits_for_the_head_of_its_queue():
    engine = mill_waits_for_a()
    assert started(engine) == [("A", "saw")]
    engine.apply(OperationFinished("saw", "A", 0, time=10))
    assert started(engine) == [("A", "mill")]


def test_the_wait_ends_when_the_awaited_operation_overruns():
    engine = mill_waits_for_a()
    started(engine)
    assert engine.wake_at == 12.5
    assert started(engine, 12.5) == [("B", "mill")]


def test_nobody_waits_for_a_machine_that_is_down():
    engine = mill_waits_for_a()
    engine.apply(MachineDown("saw"))
    assert started(engine) == [("B", "mill")]


def test_an_urgent_job_jumps_its_queue():
    assert ("B", "mill") in started(mill_waits_for_a(urgent=True))


def test_a_job_jumps_its_queue_after_the_longest_wait():
    engine = mill_waits_for_a()
    engine.shop.tables.totals[0].max_wait = 3
    started(engine)
    assert 3 < engine.wake_at < 3.001
    assert started(engine, engine.wake_at) == [("B", "mill")]


def test_a_circle_of_waits_is_broken():
    queues = [[("B", 1), ("A", 0)], [("A", 1), ("B", 0)]]
    engine = following(queues, job("A", "saw", "mill"), job("B", "mill", "saw"))
    assert started(engine) == [("A", "saw")]


def test_a_cancelled_job_holds_nobody_up():
    engine = mill_waits_for_a()
    engine.apply(JobCancelled("A"))
    assert started(engine) == [("B", "mill")]
