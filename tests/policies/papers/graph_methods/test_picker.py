from dataclasses import replace

import pytest

from nextop.dispatcher import Dispatcher
from nextop.policies._registry import load_policy
from nextop.policies.papers.etdqn._policy import EtdqnPolicy
from nextop.shop._events import (
    DispatchRefused,
    JobCancelled,
    JobReleased,
    MachineDown,
    OperationFinished,
    OperationStarted,
)
from nextop_trainer.papers.learning._evaluation import always
from nextop_trainer.simulator._generators import ShopSpec, generate
from nextop_trainer.simulator._play import play
from tests.checker import check
from tests.trainer.papers.graph_methods.shops import job, scenario

both_methods = pytest.mark.parametrize("method", ["d3qpn", "etdqn"])
REAL_PLANT = ShopSpec(
    jobs=14,
    machines=4,
    unit=60,
    load=1.2,
    urgent_share=0.2,
    downtime_share=0.15,
    noise=0.3,
    families=3,
    transport=0.2,
    shifts="one",
)
SPT = 2


def released(*jobs):
    return [JobReleased(one) for one in jobs]


@both_methods
@pytest.mark.parametrize("seed", range(3))
def test_a_shipped_model_gives_a_feasible_schedule_across_restarts(method, seed):
    shop = generate(replace(REAL_PLANT, choices=(1, 3 if method == "etdqn" else 1)), seed)

    def restart(engine):
        if engine.shop.dispatch_count in (10, 25):
            engine.use(load_policy(method))

    schedule = play(shop, method, before_decision=restart)
    assert check(shop, schedule)["makespan"] == pytest.approx(schedule.makespan)


@both_methods
def test_operations_that_take_no_time_are_scheduled(method):
    shop = scenario(*(job(name, {"A": 0}, {"B": 0}) for name in "XYZ"))
    assert check(shop, play(shop, method))["makespan"] == 0


@both_methods
def test_a_shipped_model_follows_an_override_a_cancellation_and_a_refusal(method):
    dispatcher = Dispatcher(["A"], method)
    names = {"V", "W", "X", "Y", "Z"}
    [sent] = dispatcher.handle(released(*(job(name, {"A": 5}) for name in sorted(names))))
    other, cancelled = sorted(names - {sent.job})[:2]
    assert dispatcher.handle([OperationStarted("A", other, 0), JobCancelled(cancelled)]) == []
    [sent] = dispatcher.handle([OperationFinished("A", other, 0, time=5)])
    [instead] = dispatcher.handle([DispatchRefused("A", sent.job, 0)])
    assert len({other, cancelled, sent.job, instead.job}) == 4
    assert dispatcher.handle([MachineDown("A")]) == []
    assert dispatcher.policy_error is None


def test_an_urgent_job_goes_before_the_rule():
    shop = scenario(job("short", {"A": 1}), job("urgent", {"A": 9}, urgent=True))
    assert play(shop, EtdqnPolicy(always(SPT))).operations[0].job == "urgent"


def test_a_job_past_the_bound_on_waiting_goes_before_the_rule():
    def bound_waiting(engine):
        engine.shop.tables.totals[0].max_wait = 3

    stream = [job(f"J{n}", {"A": 2}, release=2 * n) for n in range(5)]
    shop = scenario(job("long", {"A": 9}), *stream)
    runs = play(shop, EtdqnPolicy(always(SPT)), before_decision=bound_waiting).operations
    assert [run.start for run in runs if run.job == "long"] == [4]


def test_no_action_is_asked_for_while_only_one_job_can_start():
    def never(picker, shop):
        raise AssertionError("asked")

    assert play(scenario(job("J", {"A": 1}, {"B": 2})), EtdqnPolicy(never)).makespan == 3
