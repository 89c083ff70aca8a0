"""Units, totals, and what a time is for."""

import pytest


def operations(headers, cells):
    return f"Job,Op,Machine,{headers}\nA,1,saw,{cells}"


def routing(headers, cells):
    return f"Item,Op,Machine,{headers}\ngear,1,saw,{cells}"


@pytest.mark.parametrize(
    ("headers", "cells", "options", "expected"),
    [
        ("Unit,Setup,Unit,Run time", "H,1,MIN,20", {}, 80),
        ("Setup,Unit,Run time,Unit,Labor,Unit", "1,H,20,MIN,3,H", {}, 80),
        ("Setup time,Run time,Run time unit,Setup time unit", "1,20,Minutes,Hours", {}, 80),
        ("Run time,Sigma,Time units,Move,Move units", "20,1,min,2,days", {}, 20),
        ("Run time,Queue time,Queue unit", "20,2,days", {"unit": "min"}, 20),
        ("Setup,Unit,Run time", "1,H,20", {"unit": "min"}, 80),
        ("Run time,Qty,UoM,Time UoM", "20,3,PC,MIN", {}, 20),
        (
            "VGW01,VGE01,VGW02,VGE02",
            "1,STD,20,MIN",
            {"columns": ["setup=VGW01,duration=VGW02"]},
            80,
        ),
        ("Run time,Per what", "2,h", {"columns": ["duration_unit=Per what"]}, 120),
        ("Setup (min),Total time (min)", "10,30", {}, 30),
        ("Setup (min),Time incl. setup (min)", "10,30", {}, 30),
        ("Setup (min),Run (min),Total time (h)", "10,20,0.5", {}, 30),
        ("Setup (min),Run (min),Duration (min)", "10,20,30", {}, 30),
        ("Setup (min),Total run time (min)", "10,20", {}, 30),
        ("Qty,Setup (min),Run (min),Total time (min)", "5,10,4,30", {}, 30),
        ("Qty,Setup (min),Unit time (min),Duration (min)", "5,10,4,30", {}, 30),
        ("Qty,Setup (min),Unit time (min),Duration (min)", "5,10,4,20", {}, 30),
        ("Qty,Fixed time (min),Unit time (min),Teardown (min)", "5,7,4,3", {}, 30),
        ("Qty,Est. setup hrs,Est. run hrs/pc", "5,0.25,0.05", {}, 30),
    ],
)
def test_an_operations_times_add_up_once(minutes, headers, cells, options, expected):
    assert minutes(operations(headers, cells), **options) == [{"saw": expected}]


@pytest.mark.parametrize(
    ("headers", "cells", "expected"),
    [
        ("Run (min/100 pcs)", "50", 5),
        ("Hours per 1000", "50", 30),
        ("Run (min),Per", "50,100", 5),
        ("Run time", "50 min/100", 5),
        ("Pcs/Hr", "20", 30),
        ("Run rate (per hour)", "20", 30),
        ("Run,Run method", "20,Parts/Hr", 30),
        ("Run,Run method", "2,FixedHrs", 120),
        ("Time (min),Time basis", "7,per lot", 7),
        ("Time (min),Fixed time", "7,1", 7),
        ("Minutes per batch,Batch size", "60,5", 120),
        ("Time per lot (min),Time per piece (s)", "5,30", 10),
        ("Duration (min),Duration per unit (min)", "5,2", 25),
        ("setup_hours_per_batch,run_hours_per_unit", "1,0.1", 120),
        ("Unit time (min),Lot size", "2,50", 20),
        ("Run time (min),Lot size", "2,1", 20),
    ],
)
def test_a_routings_time_is_for_what_it_says(minutes, routed, headers, cells, expected):
    assert minutes(**routed(routing(headers, cells))) == [{"saw": expected}]


