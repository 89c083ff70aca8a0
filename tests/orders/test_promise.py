import pytest
from msgspec.structs import replace

from nextop.lookahead._arrivals import Demand
from nextop.orders._experience import Experience
from nextop.orders._futures import Futures
from nextop.orders._new_order import NewOrder
from nextop.orders._promise import dates_for, promise
from nextop.shop import _events as events
from nextop.shop._calendar import DAY
from nextop.shop._model import Job, Operation
from nextop.shop.saving._snapshot import take_snapshot
from tests.journal.journals import MONDAY

TEN_VALVES_S = (600 + 10 * 60) + (900 + 10 * 120) + 10 * 30


def quote(office, quantity=10, **terms):
    return promise(office.config, office.shop, "valve", quantity, office.shop.now, **terms)


def test_an_empty_shop_promises_about_the_orders_own_work_and_stays_as_it_was(office):
    office.report(events.Tick())
    before = take_snapshot(office.shop)

    found = quote(office)

    assert found.likely - office.shop.now == pytest.approx(TEN_VALVES_S, rel=0.15)
    assert found.likely < found.safe < office.shop.now + 2 * TEN_VALVES_S
    assert (found.makes_late, take_snapshot(office.shop)) == ((), before)


def test_it_names_the_orders_that_would_have_to_give_way(office):
    office.config = replace(office.config, policy="edd")
    terms = {"product": "valve", "quantity": 10, "release": MONDAY + 3600}
    tight, loose = (
        Job("tight", due=MONDAY + 12_000, **terms),
        Job("loose", due=MONDAY + 9 * DAY, **terms),
    )
    office.report(events.JobReleased(tight), events.JobReleased(loose))

    assert quote(office, 300, due=MONDAY).makes_late == ("tight",)


def test_the_journal_teaches_it_the_real_durations_and_the_orders_to_come(office):
    """Each day brings one order, and every step takes twice its time."""
    for day in range(16):
        office.clock = day * DAY
        office.at(office.clock, events.JobReleased(Job(f"J{day}", product="valve", quantity=10)))
        for dispatch in map(office.shop.dispatch_of, [f"J{day}"] * 3):
            office.clock += 2 * dispatch.duration
            office.at(
                office.clock,
                events.OperationFinished(dispatch.machine, dispatch.job, dispatch.step),
            )

    found = quote(office)

    assert found.likely == found.safe == office.shop.now + 2 * TEN_VALVES_S
    assert found.notes == [
        "about 7 new orders a week, as in the last 2 weeks",
        "durations as in the last 48 operations",
    ]


def test_orders_that_come_later_and_go_first_put_the_dates_back(office):
    office.report(events.Tick())
    job, now = Job("A", product="valve", quantity=100), office.shop.now
    short = Job("B", (Operation({"lathe": 1800}),))

    def likely(demand):
        futures = Futures(office.config, office.shop, now, Experience(demand, [1.0], []))
        return dates_for(NewOrder([replace(job, release=now)], ""), None, futures).likely

    assert likely(Demand([short] * 50, per_week=300)) > likely(Demand()) == now + 1500 + 100 * 210


@pytest.mark.parametrize(
    ("product", "quantity", "words"),
    [("valv", 1, "unknown product 'valv'"), ("valve", 0, "above 0"), ("valve", "nan", "above 0")],
)
def test_a_bad_enquiry_is_refused(office, nextop, product, quantity, words):
    code, said = nextop("promise", office.path, "--product", product, "--quantity", quantity)
    assert code == 2 and words in said


def test_an_assembly_waits_for_components_like_those_of_an_earlier_order(office):
    office.report(events.Tick())
    alone = quote(office)
    assert alone.components.startswith("not known, as no order of valve is on record")

    body = Job("W1-1", (Operation({"mill": 8 * 3600}),), product="body", quantity=8)
    order = Job("W1", product="valve", quantity=4, after=("W1-1", "bought"))
    office.report(events.JobReleased(body), events.JobReleased(order))
    office.report(events.JobCancelled("W1"), events.JobCancelled("W1-1"))
    found = quote(office)

    assert found.components == "1 component, as for order W1; not known, and not counted: bought"
    assert found.likely - office.shop.now == pytest.approx(20 * 3600 + TEN_VALVES_S, rel=0.2)
