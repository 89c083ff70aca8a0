"""What a terminal's dialog says is recorded: in batches, at suppliers, and on two tablets."""

import contextlib
import datetime

import pytest
from playwright.sync_api import expect

from nextop._config import read_config
from nextop.board._process import board_process
from nextop.orders._live import live_shop
from nextop.shop import _events as events
from nextop.shop._model import Machine, Plant
from tests.board.browsing import finishes, kinds, press, scan, send, sent, sign_in
from tests.board.visitors import Visitor, add_account, tap
from tests.gateway.running import running, write_config
from tests.journal.journals import config_for, job

MACHINES = (
    *(Machine(f"lathe-{n}", work_centre="turning") for n in (1, 2)),
    *(Machine(f"furnace-{n}", batch_size=3) for n in range(1, 7)),
    *(Machine(name) for name in ("saw", "mill", "drill", "press", "hone", "broach", "shaper")),
    Machine("plater", outside=True),
)


@pytest.fixture(scope="module")
def shop(tmp_path_factory):
    """Each test has machines of its own."""
    path = config_for(tmp_path_factory.mktemp("dialogs"), Plant(MACHINES), clock="wall")
    config = read_config(path)
    for name in ("ann", "bo"):
        add_account(config, name, "operator")
    with running(config), board_process(path) as url:
        yield config, url


def release(config, names, *places, **terms):
    jobs = (job(name, *((p, 9e3) for p in places), quantity=10, **terms) for name in names)
    send(config, *map(events.JobReleased, jobs))


def count(page, name, **pieces):
    for label, number in pieces.items():
        page.locator(".counts", has_text=name).get_by_label(label, exact=True).fill(str(number))


def test_each_order_of_a_batch_has_its_own_counts(shop, page):
    config, url = shop
    release(config, ["A1", "A2", "A3"], "furnace-1", family="a")
    sign_in(page, f"{url}machine?id=furnace-1", "ann")
    press(page, "Start")
    sent(page)
    page.goto(f"{url}list")
    expect(page.locator("tr", has_text="A3")).to_contain_text("for the batch")
    page.go_back()
    press(page, "Count")
    count(page, "A2", Good=2.5)
    expect(page.locator("dialog")).to_contain_text("Count whole pieces")
    count(page, "A2", Good=4)
    for button in ("Save count", "Finish"):
        press(page, button)
    count(page, "A3", Good=7)
    expect(page.locator("dialog")).to_contain_text("The other 3 will not go on")
    count(page, "A1", Good=0)
    expect(page.locator("dialog")).to_contain_text("the order ends here")
    press(page, "Confirm finish")
    sent(page)

    expect(page.locator("#outbox")).to_be_empty()
    made = [finishes(config)[name, 0][1:] for name in ("A1", "A2", "A3")]
    assert made == [(0, 10), (10, 0), (7, 3)]


def test_cannot_run_asks_which_order_of_a_batch(shop, page):
    config, url = shop
    release(config, ["B1", "B2"], "furnace-2", family="b")
    sign_in(page, f"{url}machine?id=furnace-2", "ann")
    for button in ("Cannot run", "No material holds the order"):
        press(page, button)
    expect(page.locator("dialog")).to_contain_text("Choose the order")
    page.locator("dialog select").select_option(label="B2 step 0")
    press(page, "No material holds the order")
    sent(page)

    assert [live_shop(config).order(name).held for name in ("B1", "B2")] == [False, True]


def test_a_furnace_says_whether_an_order_joins_or_throws_its_batch_out(shop, page):
    config, url = shop
    release(config, ["C1"], "furnace-3", family="c")
    send(config, events.OperationStarted("furnace-3", "C1", 0))
    release(config, ["C2"], "furnace-3", family="c")
    release(config, ["D1"], "furnace-3", family="d")
    sign_in(page, f"{url}machine?id=furnace-3", "ann")
    expect(page.locator(".order")).to_contain_text("Running")

    scan(page, "C2")
    expect(page.locator("dialog")).to_contain_text("It joins the batch of C1")
    press(page, "Start")
    sent(page)
    assert live_shop(config).dispatch_of("C1").steps.keys() == {"C1", "C2"}
    scan(page, "D1")
    expect(page.locator("dialog")).to_contain_text("another family")
    expect(page.locator("dialog")).to_contain_text("takes C1, C2 out, unfinished")
    press(page, "Start anyway")
    sent(page)
    assert live_shop(config).dispatch_of("D1").steps.keys() == {"D1"}


def test_a_batch_s_finish_names_every_order_that_it_ends(shop, page):
    config, url = shop
    release(config, ["G1", "G2"], "furnace-4", "hone", family="g")
    send(config, events.OperationStarted("furnace-4", "G1", 0, batch=("G1", "G2")))
    send(config, events.OperationStarted("hone", "G2", 1))
    sign_in(page, f"{url}machine?id=furnace-4", "ann")
    press(page, "Finish")
    expect(page.locator("dialog")).to_contain_text("with no new count: G2.")
    release(config, ["G3"], "furnace-4", family="g")
    send(config, events.OperationStarted("furnace-4", "G3", 0))
    press(page, "Confirm finish")

    expect(page.locator(".questioned")).to_contain_text("This would also finish G3, of the same")
    assert ("G3", 0) not in finishes(config)
    press(page, "Record anyway")
    sent(page)
    assert [finishes(config)[name, 0] for name in ("G1", "G2", "G3")] == [("furnace-4", 10, 0)] * 3
    press(page, "Undo finish of G1")
    expect(page.locator("dialog .counts strong")).to_have_text(["G1", "G3"])


