"""The live pages in a real browser, beside a real gateway and a real broker."""

import datetime
import time
import urllib.parse

import pytest
from playwright.sync_api import expect

from nextop._config import read_config
from nextop.board._process import board_process
from nextop.shop import _events as events
from nextop.shop._model import Job, Machine, Operation, Plant
from tests.board import charts
from tests.board.browsing import press, send, sign_in
from tests.board.visitors import add_account
from tests.gateway.running import GatewayProcess, running, write_config
from tests.journal.journals import Recorder, config_for, job

MARKUP = "<script>alert(1)</script><img src=x onerror=alert(2)>"


def release(name, *steps, **terms):
    return events.JobReleased(job(name, *steps, **terms))


@pytest.fixture
def shop(tmp_path, mosquitto):
    path = write_config(tmp_path, ["saw", "<b>mill & co"], mosquitto.port, policy="spt")
    config = read_config(path)
    with running(config), board_process(path) as url:
        yield config, url


def test_the_board_follows_a_live_run_through_a_killed_gateway(tmp_path, mosquitto, page):
    path = write_config(tmp_path, ["saw"], mosquitto.port, policy="spt", jit=False)
    config, saw, health = read_config(path), page.locator(".station"), page.locator("#health")
    with board_process(path) as url:
        page.goto(url)
        expect(health).to_have_text("Waiting")
        with GatewayProcess(path) as gateway:
            send(config, release("A", ("saw", 600)), release("B", ("saw", 900)))
            expect(saw).to_contain_text("A step 0dispatched")
            send(config, events.OperationStarted("saw", "A", 0))
            expect(saw).to_contain_text("A step 0running")
            expect(page.locator("#footer")).to_contain_text("median; p99")

            gateway.kill()
            expect(health).to_have_text("Not responding")
            gateway.start()
            send(config, events.OperationFinished("saw", "A", 0))
            expect(health).to_have_text("Online")
            expect(saw).to_contain_text("B step 0dispatched")
            assert page.evaluate("gantt.bars.map((bar) => bar.state)") == ["done", "dispatched"]
            gateway.stop()
            expect(page.locator("#notice")).to_contain_text("The gateway is offline")

    expect(health).to_have_text("No connection")
    with board_process(path, urllib.parse.urlsplit(url).port):
        expect(health).to_have_text("Offline")


def test_a_dispatch_is_explained_in_words_with_its_scores_behind_a_click(shop, page):
    config, url = shop
    today = datetime.datetime.now(datetime.UTC).replace(hour=0, minute=0, second=0, microsecond=0)
    end_of_tomorrow = (today + datetime.timedelta(days=2)).timestamp()
    quick = release("quick", ("saw", 600), due=end_of_tomorrow)
    send(config, quick, release("slow", ("saw", 900), due=time.time()))
    send(config, release("other", ("<b>mill & co", 300)))
    page.goto(url)
    expect(page.locator("#why h3")).to_contain_text("other")
    expect(page.locator("#figures")).to_contain_text("Late orders1")
    expect(page.locator("#figures")).to_contain_text("Bottlenecksaw")
    expect(page.locator("#risk tbody tr")).to_contain_text(["slow"])

    charts.click_bar(page, "quick")
    expect(page.locator(".reason")).to_have_text("Due tomorrow, no changeover.")
    expect(page.locator("#why table")).to_be_hidden()
    page.get_by_text("Scores").click()
    expect(page.locator("#why td.number")).to_have_text(["-600.00", "-900.00"], use_inner_text=True)
    expect(page.get_by_role("img", name="Gantt chart of 3 operations")).to_be_visible()
    page.locator("canvas").press("n")
    expect(page.locator("#why")).to_contain_text("Planned, and not dispatched yet")


