"""Who may change what, over HTTP, beside a real gateway."""

import base64
import contextlib
import socket
from types import SimpleNamespace

import pytest

from nextop._cli._board import _listen
from nextop._config import read_config
from nextop.board._app import make_app
from nextop.board._process import board_process
from nextop.board.accounts._database import Database
from nextop.board.accounts._sessions import Tablets
from nextop.journal._journal import JournalReader
from tests.board.visitors import Visitor, add_account, tap
from tests.gateway.running import running, write_config

EXPORT = {
    "name": "../../orders.csv",
    "content": base64.b64encode(b"job,step,machine,duration\nA,1,saw,600\n").decode(),
}
CHANGES = {
    "/api/taps": ("operator", [tap("machine_down", machine="mill")]),
    "/api/import/preview": ("planner", {"orders": EXPORT}),
    "/api/import/apply": ("planner", {"orders": EXPORT}),
    "/api/import/outcome": ("planner", {"orders": EXPORT}),
    "/api/promise": ("planner", {"product": "valve", "quantity": 1}),
    "/api/what-if": ("planner", {"lose": ["mill"]}),
    "/api/what-if/adopt": ("planner", {"lose": ["mill"]}),
    "/api/tablets": ("planner", {"name": "saw"}),
    "/api/sign-out": ("viewer", {}),
}
ROLES = ["viewer", "operator", "planner"]


@pytest.fixture(scope="module")
def shop(tmp_path_factory):
    path = write_config(
        tmp_path_factory.mktemp("roles"), ["saw", "mill"], trusted_sources=["board"]
    )
    config = read_config(path)
    for role in ROLES:
        add_account(config, role, role)
    add_account(config, "Bo", "planner", pin="4711", badge="B-7731")

    def events():
        with contextlib.closing(JournalReader(config.state_path)) as journal:
            return [event for batch in journal.batches() for event in batch.events]

    with running(config), board_process(path) as url:
        visitors = {role: Visitor(url) for role in (None, *ROLES)}
        for role in ROLES:
            assert visitors[role].sign_in(role).status == 200
        routes = make_app(path, config).routes[:-1]
        routes = [route for route in routes if "/v1/" not in route.path]  # See `test_api.py`.
        yield SimpleNamespace(
            url=url, visitors=visitors, events=events, routes=routes, state=config.state_path
        )


def test_no_route_changes_anything_without_its_role(shop):
    before = shop.events()
    others = {route.path for route in shop.routes if route.methods != {"GET", "HEAD"}}
    assert others == {*CHANGES, "/api/sign-in"}

    for path, (needed, body) in CHANGES.items():
        for role in (None, *ROLES[: ROLES.index(needed)]):
            assert shop.visitors[role].post(path, body).status == (403 if role else 401), path
        assert shop.visitors["planner"].get(path).status == 405
    assert shop.events() == before


def test_nothing_of_the_shop_shows_before_sign_in(shop):
    paths = [
        route.path.replace("{seq:int}", "1") for route in shop.routes if "GET" in route.methods
    ]
    data = {path for path in paths if path.startswith("/api/")} - {"/api/visitor"}

    assert {shop.visitors[None].get(path).status for path in data} == {401}
    assert {shop.visitors["viewer"].get(path).status for path in data} <= {200, 404}
    assert shop.visitors[None].get("/api/visitor").json["people"] == []


def test_an_operator_cannot_tap_what_is_a_planners(shop):
    before = shop.events()
    taps = [
        tap("job_cancelled", job="A"),
        tap("job_updated", job="A", urgent=True),
        tap("undo", job="A", what="cancel"),
        tap("undo", job="A", what="split"),
        tap("overtime_added", start=1.9e9, end=2e9),
    ]

    verdicts = shop.visitors["operator"].post("/api/taps", taps).json
    release = tap("job_released", job={"id": "B", "operations": [{"times": {"saw": 1}}]})
    (unknown,) = shop.visitors["planner"].post("/api/taps", [release]).json

    assert [verdict["reason"] for verdict in verdicts] == ["This needs the planner role."] * 5
    assert unknown["status"] == "rejected" and shop.events() == before


