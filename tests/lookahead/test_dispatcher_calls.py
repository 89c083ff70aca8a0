import msgspec
import pytest

from nextop import Dispatcher, InputError, JobReleased, OperationFinished
from nextop_trainer.simulator._generators import ShopSpec, generate
from tests.lookahead.shops import job, play_through_dispatcher

DETAILED = ShopSpec(
    jobs=8, machines=4, choices=(1, 2), unit=120, families=3, transport=0.2, shifts="two"
)


@pytest.mark.parametrize("spec", [ShopSpec(jobs=8, machines=5, choices=(1, 2)), DETAILED])
@pytest.mark.parametrize("policy", [None, "edd"])
@pytest.mark.parametrize("iterations", [0, 3000])
def test_the_outlook_comes_true_when_nothing_unexpected_happens(spec, policy, iterations):
    def look_ahead(dispatcher):
        assert dispatcher.improve(iterations=iterations) == (iterations > 0)
        return dispatcher.outlook()

    schedule, outlook = play_through_dispatcher(generate(spec, 0), look_ahead, policy=policy)
    planned = {msgspec.structs.astuple(p) for queue in outlook.machines.values() for p in queue}
    assert planned == {msgspec.structs.astuple(r)[:5] for r in schedule.operations if r.start > 0}
    assert outlook.finishes == {run.job: run.end for run in schedule.operations}


def test_asking_changes_no_decision():
    scenario = generate(DETAILED, 1)

    def ask(dispatcher):
        dispatcher.outlook()
        dispatcher.what_if(job("new", {"M0": 900}, family="another"), iterations=500)

    asked, _ = play_through_dispatcher(scenario, ask)
    assert asked == play_through_dispatcher(scenario, lambda _: None)[0]


def test_an_empty_shop_has_an_empty_outlook():
    dispatcher = Dispatcher(["saw"])
    assert not dispatcher.improve(0.01)
    assert (dispatcher.outlook().machines, dispatcher.outlook().finishes) == ({"saw": ()}, {})
    assert dispatcher.what_if(job("A", {"saw": 5}), iterations=10).finish == 5


def busy_saw():
    dispatcher = Dispatcher(["saw"], "edd")
    dispatcher.handle([JobReleased(job("running", {"saw": 10}, due=10))])
    waiting = job("tight", {"saw": 10}, due=25), job("loose", {"saw": 10}, due=99)
    dispatcher.handle(map(JobReleased, waiting))
    return dispatcher


def test_what_if_names_the_jobs_that_an_order_would_make_late():
    answer = busy_saw().what_if(job("new", {"saw": 20}, urgent=True))
    assert (answer.finish, answer.makes_late) == (30, ("tight",))
    assert answer.delays == {"tight": 20, "loose": 20}


def test_what_if_with_a_search_finds_room_for_an_order():
    order = job("new", {"saw": 20}, due=24, weight=0.1)
    assert busy_saw().what_if(order).makes_late == ("tight",)
    answer = busy_saw().what_if(order, iterations=2000)
    assert (answer.finish, answer.makes_late) == (40, ())


def test_what_if_waits_for_a_later_release():
    answer = busy_saw().what_if(job("new", {"saw": 20}, release=100))
    assert (answer.finish, answer.delays) == (120, {})


@pytest.mark.parametrize(
    ("order", "cause"), [(job("tight", {"saw": 1}), "open already"), (job("X", {"axe": 1}), "axe")]
)
def test_what_if_refuses_a_wrong_job(order, cause):
    with pytest.raises(InputError, match=cause):
        busy_saw().what_if(order)


def test_a_plan_goes_stale_at_a_release_and_not_at_a_timely_finish():
    dispatcher = busy_saw()
    assert dispatcher.plan_is_stale
    dispatcher.improve(iterations=100)
    dispatcher.handle([OperationFinished("saw", "running", 0, time=10)])
    assert not dispatcher.plan_is_stale
    dispatcher.handle([JobReleased(job("new", {"saw": 1}))])
    assert dispatcher.plan_is_stale


def test_a_new_plan_asks_to_be_woken_for_what_it_starts_at_once():
    dispatcher = Dispatcher(["fast", "slow"], "spt:fastest", objective="makespan")
    dispatcher.handle(JobReleased(job(name, {"fast": 10, "slow": 12})) for name in "AB")
    assert dispatcher.improve(iterations=100)
    assert dispatcher.wake_at == 0
    assert [(d.job, d.machine) for d in dispatcher.handle()] == [("B", "slow")]
