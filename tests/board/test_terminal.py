"""Operators and planners at their pages, in a real browser, beside a real gateway and broker."""

import contextlib
import http.server
import threading
import urllib.parse

import pytest
from playwright.sync_api import expect

from nextop._config import read_config
from nextop.board._process import board_process
from nextop.shop import _events as events
from nextop.shop._model import Machine, Operator, Plant
from tests.board.browsing import csv_file, journalled, kinds, press, scan, send, sign_in
from tests.board.visitors import add_account
from tests.gateway.running import GatewayProcess, running, write_config
from tests.journal.journals import config_for, job

ORDERS = "Order,Product,Quantity,Due,Customer\nWO-1,valve,40,2099-03-16,Customer A\n"
ROUTINGS = """Product,Step,Operation,Machine,Setup (min),Unit time (min)
valve,0010,Cut,saw,10,1
valve,0020,Turn,lathe,20,5
"""


def lose_the_answer(route):
    route.fetch()
    route.abort()


def test_an_order_goes_from_its_upload_to_its_last_finish_by_taps(tmp_path, mosquitto, page):
    path = write_config(tmp_path, ["saw", "lathe"], mosquitto.port, jit=False)
    config, panel, outbox = read_config(path), page.locator(".order"), page.locator("#outbox")
    add_account(config, "pat", "planner")
    add_account(config, "Bo", "operator", pin="4711", badge="B-7731")
    with GatewayProcess(path) as gateway, contextlib.ExitStack() as board:
        url = board.enter_context(board_process(path))
        sign_in(page, f"{url}import", "pat")
        expect(page.locator("#health")).to_have_text("Online")
        page.get_by_label("Orders", exact=True).set_input_files(csv_file("orders.csv", ORDERS))
        page.get_by_label("Routings").set_input_files(csv_file("routings.csv", ROUTINGS))
        press(page, "Preview")
        expect(page.locator(".answer")).to_contain_text("Preview: 1 new")
        assert not journalled(config)
        press(page, "Apply these changes")
        expect(page.locator(".answer")).to_contain_text("Applied: 1 new")

        press(page, "Sign out")
        expect(page.get_by_label("Password")).to_be_visible()
        sign_in(page, f"{url}machine?id=saw", "pat", tablet="at the saw")
        for shown in ("Run this next", "WO-1", "valve", "40", "0010 Cut", "Mon 16 Mar 2099"):
            expect(panel).to_contain_text(shown)
        for button in ("Start", "Bo", "4", "7", "1", "1"):
            press(page, button)
        page.locator("dialog").get_by_role("button", name="Sign in").dblclick()
        expect(panel).to_contain_text("Running")
        page.get_by_role("button", name="Pause").dblclick()
        expect(panel).to_contain_text("Paused")
        page.wait_for_function("() => !outbox.all().length")

        # The tap arrives but its answer does not. Then the Wi-Fi goes, and the page is reloaded.
        page.evaluate("navigator.serviceWorker.ready")
        page.route("**/api/taps", lose_the_answer)
        press(page, "Resume")
        expect(outbox).to_contain_text("1 tap not sent yet")
        page.context.set_offline(True)
        page.unroute_all(behavior="ignoreErrors")
        for button in ("Finish", "Scrap: one more", "Scrap: one more", "Confirm finish"):
            press(page, button)
        page.reload()
        expect(outbox).to_contain_text("2 taps not sent yet")
        expect(outbox).to_contain_text("Finish WO-1 Op 0010 Cut on saw (Bo)")
        expect(panel).to_contain_text("Nothing to run now")

        # The network comes back to a new board and a dead gateway.
        gateway.kill()
        board.close()
        board.enter_context(board_process(path, urllib.parse.urlsplit(url).port))
        page.context.set_offline(False)
        expect(outbox).to_contain_text("The gateway did not answer")
        gateway.start()
        expect(outbox).to_be_empty()

        press(page, "Sign out")
        expect(page.locator("#visitor")).to_have_text("Sign in")
        page.goto(f"{url}machine?id=lathe")
        expect(panel).to_contain_text("Quantity38")
        scan(page, "B-7731")
        expect(page.locator("#visitor")).to_contain_text("Bo")
        scan(page, "wo-1")
        expect(page.locator("dialog")).to_contain_text("Start on lathe?")
        page.keyboard.press("Enter")
        for button in ("Finish", "Confirm finish", "Undo finish of WO-1", "Undo finish"):
            press(page, button)
        for button in ("Finish", "Scrap: one more", "Confirm finish"):
            press(page, button)
        page.wait_for_function("() => !outbox.all().length")
        page.goto(f"{url}order?id=WO-1")
        expect(page.locator(".title")).to_contain_text("finished")
        expect(page.locator("#route")).to_contain_text("37 good · 1 scrap")

    at_the_saw = ["started", "paused", "resumed", "finished"]
    at_the_lathe = ["started", "finished", "undo", "finished"]
    assert [kind.split("_")[-1] for kind in kinds(config)] == [
        "released",
        *at_the_saw,
        *at_the_lathe,
    ]
    assert [event.by for event in journalled(config)] == ["pat"] + ["Bo"] * 8


