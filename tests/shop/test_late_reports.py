"""Reports that come late, contradict each other or are taken back, one case at a time."""

import pytest

import nextop as nx
from nextop import EventError, JobReleased, Machine, Undo
from nextop import OperationFinished as Finished
from nextop import OperationStarted as Started
from nextop.shop.record._giving import take_facts
from nextop.shop.record._record import News
from nextop.shop.registers._memory import MOST_REOPENED

ROUTING = ({"saws": 10}, {"oven": 100}, {"mill": 10}, {"oven": 100})


def order(name, steps_done=0, **terms):
    steps = tuple(nx.Operation(times, label=f"{n + 1}0") for n, times in enumerate(ROUTING))
    return JobReleased(nx.Job(name, steps, quantity=40, steps_done=steps_done, **terms))


@pytest.fixture
def shop(cell):
    saws = (Machine(f"saw-{number}", work_centre="saws") for number in (1, 2))
    return cell(*saws, Machine("oven", batch_size=2, batch_wait=0), Machine("mill"))


def arrival(cell, name):
    cell.shop.record.news = News()
    cell.shop.record.touch(name)
    (found,) = take_facts(cell.shop).jobs
    return found


def finishes(cell, name):
    done = (a for a in arrival(cell, name).attempts if a.completed)
    return [(a.step, a.machine, a.start, a.end, a.good, a.scrap) for a in done]


@pytest.mark.parametrize(
    "went_on", [Started("oven", "A", 1, time=200), nx.JobUpdated("A", steps_done=1, time=200)]
)
def test_a_late_finish_brings_its_counts_its_start_and_its_name(shop, went_on):
    shop.tell(order("A"))
    shop.tell(went_on)
    shop.tell(
        Started("saw-1", "A", 0, operator="op-1", time=50),
        Finished("saw-1", "A", 0, good=30, scrap=10, time=100, by="op-2"),
    )
    assert shop.ignored == {}
    assert finishes(shop, "A") == [(0, "saw-1", 50, 100, 30, 10)]
    first = arrival(shop, "A").attempts[0]
    assert (first.operator, first.by, shop.status("A").job.lot) == ("op-1", "op-2", 30)


def test_a_late_finish_with_no_time_still_brings_its_counts(shop):
    shop.tell(order("A"), Started("oven", "A", 1))
    shop.tell(Finished("saw-1", "A", 0, good=30, scrap=10), now=500)
    assert (shop.status("A").state, shop.status("A").job.lot) == ("running", 30)


@pytest.mark.parametrize(
    "reports",
    [
        [Started("oven", "A", 1, batch=("A", "B"), time=1), Finished("oven", "B", 1, time=101)],
        [Started("oven", "A", 1, time=1), Finished("oven", "B", 1, time=101)],
        [Started("oven", "B", 1, time=1), Finished("oven", "A", 1, time=101)],
        [Finished("oven", "A", 1, time=101), Finished("oven", "B", 1, time=101)],
        [Finished("oven", "B", 1, time=101), Finished("oven", "A", 1, time=101)],
    ],
)
def test_a_furnaces_late_report_does_not_complete_the_batch_that_replaced_it(shop, reports):
    (first,) = shop.tell(order("A", 1), order("B", 1), order("C", 1))
    (second,) = shop.tell(nx.JobCancelled("A"), now=20)
    assert (set(first.steps), set(second.steps)) == ({"A", "B"}, {"B", "C"})
    for report in reports:
        shop.tell(report, now=110)
    assert [shop.status(name).steps_done for name in "BC"] == [2, 1]
    assert shop.shop.closed["A"].steps_done == 2


@pytest.mark.parametrize("time", [1, None])
def test_a_late_list_is_not_taken_for_a_second_visit(shop, time):
    shop.tell(order("A", 1), order("B", 1))
    shop.tell(Finished("mill", "B", 2, time=200))
    shop.tell(
        Started("oven", "A", 1, batch=("A", "B"), time=time), Finished("oven", "A", 1, time=time)
    )
    assert shop.status("B").steps_done == 3
    assert [step for step, *_ in finishes(shop, "B")] == [1, 2]


def test_a_closed_job_can_be_resumed(shop):
    (last,) = shop.tell(order("A", 3))
    shop.start(last)
    shop.tell(nx.JobHeld("A"), Finished("oven", "A", 3))
    assert [d.step for d in shop.tell(nx.JobResumed("A"), nx.JobReworked("A", 2))] == [2]


