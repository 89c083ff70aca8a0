"""Holds, quantities, rework, updates and undo, one behaviour at a time."""

import pytest
from msgspec.structs import replace

import nextop as nx
from nextop import EventError, Job, JobReleased, JobUpdated, Machine, Operation, Undo
from nextop.shop._checks import unknown
from nextop.shop.registers._memory import MOST_CLOSED, MOST_REOPENED
from nextop.shop.saving._snapshot import restore_shop, take_snapshot

PIN = nx.Product(
    "pin",
    (
        nx.RoutingStep({"saws": 10}, 100, label="0010", name="Cut"),
        nx.RoutingStep({"lathe": 20}, 200, label="0020"),
        nx.RoutingStep({"bench": 1}, label="0030"),
    ),
)


def pins(name="A", **terms):
    return JobReleased(Job(name, product="pin", quantity=10, **terms))


@pytest.fixture
def shop(cell):
    saws = (Machine(f"saw-{number}", work_centre="saws") for number in (1, 2))
    return cell(*saws, Machine("lathe"), Machine("bench"), products=(PIN,))


def test_a_dispatch_speaks_the_travellers_words_and_a_report_may_too(shop):
    (cut,) = shop.tell(pins())
    assert (cut.label, cut.name, cut.product, cut.quantity) == ("0010", "Cut", "pin", 10)
    (turn,) = shop.tell(nx.OperationFinished(cut.machine, "A", label="10"))
    assert turn.step == 1
    with pytest.raises(EventError, match="no step labelled '15': its labels are 0010, 0020, 0030"):
        shop.tell(nx.OperationFinished("lathe", "A", label="15"))


def test_work_in_progress_goes_on_where_it_stands(shop):
    (turn,) = shop.tell(pins(steps_done=1, quantity_done=6), pins("B", held=True))
    assert (turn.step, turn.duration, turn.quantity_done) == (1, 200 + 4 * 20, 6)
    assert [d.duration for d in shop.finish(turn)] == [10]
    assert shop.open_jobs == ["A", "B"]


def test_a_refusal_that_holds_spares_the_next_saw(shop):
    (cut,) = shop.tell(pins())
    assert shop.tell(nx.DispatchRefused(cut.machine, "A", 0, "no bar", hold=True)) == []
    assert (shop.wake_at, shop.status("A").job.hold_reason) == (None, "no bar")
    assert [d.machine for d in shop.tell(nx.JobResumed("A"), now=1)] == [cut.machine]


def test_a_hold_withdraws_a_dispatch_but_lets_running_work_end(shop):
    first, second = shop.tell(pins(), pins("B"))
    shop.start(first)
    shop.tell(nx.JobHeld("A"), nx.JobHeld("B"))
    assert shop.withdrawn == [second]
    assert (shop.finish(first), shop.status("A").steps_done) == ([], 1)


def test_a_pause_stops_the_clock_and_its_work_survives_another_job(shop):
    (turn,) = shop.tell(pins(steps_done=1), pins("B", steps_done=1))
    shop.start(turn)
    shop.tell(nx.OperationPaused("lathe", "A", 1), now=300)
    shop.tell(nx.OperationResumed("lathe", "A", 1), now=1000)
    assert shop.status("A").work.end == 1100
    shop.tell(nx.OperationPaused("lathe", "A", 1), nx.OperationStarted("lathe", "B"), now=1040)
    assert ("A", 60) in [
        (d.job, d.duration) for d in shop.tell(nx.OperationFinished("lathe", "B", 1))
    ]


def test_counts_shorten_this_step_and_the_later_ones(shop):
    (cut,) = shop.tell(pins())
    progress = nx.OperationProgress(cut.machine, "A", 0, good=4, scrap=1)
    shop.tell(progress, progress, now=500)
    assert (shop.status("A").work.end, list(shop.ignored)) == (500 + 5 * 10, [1])
    (turn,) = shop.finish(cut, good=7, scrap=3)
    assert (turn.quantity, turn.duration, shop.status("A").job.quantity) == (7, 200 + 7 * 20, 10)


def test_a_lot_that_is_all_scrap_ends(shop):
    (cut,) = shop.tell(pins())
    assert (shop.finish(cut, scrap=10), shop.shop.closed["A"].outcome) == ([], "scrapped")


def test_part_of_a_lot_goes_ahead(shop):
    (cut,) = shop.tell(pins(due=900))
    shop.tell(nx.OperationProgress(cut.machine, "A", 0, good=4), now=140)
    (turn,) = shop.tell(nx.JobSplit("A", "A/2", 3, ahead=True))
    assert (turn.job, turn.duration, shop.status("A/2").job.due) == ("A/2", 260, 900)
    assert (shop.status("A").job.lot, shop.status("A").work.end) == (7, 200)


def test_rework_goes_back_even_after_the_last_finish(shop):
    (last,) = shop.tell(pins(steps_done=2))
    shop.finish(last)
    assert [d.label for d in shop.tell(nx.JobReworked("A", label="0020"))] == ["0020"]
    with pytest.raises(EventError, match="is at step 1, before step 2"):
        shop.tell(nx.JobReworked("A", 2))


