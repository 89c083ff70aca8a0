"""Tables as ERP systems and reports lay them out, and logs of past work."""

import pytest

LIST = """03.02.2027        Operations        1
-------------------------------------------------
|Order|Oper./Act.|Work cntr|Processing time|Unit|
|-----------------------------------------------|
|4711 |0010      |SAW      |           12,5|MIN |
-------------------------------------------------
03.02.2027        Operations        2
-------------------------------------------------
|Order|Oper./Act.|Work cntr|Processing time|Unit|
|-----------------------------------------------|
|4711 |0020      |MILL     |            0,5|H   |
|*    |          |         |           13,0|    |
-------------------------------------------------
"""
ODOO = """Product,Quantity,Operations/Name,Operations/Work Center,\
Operations/Manual Duration,Components/Quantity
gear,1.00,Cut,saw,2,4
,,Hob,hobber,3,1
,,,,,8
kit,1.00,,,,2
"""
ERPNEXT = """ID,Item,Is Default,ID (Operations),Sequence ID (Operations),Operation (Operations),\
Workstation (Operations),Operation Time (Operations),Fixed Time (Operations)
BOM-1,gear,0,x1,0,Cut,saw,2,0
,,,x2,0,Bake,oven,45,1
BOM-2,gear,1,x3,0,Burn,laser,1,0
,,,x4,0,Bake,oven,45,1
"""


def test_a_printed_list_is_read_without_its_rules_titles_and_totals(minutes):
    assert minutes(LIST, "list.txt") == [{"SAW": 12.5}, {"MILL": 30}]


def test_a_text_file_with_unknown_headers_is_refused_with_those(refusal):
    message = refusal("KOPF\tPOS\tPLATZ\nA\t10\tsaw\n", "export.txt")
    assert "among 'KOPF', 'POS', 'PLATZ'" in message
    assert "--map job=HEADER" in message


def test_odoo_names_a_product_once_and_does_not_say_its_unit(minutes, refusal, routed, caplog):
    assert "what unit is 2 in? Say --unit" in refusal(**routed(ODOO))
    assert minutes(**routed(ODOO, unit="min")) == [{"saw": 20}, {"hobber": 30}]
    assert "rows with no operation are left out: 2, first in line 4" in caplog.text


def test_erpnext_gives_the_default_routing_unless_the_order_names_one(minutes, routed):
    assert minutes(**routed(ERPNEXT, unit="min")) == [{"laser": 10}, {"oven": 45}]
    orders = "ID,Item To Manufacture,Qty To Manufacture,BOM No\nA,gear,10,BOM-1"
    assert minutes(**routed(ERPNEXT, orders, unit="min")) == [{"saw": 20}, {"oven": 45}]


def test_a_job_may_have_a_heading_row_of_its_own(read):
    (job,) = read("Job,Op,Machine,Time,Due\nA,,,,90\n,1,saw,5,\n,2,mill,5,").jobs
    assert (len(job.operations), job.due) == (2, 90)


@pytest.mark.parametrize(
    ("rows", "cause"),
    [
        ("A,10,m,5,\n,20,m,5,\n,10,n,5,", "line 4, column 'Job': the cell is empty, and step 10"),
        ("A,10,m,5,\n,20,m,5,\nB,,,,", "line 4, column 'Job': this job has no operations"),
        ("A,10,m,5,Done\n,20,m,5,", "could be of the first step, or of all"),
    ],
)
def test_cells_are_not_carried_down_where_that_is_in_doubt(refusal, rows, cause):
    assert cause in refusal(f"Job,Op,Machine,Time,Status\n{rows}")


def test_a_product_that_is_named_again_has_a_second_routing(refusal, routed):
    text = "Item,Machine,Time\ngear,a,1\n,b,1\ngear,c,1\n,d,1"
    assert "has a routing in line 2 already" in refusal(**routed(text))


def test_orders_may_have_a_row_of_units_and_rows_of_components(minutes, routed):
    orders = "Order,Item,Qty,Due,Components/Product\n,,pcs,dd.mm.yyyy,\nA,gear,10,,bar\n,,,,pin"
    assert minutes(**routed("Item,Machine,Time (min)\ngear,saw,1", orders)) == [{"saw": 10}]


def test_a_log_becomes_jobs_that_are_released_when_they_first_ran(read, caplog):
    scenario = read("""Case ID,Activity,Resource,Start Timestamp,Complete Timestamp,Status
B,Check,qc,2027-02-01 11:00,2027-02-01 11:10,Completed
B,Turn,lathe,2027-02-01 09:00,2027-02-01 10:00,Completed
A,Turn,lathe,2027-02-01 08:00,2027-02-01 08:30,Completed
A,Turn,lathe,2027-02-01 08:40,2027-02-01 09:00,Completed""")
    jobs = [(job.release, [step.times for step in job.operations]) for job in scenario.jobs]
    assert jobs == [(0, [{"lathe": 1800}, {"lathe": 1200}]), (3600, [{"lathe": 3600}, {"qc": 600}])]
    assert "as logged: makespan 11400" in caplog.text


@pytest.mark.parametrize(
    ("headers", "cells"),
    [
        ("Date,Start time,End time", "2027-02-01,23:30,1:00"),
        ("Start date,Start time,End date,End time", "2027-02-01,11:30 PM,2027-02-02,1:00 AM"),
        ("Start,End", "08:00,09:30"),
        ("Start (min),End (min),Setup (min)", "10,100,15"),
    ],
)
def test_a_start_and_an_end_give_a_duration(minutes, headers, cells):
    assert minutes(f"Job,Machine,{headers}\nA,saw,{cells}") == [{"saw": 90}]


def test_a_logged_step_does_not_count_its_machines_breaks(minutes, examples):
    text = "Job,Machine,Start,End\nA,saw,2027-02-01 21:00,2027-02-02 06:30"
    assert minutes(text, plant=examples / "plant.toml") == [{"saw": 90}]


@pytest.mark.parametrize(
    ("cells", "cause"),
    [
        ("2027-02-01 09:00,2027-02-01 08:00", "column 'End': it is before the start"),
        ("2027-02-01,2027-02-03", "a day with no time gives no duration"),
        ("1,2\nA,saw,3,", "line 3, column 'End': the cell has no time"),
    ],
)
def test_a_log_that_gives_no_duration_is_refused(refusal, cells, cause):
    assert cause in refusal(f"Job,Machine,Start,End\nA,saw,{cells}")


@pytest.mark.parametrize(
    ("text", "name", "cause"),
    [
        (
            '{"machines": ["m"], "orders": [{"id": "A"}]}',
            "a.json",
            "no key 'jobs' (it has 'orders')",
        ),
        ('{"times": [[3, 4]]}', "a.json", 'a scenario looks like {"jobs": [{"id"'),
        ('{"job": "A"}\n{"job": "B"}\n', "a.txt", "this is JSON Lines"),
        ("<html><table></table></html>", "a.xls", "this is HTML or XML"),
    ],
)
def test_another_tools_file_is_named_for_what_it_is(refusal, text, name, cause):
    assert cause in refusal(text, name)


def test_a_plant_with_no_jobs_can_be_read_but_not_simulated(nextop, read):
    assert read('{"machines": ["saw"]}', "plant.json").machines
    code, output = nextop("simulate", "plant.json")
    assert (code, "it has no key 'jobs'" in output) == (2, True)
