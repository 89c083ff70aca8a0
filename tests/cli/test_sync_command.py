import shutil

import pytest

from nextop._config import read_config
from nextop.mqtt._client import GatewayClient
from nextop.orders._live import live_shop
from nextop.shop._events import OperationFinished, OperationStarted
from tests.gateway.running import running, write_config

HEADER = "order,product,quantity,due\n"
VALVE = {"id": "valve", "routing": [{"times": {"saw": 90}, "setup": 600}]}


@pytest.fixture
def config(tmp_path, mosquitto):
    settings = {"products": [VALVE], "lookahead": {"outlook_depth": 0}}
    path = write_config(tmp_path, ["saw", "mill"], mosquitto.port, **settings)
    with running(read_config(path)):
        yield path


def open_jobs(config):
    return list(live_shop(read_config(config)).job_index)


def send(config, event):
    with GatewayClient(read_config(config), "mes") as client:
        assert client.send([event])[0].status == "accepted"


def test_a_dry_run_prints_the_changes_and_makes_none(nextop, save, config):
    code, said = nextop("sync", config, save(HEADER + "A,valve,4,2031-03-15\n"), "--dry-run")

    assert (code, said.splitlines()[0]) == (0, "A: new, 4 x valve, due 2031-03-15")
    assert open_jobs(config) == []


def test_thousands_of_orders_go_in_and_change(nextop, save, config):
    rows = "".join(f"J{number},valve,4,2031-03-15\n" for number in range(2000))

    assert "2000 new" in nextop("sync", config, save(HEADER + rows))[1]
    assert "2000 changed" in nextop("sync", config, save(HEADER + rows.replace("-15", "-16")))[1]


@pytest.mark.parametrize("text", ["", HEADER, HEADER + "A,valve,4,2031-03-15\nB,valve,1"])
def test_an_empty_or_broken_export_changes_nothing(nextop, save, config, text):
    nextop("sync", config, save(HEADER + "A,valve,4,\nB,valve,15,\nC,valve,1,\n"))

    assert nextop("sync", config, save(text), "--cancel-missing", "--force")[0] == 2
    assert open_jobs(config) == ["A", "B", "C"]
    assert live_shop(read_config(config)).order("B").quantity == 15


def test_release_and_sync_know_each_others_orders(nextop, save, config):
    orders = save(HEADER + "A,valve,4,\n")
    nextop("sync", config, orders)
    send(config, OperationFinished("saw", "A", 0, id="1"))

    assert (
        "1 released, 1 already there"
        in nextop("release", config, save(HEADER + "A,valve,4,\nB,valve,1,\n"))[1]
    )
    assert "no changes" in nextop("sync", config, orders)[1]


def test_a_change_that_is_rejected_is_named_and_the_others_are_made(nextop, save, config):
    nextop("sync", config, save(HEADER + "A,valve,4,\n"))
    send(config, OperationStarted("saw", "A", 0, id="1"))
    routings = save("product,step,machine,unit time\nvalve,1,mill,2", "routings.csv")

    code, said = nextop(
        "sync", config, save(HEADER + "A,valve,4,2031-03-15\n"), "--routings", routings
    )

    assert code == 2
    assert "A: due none -> 2031-03-15" in said and "1 changed" in said
    assert "error: A: routing saw -> 1 mill was rejected: job 'A' is running step 0" in said


def test_a_copy_of_the_state_folder_is_refused(nextop, save, config, tmp_path):
    drafts = shutil.ignore_patterns(".*")  # The running gateway renames them at any time.
    shutil.copytree(tmp_path / "state", tmp_path / "copy" / "state", ignore=drafts)
    shutil.copy(config, tmp_path / "copy")

    code, said = nextop("sync", "copy/gateway.toml", save(HEADER + "A,valve,4,\n"))

    assert code == 2 and "the running gateway has another one" in said
    assert open_jobs(config) == []
