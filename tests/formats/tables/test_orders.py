"""Orders with their routings, and the plant file."""

import pytest

from nextop.formats import ReadOptions, read_scenario
from nextop.shop._model import Downtime, Job, Product, RoutingStep
from nextop_trainer.simulator._play import play
from tests.checker import check

ORDERS = "Order No,Item,Qty\n0042,valve,40\n0007,VALVE,2.5\n"
ROUTINGS = """Item;Op Seq;Work Center;Setup (min);Run time (s/pc);Family
valve;20;mill;0;12,5;brass
valve;10;saw;10;90;brass
"""
STEPS = RoutingStep({"saw": 90}, 600, label="10"), RoutingStep({"mill": 12.5}, label="20")
VALVE = Product("valve", STEPS, "brass")
JOBS = Job("0042", product="valve", quantity=40), Job("0007", product="valve", quantity=2.5)


def rows(text, delimiter):
    return [line.split(delimiter) for line in text.splitlines()]


@pytest.fixture
def routings(save):
    return save(ROUTINGS, "routings.csv")


def test_orders_and_routings_become_jobs_and_products(read, routings):
    scenario = read(ORDERS, routings=routings)
    assert (scenario.jobs, scenario.products) == (JOBS, (VALVE,))


def test_a_step_takes_its_setup_and_its_unit_time_for_each_piece(read, routings):
    runs = play(read(ORDERS, routings=routings), "fifo").operations
    assert [run.end - run.start for run in runs if run.job == "0042"] == [600 + 3600, 500]


def test_both_tables_may_be_in_one_workbook(read, routings, caplog):
    book = {"Notes": [["Week 11"]], "A": rows(ROUTINGS, ";"), "B": rows(ORDERS, ",")}
    assert read(book) == read(ORDERS, routings=routings)
    assert "sheet 'Notes' is not read" in caplog.text


def test_a_time_may_be_for_a_base_quantity(read, save):
    text = "item,step,machine,unit time,base quantity\nvalve,1,saw,50,100"
    (product,) = read(ORDERS, routings=save(text, "r.csv")).products
    assert product.routing[0].times == {"saw": 0.5}


@pytest.mark.parametrize(("setup", "seconds"), [("5", 300), ("0", 0), ("", 600)])
def test_a_second_machine_has_its_own_setup_time_or_else_the_same(read, save, setup, seconds):
    routings = save(f"{ROUTINGS}valve;10;shear;{setup};10;brass\n", "routings.csv")
    runs = play(read(ORDERS.rpartition("0007")[0], routings=routings), "fifo").operations
    assert (runs[0].machine, runs[0].end) == ("shear", seconds + 400)


def test_one_mapping_serves_both_tables(read, save):
    other = save(ROUTINGS.replace("Item", "Teil"), "r.csv")
    columns = ["product=Teil", "product=What"]
    scenario = read(ORDERS.replace("Item", "What"), routings=other, columns=columns)
    assert scenario.jobs == JOBS


@pytest.mark.parametrize(
    ("orders", "cause"),
    [
        (ORDERS.replace("VALVE", "valves"), "line 3, column 'Item': unknown product 'valves' (did"),
        (ORDERS.replace("0007", "0042"), "line 3, column 'Order No': '0042' is in line 2 already"),
        (ORDERS.replace("40", ""), "line 2, column 'Qty': the cell has no number"),
        (ORDERS.replace("40", "1.000").replace("2.5", "3"), "could be 1 or 1000; say --decimal"),
        (ORDERS.replace("Qty", "Lot"), "no column for quantity"),
    ],
)
def test_a_faulty_order_is_refused(refusal, routings, orders, cause):
    assert cause in refusal(orders, routings=routings)


def test_a_fault_in_the_routings_names_their_file(refusal, save):
    message = refusal(ORDERS, routings=save(ROUTINGS.replace("90", "x"), "routings.csv"))
    assert "routings.csv: line 3, column 'Run time (s/pc)'" in message


def test_a_missing_table_is_asked_for(refusal):
    assert "name their file with --routings" in refusal(ORDERS)
    assert "these are routings" in refusal(ROUTINGS)


def test_a_plant_file_adds_shifts_changeovers_and_maintenance(examples):
    files = {"routings": examples / "routings.csv", "plant": examples / "plant.toml"}
    scenario = read_scenario(examples / "orders.csv", ReadOptions(start="2027-03-15 6:00", **files))
    assert scenario.maintenance == (Downtime("mill", 24 * 3600, 26 * 3600),)
    schedule = play(scenario, "edd")
    check(scenario, schedule)
    assert any(run.setup for run in schedule.operations)


def test_a_config_gives_its_zone_and_counts_from_the_epoch(read, save, routings):
    config = """shop = "x"
timezone = "Asia/Tokyo"
trusted_sources = ["planner"]
machines = ["saw", "mill"]
maintenance = [{machine = "saw", start = 1805068800, end = "2027-03-15 10:00"}]
"""
    plant = save(config.encode("utf-16"), "gateway.toml")
    scenario = read(ORDERS, routings=routings, plant=plant, start="2027-03-15 08:00")
    assert scenario.maintenance == (Downtime("saw", 3600, 7200),)


def test_a_machine_that_the_plant_lacks_is_refused_with_its_row(refusal, save, routings):
    plant = save('{"machines": ["SAW", "mills"]}', "plant.json")
    cause = "line 2, column 'Work Center': unknown machine 'mill' (did you mean 'mills'?)"
    assert cause in refusal(ORDERS, routings=routings, plant=plant)