@pytest.fixture(scope="module")
def plant(tmp_path_factory):
    machines = (
        Machine("lathe-1", work_centre="turning", skill="turning"),
        Machine("lathe-2", work_centre="turning"),
        Machine("furnace", batch_size=3),
        Machine("plater", outside=True),
        Machine("saw"),
    )
    people = (Operator("ann", ("turning",)), Operator("pat", ("turning",)))
    path = config_for(
        tmp_path_factory.mktemp("plant"), Plant(machines, operators=people), clock="wall"
    )
    config = read_config(path)
    add_account(config, "pat", "planner")
    with running(config), board_process(path) as url:
        yield config, url


def release(config, *jobs):
    send(config, *map(events.JobReleased, jobs))


def test_an_operator_picks_another_job_refuses_one_and_reports_a_breakdown(plant, page):
    config, url = plant
    release(config, job("first", ("lathe-1", 600)), job("second", ("lathe-1", 900), ("saw", 60)))
    panel = page.locator(".order")
    sign_in(page, f"{url}machine?id=turning", "pat")
    expect(panel).to_contain_text("Run this nextfirst")

    press(page, "Cannot run")
    press(page, "No material holds the order")
    expect(panel).to_contain_text("Run this nextsecond")
    scan(page, "nothing")
    expect(page.locator("dialog")).to_contain_text("No open order has the number nothing")
    press(page, "Back")
    press(page, "Pick or scan another job")
    page.get_by_label("Scan or type its number").fill("first")
    press(page, "Find")
    expect(page.locator("dialog")).to_contain_text("on hold: No material")
    press(page, "Start anyway")
    expect(panel).to_contain_text("Operatorpat")
    press(page, "Machine down")
    press(page, "Tool breakage")
    page.wait_for_function("() => !outbox.all().length")
    expect(panel).to_contain_text("Machine downTool breakage")
    press(page, "Machine up")
    page.wait_for_function("() => !outbox.all().length")

    assert kinds(config)[-4:] == [
        "dispatch_refused",
        "operation_started",
        "machine_down",
        "machine_up",
    ]


def test_a_batch_is_one_piece_of_work_and_a_supplier_has_many(plant, page):
    config, url = plant
    names = ["H1", "H2", "H3"]
    release(
        config, *(job(n, ("furnace", 600), ("plater", 9e4), family="a", quantity=5) for n in names)
    )
    sign_in(page, f"{url}machine?id=furnace", "pat")
    expect(page.locator(".mates li")).to_have_count(2)
    press(page, "Start")
    press(page, "Finish")
    page.locator(".counts", has_text="H3").get_by_label("Scrap: one more").click()
    press(page, "Confirm finish")
    page.wait_for_function("() => !outbox.all().length")

    page.goto(f"{url}machine?id=plater")
    rows = page.locator(".outside li")
    expect(rows).to_have_count(3)
    expect(rows.filter(has_text="H3")).to_contain_text("4 pieces")
    for button in ("Sent", "Returned"):
        rows.filter(has_text="H2").get_by_role("button", name=button).click()
    press(page, "Confirm finish")
    page.wait_for_function("() => !outbox.all().length")
    expect(rows).to_have_count(2)


def test_a_terminal_takes_back_the_start_of_an_order_that_was_added_to_a_batch(plant, page):
    config, url = plant
    release(config, job("U1", ("furnace", 9e4), family="u"))
    send(config, events.OperationStarted("furnace", "U1", 0))
    release(config, job("U2", ("furnace", 9e4), family="u"))
    send(config, events.OperationStarted("furnace", "U2", 0))
    sign_in(page, f"{url}machine?id=furnace", "pat")
    expect(page.locator(".mates li")).to_have_count(1)

    page.get_by_role("button", name="Undo start of").click()
    page.get_by_label("Order").select_option(label="U2 step 0")
    press(page, "Undo start")
    page.wait_for_function("() => !outbox.all().length")

    undo = journalled(config)[-1]
    assert (undo.job, undo.what, undo.machine) == ("U2", "start", "furnace")
    expect(page.locator(".mates li")).to_have_count(0)
    expect(page.locator(".order")).to_contain_text("RunningU1")


