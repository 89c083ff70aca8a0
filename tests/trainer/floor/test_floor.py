"""Scenarios played over MQTT."""

import json
from pathlib import Path

import pytest
from msgspec.structs import replace

from nextop import InputError, Machine
from nextop._config import BrokerConfig, read_config
from nextop.formats import ReadOptions, read_scenario
from nextop.shop._model import Plant
from nextop_trainer._cli._floor import floor
from nextop_trainer.floor._run import play_over_mqtt
from nextop_trainer.simulator._generators import ShopSpec, generate
from nextop_trainer.simulator._lookahead import play_with_lookahead
from nextop_trainer.simulator._play import play
from tests.checker import check
from tests.gateway.running import make_config, running, write_config
from tests.gateway.talking import Talker
from tests.journal.journals import crewed_shop

EDGE_CONFIGS = Path(__file__).parents[3] / "edge_configs"
BUSY = ShopSpec(
    jobs=15, machines=4, choices=(1, 2), load=1.1, due_factors=(1, 3), downtime_share=0.1
)


def test_the_engine_plant_gets_the_simulators_schedule_over_mosquitto(tmp_path, mosquitto, shared):
    scenario = read_scenario(shared / "benchmarks" / "engine-plant" / "scenario3.json")
    shipped = read_config(EDGE_CONFIGS / "engine-plant.toml")
    config = replace(shipped, state_dir=str(tmp_path), broker=BrokerConfig(port=mosquitto.port))
    with running(config):
        assert play_over_mqtt(config, scenario) == play(scenario)


def test_shifts_changeovers_transport_and_noise_play_as_in_the_simulator(tmp_path, mosquitto):
    spec = ShopSpec(
        **vars(BUSY) | {"unit": 60, "families": 3, "transport": 0.2, "shifts": "one", "noise": 0.4}
    )
    scenario = generate(spec, 1)
    config = make_config(
        tmp_path, ["x"], mosquitto.port, policy="atcs", clock="events", encoding="msgpack"
    )
    config = replace(config, **{name: getattr(scenario, name) for name in Plant.__struct_fields__})
    with running(config):
        schedule = play_over_mqtt(config, scenario)
    check(scenario, schedule)
    assert [run.job for run in schedule.operations] == [
        run.job for run in play(scenario, "atcs").operations
    ]


def test_operators_batches_and_suppliers_play_as_in_the_simulator(tmp_path, mosquitto):
    scenario = crewed_shop()
    config = make_config(tmp_path, ["x"], mosquitto.port, policy="atcs", clock="events")
    config = replace(config, **{name: getattr(scenario, name) for name in Plant.__struct_fields__})
    with running(config):
        assert play_over_mqtt(config, scenario) == play(scenario, "atcs")


def test_suppliers_batches_and_handovers_play_on_the_wall_clock(tmp_path, mosquitto):
    scenario = crewed_shop()
    operators = tuple(replace(operator, calendar=None) for operator in scenario.operators[:2])
    scenario = replace(scenario, calendars=(), operators=operators)
    config = make_config(tmp_path, ["x"], mosquitto.port, policy="atcs")
    config = replace(config, **{name: getattr(scenario, name) for name in Plant.__struct_fields__})
    with running(config):
        schedule = play_over_mqtt(config, scenario, speed=40_000)
    assert sorted(run.step for run in schedule.operations) == sorted([0, 1, 2] * 6)


def test_an_iteration_budget_gives_the_simulators_schedule_with_lookahead(tmp_path, mosquitto):
    scenario, budget = generate(BUSY, 2), {"iterations": 500}
    config = make_config(
        tmp_path, scenario.machines, mosquitto.port, policy="fifo", clock="events", lookahead=budget
    )
    with running(config):
        schedule = play_over_mqtt(config, scenario)
    assert schedule == play_with_lookahead(scenario, "fifo", **budget)
    assert schedule.tardiness < play(scenario, "fifo").tardiness


def test_a_scenario_can_be_played_twice_on_one_gateway(tmp_path):
    scenario = generate(BUSY, 3)
    config = make_config(tmp_path, scenario.machines, clock="events")
    with running(config):
        assert play_over_mqtt(config, scenario) == play_over_mqtt(config, scenario)


def test_the_command_plays_in_real_time_and_writes_the_schedule(tmp_path):
    path = write_config(tmp_path, ["lathe-1", "mill-1"], policy="tardiness")
    orders = EDGE_CONFIGS / "cell-orders.json"
    with running(read_config(path)):
        floor.__wrapped__(path, orders, speed=20, out=tmp_path / "out", read_options=ReadOptions())
    schedule = json.loads((tmp_path / "out" / "cell-orders.json").read_text())
    assert check(json.loads(orders.read_text()), schedule)["makespan"] >= 4


def test_a_floor_keeps_away_from_a_shop_with_open_jobs(tmp_path):
    scenario = generate(BUSY, 3)
    config = make_config(tmp_path, scenario.machines)
    with running(config), Talker(config) as erp:
        erp.release("real order", {"M0": 5})
        erp.wait_until(lambda: erp.status and erp.status.open_jobs, "no status")
        with pytest.raises(InputError, match="needs an empty shop"):
            play_over_mqtt(config, scenario)


def test_a_machine_that_the_config_lacks_is_named(tmp_path):
    scenario = replace(generate(BUSY, 3), machines=(Machine("M9"),))
    with pytest.raises(InputError, match="'M9'"):
        play_over_mqtt(make_config(tmp_path, ["M0"]), scenario)