def test_a_wrong_last_finish_is_undone_and_the_real_work_runs_on(shop):
    (cut,) = shop.tell(pins())
    shop.start(cut, now=10)
    shop.tell(nx.OperationFinished("bench", "A", 2, scrap=2), now=50)
    assert shop.open_jobs == []
    assert shop.tell(Undo("A", "finish"), now=60) == []
    status = shop.status("A")
    assert (status.state, status.work.dispatch, status.work.end, status.job.lot) == (
        "running",
        cut,
        210,
        10,
    )


def test_undoing_a_start_puts_back_what_it_displaced(shop):
    (turn,) = shop.tell(pins(steps_done=1), pins("B", steps_done=1))
    shop.start(turn)
    shop.tell(nx.OperationStarted("lathe", "B", 1), now=100)
    shop.tell(Undo("B", "start"), now=110)
    assert (shop.status("A").work.end, shop.status("B").state) == (400, "waiting")


def test_undo_takes_reports_back_in_turn(shop):
    (cut,) = shop.tell(pins())
    shop.start(*shop.finish(cut))
    with pytest.raises(EventError, match="has had a start of step 1 since: undo that first"):
        shop.tell(Undo("A", "finish", 0))
    shop.tell(Undo("A", "start", 1), Undo("A", "finish", 0), Undo("A", "finish", 0))
    assert shop.ignored == {2: "job 'A' has no finish of step 0 to undo"}
    assert shop.status("A").steps_done == 0


def test_a_cancelled_job_comes_back_with_its_progress(shop):
    (cut,) = shop.tell(pins())
    shop.finish(cut, scrap=1)
    shop.tell(nx.JobCancelled("A"))
    assert [(d.step, d.quantity) for d in shop.tell(Undo("A", "cancel"))] == [(1, 9)]


def test_the_memory_of_closed_jobs_is_bounded(shop):
    names = [f"J{number}" for number in range(MOST_CLOSED + 5)]
    later = (JobReleased(Job(name, (Operation({"bench": 1}),), release=9)) for name in names)
    shop.handle([*later, *map(nx.JobCancelled, reversed(names))])
    assert (len(shop.shop.closed), shop.wake_at) == (MOST_CLOSED, None)
    assert len(shop.shop.closed.reopenable()) == MOST_REOPENED
    with pytest.raises(EventError, match="closed too long ago"):
        shop.handle([Undo(names[MOST_REOPENED], "cancel")])


def test_an_update_changes_the_quantity_but_never_sets_progress_back(shop):
    (turn,) = shop.tell(pins(steps_done=1))
    (again,) = shop.tell(JobUpdated("A", quantity=20, steps_done=0, quantity_done=5))
    assert (shop.withdrawn, again.step, again.duration) == ([turn], 1, 600)


def test_a_new_routing_keeps_progress_by_label_and_waits_for_running_work(shop):
    (turn,) = shop.tell(pins(steps_done=1))
    steps = tuple(Operation({"bench": 5}, label=label) for label in ("5", "10", "15", "20"))
    shop.start(turn)
    with pytest.raises(EventError, match="send that again once the step is finished"):
        shop.tell(JobUpdated("A", operations=steps))
    (added,) = shop.tell(Undo("A", "start"), JobUpdated("A", operations=steps))
    assert (added.step, added.label) == (2, "15")


@pytest.mark.parametrize(
    ("event", "reason"),
    [
        (JobUpdated("A"), "it has none of the fields due, weight"),
        (JobUpdated("A", weight=1), "it changes nothing of job 'A'"),
        (nx.OperationStarted("saw-1", "A", 0), "job 'A' step 0 is finished already"),
        (nx.JobResumed("A"), "job 'A' is not held"),
        (nx.MachineUp("lathe"), "lathe is up already"),
        (nx.DispatchRefused("bench", "A", 2), "bench does not have job 'A' step 2"),
    ],
)
def test_an_event_with_no_effect_says_why(shop, event, reason):
    shop.tell(pins(steps_done=1), event)
    assert shop.ignored[1].startswith(reason)


def test_a_machine_that_joins_a_work_centre_takes_open_work(shop):
    shop.tell(pins(), pins("B"), pins("C"))
    plant = shop.shop.plant.plant
    shop.restart(replace(plant, machines=(*plant.machines, Machine("saw-3", work_centre="saws"))))
    assert [(d.job, d.machine) for d in shop.tell()] == [("C", "saw-3")]


def test_so_it_does_for_a_product_in_a_snapshot_of_version_1(shop):
    shop.tell(pins(held=True))
    plant, saved = shop.shop.plant.plant, take_snapshot(shop.shop)
    by_machine = tuple(Operation(step.times) for step in shop.status("A").resolved.operations)
    saved.version, saved.jobs[0].job = 1, replace(saved.jobs[0].job, operations=by_machine)
    assert restore_shop(plant, saved).order("A").operations[0].times == {"saws": 200}


def test_open_work_outlives_the_renaming_of_its_work_centre(shop):
    shop.tell(pins(held=True))
    machines = shop.shop.plant.plant.machines
    shop.restart(
        nx.Plant(tuple(replace(m, work_centre=m.work_centre and "cutting") for m in machines))
    )
    assert [d.machine for d in shop.tell(nx.JobResumed("A"))] == ["saw-1"]


@pytest.mark.parametrize("slip", ["P-0123x", "p-01234", "P-10234", "P-012344", "P01234"])
def test_a_slip_is_found_among_many_names(slip):
    names = dict.fromkeys(["P-01234", *(f"Q{number}" for number in range(2000))])
    assert unknown("product", slip, names).endswith("(did you mean 'P-01234'?)")
