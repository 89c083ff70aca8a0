import random

import pytest

from nextop._errors import InputError
from nextop.shop import _events as events
from nextop.shop._model import Job
from nextop.shop._reading import job_status, stalled_assemblies
from nextop.shop.registers._memory import MOST_REOPENED

ROUTING = "Product,Step,Operation,Work centre,Setup (min),Unit time (min)\n"


def row(name="A", quantity=10, due="2030-02-01", status="Released", at="10", done=0):
    return f"{name},valve,{quantity},{due},{status},{at},{done}"


def finish(step, name="A", **counts):
    return events.OperationFinished(("saw", "lathe", "mill")[step], name, step, **counts)


def test_new_orders_open_where_they_stand_and_closed_ones_do_not(office):
    lines = office.sync(
        row("A"), row("B", at=20, done=4), row("C", status="Hold"), row("D", status="Closed")
    )

    assert lines == [
        "A: new, 10 x valve, due 2030-02-01",
        "B: new, 10 x valve, due 2030-02-01, at step 20",
        "C: new, 10 x valve, due 2030-02-01, held",
    ]
    given = {d.job: (d.label, d.duration) for d in office.shop.unstarted.values()}
    assert given == {"A": ("10", 600 + 10 * 60), "B": ("20", 900 + 6 * 120)}


def test_each_changed_field_is_named_with_both_values(office):
    header = "Order,Product,Quantity,Due,Weight,Rush"
    office.sync("A,valve,10,2030-02-01,1,no", header=header)

    assert office.sync("A,valve,25,2030-01-20 14:00,3,yes", header=header) == [
        "A: due 2030-02-01 -> 2030-01-20 14:00",
        "A: weight 1 -> 3",
        "A: urgent no -> yes",
        "A: quantity 10 -> 25",
    ]
    assert office.shop.dispatch_of("A").duration == 600 + 25 * 60


def test_what_the_file_has_no_column_for_is_left_alone(office):
    office.sync(row(status="Hold"))
    office.report(events.JobUpdated("A", urgent=True, weight=5))

    assert office.sync("A,valve,10", header="Order,Product,Quantity") == []


def test_a_new_routing_keeps_the_steps_that_are_done(office):
    office.sync(row())
    office.report(finish(0))
    slower = "valve,10,Cut,saw,10,1\nvalve,20,Turn,TURN,15,3\nvalve,30,Drill,mill,0,0.5\n"

    assert office.sync(row(), routings=ROUTING + slower) == [
        "A: routing step 20: TURN 35 min -> TURN 45 min"
    ]
    assert office.sync(row(at=5), routings=ROUTING + "valve,5,Mark,mill,1,1\n" + slower) == [
        "A: routing 10 saw, 20 TURN, 30 mill -> 5 mill, 10 saw, 20 TURN, 30 mill"
    ]
    assert office.shop.dispatch_of("A").label == "20"


def test_the_floor_wins_over_an_older_export_and_a_newer_one_moves_the_order_on(office):
    office.sync(row())
    office.report(finish(0, good=8))

    assert office.sync(row(done=3)) == []
    assert office.sync(row(at=30, done=2)) == ["A: step 20 -> 30", "A: quantity_done 0 -> 2"]
    assert office.shop.dispatch_of("A").duration == (8 - 2) * 30


@pytest.mark.parametrize("setback", [events.JobReworked("A", 1), events.Undo("A", "finish")])
def test_an_export_does_not_take_back_a_rework_or_an_undo(office, setback):
    office.sync(row())
    office.report(finish(0), finish(1), setback)

    assert office.sync(row(at=30)) == []
    assert office.sync(row(status="Closed")) == ["A: closed, by its status"]


def test_an_order_that_the_floor_finished_is_not_made_again(office):
    office.sync(row())
    office.report(finish(2))

    assert office.sync(row()) == []
    assert office.notes == ["1 order open in the file, but finished on the floor: A"]
    office.report(events.JobReworked("A", 2))
    assert office.sync(row(status="Closed")) == []


def test_an_order_that_the_shop_has_forgotten_is_not_made_again(office):
    office.sync(row())
    office.report(finish(2))
    office.shop.record.forget("A", office.shop.closed["A"])
    office.shop.closed.remove("A")
    office.restart()

    assert "A" not in office.shop.closed
    assert office.sync(row()) == []


