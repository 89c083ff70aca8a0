"""Using the live pages as a person would, and feeding the shop behind them."""

import itertools

from msgspec.structs import replace

from nextop.mqtt._client import GatewayClient
from tests.board.visitors import PASSWORD

_ids = itertools.count()


def send(config, *sent):
    with GatewayClient(config, "floor", timeout_s=120) as client:
        client.wait_online()
        results = client.send([replace(event, id=str(next(_ids))) for event in sent])
    assert {result.status for result in results} == {"accepted"}, results


def press(page, name):
    scope = page.locator("dialog[open]") if page.locator("dialog[open]").count() else page
    scope.get_by_role("button", name=name, exact=True).click()


def scan(page, code):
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
