"""Using the live pages as a person would, and feeding the shop behind them."""

import contextlib
import itertools
import math

from msgspec.structs import replace

from nextop.journal._journal import JournalReader
from nextop.journal._ledger import recover
from nextop.mqtt._client import GatewayClient
from tests.board.visitors import PASSWORD

_ids = itertools.count()


def send(config, *sent):
    with GatewayClient(config, "floor", timeout_s=120) as client:
        client.wait_online()
        results = client.send([replace(event, id=str(next(_ids))) for event in sent])
    assert {result.status for result in results} == {"accepted"}, results


def press(page, name):
    scope = page.locator("dialog[open], body:not(:has(dialog[open]))")
    scope.get_by_role("button", name=name, exact=True).click()


def scan(page, code):
    page.locator("dialog[open]").wait_for(state="detached")
    page.keyboard.type(f"{code}\n")


def sign_in(page, url, name, tablet=None):
    """Ask for a page, which leads to the sign-in and back."""
    page.goto(url, wait_until="commit")
    page.get_by_label("Name", exact=True).fill(name)
    page.get_by_label("Password").fill(PASSWORD)
    if tablet:
        page.get_by_label("Enrol this device").check()
        page.get_by_label("The tablet's name").fill(tablet)
    press(page, "Sign in")
    page.wait_for_url(url)


def sent(page):
    """Wait until the page shows a view that holds all its taps, but for questioned ones."""
    page.wait_for_function("() => !outbox.pending().length")


def finishes(config):
    """Return what `nextop history` would: each finish's machine and counts, by job and step."""
    with contextlib.closing(JournalReader(config.state_path)) as journal, journal.steady_view():
        facts = recover(journal).facts(journal, (0.0, math.inf))
    done = (a for arrival in facts.jobs for a in arrival.attempts if a.completed)
    return {(a.job, a.step): (a.machine, a.good, a.scrap or 0) for a in done if not a.is_implied}


def journalled(config):
    with contextlib.closing(JournalReader(config.state_path)) as journal:
        found = [event for batch in journal.batches() for event in batch.events]
    return [event for event in found if event.by]


def kinds(config):
    return [event.__struct_config__.tag for event in journalled(config)]


def csv_file(name, text):
    return {"name": name, "mimeType": "text/csv", "buffer": text.encode()}