def test_an_export_lifts_its_own_holds_but_not_the_floors(office):
    office.sync(row("A", status="Hold"), row("B"), row("C"))
    office.report(events.DispatchRefused("saw", "B", 0, "no bar stock", hold=True))

    assert office.sync(row("A"), row("B"), row("C", status="Hold")) == [
        "A: resumed",
        "C: held, on hold in the ERP",
    ]
    assert office.notes == ["1 order held here, and not by an export: B"]


@pytest.mark.parametrize("status", ["Cancelled", "Closed", None])
def test_an_order_comes_back_with_the_floors_progress(office, status):
    office.sync(row("A"), row("B"))
    office.report(finish(0, scrap=3))
    office.sync(row("B"), *[row("A", status=status)] * bool(status), cancel_missing=True)
    assert job_status(office.shop, "A") is None

    lines = office.sync(row("A", quantity=20), row("B"))

    assert lines[0].startswith("A: reopened")
    dispatch = office.shop.dispatch_of("A")
    assert (dispatch.label, dispatch.quantity) == ("20", 17)


def test_an_order_comes_back_while_its_last_operation_still_runs(office):
    office.sync(row())
    office.report(events.OperationStarted("saw", "A", 0))
    assert office.sync(row(status="Cancelled")) == ["A: cancelled, by its status"]

    office.sync(row())

    assert job_status(office.shop, "A").state == "running"


def test_missing_orders_are_named_and_cancelled_only_on_request(office):
    office.sync(*map(row, "ABCDE"))

    assert office.sync(*map(row, "ACDE")) == ["B: missing, still open"]
    assert office.sync(*map(row, "ACDE"), cancel_missing=True) == [
        "B: cancelled, missing from the file"
    ]


@pytest.mark.parametrize(("kept", "sign"), [(20, "20 of the 40 open"), (37, "the latest 3 open")])
def test_an_export_that_is_cut_between_lines_cancels_nothing_unless_forced(office, kept, sign):
    rows = [row(f"J{number}") for number in range(40)]
    office.sync(*rows)

    with pytest.raises(InputError, match=f"{sign}.*--force"):
        office.compare(*rows[:kept], cancel_missing=True)
    assert len(office.sync(*rows[:kept], cancel_missing=True, force=True)) == 40 - kept


def test_an_order_with_no_routing_stops_no_other_and_is_not_missing(office):
    office.sync(row("A"))

    found = office.compare(row("A").replace("valve", "pump"), row("B"), cancel_missing=True)

    assert [change.job for change in found.changes] == ["B"]
    assert "'pump'" in found.faults[0]


def test_a_split_lot_follows_its_order(office):
    office.sync(row())
    office.report(events.JobSplit("A", "A-1", 4))

    assert office.sync(row(quantity=12, due="2030-03-01"), cancel_missing=True) == [
        "A: due 2030-02-01 -> 2030-03-01",
        "A: quantity 10 -> 12",
        "A-1: due 2030-02-01 -> 2030-03-01",
    ]
    assert office.sync(row("A", 8, "2030-03-01"), row("A-1", 4, "2030-03-01")) == []
    office.sync(row(status="Cancelled"))
    assert not office.shop.jobs
    office.sync(row(quantity=12))
    assert [office.shop.order(name).lot for name in ("A", "A-1")] == [8, 4]


@pytest.fixture
def split(office):
    """Of A's 40 pieces, 30 go on as A-1."""
    office.sync(row(quantity=40))
    office.report(events.JobSplit("A", "A-1", 30))
    return office


def standing(office):
    orders = map(office.shop.order, office.shop.job_index)
    return {job.id: (job.lot, job.steps_done, job.quantity_done) for job in orders}


def test_all_lots_follow_the_exports_progress(split):
    split.sync(row(quantity=40, at=20, done=25))
    assert standing(split) == {"A": (10, 1, 10), "A-1": (30, 1, 15)}


def test_a_step_that_one_lot_has_reached_moves_the_others_only_by_its_count(split):
    split.report(finish(0))
    assert split.sync(row(quantity=40, at=20)) == []
    split.sync(row(quantity=40, at=20, done=10))
    assert standing(split) == {"A": (10, 1, 10), "A-1": (30, 0, 0)}
    split.sync(row(quantity=40, at=20, done=12))
    assert standing(split) == {"A": (10, 1, 10), "A-1": (30, 1, 2)}


@pytest.mark.parametrize(("quantity", "lots"), [(35, [5, 30]), (30, [10, 20]), (11, [10, 1])])
def test_a_smaller_quantity_comes_out_of_a_lot_that_has_the_pieces(split, quantity, lots):
    split.sync(row(quantity=quantity))
    assert [lot for lot, _, _ in standing(split).values()] == lots
    split.sync(row(quantity=50))
    assert sum(lot for lot, _, _ in standing(split).values()) == 50


