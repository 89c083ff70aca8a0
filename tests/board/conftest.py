import os
import shutil

import pytest

_OFFLINE = (
    "disable-gpu",
    "disable-quic",
    "no-first-run",
    "disable-background-networking",
    "disable-component-update",
    "disable-sync",
)
_PATIENCE_MS = 90_000


@pytest.fixture(scope="module")
def browser():
    found = next(
        filter(None, map(shutil.which, ("chromium", "chromium-browser", "google-chrome"))), None
    )
    if found is None:
        message = "Chromium is not on PATH (on Debian: apt-get install chromium)"
        if os.environ.get("CI", "").lower() in ("true", "1"):
            pytest.fail(message)
        pytest.skip(message)
    from playwright.sync_api import expect, sync_playwright

    expect.set_options(timeout=_PATIENCE_MS)
    with sync_playwright() as playwright:
        browser = playwright.chromium.launch(
            executable_path=found, args=[f"--{flag}" for flag in _OFFLINE]
        )
        yield browser
        browser.close()


@pytest.fixture
def page(browser):
    yield from _watched_page(browser)


@pytest.fixture
def other_page(browser):
    """A second device, with its own cookies and storage."""
    yield from _watched_page(browser)


def _watched_page(browser):
    """A page that fails its test on a script error, a dialog or a request to another place."""
    page = browser.new_page(viewport={"width": 1360, "height": 860})
    page.set_default_timeout(_PATIENCE_MS)
    faults = []
    page.on("pageerror", lambda error: faults.append(error.stack))
    page.on("dialog", lambda dialog: (faults.append(dialog.message), dialog.dismiss()))
    page.on("console", lambda line: "Content Security" in line.text and faults.append(line.text))
    local = ("http://127.0.0.1:", "file:")
    page.on("request", lambda sent: sent.url.startswith(local) or faults.append(sent.url))
    yield page
    page.close()
    assert not faults
