"""A gateway's core with its config file, and exports to compare with it. No broker."""

import pytest
from msgspec.structs import replace

from nextop.formats import ReadOptions
from nextop.orders._live import live_shop
from nextop.orders._sync import compare
from nextop.shop._model import Machine, Plant, Product, RoutingStep
from tests.journal.journals import MONDAY, Recorder, config_for

VALVE = Product(
    "valve",
    (
        RoutingStep({"saw": 60}, 600, label="10", name="Cut"),
        RoutingStep({"TURN": 120}, 900, label="20", name="Turn"),
        RoutingStep({"mill": 30}, label="30", name="Drill"),
    ),
)
MACHINES = Machine("saw"), Machine("lathe", work_centre="TURN"), Machine("mill")
HEADER = "Order,Product,Quantity,Due,Status,Current op,Qty complete"


class Office(Recorder):
    def __init__(self, folder):
        self.folder = folder
        self.path = config_for(folder, Plant(MACHINES, products=(VALVE,)))
        super().__init__(self.path)
        self.exchange([])
        self.clock = 0

    @property
    def shop(self):
        return self.gateway.shop

    def report(self, *events):
        self.clock += 60
        self.at(self.clock, *events)

    def compare(self, *rows, header=HEADER, routings=None, **options):
        file = self.folder / "orders.csv"
        file.write_text("\n".join([header, *rows, ""]))
        if routings is not None:
            (self.folder / "routings.csv").write_text(routings)
        read = ReadOptions(plant=self.path, routings=routings and self.folder / "routings.csv")
        return compare(self.config, live_shop(self.config), file, read, MONDAY, **options)

    def sync(self, *rows, **options):
        """Apply an export and return its lines. The same export must then change nothing."""
        found = self.compare(*rows, **options)
        if found.events:
            self.clock += 60
            results = self.exchange_at(self.clock, found.events).results
            assert {(result.status, result.reason) for result in results} == {("accepted", "")}
        assert self.compare(*rows, **options).events == []
        self.notes = found.notes
        return [str(change) for change in found.changes]

    def exchange_at(self, seconds, events):
        return self.exchange([replace(event, time=MONDAY + seconds) for event in events])


@pytest.fixture
def office(tmp_path):
    with Office(tmp_path) as found:
        yield found