def test_a_quantity_that_no_lot_can_give_is_named_and_the_rest_is_done(split):
    found = split.compare(row(quantity=5, due="2030-03-01"))
    assert {change.field for change in found.changes} == {"due"}
    assert "'A' keeps its quantity: none of its open lots can give up 35 pieces" in found.faults[0]


@pytest.mark.parametrize(
    ("cancelled", "quantity", "lots"),
    [
        ("A-1", 40, {"A": 10, "A-1": 30}),
        ("A-1", 25, {"A": 25}),
        ("A-1", 10, {"A": 10}),
        ("A", 40, {"A": 10, "A-1": 30}),
        ("A", 30, {"A-1": 30}),
    ],
)
def test_what_the_export_wants_of_a_cancelled_lot_is_made(split, cancelled, quantity, lots):
    split.report(events.JobCancelled(cancelled))
    split.sync(row(quantity=quantity))
    assert {name: lot for name, (lot, _, _) in standing(split).items()} == lots


@pytest.mark.parametrize(("made", "left"), [("A", "A-1"), ("A-1", "A")])
@pytest.mark.parametrize("others", [0, MOST_REOPENED])
def test_one_finished_lot_does_not_close_the_other(split, made, left, others):
    """After enough other orders have closed, the shop knows little of the finished lot."""
    split.report(*(finish(step, made) for step in range(3)))
    done = (Job(f"J{n}", product="valve", steps_done=3) for n in range(others))
    split.report(events.Tick(), *map(events.JobReleased, done))

    assert split.sync(row(quantity=40, status="Closed")) == []
    assert split.notes == [f"1 order closed in the file, but only partly made here: {left}"]
    assert split.sync(row(quantity=40, due="2030-03-01")) == [
        f"{left}: due 2030-02-01 -> 2030-03-01"
    ]
    assert split.notes == []


def test_an_order_of_which_no_lot_has_ended_is_closed_whole(split):
    assert len(split.sync(row(quantity=40, status="Closed"))) == 2
    assert standing(split) == {}


def test_a_lot_with_a_row_of_its_own_keeps_its_own_terms_and_may_leave_the_file(split):
    split.sync(row("A-1", 28), row("A", 10, "2030-03-01"))
    assert split.shop.order("A-1").due < split.shop.order("A").due
    split.sync(row("A-1", 28), row("A", 11, "2030-03-01"))
    assert standing(split) == {"A": (11, 0, 0), "A-1": (28, 0, 0)}
    split.report(*(finish(step, "A-1") for step in range(3)))
    assert split.sync(row("A", 11, "2030-03-01")) == []


@pytest.mark.parametrize("seed", range(20))
def test_however_an_order_is_split_one_sync_is_enough_and_leaves_no_empty_lot(office, seed):
    rng = random.Random(seed)
    office.sync(row(quantity=40))
    for number in range(8):
        if not (names := list(office.shop.job_index)):
            break
        lot = office.shop.order(rng.choice(names))
        part = events.JobSplit(lot.id, f"A-{number}", lot.lot / 2, ahead=rng.random() < 0.3)
        office.report(
            rng.choice([part, part, finish(lot.steps_done, lot.id), events.JobCancelled(lot.id)])
        )
        terms = rng.choice([40, 40, 33, 57]), f"2030-02-0{rng.randint(1, 3)}", "Released"
        line = row("A", *terms, rng.choice([10, 10, 20, 30]), rng.choice([0, 5, 25]))
        office.sync(line)
        assert all(pieces > 0 for pieces, _, _ in standing(office).values())


def test_a_component_that_the_erp_closes_lets_its_assembly_start(office):
    header = "Order,Product,Quantity,Status,After"
    office.sync("part,valve,1,Hold,", "kit,valve,1,Open,part", header=header)
    assert job_status(office.shop, "kit").state == "blocked"

    assert office.sync("part,valve,1,Closed,", "kit,valve,1,Open,part", header=header) == [
        "part: closed, by its status"
    ]
    assert office.shop.dispatch_of("kit") and not list(stalled_assemblies(office.shop))


def test_a_table_that_lists_only_open_operations_moves_the_order_on(office):
    header, rows = "Job,Step,Machine,Duration (min)", ["A,10,saw,5", "A,20,mill,6", "A,30,saw,7"]
    office.sync(*rows, header=header)

    assert office.sync(*rows[1:], header=header) == ["A: step 10 -> 20"]
