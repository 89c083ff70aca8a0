"""The whole product on one computer: a broker, a gateway, the board and a simulated floor."""

import contextlib
import importlib.util
import logging
import secrets
import statistics
import tempfile
from pathlib import Path

import msgspec
from rich.console import Console

from nextop._config import read_config
from nextop.formats._plant_toml import plant_toml
from nextop.mqtt._client import GatewayClient
from nextop.protocol._instants import local_time
from nextop.shop._events import Dispatch, Event, JobReleased, MachineDown, MachineUp
from nextop.shop._model import Scenario
from nextop_trainer.floor._demo_comparison import WEEKS, comparison
from nextop_trainer.floor._demo_crew import Crew
from nextop_trainer.floor._demo_shop import demo_files, demo_week, read_demo_plant
from nextop_trainer.floor._gateway_thread import running
from nextop_trainer.floor._lockstep import Lockstep
from nextop_trainer.floor._run import lockstep_client

VISITOR = "visitor"
_DISPATCHES_SHOWN = 4

_console = Console(highlight=False, markup=False, soft_wrap=True)


def run_demo(headless: bool, policy: str, seed: int, speed: float) -> None:
    plant = read_demo_plant()
    weeks = [demo_week(plant, WEEKS * seed + number) for number in range(WEEKS)]
    _console.print(
        f"A shop of {len(plant.machines)} machines with {len(plant.jobs)} open orders, from the "
        f"spreadsheets in {demo_files()}. Its week brings {len(weeks[0].jobs) - len(plant.jobs)} "
        "more orders, one of them a rush order, and a breakdown."
    )
    with contextlib.ExitStack() as stack:
        folder = Path(stack.enter_context(tempfile.TemporaryDirectory()))
        path = write_config(folder, plant, policy)
        config = read_config(path)
        log = logging.getLogger("nextop")
        stack.callback(log.setLevel, log.level)
        log.setLevel(logging.ERROR)  # Alarms belong on the board, and not in the story.
        stack.enter_context(running(config))
        client = stack.enter_context(lockstep_client(config, timeout_s=120))
        client.wait_online()
        _console.print(f"The gateway is online, with its MQTT broker at {client.link.address}.")
        if headless or not _board_is_installed():
            _play_alone(client, weeks, policy)
        else:
            with contextlib.suppress(KeyboardInterrupt):
                _play_with_visitor(client, weeks, policy, path, speed)


def _play_alone(client: GatewayClient, weeks: list[Scenario], policy: str) -> None:
    floor = Lockstep(client, _Narrator(client))
    schedule = floor.play(weeks[0], weeks[0].origin)
    cuts = statistics.quantiles(floor.latencies_s, n=100, method="inclusive")
    _console.print(
        f"{len(schedule.operations)} operations were dispatched over MQTT. From event to dispatch, "
        f"through the broker and a synced journal: median {1000 * cuts[49]:.1f} ms, 99th "
        f"percentile {1000 * cuts[98]:.1f} ms."
    )
    _console.print(comparison(weeks, policy))


def _play_with_visitor(
    client: GatewayClient, weeks: list[Scenario], policy: str, config: Path, speed: float
) -> None:
    from nextop.board._process import board_process, open_in_browser
    from nextop.board.accounts._database import Database
    from nextop.board.accounts._users import Role, Users

    password = secrets.token_hex(6)
    Users(Database(client.config.state_path)).save(VISITOR, Role.PLANNER, {"password": password})
    _console.print(comparison(weeks, policy))
    crew, narrator = Crew(client, weeks[0]), _Narrator(client)
    machine = crew.open_shop()
    remark = (
        f"This is a demo, and its clock is fast: an hour takes {3600 / speed:.3g} seconds. "
        f"You work {machine}, and a simulated crew works the other machines."
    )
    with board_process(config, flags=["--remark", remark]) as url:
        entrance = f"{url}signin#name={VISITOR}&password={password}&terminal={machine}"
        _console.print(
            f"Sign in as {VISITOR}, with the password {password}: {entrance}\n"
            f"The board: {url}\n"
            f"The terminal that you work: {url}machine?id={machine}\n"
            f"{remark}\nCtrl-C ends it."
        )
        open_in_browser(entrance)
        _console.print("The shift begins.")
        crew.work(speed, lambda news: narrator(news, []))
        _console.print("No order is left to work on.")


def _board_is_installed() -> bool:
    if all(map(importlib.util.find_spec, ("starlette", "uvicorn", "argon2"))):
        return True
    _console.print("Install nextop with its [board] extra to work this shop on live pages.")
    return False


def write_config(folder: Path, scenario: Scenario, policy: str) -> Path:
    if policy.lower().endswith(".onnx"):
        policy = str(Path(policy).absolute())
    path = folder / "demo.toml"
    path.write_text(
        f'shop = "demo"\npolicy = {msgspec.json.encode(policy).decode()}\nclock = "events"\n'
        f"embedded_port = 0\n{plant_toml(scenario)}",
        encoding="utf-8",
    )
    return path


class _Narrator:
    """Tells of the first dispatches, the rush order and the breakdown."""

    def __init__(self, client: GatewayClient) -> None:
        self._zone = client.config.zone
        self._dispatches = 0
        self._urgent: set[str] = set()

    def __call__(self, events: list[Event], dispatches: list[Dispatch]) -> None:
        lines = []
        for event in events:
            if isinstance(event, MachineDown):
                lines.append(f"{event.machine} breaks down")
            elif isinstance(event, MachineUp):
                lines.append(f"{event.machine} is repaired")
            elif isinstance(event, JobReleased) and event.job.urgent:
                self._urgent.add(event.job.id)
                lines.append(f"{event.job.id} arrives, and is urgent")
        for dispatch in dispatches:
            self._dispatches += 1
            if self._dispatches <= _DISPATCHES_SHOWN or dispatch.job in self._urgent:
                lines.append(
                    f"{dispatch.machine} is told: {dispatch.job} {dispatch.label} {dispatch.name}"
                )
        for line in lines:
            _console.print(f"  {local_time(events[0].time or 0, self._zone):%a %H:%M}  {line}")
