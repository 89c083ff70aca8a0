"""The live pages in a real browser, beside a real gateway and a real broker."""

import itertools
import time
import urllib.parse

import pytest
from msgspec.structs import replace
from playwright.sync_api import expect

from nextop._config import read_config
from nextop.board._process import board_process
from nextop.mqtt._client import GatewayClient
from nextop.shop import _events as events
from nextop.shop._model import Machine, Plant
from tests.board import charts
from tests.gateway.running import GatewayProcess, running, write_config
from tests.journal.journals import Recorder, config_for, job

MARKUP = "<script>alert(1)</script><img src=x onerror=alert(2)>"
_ids = itertools.count()


def send(config, *sent):
    with GatewayClient(config, "floor", timeout_s=120) as client:
        client.wait_online()
        results = client.send([replace(event, id=str(next(_ids))) for event in sent])
    assert {result.status for result in results} == {"accepted"}


def release(name, *steps, **terms):
    return events.JobReleased(job(name, *steps, **terms))


@pytest.fixture
def shop(tmp_path, mosquitto):
    path = write_config(tmp_path, ["saw", "<b>mill & co"], mosquitto.port, policy="spt")
    config = read_config(path)
    with running(config), board_process(path, open_browser=False) as url:
        yield config, url


def test_the_board_follows_a_live_run_through_a_killed_gateway(tmp_path, mosquitto, page):
    path = write_config(tmp_path, ["saw"], mosquitto.port, policy="spt", jit=False)
    config, saw, health = read_config(path), page.locator(".station"), page.locator("#health")
    with board_process(path, open_browser=False) as url:
        page.goto(url)
        expect(health).to_have_text("Waiting")
        with GatewayProcess(path) as gateway:
            send(config, release("A", ("saw", 600)), release("B", ("saw", 900)))
            expect(saw).to_contain_text("dispatchedA step 0")
            send(config, events.OperationStarted("saw", "A", 0))
            expect(saw).to_contain_text("runningA step 0")
            expect(page.locator("#figures")).to_contain_text("median; p99")

            gateway.kill()
            expect(health).to_have_text("Not responding")
            gateway.start()
            send(config, events.OperationFinished("saw", "A", 0))
            expect(health).to_have_text("Online")
            expect(saw).to_contain_text("dispatchedB step 0")
            assert page.evaluate("gantt.bars.map((bar) => bar.state)") == ["done", "dispatched"]
            gateway.stop()
            expect(page.locator("#notice")).to_contain_text("The gateway is offline")

    expect(health).to_have_text("No connection")
    with board_process(path, urllib.parse.urlsplit(url).port, open_browser=False):
        expect(health).to_have_text("Offline")


def test_a_click_on_a_dispatch_shows_its_runners_up(shop, page):
    config, url = shop
    send(config, release("quick", ("saw", 600)), release("slow", ("saw", 900), due=time.time()))
    send(config, release("other", ("<b>mill & co", 600)))
    page.goto(url)
    expect(page.locator("#why h3")).to_contain_text("other")
    expect(page.locator("#stations")).to_contain_text("Next: slow")
    expect(page.locator("#risk tbody tr")).to_have_count(1)
    expect(page.locator("#risk")).to_contain_text("slow")

    charts.click_bar(page, "quick")
    expect(page.locator("#why tbody tr")).to_have_text(
        ["quick step 0 chosensaw-600.00", "slow step 0 saw-900.00"]
    )
    charts.click_bar(page, "slow")
    expect(page.locator("#why")).to_contain_text("Planned, and not dispatched yet")


def test_names_that_look_like_markup_stay_text(shop, page):
    config, url = shop
    mill = "<b>mill & co"
    send(config, release("<script>", (mill, 600), due=1), release(MARKUP, (mill, 900), due=1))
    page.goto(url)
    for part in ("#risk", "#why", "#stations"):
        expect(page.locator(part)).to_contain_text(MARKUP)
    charts.click_bar(page, "<script>")
    expect(page.locator(".tip")).to_contain_text(f"<script> step 0 on {mill}")
    send(config, events.MachineDown(mill))
    expect(page.locator("#alarms")).to_contain_text(f"no working machine can run {MARKUP}")
    assert page.locator("main script, img, b").count() == 0

    send(config, events.MachineUp(mill))
    page.locator(".station", has_text=mill).click()
    expect(page.locator(".order")).to_contain_text(f"{mill}Run this next<script>")
    expect(page.locator(".coming")).to_contain_text(MARKUP)
    assert page.locator("main script, img, b").count() == 0


def test_the_machine_view_fits_a_tablet_and_follows_its_machine(shop, page):
    config, url = shop
    page.set_viewport_size({"width": 768, "height": 1024})
    page.goto(f"{url}machine?id=saw")
    expect(page.locator(".order")).to_contain_text("Nothing to run now")
    send(config, release("WO-" + "8" * 60, ("saw", 600)))
    expect(page.locator(".headline")).to_have_text("Run this next")
    assert page.evaluate("document.documentElement.scrollWidth") == 768
    send(config, events.MachineDown("saw"))
    expect(page.locator(".order")).to_contain_text("Machine down")
    page.goto(f"{url}machine?id=lathe")
    expect(page.locator("main")).to_contain_text("no machine “lathe”")


def test_five_thousand_operations_can_be_searched_zoomed_and_panned(tmp_path, page):
    machines = [f"M{number}" for number in range(20)]
    path = config_for(tmp_path, Plant(tuple(map(Machine, machines))))
    with Recorder(path) as shop:
        for turn in range(250):
            names = {machine: f"{machine}-{turn}" for machine in machines}
            shop.at(600 * turn, *(release(name, (m, 500)) for m, name in names.items()))
            shop.at(
                600 * turn + 500,
                *(events.OperationFinished(m, name, 0) for m, name in names.items()),
            )
    with board_process(path, open_browser=False) as url:
        page.goto(url)
        expect(page.get_by_role("img", name="Gantt chart of 5,000 operations")).to_be_visible()
        page.get_by_label("Find a job").fill("m3-17")
        charts.click_bar(page, "M3-17")
        expect(page.locator("#why")).to_contain_text("M3-17 step 0 on M3")
        expect(page.locator("#why")).to_contain_text("M3-17 step 0 chosen")

        page.get_by_label("Show everything").click()
        first, last = charts.span(page)
        assert last - first == pytest.approx(150_000, rel=0.05)
        page.get_by_label("Zoom in").click()
        closer = charts.span(page)
        assert first < closer[0] < closer[1] < last
        charts.drag(page, -100)
        assert charts.span(page)[0] > closer[0]