def test_an_order_that_joined_a_batch_stays_alone_when_the_first_start_is_undone(shop, page):
    config, url = shop
    release(config, ["Q0"], "furnace-5", family="q")
    send(config, events.OperationStarted("furnace-5", "Q0", 0))
    release(config, ["Q1", "Q2", "Q3"], "furnace-5", family="q")
    sign_in(page, f"{url}machine?id=furnace-5", "ann")
    expect(page.locator(".task")).to_have_count(3)
    page.context.set_offline(True)
    for button in ("Finish", "Confirm finish"):  # The gateway will answer with a batch of three.
        press(page, button)
    for name in ("Q1", "Q2"):
        scan(page, name)
        press(page, "Start")
    press(page, "Undo start of Q2")
    page.get_by_label("Order").select_option(label="Q1 step 0")
    press(page, "Undo start")
    page.context.set_offline(False)
    sent(page)

    assert live_shop(config).dispatch_of("Q2").steps.keys() == {"Q2"}


def test_joining_a_batch_that_has_been_finished_meanwhile_is_questioned(shop, page):
    config, url = shop
    release(config, ["V1"], "furnace-6", family="v")
    send(config, events.OperationStarted("furnace-6", "V1", 0))
    release(config, ["V2"], "furnace-6", family="v")
    sign_in(page, f"{url}machine?id=furnace-6", "ann")
    expect(page.locator(".task")).to_contain_text("V2")
    page.context.set_offline(True)
    scan(page, "V2")
    press(page, "Start")
    send(config, events.OperationFinished("furnace-6", "V1", 0))
    page.context.set_offline(False)
    sent(page)

    assert ("V2", 0) not in finishes(config)
    expect(page.locator(".questioned")).to_contain_text("V2 would count as finished with it")


def test_a_finish_that_would_replace_another_says_so_and_both_are_told(shop, page, other_page):
    config, url = shop
    release(config, ["F"], "press")
    for tablet, name in ((page, "ann"), (other_page, "bo")):
        sign_in(tablet, f"{url}machine?id=press", name)
        expect(tablet.locator(".order")).to_contain_text("Run this next")
    other_page.context.set_offline(True)
    for tablet, good in ((other_page, 9), (page, 7)):
        for button in ("Start", "Finish"):
            press(tablet, button)
        count(tablet, "F", Good=good)
        press(tablet, "Confirm finish")
    sent(page)
    other_page.context.set_offline(False)

    press(other_page, "Record anyway")  # Its start is asked about first.
    expect(other_page.locator(".questioned")).to_contain_text("replace that one and its 7 good")
    assert finishes(config)["F", 0] == ("press", 7, 3)
    press(other_page, "Record anyway")
    expect(page.locator(".order")).to_contain_text("finished with 9 good and 1 scrap and then")
    assert finishes(config)["F", 0] == ("press", 9, 1)


def test_a_supplier_returns_part_of_a_lot_and_gives_no_date_in_the_past(shop, page):
    config, url = shop
    release(config, ["P"], "plater", "drill")
    sign_in(page, f"{url}machine?id=plater", "ann")
    for button in ("Sent", "New date"):
        press(page, button)
    page.get_by_label("Day").fill(str(datetime.date.today() - datetime.timedelta(3)))
    press(page, "Save")
    assert page.get_by_label("Day").evaluate("(day) => day.validity.rangeUnderflow")
    for button in ("Back", "Part returned"):
        press(page, button)
    page.get_by_label("Good", exact=True).fill("4")
    press(page, "Save")
    sent(page)

    expect(page.locator(".outside li")).to_contain_text("6 pieces")
    now, ann = live_shop(config), Visitor(url)
    assert (now.dispatch_of("P-2").machine, now.order("P-2").lot) == ("drill", 4)
    assert (now.order("P").lot, now.order("P").scrapped, list(now.outside)) == (6, 0, ["P"])
    ann.sign_in("ann")
    early = tap("operation_progress", machine="plater", job="P", step=0, until="2020-01-01")
    inside = tap("job_split", job="P-2", new_job="X", quantity=1, ahead=True)
    reasons = [verdict["reason"] for verdict in ann.post("/api/taps", [early, inside]).json]
    assert "cannot be back before it was sent" in reasons[0] and "planner" in reasons[1]


