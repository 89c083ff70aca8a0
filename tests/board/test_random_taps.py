"""Two tablets tap at random, with network cuts. Dialogs, screens and the history must agree."""

import os
import random

import pytest

from nextop._config import read_config
from nextop.board._process import board_process
from nextop.orders._live import live_shop
from nextop.shop import _events as events
from nextop.shop._model import Machine, Plant
from nextop.shop._reading import all_work, job_status
from tests.board.browsing import finishes, journalled, send, sent, sign_in
from tests.board.visitors import add_account
from tests.gateway.running import running
from tests.journal.journals import config_for, job

MACHINES = (
    Machine("lathe-1", work_centre="turning"),
    Machine("lathe-2", work_centre="turning"),
    Machine("furnace", batch_size=3),
    Machine("plater", outside=True),
)
PLACES = ("turning", "furnace", "plater")
LOT = {"product": "gear", "quantity": 10}
SEEDS = range(*map(int, os.environ.get("NEXTOP_SEEDS", "0 3").split()))
ODDS = {"Start": 6, "Sent": 4, "Finish": 4, "Returned": 3, "Count": 4, "Machine up": 20}
ODDS |= {"Machine down": 0.3, "Cannot run": 0.5, "Cannot send": 0.3, "Undo": 1.5, "task": 1}

# Presses go straight to the buttons, which take no pointer for a moment after each tap.
BUTTONS = "() => [...document.querySelectorAll('main button:is(.act, .task)')]"
SCREEN = """() => Object.fromEntries(stations.map((s) => [s.machine, s.work.filter(isBegun).map(
    (t) => [t.order.id, t.step, t.state, t.good ?? 0, t.scrap ?? 0, t.order.quantity]).sort()]))"""


class Tablet:
    """`promised` holds, by tap, what the dialog of each finish showed as it was confirmed.

    `named` are the jobs that such a dialog said would end too.
    """

    def __init__(self, page, url, name, rng):
        self.page, self.promised, self.is_online, self._rng = page, {}, True, rng
        self.questioned, self.named, self._url = [], set(), url
        sign_in(page, f"{url}machine?id=turning", name)
        page.wait_for_selector(".order")

    def go_to(self, place):
        self.page.goto(f"{self._url}machine?id={place}")
        self.page.wait_for_selector(".order")

    def connect(self, is_online):
        self.page.context.set_offline(not is_online)
        self.is_online = is_online
        if is_online:
            self.catch_up()

    def catch_up(self):
        self.page.evaluate("refresh()")
        sent(self.page)
        began = self.page.evaluate("() => { refresh(); return Date.now() / 1000 }")
        self.page.wait_for_function("(time) => (refresh(), pulse.wall > time)", arg=began)

    def tap(self):
        page, rng = self.page, self._rng
        page.evaluate("(n) => choose(stations[n % stations.length])", rng.randrange(2))
        texts = page.evaluate(
            f"() => ({BUTTONS})().map((b) => b.matches('.task') ? 'task' : b.textContent)"
        )
        odds = [ODDS.get(text, ODDS.get(text.split()[0], 1.5)) for text in texts]
        (number,) = rng.choices(range(len(texts)), odds)
        page.evaluate(f"(n) => ({BUTTONS})()[n]?.click()", number)
        for _ in range(2):
            if page.locator("dialog[open]").count():
                self._answer_dialog(page.locator("dialog[open]"))
        page.evaluate("document.querySelector('dialog')?.close()")
        if self.is_online:
            sent(page)

    def _answer_dialog(self, dialog):
        rng, title, promise = self._rng, dialog.locator("h2").inner_text(), {}
        for choice in dialog.locator("select[name=which]").all():
            choice.select_option(index=rng.randrange(choice.locator("option").count()))
        for counts in dialog.locator(".counts:has(.counter)").all():
            good, scrap = counts.locator("input").all()
            if title == "Count so far":
                good.fill(str(rng.randrange(3)))
            if rng.random() < 0.4:
                scrap.fill(str(rng.randrange(2)))
            if title != "Count so far" and rng.random() < 0.4:
                good.fill(str(max(0, int(good.input_value()) - rng.randrange(3))))
            promise[counts.locator("strong").inner_text()] = int(good.input_value())
        for note in dialog.get_by_text("This also finishes").all_inner_texts():
            self.named |= set(note.partition(": ")[2].removesuffix(".").split(", "))
        known = self.page.evaluate("() => outbox.all().map((tap) => tap.id)")
        buttons = dialog.locator(".choices button, .picks button").all()
        button = rng.choice(buttons) if buttons else dialog.locator(".buttons button").last
        new = button.evaluate(
            """async (button, known) => {
                button.click();
                await null;
                return outbox.all().filter((tap) => !known.includes(tap.id));
            }""",
            known,
        )
        for tap in new if title in ("Finish", "Back from the supplier") else ():
            steps = {task["order"]["id"]: task["step"] for task in tap["work"]}
            machine = tap["event"]["machine"]
            self.promised[tap["id"]] = {(j, steps[j]): (machine, n) for j, n in promise.items()}

    def answer_banners(self):
        """Return what they said. What is not recorded is no longer promised."""
        said = []
        while (banner := self.page.locator(".questioned, .refused").first).count():
            said.append(banner.inner_text())
            button = self._rng.choice(banner.locator("button").all())
            for tap in button.evaluate("(button) => button.key").split(","):
                self.promised.pop(tap, None)  # If it is recorded, it may be overruled.
                self.questioned.append(tap)
            button.evaluate("(button) => button.click()")
            sent(self.page)
        return said

    def screen(self):
        return self.page.evaluate(SCREEN)