def test_what_was_made_of_a_cancelled_job_is_not_made_again(shop):
    shop.tell(order("A"), nx.JobCancelled("A"))
    shop.tell(Started("saw-2", "A", 0))
    assert shop.status("A").work.machine == "saw-2"
    assert shop.tell(Finished("saw-2", "A", 0, scrap=1)) == []
    assert [(d.step, d.quantity) for d in shop.tell(Undo("A", "cancel"))] == [(1, 39)]


def test_a_machines_undo_takes_back_only_its_own_start(shop):
    shop.tell(order("A"), Started("saw-1", "A", 0, time=100))
    shop.tell(Started("saw-2", "A", 0, time=50), Undo("A", "start", machine="saw-2", time=120))
    assert list(shop.ignored) == [0]
    assert (shop.status("A").work.machine, shop.status("A").work.start) == ("saw-1", 100)


def test_paused_work_is_still_paused_after_an_undo(shop):
    (cut,) = shop.tell(order("A"))
    shop.start(cut)
    shop.tell(nx.OperationPaused(cut.machine, "A", 0, reason="lunch"), now=4)
    shop.finish(cut, now=100)
    shop.tell(Undo("A", "finish"), now=110)
    work = shop.status("A").work
    assert (work.paused, work.reason, work.end) == (True, "lunch", 116)


@pytest.mark.parametrize("named", "AB")
def test_an_undo_gives_each_order_of_a_batch_its_pieces_back(shop, named):
    shop.start(*shop.tell(order("A", 1), order("B", 1)))
    shop.tell(Finished("oven", "A", 1, good=35), Finished("oven", "B", 1, good=31), now=50)
    shop.tell(Undo(named, "finish"), now=60)
    assert [(shop.status(n).state, shop.status(n).job.lot) for n in "AB"] == [("running", 40)] * 2


@pytest.mark.parametrize(
    ("addition", "named"),
    [
        (Started("oven", "B", 1), "B"),
        (Started("oven", "A", 1, batch=("A", "B")), "B"),
        (Started("oven", "A", 1, batch=("A", "B")), "A"),
    ],
)
def test_an_order_that_was_added_to_a_batch_can_be_taken_out(shop, addition, named):
    shop.start(*shop.tell(order("A", 1)))
    shop.tell(order("B", 1), addition, now=10)
    assert shop.status("B").state == "running"
    shop.tell(Undo(named, "start"), now=20)
    assert [shop.status(name).state for name in "AB"] == ["running", "waiting"]


def test_an_undo_reaches_past_a_machines_own_word_to_the_persons(shop):
    shop.tell(order("A"), Started("saw-1", "A", 0, by="op-1"), Started("saw-1", "A", 0, time=20))
    shop.tell(Undo("A", "start", machine="saw-1", by="op-1"), now=30)
    assert shop.status("A").state == "dispatched"


def test_a_lot_of_which_nothing_was_made_waits_for_its_count(shop):
    (cut,) = shop.tell(order("A"))
    assert shop.finish(cut, good=0, scrap=0) == []
    assert (shop.status("A").state, shop.status("A").steps_done) == ("held", 0)
    assert "0 good and 0 scrap" in arrival(shop, "A").doubts[0]
    assert [d.quantity for d in shop.finish(cut, good=38)] == [38]
    assert arrival(shop, "A").doubts == []


def test_zeros_say_nothing_of_a_job_that_has_no_pieces(shop):
    shop.tell(JobReleased(nx.Job("A", (nx.Operation({"mill": 5}),))))
    shop.tell(Finished("mill", "A", 0, good=0, scrap=0))
    assert shop.shop.closed["A"].outcome == "finished"


def test_a_count_that_trails_a_breakdown_is_kept_and_does_not_end_it(shop):
    shop.start(*shop.tell(order("A", 2)))
    shop.tell(nx.MachineDown("mill"), nx.OperationProgress("mill", "A", 2, good=10), now=3)
    assert shop.shop.stops and shop.status("A").state == "waiting"
    assert [d.quantity_done for d in shop.tell(nx.MachineUp("mill"))] == [10]


