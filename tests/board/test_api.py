"""The HTTP API, as an ERP uses it."""

import http.client
import json
import os
import random
import subprocess
import sys
import threading
import time
import urllib.error
import urllib.request
from types import SimpleNamespace

import pytest

from nextop._config import read_config
from nextop.board._process import board_process
from nextop.board.accounts._database import Database
from nextop.board.accounts._tokens import Tokens
from nextop.board.accounts._users import Role
from nextop.mqtt._client import GatewayClient
from nextop.shop import _events as events
from nextop.shop._model import Machine, Plant, Product, RoutingStep
from tests.board.browsing import finishes, journalled, send
from tests.formats.tables.workbooks import ods, ods_row
from tests.gateway.running import GatewayProcess, running
from tests.journal.journals import config_for, job
from tests.mosquitto import free_port

SHAFT = Product("shaft", (RoutingStep({"saw": 60}, label="10"), RoutingStep({"mill": 90})))
PLANT = Plant((Machine("saw"), Machine("mill")), products=(SHAFT,))


def ask(url, token, method, path, body=None, kind="application/json"):
    data = body if body is None or isinstance(body, bytes) else json.dumps(body).encode()
    headers = {"Authorization": f"Bearer {token}", "Content-Type": kind}
    request = urllib.request.Request(f"{url}api/v1/{path}", data, headers, method=method)
    try:
        response = urllib.request.build_opener(urllib.request.ProxyHandler({})).open(request)
    except urllib.error.HTTPError as refusal:
        response = refusal
    with response:
        return SimpleNamespace(
            status=response.status, headers=response.headers, **json.load(response)
        )


def token_for(config, name, role="planner"):
    return Tokens(Database(config.state_path)).add(name, Role(role))


@pytest.fixture
def shop(tmp_path):
    path = config_for(tmp_path, PLANT, clock="wall", timezone="Europe/Berlin")
    config = read_config(path)
    token = token_for(config, "erp")
    with running(config), board_process(path) as url:

        def call(*request, token=token, **options):
            return ask(url, token, *request, **options)

        yield SimpleNamespace(path=path, config=config, url=url, token=token, ask=call)


def order(name, **terms):
    return {"id": name, "product": "shaft", "quantity": 5, "due": "2090-03-04"} | terms


def kinds(answer):
    return [(change["job"], change["kind"], change["field"]) for change in answer.changes]


def test_orders_are_sent_after_a_dry_run_and_a_repeat_changes_nothing(shop):
    body = {"orders": [order("A"), order("B", status="held"), order("C", product="gear")]}
    dry = shop.ask("PUT", "orders?dry_run=true", body)
    assert (kinds(dry), shop.ask("GET", "orders").orders) == ([(n, "new", "") for n in "AB"], [])
    made = shop.ask("PUT", "orders", body)
    assert made.changes == dry.changes and "'C' is left alone" in made.faults[0]
    assert shop.ask("PUT", "orders", body).changes == []
    assert {event.by for event in journalled(shop.config) if type(event) is not events.Tick} == {
        "erp"
    }

    while not (first := (listed := shop.ask("GET", "orders")).orders[0])["expected_finish"]:
        time.sleep(0.1)
    assert (first["id"], first["step"], first["due"]) == ("A", "10", "2090-03-05T00:00:00+01:00")
    assert listed.is_online and listed.time < first["expected_finish"] < first["due"]
    assert (listed.orders[1]["status"], listed.orders[1]["expected_finish"]) == ("held", None)


def test_what_an_order_leaves_out_stays_as_it_is(shop):
    shop.ask("PUT", "orders", {"orders": [order(name) for name in "ABCD"]})
    changed = [
        {"id": "A", "product": "shaft", "urgent": True},
        order("B", due=None),
        {"id": "C", "status": "completed"},
    ]
    assert kinds(shop.ask("PUT", "orders?cancel_missing=true", {"orders": changed})) == [
        ("A", "changed", "urgent"),
        ("B", "changed", "due"),
        ("C", "closed", ""),
        ("D", "cancelled", ""),
    ]


def test_an_order_can_bring_its_routing_or_come_in_a_table(shop):
    gear = {"id": "gear", "routing": [{"times": {"mill": 30}, "setup": 600, "name": "Hob"}]}
    shop.ask("PUT", "orders", {"orders": [order("G", product="gear")], "products": [gear]})
    table = shop.ask("PUT", "orders", b"Order,Product,Quantity\nT,shaft,3\n", kind="text/csv")
    assert kinds(table) == [("T", "new", ""), ("G", "missing", "")]
    listed = {one["id"]: one for one in shop.ask("GET", "orders").orders}
    assert (listed["G"]["operation"], listed["T"]["quantity"]) == ("Hob", 3)


def test_a_promise_says_when_the_wanted_date_is_missed(shop):
    promised = shop.ask(
        "POST", "promises", {"product": "shaft", "quantity": 1e4, "due": "2020-01-01"}
    )
    assert promised.likely <= promised.safe and promised.warning
    refused = shop.ask("POST", "promises", {"product": "shat", "quantity": 1})
    assert refused.status == 400 and "'shaft'" in refused.error


