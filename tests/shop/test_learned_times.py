"""The shop corrects the ERP's times from the floor's own."""

import numpy as np
import pytest
from msgspec.structs import replace

import nextop as nx
from nextop._errors import InputError
from nextop.formats import write_scenario
from nextop.journal._follower import Follower
from nextop.orders._futures import played_finishes
from nextop.shop._model import Actual, Scenario
from nextop.shop._shop import Shop
from nextop.shop.times._errors import drawn_errors
from nextop.shop.times._fitting import fitted
from nextop.shop.times._learning import learn_from_scenario
from nextop.shop.times._timing import Timing
from tests.journal.journals import MONDAY, Recorder, config_for

LEG = nx.Product("leg", (nx.RoutingStep({"saws": 10}, setup=100, label="10"),))
SAWS = nx.Plant((nx.Machine("saw", work_centre="saws"),), products=(LEG,))


def timed(factor_of, count=200, products=1, seed=0):
    """`factor_of` gives the real time from the product's number, the setup and the run."""
    rng = np.random.default_rng(seed)
    sizes = rng.lognormal(6, 0.8, (count, 2)).tolist()
    return [
        Timing(n, 0, "saws", f"P{n % products}", "10", *size, factor_of(n % products, *size), n, n)
        for n, size in enumerate(sizes)
    ]


def test_setups_and_runs_get_factors_of_their_own():
    centre = fitted(timed(lambda _, setup, run: 2 * setup + 0.8 * run)).centres["saws"]

    assert centre.factors("P0", "10") == pytest.approx((2, 0.8), rel=0.08)


def test_a_product_gets_a_factor_of_its_own_and_a_new_one_its_work_centres():
    timings = timed(lambda product, *times: sum(times) * (2 if product == 3 else 1.3), products=20)
    centre = fitted(timings).centres["saws"]

    found = [centre.factors(product, "10")[1] for product in ("P3", "P4", "new")]
    assert found == pytest.approx([2, 1.3, 1.3], rel=0.04)


@pytest.mark.parametrize("stray", [0.0, 0.05, 4, 40])
def test_forgotten_and_late_taps_do_not_spoil_the_factors(stray):
    timings = timed(lambda _, *times: 1.3 * sum(times), products=20)
    timings[::9] = [replace(t, real=stray * t.real) for t in timings[::9]]

    centre = fitted(timings).centres["saws"]

    for product in range(20):
        assert centre.factors(f"P{product}", "10") == pytest.approx((1.3, 1.3), rel=0.03)


@pytest.mark.parametrize("seed", range(4))
def test_on_a_noisy_floor_the_corrected_times_add_up_to_the_real_ones(seed):
    errors = iter(drawn_errors(0.38, 3000, np.random.default_rng(seed)))
    timings = timed(lambda _, *times: 1.2 * sum(times) * next(errors), 3000, 50, seed)

    centre = fitted(timings[:1000]).centres["saws"]

    expected = sum(np.dot(centre.factors(t.product, t.step), (t.setup, t.run)) for t in timings)
    assert expected == pytest.approx(sum(t.real for t in timings), rel=0.1)


def test_an_exact_floor_and_a_few_timings_change_nothing():
    assert fitted(timed(lambda _, *times: sum(times), products=7)).wrong == {}
    assert fitted(timed(lambda _, *times: 9 * sum(times), count=4)).centres == {}


def leg(number):
    return nx.JobReleased(nx.Job(f"J{number}", product="leg", quantity=10))


def work(send, numbers, real_s=300):
    """Make legs, each planned at 200 s, one after the other."""
    for number in numbers:
        send(1000 * number, leg(number), nx.OperationStarted("saw", f"J{number}", 0))
        send(1000 * number + real_s, nx.OperationFinished("saw", f"J{number}", 0))


@pytest.mark.parametrize(("learns", "duration"), [(True, 300), (False, 200)])
def test_a_dispatcher_that_learns_dispatches_and_plans_with_the_real_times(learns, duration):
    shop = nx.Dispatcher(SAWS, learn_times=learns)
    work(lambda now, *events: shop.handle(events, now), range(20))

    (dispatch,) = shop.handle([leg(20), leg(21)], 50_000)

    assert dispatch.duration == pytest.approx(duration, rel=0.03)
    assert max(shop.outlook().finishes.values()) == pytest.approx(50_000 + 2 * dispatch.duration)


def test_work_that_waits_is_retimed_and_an_undone_finish_is_forgotten():
    shop = nx.Dispatcher(SAWS, "fifo", learn_times=True)
    shop.handle([nx.JobReleased(replace(leg("held").job, held=True))])
    work(lambda now, *events: shop.handle(events, now), range(10))
    shop.handle([nx.Undo("J9", "finish"), nx.JobCancelled("J9"), nx.Undo("J9", "start")])
    work(lambda now, *events: shop.handle(events, now), range(10, 12))

    (dispatch,) = shop.handle([nx.JobResumed("Jheld")])

    assert dispatch.duration == pytest.approx(300, rel=0.05)
    assert len(shop._engine.shop.learning.timed) == 11