@pytest.mark.parametrize(
    ("second", "words"),
    [
        (Finished("saw-2", "A", 0, time=200), "finished twice, on saw-1 and then on saw-2"),
        (Finished("saw-1", "A", 0, good=20, time=200), "with 30 good and then with 20 good"),
        (Finished("oven", "A", 1, good=40, time=200), "only 30 were left"),
    ],
)
@pytest.mark.parametrize("turn", [1, -1])
def test_reports_that_contradict_each_other_raise_a_doubt(shop, second, words, turn):
    shop.tell(order("A"))
    for event in [Finished("saw-1", "A", 0, good=30, time=100), second][::turn]:
        shop.tell(event)
    (doubt,) = arrival(shop, "A").doubts
    assert words in doubt and shop.status("A").job.lot == 30


def test_a_late_report_counts_its_step_in_the_routing_of_its_time(shop):
    shop.tell(order("A", held=True))
    steps = (nx.Operation({"mill": 1}, label="5"), *order("A").job.operations)
    shop.tell(nx.JobUpdated("A", operations=steps), now=100)
    shop.tell(Finished("saw-1", "A", 0, scrap=2, time=50))
    assert (shop.status("A").steps_done, arrival(shop, "A").attempts[0].label) == (2, "10")


def test_a_lot_stands_where_its_order_did_at_the_split(shop):
    shop.tell(order("A"), nx.JobSplit("A", "A-2", 30, time=200))
    shop.tell(Finished("saw-1", "A", 0, good=38, time=100))
    lots = (shop.status(name) for name in ("A", "A-2"))
    assert [(lot.steps_done, lot.job.lot) for lot in lots] == [(1, 8), (1, 30)]


def test_a_split_is_taken_back_until_its_lot_has_been_worked_on(shop):
    shop.tell(order("A"), nx.JobSplit("A", "A-2", 30), nx.JobSplit("A", "A-3", 5))
    shop.tell(Started("saw-2", "A-3", 0), Undo("A-2", "split"))
    assert (shop.open_jobs, shop.status("A").job.lot) == (["A", "A-3"], 35)
    with pytest.raises(EventError, match="worked on or split since"):
        shop.tell(Undo("A-3", "split"))
    with pytest.raises(EventError, match="was not split off"):
        shop.tell(Undo("A", "split"))


def test_a_closed_lot_is_remembered_while_its_order_is_open(shop):
    shop.tell(order("A"), nx.JobSplit("A", "A-2", 30), nx.JobCancelled("A-2"))
    shop.tell(*(order(f"J{number}", steps_done=4) for number in range(MOST_REOPENED + 1)))
    shop.tell(Undo("A-2", "cancel"))
    assert shop.status("A-2").job.lot == 30 and not shop.shop.closed["J0"].can_reopen


def test_an_orders_terms_reach_all_its_lots_and_its_quantity_covers_them(shop):
    shop.tell(order("A", 3), nx.JobSplit("A", "A-2", 30))
    with pytest.raises(EventError, match="30 pieces of job 'A' have been split off"):
        shop.tell(nx.JobUpdated("A", quantity=20))
    shop.tell(Started("oven", "A", 3, batch=()), Finished("oven", "A", 3))
    shop.tell(nx.JobUpdated("A", due=900, urgent=True))
    assert (shop.status("A-2").job.due, shop.status("A-2").job.urgent) == (900, True)


def test_a_suppliers_finish_is_undone_while_it_is_down(cell):
    shop = cell(Machine("plater", outside=True))
    (sent,) = shop.tell(JobReleased(nx.Job("A", (nx.Operation({"plater": 50}),))))
    shop.start(sent)
    shop.tell(nx.MachineDown("plater"), Finished("plater", "A", 0), Undo("A", "finish"), now=9)
    assert (shop.status("A").state, shop.status("A").work.end) == ("outside", 50)
    assert shop.shop.stops


def test_a_count_that_begins_a_batch_is_only_its_own_jobs(shop):
    (sent,) = shop.tell(order("A", 1, family="f"), order("B", 1, family="f"))
    shop.tell(nx.OperationProgress("oven", "A", 1, good=3), now=5)
    assert [shop.status(name).job.quantity_done for name in sorted(sent.steps)] == [3, 0]
    assert shop.status("B").state == "running"


