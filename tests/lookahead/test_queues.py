import numpy as np

from nextop import (
    Job,
    JobCancelled,
    JobHeld,
    JobReleased,
    Machine,
    MachineDown,
    Operation,
    OperationFinished,
    Operator,
    Plant,
)
from nextop._engine import Engine
from nextop.lookahead._plan import Plan
from nextop.lookahead._queues import new_queues
from nextop.lookahead._start import read_trace, rolled_out
from nextop.lookahead.search._budget import Budget
from nextop.lookahead.search._layout import new_problem
from nextop.policies._policy import Policy
from nextop.policies._registry import load_policy
from nextop.shop._shop import Shop

PLANT = Plant((Machine("saw"), Machine("mill")))


class Follower(Policy):
    """Follows the given starts, by job and step, however the shop changes."""

    name, objective = "follower", "makespan"

    def plan_for(self, shop, starts):
        tables, ids = shop.tables, list(shop.job_index)
        trace = rolled_out(tables, load_policy("fifo", "makespan"), shop.store.widest, Budget())
        problem = new_problem(tables, trace)
        order, times = read_trace(tables, problem, trace)
        times.start[:] = np.concatenate([starts[name] for name in ids])
        self.plan = Plan(
            problem, order, times, new_queues(tables, problem, order, times), ids, 0, 0
        )

    def choose(self, shop):
        pick = self.plan.take_due(shop)
        self.wake_at = self.plan.wake_at
        return pick


def job(name, *machines, **terms):
    return Job(name, tuple(Operation({machine: 10}) for machine in machines), **terms)


def following(starts, *jobs, plant=PLANT):
    engine = Engine(Shop(plant), Follower())
    for one in jobs:
        engine.apply(JobReleased(one))
    engine.policy.plan_for(engine.shop, starts)
    return engine


def started(engine, now=0.0):
    return [(dispatch.job, dispatch.machine) for dispatch in engine.decide(now)]


def mill_waits_for_a(**terms_of_b):
    starts = {"A": [0, 10], "B": [20]}
    return following(starts, job("A", "saw", "mill"), job("B", "mill", **terms_of_b))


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
    starts = {"A": [10, 0], "B": [10, 0]}
    engine = following(starts, job("A", "saw", "mill"), job("B", "mill", "saw"))
    assert started(engine) == [("A", "saw")]


def test_a_cancelled_job_holds_nobody_up():
    engine = mill_waits_for_a()
    engine.apply(JobCancelled("A"))
    assert started(engine) == [("B", "mill")]


def test_a_machine_waits_for_an_assembly_while_its_component_is_on_its_way():
    jobs = job("part", "saw"), job("whole", "mill", after=("part",)), job("B", "mill")
    engine = following({"part": [0], "whole": [10], "B": [20]}, *jobs)
    assert started(engine) == [("part", "saw")]
    assert started(engine, 12.5) == [("B", "mill")]


def test_nobody_waits_for_an_assembly_whose_component_is_held():
    jobs = job("part", "saw"), job("whole", "mill", after=("part",)), job("B", "mill")
    engine = following({"part": [0], "whole": [10], "B": [20]}, *jobs)
    engine.apply(JobHeld("part"))
    assert started(engine) == [("B", "mill")]


def test_a_machine_waits_only_a_little_for_a_job_that_is_late_back():
    plant = Plant((Machine("plater", outside=True), Machine("mill")))
    jobs = job("A", "plater", "mill"), job("B", "mill")
    engine = following({"A": [0, 10], "B": [20]}, *jobs, plant=plant)
    assert started(engine) == [("A", "plater")]
    assert started(engine, 10) == []
    assert started(engine, engine.wake_at) == [("B", "mill")]


def furnace_waits_for_a(**terms):
    plant = Plant((Machine("saw"), Machine("furnace", batch_size=3, **terms)))
    jobs = job("A", "saw", "furnace"), job("B", "furnace"), job("C", "furnace")
    return following({"A": [0, 10], "B": [10], "C": [20]}, *jobs, plant=plant)


def test_a_batch_waits_for_its_members_and_takes_no_others():
    engine = furnace_waits_for_a()
    assert started(engine) == [("A", "saw")]
    engine.apply(OperationFinished("saw", "A", 0, time=10))
    assert [set(dispatch.steps) for dispatch in engine.decide()] == [{"A", "B"}]


def test_a_batch_waits_no_longer_than_its_machine_allows():
    engine = furnace_waits_for_a(batch_wait=4)
    started(engine)
    assert started(engine, engine.wake_at) == [("B", "furnace")]
    assert engine.shop.now == 4


def test_an_operator_is_kept_for_the_planned_work_but_only_until_the_next_is_due():
    machines = Machine("saw"), Machine("mill", skill="cut"), Machine("lathe", skill="cut")
    plant = Plant(machines, operators=(Operator("first", ("cut",)),))
    jobs = job("A", "saw", "mill"), job("B", "lathe")
    engine = following({"A": [0, 10], "B": [20]}, *jobs, plant=plant)
    assert started(engine) == [("A", "saw")]
    assert started(engine, 19) == []
    assert started(engine, engine.wake_at) == [("B", "lathe")]
    assert engine.shop.now == 20