def floor_of(config):
    shop, floor = live_shop(config), {machine.id: [] for machine in MACHINES}
    for work in (work for work in all_work(shop) if work.started):
        status, state = job_status(shop, work.job), "paused" if work.paused else "running"
        counts = status.job.quantity_done, status.step_scrap, status.job.lot
        floor[work.machine].append([work.job, work.step, state, *counts])
    return {machine: sorted(work) for machine, work in floor.items()}


@pytest.mark.parametrize("seed", SEEDS)
def test_what_was_promised_is_shown_and_is_in_the_history(tmp_path, page, other_page, seed):
    rng, path = random.Random(seed), config_for(tmp_path, Plant(MACHINES), clock="wall")
    config, names = read_config(path), ("ann", "bo")
    for name in names:
        add_account(config, name, "operator")
    orders = [
        job(f"J{n}", *((p, 9e3) for p in rng.sample(PLACES, 3)), family="ab"[n % 2], **LOT)
        for n in range(12)
    ]
    with running(config), board_process(path) as url:
        send(config, *map(events.JobReleased, orders))
        tablets = [Tablet(page, url, names[0], rng), Tablet(other_page, url, names[1], rng)]
        told = 0
        for _ in range(7):
            place, is_alone = rng.choice(PLACES), rng.random() < 0.5
            busy = [rng.choice(tablets)] if is_alone else tablets
            for tablet in busy:
                tablet.go_to(place if rng.random() < 0.8 else rng.choice(PLACES))
                tablet.connect(rng.random() < 0.4)
            for _ in range(6):
                rng.choice(busy).tap()
            foreseen, said = busy[0].screen(), []
            for tablet in rng.sample(busy, len(busy)):
                tablet.connect(True)
                said += tablet.answer_banners()

            print(*journalled(config)[told:], said, sep="\n")
            told = len(journalled(config))
            floor, history = floor_of(config), finishes(config)
            for tablet in busy:
                tablet.catch_up()
                screen = tablet.screen()
                assert screen == {machine: floor[machine] for machine in screen}
            if is_alone:
                assert (said, foreseen) == ([], busy[0].screen())
            check_history(config, history, tablets)


def check_history(config, history, tablets):
    """A promise stands unless an undo has come since, or someone insisted on an earlier finish."""
    log = journalled(config)
    places = {event.id.removeprefix("tap/"): place for place, event in enumerate(log)}
    undos = [(n, e.machine) for n, e in enumerate(log) if getattr(e, "what", "") == "finish"]
    forced = {tap for tablet in tablets for tap in tablet.questioned if tap in places}
    ends = [e for e in log if isinstance(e, events.OperationFinished)]
    insisted = [e for e in ends if e.id.split("/")[1] in forced]
    for tap, promise in (pair for tablet in tablets for pair in tablet.promised.items()):
        assert tap in places
        for step, promised in promise.items():
            rivals = [(e.time, e.machine, e.good) for e in insisted if (e.job, e.step) == step]
            _, machine, good = min([(log[places[tap]].time, *promised), *rivals])
            if not any(n > places[tap] and where in (machine, promised[0]) for n, where in undos):
                assert history[step][:2] == (machine, good), step
    said = {(e.job, e.step) for e in ends}
    named = {job for tablet in tablets for job in tablet.named}
    said |= {step for step, done in history.items() if step[0] in named and done[0] == "furnace"}
    if not any(getattr(log[places[tap]], "machine", "") == "furnace" for tap in forced):
        assert history.keys() <= said  # A start that is forced on a batch ends with it.