def test_a_changeover_that_the_floor_chose_is_not_taken_for_work():
    plant = replace(SAWS, changeovers=(nx.Changeover(500),))
    shop = nx.Dispatcher(plant, learn_times=True)
    for number in range(21):
        job = replace(leg(number).job, family="ab"[number % 2])
        start = nx.OperationStarted("saw", job.id, 0)
        shop.handle([nx.JobReleased(job), start], 1000 * number)
        shop.handle(
            [nx.OperationFinished("saw", job.id, 0)], 1000 * number + 200 + 500 * bool(number)
        )

    assert {timing.real for timing in shop._engine.shop.learning.timed} == {200}


def test_work_that_may_not_pause_still_fits_its_shift():
    week = nx.Calendar("short", (nx.Shift("06:00", "06:05"),), pause=False)
    saw = replace(SAWS.machines[0], calendar="short")
    shop = Shop(replace(SAWS, machines=(saw,), calendars=(week,)), MONDAY)
    past = Scenario(SAWS.machines, products=(LEG,), jobs=tuple(leg(n).job for n in range(20)))
    learn_from_scenario(shop, replace(past, actuals=tuple(Actual(j.id, 0, 3) for j in past.jobs)))

    job = shop.expected(nx.Job("A", (nx.Operation({"saw": 200}),)))

    assert job.operations[0].times == {"saw": 300}
    with pytest.raises(InputError, match="no real duration of any of these work centres"):
        learn_from_scenario(
            Shop(nx.Plant((nx.Machine("mill"),))), replace(past, actuals=(Actual("J1", 0, 2),))
        )


def dispatched(recorder, number):
    recorder.at(1000 * number, leg(number))
    return recorder.gateway.shop.assigned[0].duration


@pytest.mark.parametrize("learned_before", [True, False])
def test_a_gateway_keeps_its_times_through_a_kill_or_reads_them_from_its_past(
    tmp_path, learned_before
):
    with Recorder(config_for(tmp_path, SAWS, learn_times=learned_before)) as shop:
        work(shop.at, range(20))
        before = shop.gateway.shop.store.corrections
    with Recorder(config_for(tmp_path, SAWS, learn_times=True)) as shop:
        assert dispatched(shop, 20) == pytest.approx(300, rel=0.03)
        assert (shop.gateway.shop.store.corrections == before) == learned_before


def test_times_that_the_erp_has_taken_over_are_not_corrected_twice(tmp_path):
    with Recorder(config_for(tmp_path, SAWS, learn_times=True)) as shop:
        work(shop.at, range(20))
    mended = nx.Product("leg", (nx.RoutingStep({"saws": 15}, setup=150, label="10"),))

    plant = replace(SAWS, products=(mended,))
    with Recorder(config_for(tmp_path, plant, learn_times=True)) as shop:
        assert dispatched(shop, 20) == 300


def test_the_board_and_the_forecast_follow_the_setting(tmp_path):
    def forecast():
        follower.refresh()
        return played_finishes(shop.config, follower.shop, follower.shop.now)["J21"] - MONDAY - 20e3

    with Recorder(config_for(tmp_path, SAWS, learn_times=True, mode="shadow")) as shop:
        follower = Follower(shop.config.state_path)
        follower.refresh()
        work(shop.at, range(20))
        shop.at(20_000, leg(21))
        assert forecast() == pytest.approx(300, rel=0.03)
    with Recorder(config_for(tmp_path, SAWS, mode="shadow")) as shop:
        assert forecast() == 200
    follower.close()


@pytest.mark.parametrize("command", ["simulate", "evaluate --baseline spt --policy lpt"])
def test_a_simulation_starts_with_the_times_of_a_history(nextop, tmp_path, command):
    """By the ERP, a leg is the shorter of two jobs that are due at once. It is not."""
    arm = nx.Product("arm", (nx.RoutingStep({"saws": 30}),))
    jobs = [nx.Job(f"J{n}", product=p, quantity=10) for n, p in enumerate(["leg", "arm"] * 20)]
    actuals = tuple(Actual(job.id, 0, 3 if job.product == "leg" else 1.01) for job in jobs)
    past = Scenario(SAWS.machines, products=(LEG, arm), jobs=tuple(jobs), actuals=actuals)
    today = replace(past, jobs=tuple(replace(j, due=0) for j in jobs[:2]), actuals=actuals[:2])
    write_scenario(tmp_path / "past.json", past)
    write_scenario(tmp_path / "today.json", today)
    words = [*command.split(), "today.json", "--policy", "spt"]

    plain, learned = nextop(*words)[1], nextop(*words, "--learn-from", "past.json")[1]

    cost = {"simulate": "tardiness {}", "evaluate": "spt {:,}"}[words[0]]
    assert cost.format(600 + 903) in " ".join(plain.split())
    assert cost.format(303 + 903) in " ".join(learned.split())
