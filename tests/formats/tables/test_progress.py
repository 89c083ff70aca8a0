"""An order's status, how far it has come, and what it waits for."""

import pytest

from nextop._errors import InputError
from nextop.formats import ReadOptions, read_scenario
from nextop.formats._scenario import read_export

ROUTINGS = """Item,Op,Description,Machine,Unit time
gear,0010,Cut,saw,1
gear,0020,Hob,hobber,2
gear,0030,Wash,washer,3"""


@pytest.fixture
def export(save):
    def export(headers, *cells, live=True, **options):
        rows = (f"{name},gear,10,{cell}\n" for name, cell in zip("ABCD", cells, strict=False))
        orders = save(f"Order,Item,Qty,{headers}\n" + "".join(rows))
        options = ReadOptions(routings=save(ROUTINGS, "routings.csv"), **options)
        return read_export(orders, options, live=live)

    return export


@pytest.mark.parametrize(
    ("header", "cell", "state"),
    [
        ("Status", "In Process", "open"),
        ("Status", "Not completed", "open"),
        ("Status", "Confirmed", "open"),
        ("Status", "REL  PRT  PCNF", "open"),
        ("Status", "On Hold", "held"),
        ("On hold", "yes", "held"),
        ("Status", "40 - Closed", "completed"),
        ("System status", "REL  CNF  TECO", "completed"),
        ("JobClosed", "TRUE", "completed"),
        ("State", "cancel", "cancelled"),
    ],
)
def test_a_status_is_read_in_the_words_of_the_usual_systems(export, header, cell, state):
    read = export(header, cell)
    states = {job.id: "held" if job.held else "open" for job in read.scenario.jobs}
    assert states | read.closed == {"A": state}
    assert "status" in read.fields


def test_an_unknown_status_stays_open_until_the_option_says_otherwise(export, caplog):
    assert len(export("Status", "Z").scenario.jobs) == 1
    assert '--status "Z=closed"' in caplog.text
    assert export("Status", "Z", status=["z=closed"]).closed == {"A": "completed"}


def test_a_file_of_closed_orders_is_not_played_as_an_empty_one(refusal, read):
    text = "Job,Machine,Time,Status\nA,saw,5,Closed"
    assert "all its 1 orders are closed" in refusal(text)
    assert read(text, columns=["status="]).jobs


@pytest.mark.parametrize(
    ("headers", "cells", "expected"),
    [
        ("Current op,Qty complete", "20,4", (1, 4, 10)),
        ("Current op,Qty complete", "20,10", (2, 0, 10)),
        ("Current op,Open qty", "Wash,7", (2, 3, 10)),
        ("Current op,Qty scrapped", "hobber,2", (1, 0, 8)),
        ("Current op", "0", (0, 0, 10)),
        ("Last completed op", "10", (1, 0, 10)),
        ("Steps done", "2", (2, 0, 10)),
        ("Qty complete", "4", (0, 0, 6)),
    ],
)
def test_an_order_goes_on_from_where_it_is(export, headers, cells, expected):
    (job,) = export(headers, cells).scenario.jobs
    assert (job.steps_done, job.quantity_done, job.lot, job.quantity) == (*expected, 10)


def test_an_order_with_nothing_left_is_completed(export):
    assert list(export("Current op,Qty complete", "30,10", ",10", "30,9").closed) == ["A", "B"]


def test_a_faulty_order_does_not_stop_the_others_of_an_export(export, tmp_path):
    read = export("Current op", "25", "20")
    assert [job.id for job in read.scenario.jobs] == ["B"]
    assert "line 2, column 'Current op': its routing has no step '25'" in read.faulty["A"]
    with pytest.raises(InputError, match="no step '25'"):
        read_scenario(tmp_path / "shop.csv", ReadOptions(routings=tmp_path / "routings.csv"))


def test_a_last_line_that_breaks_off_is_reported(save):
    whole = "Job,Machine,Time,Due,Note\nA,saw,5,60,x\nB,saw,5,6000,y"
    assert [read_export(save(text)).cut_off for text in (whole, whole[:-4])] == [False, True]


def test_the_rows_of_operations_have_a_status_each(save):
    rows = ["A,1,Done", "A,2,Cancelled", "A,3,Open", "A,4,Done", "A,5,Hold", "B,1,Done", "C,1,Void"]
    read = read_export(save("Job,Op,Status,Machine,Time\n" + "".join(f"{r},m,5\n" for r in rows)))
    (job,) = read.scenario.jobs
    assert ([step.label for step in job.operations], job.steps_done) == (["1", "3", "5"], 1)
    assert job.held
    assert read.closed == {"B": "completed", "C": "cancelled"}


def test_the_pieces_of_each_row_show_how_far_a_job_is(read):
    (job,) = read(
        "Job,Op,Qty,Qty done,Machine,Unit time\nA,1,8,8,a,5\nA,2,8,3,b,5\nA,3,8,0,c,5"
    ).jobs
    assert (job.steps_done, job.quantity_done) == (1, 3)


def test_the_customer_and_what_is_mapped_to_info_are_shown(export):
    read = export("Customer,Bin,Sales order,Price", "Acme,R4,881,9.50", columns=["info=Bin"])
    assert read.scenario.jobs[0].info == "Acme, R4, Sales order 881"


def test_priorities_count_once_they_have_weights(export):
    read = export("Priority", "1", "2", "", priority=["1=urgent,2=3"])
    assert [(j.urgent, j.weight) for j in read.scenario.jobs] == [(True, 1), (False, 3), (False, 1)]
    assert {"urgent", "weight"} <= read.fields
    with pytest.raises(InputError, match="no weight for '4'"):
        export("Priority", "4", priority=["1=2"])


@pytest.mark.parametrize(
    ("header", "cells"),
    [("Depends on", ["B; C; D", "", "", ""]), ("Parent order", ["", "A", "A", "A"])],
)
def test_an_assembly_waits_for_its_open_components(export, header, cells):
    rows = (f"{cell},{status}" for cell, status in zip(cells, ["", "", "", "Closed"], strict=True))
    assert export(f"{header},Status", *rows).scenario.jobs[0].after == ("B", "C")


def test_only_a_gateway_may_know_a_component_that_the_table_does_not(export):
    assert export("After", "W9").scenario.jobs[0].after == ("W9",)
    with pytest.raises(InputError, match="column 'After': unknown job 'W9'"):
        export("After", "W9", live=False)


def test_a_predecessor_is_another_job_or_an_earlier_step(read, refusal):
    top = "Job,Op,Machine,Time,Predecessor\n"
    assert read(f"{top}A,1,m,5,\nA,2,m,5,B\nB,1,m,5,").jobs[0].operations[1].after == ("B",)
    assert read(f"{top}1,1,m,5,\n2,1,m,5,\n2,2,m,5,1").jobs[1].operations[1].after == ()
    assert "line 2, column 'Predecessor'" in refusal(f"{top}A,1,m,5,2\nA,2,m,5,")


def test_the_machine_shop_reads_with_its_routings_and_plant(shared):
    folder = shared / "plants" / "machine-shop"
    options = ReadOptions(routings=folder / "routings.csv", plant=folder / "plant.toml")
    read = read_export(folder / "orders.csv", options)
    jobs = read.scenario.jobs
    assert (len(jobs), sum(job.held for job in jobs), len(read.closed)) == (291, 12, 9)
    assert sum(job.steps_done > 0 and not job.held for job in jobs) == 114
