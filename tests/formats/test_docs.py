"""The samples and commands of the pages about files, plants and spreadsheets."""

import contextlib
import json
import re
import shlex
import shutil
from pathlib import Path

from nextop._config import read_config
from nextop.formats import ReadOptions, read_scenario
from nextop.mqtt._client import GatewayClient
from nextop_trainer.simulator._play import play
from tests.checker import check
from tests.gateway.running import GatewayProcess

DOCS = Path(__file__).parents[2] / "docs"


def page(name):
    return (DOCS / name).read_text(encoding="utf-8")


def blocks(name, language):
    return re.findall(rf"^```{language}\n(.*?)^```", page(name), re.DOTALL | re.MULTILINE)


def test_the_planner_gets_from_spreadsheets_to_a_gateway(nextop, examples, tmp_path, mosquitto):
    shutil.copytree(examples, tmp_path, dirs_exist_ok=True)
    tables = [(tmp_path / name).read_text() for name in ("orders.csv", "routings.csv")]
    assert blocks("spreadsheets.md", "csv") == tables
    session = "".join(blocks("spreadsheets.md", "console")).replace(":1883", f":{mosquitto.port}")
    config = tmp_path / "gateway.toml"
    with contextlib.ExitStack() as stack:
        for command, shown in re.findall(r"^\$ nextop (.*)\n([^$]*)", session, re.MULTILINE):
            if command == "gateway gateway.toml &":
                settings = read_config(config)
                assert settings.broker.port == mosquitto.port
                stack.enter_context(GatewayProcess(config))
                client = stack.enter_context(GatewayClient(settings, timeout_s=300))
                client.wait_online()
                continue
            if command.startswith("status"):
                client.wait_until(lambda client=client: client.status.open_jobs, "no open job")
            code, output = nextop(*shlex.split(command))
            assert code == 0, output
            assert re.fullmatch(".*".join(map(re.escape, shown.split("..."))), output, re.DOTALL)
    assert (tmp_path / "plan" / "orders.xlsx").exists()


def test_the_sample_scenario_plays(read):
    scenario = read(blocks("files.md", "json")[0], "shop.json")
    assert check(scenario, play(scenario, "spt"))["makespan"] == 204


def test_the_command_writes_the_sample_schedule(nextop, examples, tmp_path):
    shutil.copytree(examples, tmp_path / "examples")
    (command,) = blocks("files.md", "sh")
    assert nextop(*shlex.split(command)[1:])[0] == 0
    assert (tmp_path / "plan" / "scenario.json").read_text() == blocks("files.md", "json")[1]


def test_the_sample_plant_means_what_its_page_says(save):
    plant = save("\n".join(blocks("plants.md", "toml")), "plant.toml")
    jobs = save(json.dumps({"jobs": [json.loads(blocks("plants.md", "json")[0])]}), "jobs.json")
    scenario = read_scenario(jobs, ReadOptions(plant=plant, start="2027-03-15 06:00"))
    saw, lathe = play(scenario, "fifo").operations
    assert (saw.end, lathe.start) == (4200, 4200 + 12 * 60)
    assert (lathe.machine, lathe.setup, lathe.end - lathe.start) == ("lathe-1", 2400, 18000)


def test_the_sample_of_resources_means_what_its_page_says(save):
    plant = save("\n".join(blocks("resources.md", "toml")), "plant.toml")
    jobs = save(blocks("resources.md", "json")[0], "jobs.json")
    scenario = read_scenario(jobs, ReadOptions(plant=plant, start="2027-03-15 06:00"))
    schedule = play(scenario, "spt")
    check(scenario, schedule)
    runs = {(run.job, run.step): run for run in schedule.operations}
    assert [(turn.operator, turn.end) for turn in runs["body", 0].turns] == [("turner-1", 1200)]
    assert [turn.operator for turn in runs["shaft", 0].turns] == ["turner-1", "turner-2"]
    assert runs["pump", 1].start == runs["shaft", 0].end == 1200 + 10 * 3600
