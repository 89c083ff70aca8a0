"""The planner's pages say what holds, in the planner's words."""

import signal
import time

import pytest
from playwright.sync_api import expect

from nextop._config import read_config
from nextop.board._process import board_process
from nextop.orders._live import live_shop
from nextop.shop import _events as events
from nextop.shop._model import Calendar, Machine, Plant, Shift
from tests.board.browsing import csv_file, press, send, sent, sign_in
from tests.board.visitors import add_account
from tests.gateway.running import GatewayProcess, running, write_config
from tests.journal.journals import config_for, job

DAY = 86400


@pytest.fixture(scope="module")
def shop(tmp_path_factory):
    plant = Plant(tuple(map(Machine, ("saw", "mill", "wash"))))
    path = config_for(tmp_path_factory.mktemp("pages"), plant, clock="wall", policy="edd")
    config = read_config(path)
    add_account(config, "pat", "planner")
    with running(config), board_process(path) as url:
        yield config, url


def test_each_entry_of_the_hours_stands_and_falls_alone(shop, page):
    config, url = shop
    start = time.time() + 30 * DAY
    span = start, start + DAY, ("saw",)
    send(config, events.OvertimeAdded(*span), events.ClosureAdded(*span))
    sign_in(page, f"{url}hours", "pat")
    rows = page.locator("tbody tr")
    expect(rows).to_contain_text(["OvertimeOverruled where it meets the closure", "Closed"])

    rows.last.get_by_role("button", name="Remove").click()

    expect(rows).to_have_count(1)
    expect(rows).to_contain_text("Overtimesaw")


def test_the_dispatch_list_leaves_nothing_out_unsaid_and_names_its_machine(shop, page):
    config, url = shop
    jobs = [job(f"W{n}", ("wash", 1800), due=time.time() + n) for n in range(120)]
    send(config, *map(events.JobReleased, jobs))
    send(config, events.OperationStarted("wash", "W0", 0), events.JobCancelled("W0"))
    sign_in(page, f"{url}list", "pat")
    sheet = page.locator(".sheet", has_text="wash")

    expect(sheet).to_contain_text("more operations for wash after these")
    listed, more = sheet.locator("tbody tr").count(), sheet.locator(".hint").inner_text()
    assert listed > 90 and listed + int(more.split()[0]) == 120
    expect(sheet.locator("tbody tr").first).to_contain_text("running cancelled")
    page.emulate_media(media="print")
    expect(sheet.locator("thead").get_by_text("wash · as of")).to_be_visible()


def test_an_order_and_its_lots_link_and_their_dialogs_offer_what_works(shop, page):
    config, url = shop
    lot = job("L", ("saw", 600), ("mill", 600), product="cover", quantity=40)
    send(config, events.JobReleased(lot), events.JobReleased(job("L-2", ("saw", 60))))
    send(config, events.JobCancelled("L-2"), events.OperationFinished("saw", "L", 0))
    sign_in(page, f"{url}order?id=L", "pat")
    for button in ("Rework", "Send back", "Split"):
        press(page, button)
    expect(page.get_by_label("Go on as")).to_have_value("L-3")
    page.get_by_label("Pieces").fill("4.5")
    assert page.get_by_label("Pieces").evaluate("(box) => box.validity.stepMismatch")
    page.get_by_label("Pieces").fill("4")
    page.get_by_label("Go on as").fill("l-2")
    press(page, "Split")
    expect(page.locator(".refused")).to_contain_text("another order, which is cancelled")
    for button in ("OK", "Split"):
        press(page, button)
    page.get_by_label("Pieces").fill("4")
    press(page, "Split")
    sent(page)

    assert live_shop(config).order("L").steps_done == 0
    send(config, events.OperationFinished("mill", "L-3", 1))
    expect(page.locator("main")).to_contain_text("Its lots that have ended: L-3 (finished)")
    page.get_by_role("link", name="L-3").click()
    expect(page.locator("main")).to_contain_text("A lot of L")


def test_a_promise_takes_each_part_that_it_offers_and_says_if_the_date_is_missed(shop, page):
    config, url = shop
    send(config, events.JobReleased(job("G", ("mill", 3 * DAY), product="gear", quantity=2)))
    sign_in(page, f"{url}promise", "pat")
    expect(page.locator("#products option", has_text="gear")).to_have_count(1)
    page.get_by_label("Part").fill("gear")
    page.get_by_label("Quantity").fill("0")
    said = page.get_by_label("Quantity").evaluate("(box) => box.validationMessage")
    page.get_by_label("Quantity").fill("4")
    page.get_by_label("Wanted by").fill(time.strftime("%Y-%m-%d"))
    press(page, "Ask")

    expect(page.locator(".answer")).to_contain_text("It would probably miss the wanted date")
    assert said == "Enter a quantity above 0."


def test_an_import_names_the_pages_fields_and_never_fails_only_to_take_effect(
    tmp_path, mosquitto, page
):
    path = write_config(tmp_path, ["saw"], mosquitto.port)
    config, answer = read_config(path), page.locator(".answer")
    add_account(config, "pat", "planner")
    table = "job,machine,duration,due\nA,saw,600,03/04/2099\n"
    with GatewayProcess(path) as gateway, board_process(path) as url:
        sign_in(page, f"{url}import", "pat")
        expect(page.locator("#health")).to_have_text("Online")
        page.get_by_label("Orders", exact=True).set_input_files(csv_file("orders.csv", table))
        press(page, "Preview")
        expect(page.locator(".problem")).to_contain_text("“03/04/2027 is: 3 April”")
        expect(page.locator(".problem")).not_to_contain_text("--")
        page.get_by_label("03/04/2027 is").select_option("dmy")
        press(page, "Preview")
        expect(answer).to_contain_text("Preview: 1 new")

        gateway.stop()
        page.set_viewport_size({"width": 400, "height": 400})
        press(page, "Apply these changes")
        expect(answer).to_contain_text("so nothing was sent")
        assert page.evaluate("scrollY") > 0
        expect(page.locator("#notice")).to_be_in_viewport()
        gateway.start()
        expect(page.locator("#health")).to_have_text("Online")
        send(config, events.Tick())
        assert not live_shop(config).jobs

        gateway.process.send_signal(signal.SIGSTOP)
        press(page, "Apply these changes")
        expect(answer).to_contain_text("Sent, but not confirmed")
        gateway.process.send_signal(signal.SIGCONT)
        expect(answer).to_contain_text("the changes have been applied")


def test_off_shift_the_chart_shows_the_next_shifts_plan(tmp_path, page):
    hour = (time.gmtime().tm_hour + 8) % 24
    days = ("mon", "tue", "wed", "thu", "fri", "sat", "sun")
    late = Calendar("late", (Shift(f"{hour:02}:00", f"{(hour + 6) % 24:02}:00", days),))
    plant = Plant((Machine("saw", calendar="late"),), calendars=(late,))
    config = read_config(path := config_for(tmp_path, plant, clock="wall"))
    with running(config), board_process(path) as url:
        send(config, *(events.JobReleased(job(name, ("saw", 600))) for name in "ABC"))
        page.goto(url)

        expect(page.locator(".gantt-pause")).to_contain_text(f"{hour:02}:00. This is the plan")
        in_view = "(bar) => gantt.from < bar.start && bar.end < gantt.to"
        page.wait_for_function(f"() => gantt.bars.filter({in_view}).length === 3")
