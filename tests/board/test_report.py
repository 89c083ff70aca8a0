import datetime
import zoneinfo

import pytest
from msgspec.structs import replace
from playwright.sync_api import expect

from nextop._errors import InputError
from nextop._estimates import Estimate
from nextop.board._report import Comparison, Curve, Played, Standing, write_report
from nextop.shop._model import (
    Calendar,
    Downtime,
    Job,
    Machine,
    Operation,
    Scenario,
    Schedule,
    Shift,
)
from nextop_trainer.simulator._play import play
from tests.board import charts
from tests.journal.journals import job

MARKUP = "</script><script>alert(1)</script><!--"
WHITE = (255, 255, 255)
SHOP = Scenario(
    machines=(Machine("saw"),),
    jobs=(job(MARKUP, ("saw", 600), due=600), job("short", ("saw", 300), due=5000)),
)


def opened(page, folder, *content):
    write_report(folder / "report.html", *content)
    page.goto((folder / "report.html").as_uri())


def played(scenario, *policies):
    return [Played(MARKUP, policy, scenario, play(scenario, policy)) for policy in policies]


def test_each_policys_schedule_can_be_picked_and_names_stay_text(tmp_path, page):
    opened(page, tmp_path, played(SHOP, "spt", "edd"))

    expect(page.locator(".figures")).to_contain_text("Weighted tardiness300Late jobs1 of 2")
    expect(page.locator("button.link")).to_have_text(MARKUP)
    charts.click_bar(page, MARKUP)
    expect(page.locator(".tip")).to_contain_text("300 to 900")
    page.get_by_label("Policy").select_option("edd")
    expect(page.locator(".figures")).to_contain_text("Late jobs0 of 2")
    assert page.locator("script").count() == 2


def test_a_held_order_is_never_on_time_and_is_late_once_it_is_due(tmp_path, page):
    held = (job(f"held-{due}", ("saw", 60), due=due, held=True) for due in (-100, 9000))
    opened(page, tmp_path, played(Scenario(SHOP.machines, jobs=(*SHOP.jobs, *held)), "edd"))

    expect(page.locator(".figures")).to_contain_text("Late jobs1 of 3Held2")
    expect(page.locator("tr", has_text="held--100")).to_contain_text("not planned100")


def test_work_downtime_and_shifts_are_painted_on_the_plants_clock(tmp_path, page):
    calendar = Calendar("day", (Shift("06:00", "07:00"), Shift("08:00", "12:00")), "Asia/Kolkata")
    scenario = Scenario(
        machines=(Machine("saw", calendar="day"), Machine("mill")),
        calendars=(calendar,),
        jobs=(job("A", ("saw", 1800)), job("B", ("saw", 1800), release=9000)),
        downtime=(Downtime("mill", 1000, 2000),),
        start=datetime.datetime.fromisoformat("2030-01-07T06:00+05:30"),
    )
    opened(page, tmp_path, played(scenario, "fifo"))

    def colour(time, row):
        x, y = page.evaluate(f"[gantt.x({time}), gantt.y(gantt.lanes[{row}]) + 12]")
        return charts.colour_at(page, x, y)

    charts.click_bar(page, "A")
    expect(page.locator(".tip")).to_contain_text("Mon 7 Jan 06:00 to 06:30")
    working, idle, resting, down = colour(400, 0), colour(2500, 0), colour(5000, 0), colour(1500, 1)
    assert idle == WHITE == colour(5000, 1)
    assert len({working, idle, resting, down}) == 4


def test_a_plants_report_has_its_operations_names_due_days_and_load(tmp_path, page):
    cut = Operation({"saws": 12 * 3600}, label="0010", name="Cut")
    scenario = Scenario(
        machines=(Machine("saw", work_centre="saws", calendar="day"),),
        calendars=(Calendar("day", (Shift("08:00", "16:00"),)),),
        jobs=(Job("A", (cut,), due=86400, product="valve", quantity=40),),
        start=datetime.datetime.fromisoformat("2030-01-11T00:00Z"),
    )
    opened(page, tmp_path, played(scenario, "fifo"))

    charts.click_bar(page, "A")
    expect(page.locator(".tip")).to_contain_text("A Op 0010 Cut on saw40")
    expect(page.locator(".tip")).to_contain_text("Due Fri 11 Jan, 2 d 12 h late")
    expect(page.locator(".load")).to_have_text(["100%8 of 8 h", "10%4 of 40 h"])


def test_the_axis_keeps_to_midnight_when_summer_time_begins(tmp_path, page):
    opened(page, tmp_path, played(SHOP, "spt"))
    friday = datetime.datetime.fromisoformat("2030-03-29T09:10+01:00").timestamp()

    ticks = page.evaluate(f"new Clock({friday}, 'Europe/Berlin').ticks(0, 4 * 86400, 5)")

    assert [label for _, label, _ in ticks] == [
        "Sat 30 Mar",
        "Sun 31 Mar",
        "Mon 1 Apr",
        "Tue 2 Apr",
    ]
    assert ticks[2][0] - ticks[1][0] == pytest.approx(23 * 3600)


def test_a_comparison_shows_intervals_and_a_learning_curve(tmp_path, page):
    standings = [
        Standing("old", Estimate(200, 150, 250), None, "baseline", [100, 300]),
        Standing("new", Estimate(180, 140, 220), Estimate(-20, -30, -10), "better", [90, 270]),
    ]
    curve = Curve("runs/plant", MARKUP, [(0, 1.0), (25, 0.8), (50, 0.9)])
    opened(page, tmp_path, [], Comparison("makespan", "", ["a", "b"], standings), [curve])

    minus = "\N{MINUS SIGN}"
    expect(page.locator("tbody tr").nth(1)).to_have_text(
        f"new180 ± 40{minus}10.0%{minus}15.0% to {minus}5.0%better"
    )
    assert page.locator(".whisker").count() == 1
    assert len(page.locator("polyline").get_attribute("points").split()) == 3
    expect(page.locator(".command")).to_have_text(MARKUP)


def test_a_scenario_with_no_jobs_still_makes_a_report(tmp_path, page):
    opened(page, tmp_path, [Played("empty", "spt", replace(SHOP, jobs=()), Schedule(0, 0, ()))])

    expect(page.get_by_role("img", name="Gantt chart of 0 operations")).to_be_visible()


def test_a_report_never_replaces_another_kind_of_file(tmp_path):
    with pytest.raises(InputError, match=r"ends in \.html"):
        write_report(tmp_path / "orders.csv", [])


def test_a_report_follows_its_zones_clocks_and_keeps_one_unit_and_whole_ids(tmp_path, page):
    start = datetime.datetime(2027, 3, 26, tzinfo=zoneinfo.ZoneInfo("Europe/Berlin"))
    jobs = job("WO-2027-004711", ("saw", 5 * 86400), due=0), job("B", ("mill", 30), due=0)
    dated = Scenario(machines=(Machine("saw"), Machine("mill")), jobs=jobs, start=start)
    page.set_viewport_size({"width": 360, "height": 700})

    opened(page, tmp_path, played(dated, "edd"))

    expect(page.locator(".list tbody tr")).to_contain_text(["Wed 31 Mar 01:005.0 days", "0.1 days"])
    assert page.locator("button.link").first.bounding_box()["height"] < 25
