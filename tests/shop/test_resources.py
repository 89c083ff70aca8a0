"""Operators, tools, batches, suppliers, assemblies and hours, one behaviour at a time."""

import pytest

import nextop as nx
from nextop import EventError, InputError, Job, JobReleased, Machine, Operation, Operator, Plant
from nextop.shop._model import Downtime, Scenario
from nextop_trainer.simulator._play import play

HOUR = 3600
EVERY_DAY = ("mon", "tue", "wed", "thu", "fri", "sat", "sun")
SHIFTS = (
    nx.Calendar("early", (nx.Shift("00:00", "08:00", EVERY_DAY),)),
    nx.Calendar("late", (nx.Shift("08:00", "16:00", EVERY_DAY),)),
)
ATTENDED = Machine("M", skill="s"), Machine("N", skill="s")


def job(name, *steps, **terms):
    operations = (step if isinstance(step, Operation) else Operation(step) for step in steps)
    return JobReleased(Job(name, tuple(operations), **terms))


def able(name, calendar=None):
    return Operator(name, ("s",), calendar)


def test_one_operator_runs_one_machine_or_sets_up_several(cell):
    work = [job(m, Operation({m: 100}, fixed={m: 30})) for m in "MN"]
    assert len(cell(*ATTENDED, operators=(able("O"),)).tell(*work)) == 1
    shop = cell(*(Machine(m, skill="s", attended="setup") for m in "MN"), operators=(able("O"),))
    shop.start(*shop.tell(*work))
    assert shop.wake_at == 30
    assert [(d.machine, d.operator) for d in shop.tell(now=30)] == [("N", "O")]


def test_a_smaller_shift_takes_over_the_pressing_work_and_the_rest_stands_still(cell):
    crew = able("E1", "early"), able("E2", "early"), able("L", "late")
    shop = cell(*ATTENDED, operators=crew, calendars=SHIFTS)
    first, second = shop.tell(job("A", {"M": 9 * HOUR}, due=9e4), job("B", {"N": 9 * HOUR}, due=0))
    shop.start(first, second)
    shop.tell(now=shop.wake_at)
    assert [(h.job, h.operator, h.waiting) for h in shop.handovers] == [
        ("A", None, True),
        ("B", "L", False),
    ]
    shop.finish(second, now=9 * HOUR)
    assert (shop.status("A").work.operator, shop.status("A").work.end) == ("L", 10 * HOUR)


def test_whoever_really_starts_wins(cell):
    shop = cell(*ATTENDED, operators=(able("O"), able("P")))
    _, second = shop.tell(job("A", {"M": 10}), job("B", {"N": 10}))
    (again,) = shop.tell(nx.OperationStarted("M", "A", 0, operator="P"))
    assert (shop.withdrawn, again.job, again.operator) == ([second], "B", "O")


def test_work_waits_out_an_absence(cell):
    shop = cell(*ATTENDED, operators=(able("O"),))
    shop.start(*shop.tell(job("A", {"M": 100})))
    shop.tell(nx.OperatorAbsent("O", until=500), now=40)
    assert (shop.status("A").work.waiting, shop.wake_at) == (True, 500)
    shop.tell(now=520)
    assert shop.status("A").work.end == 560


def test_a_tool_is_in_one_place(cell):
    shop = cell(Machine("M"), Machine("N"), tools=(nx.Tool("jig"),))
    (first,) = shop.tell(*(job(m, Operation({m: 10}, tool="jig")) for m in "MN"))
    assert [d.tool for d in shop.finish(first)] == ["jig"]


