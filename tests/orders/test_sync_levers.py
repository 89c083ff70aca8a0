"""Material dates and overlaps from tables, and what a later export does to them and to pins."""

import json

from nextop.formats import ReadOptions, read_scenario, write_scenario
from nextop.protocol._decoding import read_payload
from nextop.shop import _events as events
from tests.journal.journals import MONDAY

DAY = 86400
HEADER = "Order,Product,Quantity,Material date,Material op"


def test_a_material_date_moves_on_a_begun_order_and_a_pin_stays(office):
    office.sync("A,valve,10,2030-01-09,30", header=HEADER)
    office.report(events.OperationStarted("saw", "A", 0), events.JobPinned("A", "lathe", 1))

    assert office.sync("A,valve,10,2030-01-15,30", header=HEADER) == [
        "A: material 2030-01-09 00:00 for 30 -> 2030-01-15 00:00 for 30"
    ]
    assert office.sync("A,valve,10", header="Order,Product,Quantity") == []
    assert office.shop.resolved("A").operations[2].not_before == MONDAY + 7.75 * DAY
    assert office.sync("A,valve,10,,", header=HEADER)[0].endswith("-> none")
    assert [pin.machine for pin in office.shop.order("A").pins] == ["lathe"]


def test_a_date_that_comes_too_late_is_not_passed_over_in_silence(office):
    header = f"{HEADER},Release"
    office.sync("A,valve,10,,,2030-01-07", header=header)
    office.report(events.OperationStarted("saw", "A", 0))

    office.sync("A,valve,10,2030-01-15,10,2030-01-14", header=header)

    assert office.notes == [
        "1 order begun, so a later start is not followed (a material date would be): A",
        "1 order past the step that still waits for material in the file: A",
    ]


def test_a_date_with_no_step_holds_up_the_rest_of_the_order_and_says_so(office, caplog):
    office.sync("A,valve,10,2030-01-09,20", header="Order,Product,Quantity,Material date,Next op")
    assert list(office.shop.order("A").not_before) == ["20"]
    assert "holds up all that is left of 1 order (A)" in caplog.text


def test_a_table_of_operations_gives_dates_and_transfers_by_row(tmp_path):
    (file := tmp_path / "operations.csv").write_text(
        "job,step,machine,minutes,qty,release,not before,transfer qty\n"
        "A,10,saw,5,40,2030-01-07,,10\nA,20,mill,5,40,2030-01-07,2030-01-08,\n"
        "B,10,saw,5,40,2030-01-07,2030-01-09,\nB,20,mill,5,40,2030-01-07,2030-01-09,\n"
    )
    scenario = read_scenario(file, ReadOptions(material_step="mill"))

    steps = [step for job in scenario.jobs for step in job.operations]
    assert [step.not_before for step in steps] == [None, DAY, None, 2 * DAY]
    assert [step.transfer_quantity for step in steps] == [10, None, None, None]
    write_scenario(tmp_path / "shop.json", scenario)
    assert '"version": 3' in (tmp_path / "shop.json").read_text()
    assert read_scenario(tmp_path / "shop.json") == scenario


def test_dates_in_events_may_be_written_as_days(office):
    steps = [{"times": {"saw": 9}, "not_before": "2030-01-08"}, {"times": {"mill": 9}}]
    job = {"id": "A", "operations": steps, "not_before": {"1": "2030-01-09T06:00"}}
    (reading,) = read_payload(json.dumps({"id": 1, "type": "job_released", "job": job}).encode())
    office.report(reading.event)
    dates = [step.not_before for step in office.shop.resolved("A").operations]
    assert dates == [MONDAY + 0.75 * DAY, MONDAY + 2 * DAY]