@pytest.mark.parametrize(
    "headers",
    [
        {"origin": "http://elsewhere.invalid"},
        {"origin": "null"},
        {"sec_fetch_site": "same-site"},
        {"x_csrf_token": None},
        {"x_csrf_token": "guessed"},
        {"content_type": "text/plain"},
    ],
)
def test_a_request_that_no_page_of_the_board_would_send_fails(shop, headers):
    before = shop.events()

    for path, (_, body) in CHANGES.items():
        assert shop.visitors["planner"].post(path, body, **headers).status in (403, 415)
    assert shop.events() == before


def test_a_tap_counts_once_and_bears_its_makers_name(shop):
    before, maker = shop.events(), Visitor(shop.url)
    maker.sign_in("operator")
    made = tap("machine_down", machine="mill", by="someone else") | {"mark": maker.me["mark"]}
    maker.post("/api/sign-out", {})
    forged = tap("machine_up", machine="mill") | {"mark": maker.me["mark"]}

    sender = shop.visitors["planner"]
    assert maker.post("/api/taps", [made]).status == 401
    verdicts = sender.post("/api/taps", [made]).json + sender.post("/api/taps", [made, forged]).json

    assert [verdict["status"] for verdict in verdicts] == ["accepted", "duplicate", "accepted"]
    assert [event.by for event in shop.events()[len(before) :]] == ["operator", "planner"]


def test_only_the_changes_that_were_previewed_are_applied(shop):
    before, planner = shop.events(), shop.visitors["planner"]

    preview = planner.post("/api/import/preview", {"orders": EXPORT}).json
    stale = planner.post("/api/import/apply", {"orders": EXPORT, "seen": "another"}).json
    assert not stale["is_applied"] and shop.events() == before
    for _ in range(2):
        planner.post("/api/import/apply", {"orders": EXPORT, "seen": preview["digest"]})

    assert [(event.job.id, event.by) for event in shop.events()[len(before) :]] == [
        ("A", "planner")
    ]
    empty = planner.post("/api/import/preview", {"orders": EXPORT | {"content": ""}})
    assert empty.status == 400 and "orders.csv" in empty.json["error"]
    assert "/" not in empty.json["error"].partition(":")[0]


def test_a_pin_or_badge_works_only_on_an_enrolled_tablet_and_plans_nothing(shop):
    tablet = Visitor(shop.url)
    assert tablet.sign_in("Bo", pin="4711").status == tablet.sign_in(badge="B-7731").status == 403

    tablet.sign_in("planner")
    tablet.post("/api/tablets", {"name": "saw"})
    assert tablet.get("/api/terminal?id=saw").status == 200
    assert tablet.post(*next((p, body) for p, (_, body) in CHANGES.items())).status == 401

    assert tablet.sign_in(badge="B-7731").status == 200
    assert (tablet.me["name"], tablet.me["role"]) == ("Bo", "operator")
    tries = [tablet.sign_in("Bo", pin=pin).status for pin in ["0000"] * 5 + ["4711"]]
    assert tries == [401] * 5 + [429]


def test_a_password_sign_in_ends_with_its_tablet_and_a_name_is_not_taken_unasked(shop):
    first, second = Visitor(shop.url), Visitor(shop.url)
    for tablet in (first, second):
        tablet.sign_in("planner")
    first.post("/api/tablets", {"name": "mill"})
    first.sign_in("planner")

    refusal = second.post("/api/tablets", {"name": "Mill"})
    assert "Another tablet is enrolled" in refusal.json["error"]
    assert first.get("/api/orders").status == 200
    assert second.post("/api/tablets", {"name": "Mill", "replaces": True}).status == 200
    assert first.get("/api/orders").status == 401

    second.sign_in("planner")
    Tablets(Database(shop.state)).remove("mill")
    assert second.get("/api/orders").status == 401


def test_connections_are_answered_without_nagles_delay():
    with (
        _listen("127.0.0.1", 0) as listener,
        socket.create_connection(listener.getsockname()),
        listener.accept()[0] as accepted,
    ):
        assert accepted.getsockopt(socket.IPPROTO_TCP, socket.TCP_NODELAY)