def test_a_planner_changes_an_order_and_the_hours_by_keyboard(plant, page):
    config, url = plant
    release(config, job("P-7", ("saw", 600), product="flange", quantity=9))
    sign_in(page, f"{url}orders", "pat")
    page.get_by_label("Search orders").fill("FLANGE")
    expect(page.locator("tbody tr")).to_have_count(1)
    page.get_by_role("link", name="P-7").press("Enter")

    def use(button, **fields):
        page.get_by_role("button", name=button, exact=True).first.press("Enter")
        for label, text in fields.items():
            page.get_by_label(label).first.fill(text)
        if fields:
            page.locator("dialog .buttons button").last.press("Enter")

    use("Rush")
    use("Change due date", Day="2099-03-16")
    expect(page.locator(".figures")).to_contain_text("DueMon 16 Mar 2099")
    use("Hold", Reason="no drawing")
    expect(page.locator(".warning")).to_have_text("On hold · no drawing · by pat")
    use("Resume")
    use("Cancel", Reason="withdrawn")
    expect(page.locator(".title")).to_contain_text("cancelled")
    expect(page.locator("#changes tbody tr").first).to_contain_text("Cancelled “withdrawn”pat")

    page.goto(f"{url}hours")
    use("Add overtime", Reason="catching up")
    expect(page.locator("tbody").first).to_contain_text("OvertimeThe whole plant")
    use("Remove")
    use("Absent now", Reason="ill")
    expect(page.locator("tr", has_text="ann")).to_contain_text("absent ill")
    assert kinds(config)[-3:] == ["overtime_added", "overtime_removed", "operator_absent"]


def test_a_tap_that_the_gateway_refuses_stays_in_sight_until_it_is_dismissed(plant, page):
    config, url = plant
    release(config, job("S-1", ("saw", 600), quantity=9), job("S-2", ("saw", 600)))
    sign_in(page, f"{url}order?id=S-1", "pat")
    press(page, "Split")
    page.get_by_label("Pieces").fill("4")
    page.get_by_label("Go on as").fill("S-2")
    press(page, "Split")
    expect(page.locator("#outbox")).to_contain_text("Not recorded: Split S-1")

    page.reload()
    press(page, "OK")
    expect(page.locator("#outbox")).to_be_empty()
    assert "job_split" not in kinds(config)


def test_a_planner_splits_an_order_rushes_all_of_it_and_takes_the_split_back(plant, page):
    config, url = plant
    release(config, job("L-1", ("saw", 600), product="cover", quantity=40))
    sign_in(page, f"{url}order?id=L-1", "pat")
    press(page, "Split")
    page.get_by_label("Pieces, of 40").fill("30")
    press(page, "Split")
    expect(page.locator("#lots")).to_contain_text("30 \N{MULTIPLICATION SIGN} cover")
    press(page, "Rush")
    expect(page.locator("#lots")).to_contain_text("L-1-2 rush")

    press(page, "Undo split")
    press(page, "Undo split")

    expect(page.locator(".figures")).to_contain_text("40 \N{MULTIPLICATION SIGN} cover")
    expect(page.locator("#lots")).to_have_count(0)


def test_in_shadow_mode_a_terminal_suggests_and_reports(tmp_path, page):
    path = write_config(tmp_path, ["saw"], mode="shadow")
    config = read_config(path)
    add_account(config, "Bo", "operator")
    with running(config), board_process(path) as url:
        release(config, job("quick", ("saw", 60)), job("slow", ("saw", 900)))
        sign_in(page, f"{url}machine?id=saw", "Bo")
        expect(page.locator(".order")).to_contain_text("Suggested nextquick")
        page.locator(".task", has_text="slow").click()
        press(page, "Start")
        page.wait_for_function("() => !outbox.all().length")
        expect(page.locator(".order")).to_contain_text("Runningslow")


def test_a_page_of_another_site_cannot_use_a_planners_sign_in(plant, page):
    """Another port is the hardest case: the browser sends it the board's cookies."""
    config, url = plant

    class Blank(http.server.BaseHTTPRequestHandler):
        def do_GET(self):
            self.send_response(200)
            self.end_headers()

    sign_in(page, f"{url}orders", "pat")
    before = journalled(config)
    with http.server.ThreadingHTTPServer(("127.0.0.1", 0), Blank) as other:
        threading.Thread(target=other.serve_forever, daemon=True).start()
        page.goto(f"http://127.0.0.1:{other.server_port}/")
        outcomes = page.evaluate(
            """(url) => {
                const event = { type: "machine_down", machine: "saw" };
                const body = JSON.stringify([{ id: "a".repeat(32), time: 1.9e9, event }]);
                const headers = { "Content-Type": "application/json" };
                const sent = { method: "POST", credentials: "include", body };
                return Promise.allSettled([
                    fetch(`${url}api/visitor`, { credentials: "include" }),
                    fetch(`${url}api/taps`, { ...sent, mode: "no-cors" }),
                    fetch(`${url}api/taps`, { ...sent, headers }),
                ]).then((all) => all.map((outcome) => outcome.status));
            }""",
            url,
        )
        other.shutdown()

    assert outcomes == ["rejected"] * 3 and journalled(config) == before
