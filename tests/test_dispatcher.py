"""The embeddable API, and what each event means."""

import subprocess
import sys

import pytest

from nextop import (
    Dispatcher,
    DispatchRefused,
    EventError,
    InputError,
    Job,
    JobCancelled,
    JobReleased,
    JobUpdated,
    Machine,
    MachineDown,
    MachineState,
    MachineUp,
    Operation,
    OperationFinished,
    OperationStarted,
)


def released(name, *steps, **terms):
    return JobReleased(Job(name, tuple(Operation(times) for times in steps), **terms))


def told(dispatches):
    return [(dispatch.job, dispatch.step, dispatch.machine) for dispatch in dispatches]


@pytest.fixture
def shop():
    return Dispatcher(["a", "b"], "spt")


def test_a_job_goes_through_its_steps_and_leaves(shop):
    assert told(shop.handle([released("J", {"a": 5}, {"b": 3})])) == [("J", 0, "a")]
    assert told(shop.handle([OperationFinished("a", "J", 0)], now=5)) == [("J", 1, "b")]
    assert shop.handle([OperationFinished("b", "J", 1)], now=8) == []
    assert shop.open_jobs == []


def test_a_batch_is_applied_whole_before_the_decision(shop):
    batch = [released("long", {"a": 9}), released("short", {"a": 1})]
    assert told(shop.handle(batch)) == [("short", 0, "a")]


@pytest.mark.parametrize("policy", ["spt", "makespan", "tardiness"])
def test_an_urgent_job_goes_first(policy):
    shop = Dispatcher(["a"], policy)
    batch = [released("J", {"a": 1}, {"a": 90}, weight=9), released("rush", {"a": 50}, urgent=True)]
    assert told(shop.handle(batch)) == [("rush", 0, "a")]


def test_an_update_can_make_a_job_urgent(shop):
    shop.handle([released(name, {"a": time}) for name, time in [("x", 1), ("y", 2), ("z", 3)]])
    batch = [JobUpdated("z", urgent=True), OperationFinished("a", "x", 0)]
    assert told(shop.handle(batch)) == [("z", 0, "a")]


@pytest.mark.parametrize("policy", ["spt", "tardiness"])
@pytest.mark.parametrize(("max_wait_s", "latest"), [(10, 11), (None, 5000)])
def test_no_job_is_passed_over_for_ever(policy, max_wait_s, latest):
    shop = Dispatcher(["a"], policy, max_wait_s=max_wait_s)
    batch = [released("slow", {"a": 50}, due=1e6, weight=0.01)]
    for now in range(latest + 1):
        (dispatch,) = shop.handle([*batch, released(f"J{now}", {"a": 1}, due=now)], now)
        if dispatch.job == "slow":
            break
        batch = [OperationFinished("a", dispatch.job, 0)]
    assert dispatch.job == "slow"
    assert now > 5


def test_a_job_stays_in_its_factory():
    machines = [Machine("n1", "north"), Machine("n2", "north"), Machine("s", "south")]
    shop = Dispatcher(machines, "spt")
    shop.handle([released("J", {"n1": 1, "s": 5}, {"n2": 90, "s": 1})])
    assert told(shop.handle([OperationFinished("n1", "J", 0)], now=1)) == [("J", 1, "n2")]


def test_a_breakdown_sends_the_operation_elsewhere(shop):
    shop.handle([released("J", {"a": 5, "b": 9}), OperationStarted("a", "J", 0)])
    assert told(shop.handle([MachineDown("a")], now=2)) == [("J", 0, "b")]


def test_a_repaired_machine_gets_work(shop):
    assert shop.handle([MachineDown("a"), released("J", {"a": 5})]) == []
    assert told(shop.handle([MachineUp("a")], now=2)) == [("J", 0, "a")]


def test_an_override_withdraws_the_dispatch(shop):
    first = shop.handle([released("x", {"a": 1}), released("y", {"a": 2})])
    assert shop.handle([OperationStarted("a", "y", 0)]) == []
    assert (shop.withdrawn, shop.open_dispatches) == (first, [])
    assert told(shop.handle([OperationFinished("a", "y", 0)], now=2)) == [("x", 0, "a")]


def test_a_refused_operation_is_offered_again_only_after_a_pause(shop):
    shop.handle([released("J", {"a": 5})])
    assert shop.handle([DispatchRefused("a", "J", 0, "no tool")], now=1) == []
    assert shop.wake_at == 61
    assert told(shop.handle(now=61)) == [("J", 0, "a")]


def test_silence_is_not_a_refusal(shop):
    sent = shop.handle([released("J", {"a": 5, "b": 6})])
    assert shop.handle(now=1e6) == []
    assert shop.open_dispatches == sent