def test_a_batch_is_one_piece_of_work(cell):
    shop = cell(Machine("oven", batch_size=2))
    times = {"A": 10, "B": 99, "C": 30, "D": 20}
    (load,) = shop.tell(*(job(n, {"oven": t}, family="ab"[n == "B"]) for n, t in times.items()))
    assert (load.steps, load.duration) == ({"A": 0, "C": 0}, 30)
    shop.tell(*(nx.OperationFinished("oven", name, 0) for name in "CA"))
    assert (shop.open_jobs, shop.ignored) == (
        ["B", "D"],
        {1: "job 'A' step 0 has finished with its batch"},
    )
    shop.tell(nx.Undo("A", "finish"))
    assert sorted(shop.open_jobs) == list("ABCD")


@pytest.mark.parametrize("policy", ["tardiness", "makespan"])
def test_a_part_full_batch_waits_no_longer_than_it_may(policy):
    coming = job("B", {"saw": 20}, {"oven": 100}, {"saw": 100}, due=0, weight=50)
    machines = Machine("saw"), Machine("oven", batch_size=2, batch_wait=5)
    schedule = play(
        Scenario(machines, jobs=(job("A", {"oven": 100}, due=9e4).job, coming.job)), policy
    )
    assert min(run.start for run in schedule.operations if run.job == "A") <= 5


def test_a_supplier_takes_all_at_once_and_may_be_early(cell):
    shop = cell(Machine("out", outside=True), Machine("M"))
    sent = shop.tell(
        *(job(name, Operation({"out": 900}, wait_after=60), {"M": 1}) for name in "ABC")
    )
    shop.start(*sent)
    shop.tell(nx.OperationProgress("out", "C", 0, until=2000))
    assert [shop.status(name).work.end for name in "ABC"] == [900, 900, 2000]
    assert (shop.finish(sent[1], now=500), shop.wake_at) == ([], 560)


@pytest.mark.parametrize(("kind", "end"), [("restart", 170), ("resume", 110)])
def test_work_survives_a_breakdown_where_the_plant_says_so(kind, end):
    jobs = job("A", {"M": 100}).job, job("B", {"M": 1}, release=65).job
    scenario = Scenario(
        (Machine("M", on_interrupt=kind),), jobs=jobs, downtime=(Downtime("M", 60, 70),)
    )
    assert [run.end for run in play(scenario, "lpt").operations] == [end, end + 1]


@pytest.mark.parametrize(("until", "moves_at"), [(None, 60 + 10 + 40), (9000, 60)])
def test_interrupted_work_moves_once_waiting_is_not_worth_it(cell, until, moves_at):
    shop = cell(*(Machine(m, work_centre="W", on_interrupt="resume") for m in "MN"))
    shop.start(*shop.tell(job("A", Operation({"W": 100}, fixed={"W": 10}))))
    (moved,) = shop.tell(nx.MachineDown("M", until), now=60) or shop.tell(now=shop.wake_at)
    assert (shop.shop.now, moved.machine, moved.duration) == (moves_at, "N", 10 + 40)


def test_speed_divides_the_time_but_not_the_setup(cell):
    (dispatch,) = cell(Machine("M", speed=2)).tell(job("A", Operation({"M": 100}, fixed={"M": 20})))
    assert dispatch.duration == 60


def test_overtime_and_closures_move_work_without_a_restart(cell):
    shop = cell(Machine("M", calendar="early"), calendars=SHIFTS)
    assert shop.tell(job("A", {"M": 2 * HOUR}), now=10 * HOUR) == []
    shop.start(*shop.tell(nx.OvertimeAdded(10 * HOUR, 13 * HOUR)))
    shop.tell(nx.ClosureAdded(11 * HOUR, 25 * HOUR, ("M",)))
    assert shop.status("A").work.end == 26 * HOUR
    shop.tell(nx.HoursRestored(11 * HOUR, 25 * HOUR, ("M",)))
    assert shop.status("A").work.end == 25 * HOUR


def test_a_component_inherits_urgency_at_any_depth(cell):
    shop = cell(Machine("M"), policy="edd")
    parts = job("other", {"M": 1}, due=500), job("part", {"M": 1}, due=900)
    above = job("unit", {"M": 1}, after=("part",)), job("top", {"M": 1}, due=100, after=("unit",))
    assert [d.job for d in shop.tell(*parts, *above)] == ["part"]


