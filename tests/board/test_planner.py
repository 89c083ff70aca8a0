"""The planner's levers in a real browser, beside a real gateway."""

import datetime
import time

import pytest
from playwright.sync_api import expect

from nextop._config import read_config
from nextop.board._process import board_process
from nextop.orders._live import live_shop
from nextop.shop import _events as events
from nextop.shop._model import Job, Operation
from tests.board.browsing import press, send, sign_in
from tests.board.visitors import add_account
from tests.gateway.running import running, write_config


@pytest.fixture
def shop(tmp_path):
    """The saw is cutting A, whose first 5 pieces may go on. B waits for the saw."""
    path = write_config(tmp_path, ["saw", "m1", "m2"], policy="edd")
    config = read_config(path)
    add_account(config, "pat", "planner")
    steps = (
        Operation({"saw": 7200}, label="10", transfer_quantity=5),
        Operation({"m1": 9000, "m2": 9000}, label="20"),
    )
    jobs = (Job(name, steps, due=time.time() + n, quantity=20) for n, name in enumerate("AB"))
    with running(config), board_process(path) as url:
        send(config, *map(events.JobReleased, jobs))
        send(config, events.OperationStarted("saw", "A", 0))
        yield config, url


def test_an_orders_page_sets_a_pin_a_material_date_and_a_dated_hold(shop, page):
    config, url = shop
    day = (datetime.datetime.now(datetime.UTC) + datetime.timedelta(5)).date().isoformat()
    sign_in(page, f"{url}order?id=B", "pat")
    row = page.locator("#route tbody tr").nth(1)

    row.get_by_role("button", name="Pin", exact=True).click()
    page.get_by_label("Machine").select_option("m2")
    press(page, "Pin")
    expect(row).to_contain_text("Pinned to m2 by pat")
    row.get_by_role("button", name="Material").click()
    page.get_by_label("Arrives on").fill(day)
    press(page, "Save")
    expect(row).to_contain_text("Waits for material, due")
    press(page, "Lift pin")
    expect(row).not_to_contain_text("Pinned")
    press(page, "Hold")
    page.get_by_label("Last day of the hold").fill(day)
    press(page, "Hold order")
    expect(page.locator("main")).to_contain_text("On hold until")

    order = live_shop(config).order("B")
    assert (order.pins, order.held_until - order.not_before["20"]) == ((), 86400)


def test_the_chart_pins_what_a_machine_runs_next_and_an_alarm_says_if_it_cannot(shop, page):
    config, url = shop
    sign_in(page, url, "pat")
    planned = "gantt.bars.find((bar) => bar.job === 'B' && bar.step === 1)"
    expect(page.locator("#why h3")).to_contain_text("A")
    for _ in range(150):
        if page.evaluate(f"Boolean({planned})"):
            break
        page.wait_for_timeout(200)
    page.evaluate(f"gantt.select({planned})")

    press(page, "Pin")
    page.get_by_label("Machine").select_option("m1")
    page.get_by_label("Run it next there").check()
    press(page, "Pin")
    expect(page.locator("#why")).to_contain_text("Pinned as next on m1 by pat")
    send(config, events.MachineDown("m1"))
    expect(page.locator("#alarms")).to_contain_text("pinned as next on m1 by pat, but m1 is down")


def test_each_terminal_keeps_its_own_step_while_two_overlap(shop, page):
    config, url = shop
    sign_in(page, f"{url}machine?id=saw", "pat")
    expect(page.locator(".particulars")).to_contain_text("Count and pass on every5 pieces")
    press(page, "Count")
    page.get_by_label("Good", exact=True).fill("6")
    press(page, "Save count")
    expect(page.locator(".particulars")).to_contain_text("Made so far6")

    page.goto(f"{url}machine?id=m1")
    press(page, "Start")
    expect(page.locator(".headline")).to_have_text("Running")
    expect(page.locator(".particulars")).not_to_contain_text("Made so far")
    page.goto(f"{url}order?id=A")
    expect(page.locator("#route tbody tr")).to_contain_text(["runningsaw", "runningm1"])
    page.goto(f"{url}machine?id=saw")
    expect(page.locator(".particulars")).to_contain_text("Made so far6")
    press(page, "Finish")
    press(page, "Confirm finish")
    expect(page.locator("p.job")).to_contain_text("B")
    assert live_shop(config).dispatch_of("A").machine == "m1"


def test_a_what_if_shows_both_futures_and_is_adopted_in_one_step(shop, page):
    config, url = shop
    sign_in(page, f"{url}what-if", "pat")
    expect(page.get_by_label("Day", exact=True)).to_be_visible()
    page.locator("select[name=kind]").select_option("lose")
    page.get_by_label("Days, from now").fill("2")

    press(page, "Compare")

    expect(page.locator(".answer h2").first).to_contain_text("With saw down until")
    expect(page.locator(".answer .card").last.locator("a")).to_have_count(2)
    assert not live_shop(config).stops
    page.set_viewport_size({"width": 390, "height": 800})
    for table in page.locator(".answer table").all():
        assert table.evaluate("(table) => table.getBoundingClientRect().right") < 390
    press(page, "Adopt")
    press(page, "Adopt")
    expect(page.locator(".answer")).to_contain_text("Adopted: saw down until")
    assert list(live_shop(config).stops) == [0]
