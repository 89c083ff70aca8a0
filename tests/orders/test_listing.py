import csv
import datetime

import openpyxl
import pytest

from nextop.shop import _events as events

ROWS = (
    "=1+1,valve,10,2030-01-07,Released,20,4",
    "B,valve,10,2030-01-07 06:10,Released,10,0",
    "C,valve,10,,Hold,10,0",
)


@pytest.fixture
def busy(office):
    office.sync(*ROWS)
    office.report(events.OperationStarted("lathe", "=1+1", 1))
    return office


def test_the_table_has_each_orders_step_and_expected_finish(busy, nextop):
    code, said = nextop("orders", busy.path)

    header, first, second, held, summary = said.splitlines()
    assert code == 0 and header.startswith("job ")
    # It started at 06:02, and needs 15 + 6 x 2 minutes and then 5 on the mill.
    assert (
        " ".join(first.split())
        == "=1+1 valve 10 running 20 Turn 4 lathe 2030-01-07 2030-01-07 06:34"
    )
    assert second.split()[-3:] == ["2030-01-07", "07:09", "0.1"]
    assert held.split()[:6] == ["C", "valve", "10", "held", "10", "Cut"]
    assert summary == "3 open orders, 1 held, 1 expected late"


def test_no_cell_of_a_spreadsheet_is_a_formula(busy, nextop, tmp_path):
    assert nextop("orders", busy.path, "--out", "open.csv")[0] == 0
    assert nextop("orders", busy.path, "--out", "open.xlsx")[0] == 0

    with (tmp_path / "open.csv").open() as file:
        assert [row[0] for row in csv.reader(file)] == ["job", "'=1+1", "B", "C"]
    sheet = openpyxl.load_workbook(tmp_path / "open.xlsx").active
    assert (sheet["A2"].value, sheet["A2"].data_type) == ("=1+1", "s")
    assert sheet["J2"].value == datetime.datetime(2030, 1, 7, 6, 34)


def test_it_needs_a_spreadsheets_name_and_a_journal(office, nextop):
    assert "ends in .csv or .xlsx" in nextop("orders", office.path, "--out", "gateway.toml")[1]
    office.path.write_text('state_dir = "elsewhere"\n' + office.path.read_text())
    assert "no journal yet; start the gateway" in nextop("orders", office.path)[1]