@pytest.mark.parametrize(
    ("headers", "cells", "options", "cause"),
    [
        ("Setup,Unit,Run time", "1,H,20", {}, "whose unit is in the column 'Unit'?"),
        ("Setup,Run time,Unit", "1,20,H", {"unit": "min"}, "whose unit"),
        ("Run time,Shelf life,Unit", "1,20,days", {}, "whose unit"),
        ("Run (min),Run unit", "1,h", {}, "'Run unit' says h, but the header"),
        ("Qty,Duration (min),Unit time (min)", "20,15,1", {}, '--map "fixed_time=Duration (min)"'),
        ("Setup (min),Run (min),Total time (min)", "5,20,90", {}, "is not the sum of 'Run (min)'"),
        ("Qty,Base qty,Run (min)", "20,100,5", {}, "for the whole job, or for the base quantity"),
        ("Qty,Run (min/kg)", "2,5", {"unit": "min"}, "'min/kg' is not a unit like"),
        ("Qty,Run Hrs/M", "2,5", {"unit": "h"}, "'hrs/m' is not a unit like"),
        ("Qty,Run rate", "2,5", {"unit": "h"}, "5 pieces in what time?"),
        ("Qty,Pcs/h", "2,0", {}, "a rate must be above 0"),
    ],
)
def test_a_time_with_two_readings_is_refused(refusal, headers, cells, options, cause):
    assert cause in refusal(operations(headers, cells), **options)


@pytest.mark.parametrize(
    ("field", "expected"), [("base_quantity=Batch", 4), ("unit_time=Time", 200)]
)
def test_a_time_beside_a_lot_size_needs_the_option(minutes, refusal, routed, field, expected):
    text = routing("Time (min),Batch size", "20,50")
    assert '--map "base_quantity=Batch size"' in refusal(**routed(text))
    columns = [field.replace("Batch", "Batch size")]
    assert minutes(**routed(text, columns=columns)) == [{"saw": expected}]


def test_the_setup_of_an_operation_does_not_go_with_the_quantity(read):
    (job,) = read(operations("Part,Qty,Setup,Unit time", "gear,10,60,3")).jobs
    assert (job.product, job.quantity, job.operations[0].fixed) == ("gear", 10, {"saw": 60})


@pytest.mark.parametrize(
    ("header", "note"),
    [
        ("Load time (min)", '--map "fixed_time=Load time (min)"'),
        ("Move time (min)", '--map "wait_after=Move time (min)"'),
        ("Yield %", "changes no quantity"),
        ("Capacity", '--map "count=Capacity"'),
        ("Efficiency", '--map "speed=Efficiency"'),
        ("Priority", "--priority"),
        ("Fixture", "--tools"),
        ("Skill", "--operators"),
    ],
)
def test_a_column_that_bears_on_the_plan_gets_a_note_of_its_own(minutes, caplog, header, note):
    assert minutes(operations(f"Time (min),{header}", "5,2")) == [{"saw": 5}]
    assert note in caplog.text


def test_an_outside_step_takes_its_lead_time_whatever_the_quantity(read, routed):
    routings = """Item,Op,Work center,Run (min/pc),Outside,Vendor,Lead time (days),Cure time (h)
gear,10,hob,2,no,,1,8
gear,20,,,yes,Plater,5,
gear,30,Harden,0,yes,,3,"""
    scenario = read(**routed(routings))
    assert [m.id for m in scenario.machines if m.outside] == ["Harden", "Plater"]
    steps = [(s.setup, *s.times.values(), s.wait_after) for s in scenario.products[0].routing]
    assert steps == [(0, 120, 8 * 3600), (5 * 86400, 0, 0), (3 * 86400, 0, 0)]


def test_a_plain_time_on_the_plants_supplier_is_its_lead_time(minutes, routed, save):
    plant = save('machines = [{id = "saw", outside = true}]', "plant.toml")
    assert minutes(**routed(routing("Time (h)", "2"), plant=plant)) == [{"saw": 120}]


def test_a_lead_time_is_not_taken_in_the_unit_of_the_run_times(refusal, routed):
    assert "Lead time (days)" in refusal(**routed(routing("Run,Lead time", "0,5"), unit="min"))