def test_a_token_has_its_role_until_it_is_revoked(shop, nextop):
    code, said = nextop("tokens", shop.path, "add", "screen", "--role", "viewer")
    token = said.split()[0]
    assert code == 0 and token.encode() not in Database(shop.config.state_path).path.read_bytes()
    assert nextop("tokens", shop.path)[1].split() == ["erp", "planner", "screen", "viewer"]
    assert nextop("tokens", shop.path, "add", "SCREEN", "--role", "planner")[0] == 2
    calls = [
        ("GET", "orders"),
        ("GET", "finishes"),
        ("PUT", "orders", {}),
        ("POST", "promises", {}),
    ]
    assert [shop.ask(*call, token=token).status for call in calls] == [200, 200, 403, 403]
    assert nextop("tokens", shop.path, "revoke", "screen")[0] == 0
    assert [shop.ask(*call, token=token).status for call in calls] == [401] * 4


def test_each_refusal_names_its_cause_and_changes_nothing(shop):
    good = {"orders": [order("A")]}
    for request, options, status, cause in [
        (("PUT", "orders?dryrun=true", good), {}, 400, "`dryrun`"),
        (("PUT", "orders", {"orders": [order("A", quantity=0)]}), {}, 400, "orders[0].quantity"),
        (("PUT", "orders", {"orders": [order("A")] * 2}), {}, 400, "more than once: A"),
        (("PUT", "orders", good), {"kind": "text/plain"}, 415, "application/json"),
        (("PUT", "orders", b" " * (16 << 20) + b"{}"), {}, 413, "16,384 kB"),
        (("GET", "finishes?cursor=tomorrow"), {}, 400, "`cursor`"),
        (("GET", "finishes?cursor=7-abc"), {}, 410, "Start again"),
    ]:
        refused = shop.ask(*request, **options)
        assert refused.status == status and cause in refused.error
    answers = [shop.ask("POST", "promises", {}) for _ in range(30)]
    assert answers[-1].status == 429 and 0 < int(answers[-1].headers["Retry-After"]) <= 60
    assert shop.ask("GET", "orders").orders == []


def test_a_client_that_polls_through_kills_sees_each_finish_once(tmp_path, mosquitto):
    broker = {"host": "127.0.0.1", "port": mosquitto.port}
    path = config_for(tmp_path, PLANT, clock="wall", port=mosquitto.port, broker=broker)
    config, port, rng = read_config(path), free_port(), random.Random(0)
    token, names = token_for(config, "erp", "viewer"), [f"J{number}" for number in range(40)]
    board, seen, is_over = GatewayProcess(path), [], threading.Event()
    board._command[-2:] = ["board", str(path), "--port", str(port)]

    def poll():
        cursor, is_last = "", False
        while not is_last:
            was_over = is_over.wait(0.12)
            try:
                page = ask(
                    f"http://127.0.0.1:{port}/", token, "GET", f"finishes?limit=3&cursor={cursor}"
                )
            except (OSError, ValueError, http.client.HTTPException):
                continue
            if page.status == 200 and rng.random() < 0.8:  # Or else the ERP fails to store it.
                seen.extend(page.changes)
                cursor, is_last = page.cursor, was_over and not page.more

    with GatewayProcess(path) as gateway, board, GatewayClient(config, "floor", (), 120) as floor:
        send(config, *(events.JobReleased(job(name, ("saw", 9))) for name in names))
        (client := threading.Thread(target=poll, daemon=True)).start()
        for number, name in enumerate(names):
            floor.send([events.OperationFinished("saw", name, 0, id=name)])
            time.sleep(0.15)
            if number % 7 == 6:
                (victim := (gateway, board)[number % 2]).kill()
                victim.start()
        is_over.set()
        client.join(120)
    assert [(one["change"], one["finish"]["job"]) for one in seen] == [
        ("finished", n) for n in names
    ]
    assert len(finishes(config)) == len(names)


def test_schemathesis_finds_no_fault(shop, tmp_path):
    """It gets a board whose rates are lifted, so that its requests get through."""
    send(shop.config, events.JobReleased(job("A", ("saw", 9), ("mill", 9))))
    send(shop.config, events.OperationFinished("saw", "A", 0))
    program = (
        "from nextop.board.api import _limits; from nextop._cli import main; "
        "_limits.READS_A_MINUTE = _limits.OTHERS_A_MINUTE = 10**6; main()"
    )
    command = [sys.executable, "-c", program, "board", shop.path, "--port", "0"]
    checks = "not_a_server_error,status_code_conformance,response_schema_conformance,ignored_auth"
    with subprocess.Popen(command, stdout=subprocess.PIPE, text=True) as board:
        try:
            url = board.stdout.readline().split()[-1]
            words = ["run", f"{url}api/v1/openapi.json", "--checks", checks, "--seed", "1"]
            words += ["--header", f"Authorization: Bearer {shop.token}", "--max-examples"]
            words += [os.environ.get("NEXTOP_EXAMPLES", "20"), "--suppress-health-check", "all"]
            tool = [sys.executable, "-m", "schemathesis.cli", *words]
            found = subprocess.run(tool, cwd=tmp_path, capture_output=True, text=True)
        finally:
            board.terminate()
    assert found.returncode == 0 and "generated" in found.stdout, found.stdout + found.stderr


def test_no_upload_takes_the_board_down(shop):
    filled = ods(ods_row("A", 1, "saw", 5, row='table:number-rows-repeated="1000000"'))
    for content, cause in ((filled, "over 250,000 rows"), (b"PK\x03\x04 cut", "not a whole .xlsx")):
        refused = shop.ask("PUT", "orders", content, kind="text/csv")
        assert refused.status == 400 and cause in refused.error
    assert shop.ask("GET", "orders").status == 200