def test_names_that_look_like_markup_stay_text_on_every_page(shop, page):
    config, url = shop
    mill = "<b>mill & co"
    step = Operation({mill: 600}, label="<b>", name=MARKUP)
    marked = Job(MARKUP, (step, step), due=1, product=MARKUP, info=MARKUP)
    add_account(config, "<b>pat", "planner")
    send(config, events.JobReleased(marked, by=MARKUP))
    send(config, events.ClosureAdded(4e9, 4.1e9, reason=MARKUP))
    sign_in(page, url, "<b>pat")
    for part in ("#risk", "#why", "#stations"):
        expect(page.locator(part)).to_contain_text(MARKUP)
    send(config, events.MachineDown(mill, reason=MARKUP))
    expect(page.locator("#alarms")).to_contain_text(f"No working machine can run {MARKUP}")
    assert page.locator("main script, img, b").count() == 0

    send(config, events.MachineUp(mill))
    order, machine = (urllib.parse.urlencode({"id": name}) for name in (MARKUP, mill))
    for place in ("orders", f"order?{order}", "list", "hours", "promise", f"machine?{machine}"):
        page.goto(url + place)
        expect(page.locator("main")).to_contain_text(MARKUP)
        assert page.locator("main script, img, b").count() == 0
    press(page, "Start")
    press(page, "Finish")
    expect(page.locator("dialog")).to_contain_text(MARKUP)
    assert page.locator("main script, img, b").count() == 0


def test_with_no_accounts_a_terminal_only_shows_and_fits_a_phone(shop, page):
    config, url = shop
    page.set_viewport_size({"width": 375, "height": 740})
    page.goto(f"{url}machine?id=saw")
    expect(page.locator(".order")).to_contain_text("Nothing to run now")
    send(config, release("WO-" + "8" * 60, ("saw", 600)))
    expect(page.locator(".headline")).to_have_text("Run this next")
    assert page.evaluate("document.documentElement.scrollWidth") == 375
    assert page.get_by_role("button").count() == 0
    send(config, events.MachineDown("saw"))
    expect(page.locator(".order")).to_contain_text("Machine down")
    page.goto(f"{url}machine?id=lathe")
    expect(page.locator("main")).to_contain_text("no machine or work centre “lathe”")


def test_five_thousand_operations_can_be_searched_zoomed_and_panned(tmp_path, page):
    machines = [f"M{number}" for number in range(50)]
    path = config_for(tmp_path, Plant(tuple(map(Machine, machines))))
    with Recorder(path) as shop:
        for turn in range(100):
            names = {machine: f"{machine}-{turn}" for machine in machines}
            shop.at(600 * turn, *(release(name, (m, 500)) for m, name in names.items()))
            shop.at(
                600 * turn + 500,
                *(events.OperationFinished(m, name, 0) for m, name in names.items()),
            )
    with board_process(path) as url:
        page.goto(url)
        expect(page.get_by_role("img", name="Gantt chart of 5,000 operations")).to_be_visible()
        expect(page.locator(".gantt-cue")).to_contain_text("10 more machines: 0 above, 10 below")
        page.get_by_label("Find a job").fill("m47-17")
        charts.click_bar(page, "M47-17")
        expect(page.locator("#why")).to_contain_text("M47-17 step 0 on M47")
        expect(page.locator("#why")).to_contain_text("M47-17 chosen")

        page.get_by_label("Show everything").click()
        first, last = charts.span(page)
        assert last - first == pytest.approx(60_000, rel=0.05)
        page.get_by_label("Zoom in").click()
        closer = charts.span(page)
        assert first < closer[0] < closer[1] < last
        charts.drag(page, -100)
        assert charts.span(page)[0] > closer[0]


def test_results_and_an_orders_route_show_the_learned_times_beside_the_erps(tmp_path, page):
    path = config_for(tmp_path, Plant((Machine("<i>saw"),)), learn_times=True)
    with Recorder(path) as shop, board_process(path) as url:
        for number in range(40):
            shop.at(2000 * number, release(f"J{number}", ("<i>saw", 600), due=0))
            shop.at(2000 * number + 1200, events.OperationFinished("<i>saw", f"J{number}", 0))
        shop.at(90_000, release("next", ("<i>saw", 600)))

        page.goto(f"{url}order?id=next")
        expect(page.locator("#route")).to_contain_text("20 minERP: 10 min")
        page.get_by_role("link", name="Results").click()
        expect(page.locator("#times")).to_contain_text("<i>saw406.713")
        expect(page.locator("#weeks")).to_contain_text("400%20 min")
        expect(page.locator("#replay")).to_contain_text("a simulation")
        with page.expect_download() as download:
            page.get_by_role("link", name="Download each part's times").click()
        assert download.value.suggested_filename == "times.xlsx"