def test_a_run_of_counts_takes_no_more_room_than_four(shop):
    shop.start(*shop.tell(order("A", 2)))
    shop.handle(nx.OperationProgress("mill", "A", 2, good=n / 100, time=n) for n in range(1, 1001))
    assert (len(shop.shop.record.jobs["A"].entries), shop.status("A").job.quantity_done) == (5, 10)


def test_a_late_start_of_a_batch_does_not_send_a_mate_on_to_its_second_firing():
    fire, mill = nx.Operation({"oven": 5}, family="hot"), nx.Operation({"mill": 5})
    shop = nx.Dispatcher(nx.Plant((nx.Machine("oven", batch_size=2), nx.Machine("mill"))), "fifo")
    shop.handle(
        [nx.JobReleased(nx.Job("A", (fire,))), nx.JobReleased(nx.Job("B", (fire, mill, fire)))]
    )
    shop.handle([nx.OperationStarted("mill", "B", 1, time=6)])
    shop.handle([nx.JobReleased(nx.Job("C", (fire,)))])
    shop.handle([nx.OperationStarted("oven", "C", 0, batch=("C", "B"), time=1)])
    shop.handle([nx.OperationFinished("oven", "C", 0, time=7)])
    assert "B" in shop.open_jobs


def test_a_start_by_a_slow_clock_follows_the_rework_of_a_step_that_came_done():
    steps = nx.Operation({"oven": 5}), nx.Operation({"mill": 5})
    shop = nx.Dispatcher(nx.Plant((nx.Machine("oven", batch_size=2), nx.Machine("mill"))), "fifo")
    shop.handle([nx.JobReleased(nx.Job("A", steps, steps_done=1))])
    shop.handle([nx.OperationFinished("mill", "A", 1), nx.JobReworked("A", 0)], 10)

    assert shop.handle([nx.OperationStarted("oven", "A", 0, batch=("A",), time=9.5)], 11) == []
    assert (shop.open_dispatches, shop.ignored) == ([], {})


@pytest.mark.parametrize("time", [9, 12])
@pytest.mark.parametrize("report", [nx.OperationResumed, nx.OperationProgress, Finished])
def test_paused_work_that_goes_on_does_not_fire_the_batch_offered_with_it(shop, report, time):
    shop.tell(order("A", 1), Started("oven", "A", 1, batch=("A",)))
    pause = nx.OperationPaused("oven", "A", 1, time=5)
    shop.tell(order("B", 1), nx.JobHeld("A"), pause, nx.JobResumed("A"), now=10)
    assert shop.shop.dispatch_of("A").steps == {"A": 1, "B": 1}
    shop.tell(report("oven", "A", 1, time=time), now=13)
    shop.tell(Finished("oven", "A", 1), now=110)
    assert [len(finishes(shop, name)) for name in "AB"] == [1, 0]


def test_a_split_that_overtakes_the_rework_of_a_finished_job_still_makes_its_lot(shop):
    shop.tell(order("A", 3), Finished("oven", "A", 3, time=100))
    shop.tell(nx.JobSplit("A", "A2", 10, time=300))
    assert not shop.open_jobs
    shop.tell(nx.JobReworked("A", 2, time=200))
    lots = [shop.status(name).job for name in ("A", "A2")]
    assert [(lot.steps_done, lot.lot) for lot in lots] == [(2, 30), (2, 10)]


def test_a_late_start_of_a_step_that_has_been_routed_elsewhere_is_a_contradiction(shop):
    steps = order("A").job.operations
    moved = (nx.Operation({"mill": 10}, label="10"), *steps[1:])
    shop.tell(order("A"), nx.JobUpdated("A", operations=moved, time=100))
    shop.tell(Started("saw-2", "A", 0, time=50))
    (doubt,) = arrival(shop, "A").doubts
    assert "was running on saw-2 when its routing moved that step elsewhere" in doubt


def test_a_start_by_a_slow_clock_follows_the_second_of_two_reworks(shop):
    shop.tell(order("A"), Finished("saw-1", "A", 0, time=10), Finished("oven", "A", 1, time=20))
    shop.tell(nx.JobReworked("A", 1, time=20), Finished("oven", "A", 1, time=30))
    shop.tell(nx.JobReworked("A", 0, time=30))
    shop.tell(Started("saw-2", "A", 0, time=29.5), now=31)
    assert (shop.status("A").state, shop.ignored) == ("running", {})