def test_two_tablets_start_one_job_and_both_are_told(shop, page, other_page):
    config, url = shop
    release(config, ["T"], "turning")
    mine = live_shop(config).dispatch_of("T").machine
    theirs = {"lathe-1": "lathe-2", "lathe-2": "lathe-1"}[mine]
    sign_in(page, f"{url}machine?id={mine}", "ann")
    sign_in(other_page, f"{url}machine?id={theirs}", "bo")
    expect(other_page.locator(".order")).to_contain_text("Nothing to run now")
    scan(other_page, "T")
    expect(other_page.locator("dialog")).to_contain_text(f"Start on {theirs}?")

    press(page, "Start")
    sent(page)
    press(other_page, "Start anyway")

    expect(other_page.locator(".questioned")).to_contain_text(f"of T was started on {mine} at")
    expect(page.locator(".order")).to_contain_text(f"bo has reported T on {theirs}")
    assert live_shop(config).dispatch_of("T").machine == mine
    other_page.reload()
    press(other_page, "Record anyway")
    expect(page.locator(".order")).to_contain_text(f"of T was started on {theirs} at")
    expect(other_page.locator(".order")).to_contain_text(f"while {mine} was running it")


def test_with_no_network_counts_are_kept_and_no_job_vanishes(shop, page):
    config, url = shop
    release(config, ["N1", "N2"], "saw")
    sign_in(page, f"{url}machine?id=saw", "ann")
    expect(page.locator(".task")).to_contain_text("N2")
    page.context.set_offline(True)
    for button in ("Start", "Count"):
        press(page, button)
    count(page, "N1", Good=3, Scrap=2)
    press(page, "Save count")

    for name, buttons in (("N2", ["Start", "Undo start of N2", "Undo start"]), ("N2", ["Start"])):
        scan(page, name)
        for button in buttons:
            press(page, button)
    scan(page, "N1")
    for button in ("Start", "Finish"):
        press(page, button)
    expect(page.get_by_label("Scrap", exact=True)).to_have_value("2")
    press(page, "Confirm finish")
    expect(page.locator(".task")).to_contain_text("N2")
    page.context.set_offline(False)
    sent(page)

    expect(page.locator("#outbox")).to_be_empty()
    assert finishes(config)["N1", 0] == ("saw", 8, 2)


def test_undo_says_which_counts_go_and_a_refusal_is_in_plain_words(shop, page):
    config, url = shop
    release(config, ["U"], "mill")
    send(config, events.OperationProgress("mill", "U", 0, good=6, scrap=1))
    sign_in(page, f"{url}machine?id=mill", "ann")
    press(page, "Undo start of U")
    expect(page.locator("dialog")).to_contain_text("from 6 good and 1 scrap to 0 good and 0 scrap")
    send(config, events.OperationFinished("mill", "U", 0))
    press(page, "Undo start")

    expect(page.locator(".refused")).to_contain_text("mill. U has had a finish of step 0 since")


@pytest.mark.parametrize("starts_online", [True, False])
def test_undoing_a_start_brings_back_the_breakdown_that_it_ended(shop, page, starts_online):
    config, url = shop
    name = f"K{starts_online:d}"
    release(config, [name], "broach")
    send(config, events.MachineDown("broach", reason="Crash"))
    sign_in(page, f"{url}machine?id=broach", "ann")
    expect(page.locator(".order")).to_contain_text("Machine downCrash")
    page.context.set_offline(not starts_online)
    scan(page, name)
    press(page, "Start anyway")
    if starts_online:
        sent(page)
        page.reload()
    press(page, f"Undo start of {name}")
    expect(page.locator("dialog")).to_contain_text("broach counts as down again")
    page.context.set_offline(True)
    press(page, "Undo start")

    expect(page.locator(".order")).to_contain_text("Machine downCrash")
    page.context.set_offline(False)
    sent(page)
    page.reload()
    expect(page.locator(".order")).to_contain_text("Machine downCrash")


def test_a_terminal_offers_no_undo_of_a_finish_that_a_breakdown_has_followed(shop, page):
    config, url = shop
    release(config, ["E"], "shaper")
    send(config, events.OperationFinished("shaper", "E", 0))
    sign_in(page, f"{url}machine?id=shaper", "ann")
    expect(page.locator(".order")).to_contain_text("Undo finish of E")

    send(config, events.MachineDown("shaper"), events.MachineUp("shaper"))

    expect(page.locator(".order")).not_to_contain_text("Undo finish of E")


def test_in_shadow_mode_cannot_run_brings_another_suggestion(tmp_path, page):
    path = write_config(tmp_path, ["saw"], mode="shadow")
    config = read_config(path)
    add_account(config, "bo", "operator")
    with contextlib.ExitStack() as stack:
        stack.enter_context(running(config))
        url = stack.enter_context(board_process(path))
        send(config, *(events.JobReleased(job(n, ("saw", len(n)))) for n in ("quick", "lengthy")))
        sign_in(page, f"{url}machine?id=saw", "bo")
        expect(page.locator(".order")).to_contain_text("Suggested nextquick")
        for button in ("Cannot run", "Not on this machine another machine may take it"):
            press(page, button)
        sent(page)

        expect(page.locator(".order")).to_contain_text("Suggested nextlengthy")
        expect(page.locator("#outbox")).to_be_empty()
        assert kinds(config) == ["dispatch_refused"]
