import random

import pytest
from msgspec.structs import replace

from nextop._config import read_config
from nextop.formats import ReadOptions, read_scenario, write_scenario
from tests.shop.test_real_plants import random_plant


def resuming(scenario):
    machines = (m if m.outside else replace(m, on_interrupt="resume") for m in scenario.machines)
    return replace(scenario, machines=tuple(machines))


def test_work_survives_a_breakdown_unless_the_plant_says_otherwise(nextop, save, tmp_path):
    plant = save('machines = ["saw", {id = "kiln", on_interrupt = "restart"}]', "plant.toml")
    assert nextop("init", save("job,step,machine,time\nA,1,saw,5"), "--plant", plant)[0] == 0
    machines = read_config(tmp_path / "gateway.toml").machines
    assert [machine.on_interrupt for machine in machines] == ["resume", "restart"]


def test_the_config_stands_in_for_the_routings_and_the_plant(nextop, examples, tmp_path):
    orders, routings, plant = (examples / n for n in ("orders.csv", "routings.csv", "plant.toml"))
    result = nextop("init", orders, "--routings", routings, "--plant", plant)
    assert result == (0, "gateway.toml: 4 machines, 3 products\n")
    config = tmp_path / "gateway.toml"
    assert read_config(config).timezone == "Europe/Berlin"
    direct = ReadOptions(start="2027-03-15", routings=routings, plant=plant)
    through_config = ReadOptions(start="2027-03-15", plant=config)
    assert read_scenario(orders, through_config) == resuming(read_scenario(orders, direct))


@pytest.mark.parametrize("seed", range(5))
def test_the_gateway_gets_the_whole_plant_of_a_scenario(nextop, tmp_path, seed):
    scenario = random_plant(random.Random(seed))
    write_scenario(tmp_path / "shop.json", scenario)
    assert nextop("init", "shop.json")[0] == 0
    plant = read_config(tmp_path / "gateway.toml").plant
    for name in ("machines", "changeovers", "transport", "calendars", "products"):
        assert getattr(plant, name) == getattr(resuming(scenario), name)
    for stop, planned in zip(plant.maintenance, scenario.maintenance, strict=True):
        assert stop.end - scenario.origin == pytest.approx(planned.end, abs=1e-5)
        assert replace(stop, start=planned.start, end=planned.end) == planned


def test_odd_names_stay_text(nextop, save, tmp_path):
    name = 'Säge "2" \\ [x] = 1'
    book = {"O": [["job", "item", "qty"], ["A", name, 1]]}
    book["R"] = [["item", "step", "machine", "unit time"], [name, 1, name, 5]]
    assert nextop("init", save(book), "--shop", name, "--broker", "[::1]:1999")[0] == 0
    config = read_config(tmp_path / "gateway.toml")
    assert (config.shop, config.products[0].routing[0].times) == (name, {name: 5})
    assert (config.broker.host, config.broker.port) == ("::1", 1999)


def test_a_config_is_replaced_only_with_force(nextop, save, examples):
    config = save("mine", "gateway.toml")
    code, output = nextop("init", examples / "operations.csv")
    assert (code, config.read_text()) == (2, "mine")
    assert "--force" in output
    assert nextop("init", examples / "operations.csv", "--force")[0] == 0
    assert len(read_config(config).machines) == 2


@pytest.mark.parametrize(
    ("machine", "flags", "cause"),
    [
        ("saw/2", [], "machine 'saw/2' would change a topic"),
        ("saw", ["--broker", "a b"], "--broker takes a host and a port"),
        ("saw", ["--timezone", "Mars"], "unknown time zone 'Mars'"),
        ("saw", ["--unit", "weeks"], "--unit takes one of s, min, h, d"),
    ],
)
def test_no_config_is_written_that_would_not_work(nextop, save, tmp_path, machine, flags, cause):
    code, output = nextop("init", save(f"job,step,machine,duration\nA,1,{machine},5"), *flags)
    assert code == 2
    assert cause in output
    assert not (tmp_path / "gateway.toml").exists()