def test_a_cycle_is_refused_by_name(cell):
    shop = cell(Machine("M"))
    shop.tell(job("A", {"M": 1}, after=("B",)), job("B", {"M": 1}, after=("C",)))
    with pytest.raises(EventError, match="cycle: 'C' after 'A' after 'B' after 'C'"):
        shop.tell(job("C", {"M": 1}, after=("A",)))


def test_a_component_that_will_not_come_is_named_and_all_its_lots_are_awaited(cell):
    shop = cell(Machine("M"), Machine("N"))
    shop.tell(job("top", {"N": 1}, after=("part",)))
    assert shop.stalled == [("top", "part", "missing")]
    shop.tell(job("part", {"M": 8}, quantity=4), nx.JobCancelled("part"))
    assert shop.stalled == [("top", "part", "cancelled")]
    (first,) = shop.tell(nx.Undo("part", "cancel"), nx.JobSplit("part", "rest", 1))
    (second,) = shop.finish(first)
    assert (shop.stalled, second.job, [d.job for d in shop.finish(second)]) == ([], "rest", ["top"])


@pytest.mark.parametrize(
    ("machine", "fault"),
    [
        (Machine("M", skill="t"), "machine 'M': unknown skill 't': no operator has it"),
        (Machine("M", skill="s", calendar="late"), "nobody with the skill 's' works in its shifts"),
        (Machine("M", batch_size=0), "batch_size must be a whole number from 1"),
        (Machine("M", speed=0), "speed must be a factor"),
        (Machine("M", outside=True, batch_size=2), "is outside, so it takes neither"),
    ],
)
def test_a_plant_that_could_not_work_is_refused(machine, fault):
    with pytest.raises(InputError, match=fault):
        nx.Dispatcher(Plant((machine,), calendars=SHIFTS, operators=(able("O", "early"),)), "fifo")


@pytest.mark.parametrize("method", ["luo-dqn", "lu-ddqn", "d3qpn", "etdqn", "mdrl"])
def test_the_published_methods_refuse_what_they_cannot_model(method):
    for plant, what in [
        (Plant(ATTENDED, operators=(able("O"),)), "operators"),
        (Plant((Machine("M"),), tools=(nx.Tool("jig"),)), "tools"),
        (Plant((Machine("M", batch_size=2),)), "batch machines"),
        (Plant((Machine("M", outside=True),)), "outside processing"),
    ]:
        with pytest.raises(InputError, match=f"{method} cannot model {what}; use the"):
            nx.Dispatcher(plant, method)
    shop = nx.Dispatcher(["M"], method)
    with pytest.raises(EventError, match=f"job 'A': {method} cannot model assemblies"):
        shop.handle([job("A", {"M": 1}, after=("B",))])
    assert shop.handle([job("A", {"M": 1}, held=True)]) == []
    assert "cannot model held jobs" in shop.policy_error


def test_overtime_and_a_closure_over_it_can_each_be_removed_alone(cell):
    span = 10 * HOUR, 13 * HOUR, ("M",)
    shop = cell(Machine("M", calendar="early"), calendars=SHIFTS)
    shop.tell(nx.OvertimeAdded(*span), nx.ClosureAdded(*span), now=9 * HOUR)
    assert shop.tell(job("A", {"M": 2 * HOUR}), now=10 * HOUR) == []

    shop.start(*shop.tell(nx.ClosureRemoved(*span)))
    assert shop.status("A").work.end == 12 * HOUR
    shop.tell(nx.ClosureAdded(24 * HOUR, 48 * HOUR), nx.OvertimeAdded(24 * HOUR, 30 * HOUR))
    shop.tell(nx.OvertimeRemoved(*span), nx.OvertimeRemoved(24 * HOUR, 30 * HOUR), now=11 * HOUR)
    assert shop.status("A").work.end == 49 * HOUR
