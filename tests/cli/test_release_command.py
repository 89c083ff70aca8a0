import datetime
import json

import pytest

from nextop._config import read_config
from nextop.formats import ReadOptions, read_scenario
from nextop.mqtt._client import GatewayClient
from nextop.orders._releases import release_events
from nextop.shop._events import JobReleased, OperationFinished
from nextop.shop._model import Job, Operation, Plant
from tests.gateway.running import running, write_config

ORDERS = "order,product,quantity,due\n007,valve,40,2027-03-15\n"
VALVE = {"id": "valve", "routing": [{"times": {"saw": 90}, "setup": 600}]}
BASIC = "job,step,machine,duration,release,due\n"
NOW = 1.8e9


@pytest.fixture
def config(tmp_path, mosquitto):
    return write_config(tmp_path, ["saw"], mosquitto.port, products=[VALVE])


@pytest.fixture
def floor(config):
    """A running gateway, and a client that collects the saw's dispatches."""
    settings = read_config(config)
    topics = [settings.topics.dispatch("saw")]
    with running(settings), GatewayClient(settings, "mes", topics, timeout_s=120) as client:
        client.dispatches = []
        client.on_message = lambda message: client.dispatches.append(json.loads(message.payload))
        client.wait_online()
        yield client


def test_an_order_is_dispatched_and_is_not_run_again_once_finished(nextop, save, config, floor):
    orders = save(ORDERS).name
    expected = "shop.csv: 1 released, 0 already there, 0 rejected\n"
    assert nextop("release", config, orders) == (0, expected)
    floor.wait_until(lambda: floor.dispatches, "no dispatch")
    assert (floor.dispatches[0]["job"], floor.dispatches[0]["duration"]) == ("007", 4200)
    floor.send([OperationFinished("saw", "007", 0, id="1")])
    save(ORDERS + "008,valve,1,\n")
    expected = "shop.csv: 1 released, 1 already there, 0 rejected\n"
    assert nextop("release", config, orders) == (0, expected)
    floor.wait_until(lambda: floor.dispatches[-1]["job"] == "008", "no second dispatch")
    assert len({dispatch["dispatch"] for dispatch in floor.dispatches}) == 2


def test_a_changed_order_is_reported(nextop, save, config, floor):
    nextop("release", config, save(ORDERS))
    code, output = nextop("release", config, save(ORDERS.replace("40", "50")))
    assert code == 0
    assert "job '007' has changed since its release" in output


def test_times_that_count_from_now_are_safe_twice(nextop, save, config, floor):
    name = save(BASIC + "A,1,saw,5,0,900\nB,1,saw,5,9000,9900").name
    assert "2 released (1 of them wait" in nextop("release", config, name)[1]
    expected = "shop.csv: 0 released, 2 already there, 0 rejected\n"
    assert nextop("release", config, name) == (0, expected)
    floor.wait_until(lambda: floor.status.counts.duplicate >= 2, "no status")
    assert not floor.status.alarms


def test_a_job_from_another_source_is_already_there(nextop, save, config, floor):
    floor.send([JobReleased(Job("007", product="valve"), id="1")])
    code, output = nextop("release", config, save(ORDERS))
    assert code == 0
    assert "0 released, 1 already there" in output


def test_a_rejected_job_is_reported_and_can_be_sent_again(nextop, save, config, floor):
    config.write_text(config.read_text().replace("valve", "pump"))  # The gateway has the old one.
    code, output = nextop("release", config, save(ORDERS.replace("valve", "pump")))
    assert code == 2
    assert "job '007' was rejected: job '007': unknown product 'pump'" in output
    assert nextop("release", config, save(BASIC + "007,1,saw,5,,"))[0] == 0


def test_a_faulty_file_releases_nothing(nextop, save, config, floor):
    assert nextop("release", config, save(ORDERS + "008,pump,1,\n"))[0] == 2
    assert "1 released" in nextop("release", config, save(ORDERS))[1]


def test_a_gateway_that_is_not_running_is_named_as_the_cause(nextop, save, config):
    code, output = nextop("release", config, save(ORDERS), "--timeout", 2)
    assert code == 2
    assert "is `nextop gateway` running?" in output or "cannot connect" in output


def events(path, plant=None, **options):
    scenario = read_scenario(path, ReadOptions(**options), live=True)
    return [event.job for event in release_events(scenario, plant or scenario, NOW)]


def test_dates_go_as_epoch_seconds_and_no_release_means_now(save):
    path = save(BASIC + "A,1,saw,5,2031-01-01 09:00,\nB,1,saw,5,,2031-01-01")
    first, second = events(path, timezone="Asia/Tokyo")
    midnight = datetime.datetime(2031, 1, 1, tzinfo=datetime.UTC).timestamp()
    assert (first.release, first.due) == (midnight, None)
    assert (second.release, second.due) == (0, midnight + 15 * 3600)


def test_offsets_count_from_now_or_from_the_start(save):
    path = save(BASIC + "A,1,saw,5,60,900")
    assert [(job.release, job.due) for job in events(path)] == [(NOW + 60, NOW + 900)]
    assert events(path, start="2033-05-18 03:33:20")[0].due == 2e9 + 900


def test_a_product_that_the_gateway_lacks_goes_with_its_operations(save):
    orders = save(ORDERS)
    routings = save("product,step,machine,unit time\nvalve,1,saw,2", "routings.csv")
    assert events(orders, routings=routings)[0].operations == ()
    own = Operation({"saw": 80}, label="1")
    assert events(orders, Plant(), routings=routings)[0].operations == (own,)


def test_a_job_with_the_longest_id_is_released(nextop, save, config, floor):
    orders = save(ORDERS.replace("007", "J" * 200))
    assert "1 released" in nextop("release", config, orders)[1]
    assert "1 already there" in nextop("release", config, orders)[1]
