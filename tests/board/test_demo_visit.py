import os
import subprocess
import sys


def test_the_visitor_has_work_as_soon_as_they_have_signed_in(page):
    command = [sys.executable, "-m", "nextop", "demo"]
    screenless = os.environ | {"DISPLAY": "", "WAYLAND_DISPLAY": ""}
    with subprocess.Popen(command, stdout=subprocess.PIPE, text=True, env=screenless) as process:
        try:
            line = next(line for line in process.stdout if line.startswith("Sign in as"))
            page.goto(line.split()[-1])
            page.get_by_role("button", name="Sign in").click()
            page.click("a.own")
            page.wait_for_selector("main .order")
            assert page.get_by_role("button", name="Start", exact=True).is_visible()
            assert "a simulated crew works the other machines" in page.inner_text("#remark")
        finally:
            process.terminate()