def test_a_later_step_implies_the_earlier_ones_and_their_late_reports_do_nothing(shop):
    shop.handle([released("J", {"a": 5}, {"b": 3}, {"a": 1}), OperationStarted("a", "J", 0)])
    assert shop.handle([OperationStarted("b", "J", 1)], now=6) == []
    assert shop.handle([OperationFinished("a", "J", 0, time=5)]) == []
    assert told(shop.handle([OperationFinished("b", "J", 1)], now=9)) == [("J", 2, "a")]


def test_a_cancelled_job_keeps_its_machine_until_it_stops(shop):
    shop.handle([released("x", {"a": 1}, {"b": 1}), released("y", {"a": 2})])
    assert shop.handle([OperationStarted("a", "x", 0), JobCancelled("x")]) == []
    assert told(shop.handle([OperationFinished("a", "x", 0)], now=1)) == [("y", 0, "a")]
    assert shop.open_jobs == ["y"]


def test_a_machine_that_restarts_idle_gets_its_operation_again(shop):
    shop.handle([released("J", {"a": 5}), OperationStarted("a", "J", 0)])
    assert told(shop.handle([MachineState("a")], now=2)) == [("J", 0, "a")]


def test_a_job_with_a_release_ahead_waits_for_it(shop):
    assert shop.handle([released("J", {"a": 5}, release=30)], now=1) == []
    assert (shop.open_jobs, shop.wake_at) == ([], 30)
    assert told(shop.handle(now=30)) == [("J", 0, "a")]


@pytest.mark.parametrize("policy", ["spt", "makespan", "tardiness"])
def test_a_hold_ends_when_the_awaited_operation_overruns(policy):
    shop = Dispatcher(["fast", "slow"], policy)
    shop.handle([released("first", {"fast": 8}), OperationStarted("fast", "first", 0)])
    assert shop.handle([released("J", {"fast": 10, "slow": 100})], now=7) == []
    assert shop.wake_at == 10
    assert told(shop.handle(now=10)) == [("J", 0, "slow")]


@pytest.mark.parametrize(
    ("event", "cause"),
    [
        (released("J", {"a": 1}), "job 'J' is open already"),
        (released("K", {"lathe": 1}), "job 'K' step 0: unknown machine 'lathe'"),
        (released("K", {"a": float("nan")}), "the time on 'a' must be a number"),
        (released("K", {"a": -1}), "the time on 'a' must be a number"),
        (released("K", {}), "`times` names no machine"),
        (released("K"), "no operations and no product"),
        (OperationStarted("b", "J", 0), "cannot run on 'b'"),
        (OperationFinished("a", "J", 3), "has steps 0 to 0, not step 3"),
        (JobCancelled("K"), "job 'K' is not open"),
        (MachineDown("c"), "unknown machine 'c'"),
        (MachineDown("a", time=-5), "time must be a number"),
    ],
)
def test_a_bad_event_is_named_and_changes_nothing(shop, event, cause):
    sent = shop.handle([released("J", {"a": 5})])
    with pytest.raises(EventError, match=f"event 0: .*{cause}"):
        shop.handle([event])
    assert (shop.open_jobs, shop.open_dispatches) == (["J"], sent)


@pytest.mark.parametrize(
    ("arguments", "cause"),
    [
        ((["a"], "best"), "unknown policy 'best'; use fifo"),
        ((["a"], "spt:nearest"), "unknown routing rule"),
        ((["a"], "missing.onnx"), "missing.onnx: cannot read the model"),
        ((["a", "a"],), "machine 'a' is listed twice"),
        (([],), "no machines"),
    ],
)
def test_a_bad_setting_is_named(arguments, cause):
    with pytest.raises(InputError, match=cause):
        Dispatcher(*arguments)


def test_without_jit_the_schedule_is_the_same_and_numba_and_torch_stay_out(monkeypatch):
    program = """
import sys
from nextop_trainer.simulator._generators import ShopSpec, generate
from nextop_trainer.simulator._play import play
spec = ShopSpec(jobs=8, machines=3, factories=2, choices=(1, 2), spread=0.3, load=1.5, unit=60,
                due_factors=(1, 2), families=3, shifts="two", transport=0.2, downtime_share=0.1)
print(sorted({"numba", "torch"} & set(sys.modules)))
print([play(generate(spec, 1), policy) for policy in ("tardiness", "atcs", "random")])
"""
    printed = {}
    for jit in "01":
        monkeypatch.setenv("NEXTOP_JIT", jit)
        command = [sys.executable, "-W", "error", "-c", program]
        printed[jit] = subprocess.check_output(command, text=True).splitlines()
    assert (printed["0"][0], printed["1"][0]) == ("[]", "[]")
    assert printed["0"][1] == printed["1"][1]
