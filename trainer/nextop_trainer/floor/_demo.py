"""The whole main job on one machine: a broker, a gateway and a floor, over real MQTT."""

import contextlib
import importlib.util
import statistics
import sys
import tempfile
import time
from pathlib import Path

import msgspec
from rich.console import Console
from rich.table import Table

from nextop._config import read_config
from nextop.policies.rules._policy import ROUTING, SEQUENCING
from nextop.shop._events import Dispatch, Event, JobReleased, MachineDown, MachineUp
from nextop.shop._model import Scenario, Schedule
from nextop_trainer.floor._demo_shop import demo_shop
from nextop_trainer.floor._gateway_thread import running
from nextop_trainer.floor._lockstep import Lockstep
from nextop_trainer.floor._run import lockstep_client
from nextop_trainer.simulator._play import play

_RULES_SHOWN = 3
_DISPATCHES_SHOWN = 4

_console = Console(highlight=False, markup=False)


def run_demo(headless: bool, policy: str, seed: int, speed: float) -> None:
    scenario = demo_shop(seed)
    show_board = not headless and _board_is_installed()
    _console.print(
        f"A shop with {len(scenario.machines)} machines and {len(scenario.jobs)} orders, one of "
        "them a rush order, and a breakdown."
    )
    with contextlib.ExitStack() as stack:
        path = _write_config(
            Path(stack.enter_context(tempfile.TemporaryDirectory())), scenario, policy
        )
        config = read_config(path)
        stack.enter_context(running(config))
        client = stack.enter_context(lockstep_client(config, timeout_s=120))
        client.wait_online()
        _console.print(f"The gateway is online, with its MQTT broker at {client.link.address}.")
        if show_board:
            _open_board(path, stack)
        zero = float(int(time.time()) // 60 * 60) if show_board else 0.0
        floor = Lockstep(client, _Narrator(zero))
        schedule = floor.play(scenario, zero, speed if show_board else None)
        _print_results(scenario, policy, schedule)
        _print_latency(floor.latencies_s)
        if show_board and sys.stdin.isatty():
            with contextlib.suppress(EOFError):
                _console.input("The board stays up until you press Enter. ")


def _board_is_installed() -> bool:
    if all(map(importlib.util.find_spec, ("starlette", "uvicorn"))):
        return True
    _console.print("Install nextop with its [board] extra to watch this on a live page.")
    return False


def _open_board(config: Path, stack: contextlib.ExitStack) -> None:
    from nextop.board._process import board_process

    url = stack.enter_context(board_process(config))
    _console.print(f"The board: {url}\nA machine's tablet: {url}machine")


def _write_config(folder: Path, scenario: Scenario, policy: str) -> Path:
    machines = ", ".join(f'{{ id = "{machine.id}" }}' for machine in scenario.machines)
    if policy.lower().endswith(".onnx"):
        policy = str(Path(policy).absolute())
    path = folder / "demo.toml"
    path.write_text(
        f'shop = "demo"\npolicy = {msgspec.json.encode(policy).decode()}\nclock = "events"\n'
        f"embedded_port = 0\nmachines = [{machines}]\n",
        encoding="utf-8",
    )
    return path


class _Narrator:
    """Tells of the first dispatches, the rush order and the breakdown."""

    def __init__(self, zero: float) -> None:
        self._zero = zero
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
                    f"{dispatch.machine} is told to run {dispatch.job} step {dispatch.step}"
                )
        minutes = int((events[0].time or 0) - self._zero) // 60
        for line in lines:
            _console.print(f"  {minutes // 60}:{minutes % 60:02}  {line}")


def _print_results(scenario: Scenario, policy: str, schedule: Schedule) -> None:
    rules = {
        name: play(scenario, name, "tardiness")
        for name in (f"{first}:{second}" for first in SEQUENCING for second in ROUTING)
    }
    distinct = {rules[name].tardiness: name for name in reversed(rules)}  # Some agree in this shop.
    best = [distinct[cost] for cost in sorted(distinct)[:_RULES_SHOWN]]
    rows = {f"{policy}, over MQTT": schedule} | {name: rules[name] for name in (*best, "fifo:eft")}
    table = Table("policy", caption=f"The best {len(best)} of {len(rules)} rules here, and FIFO.")
    for heading in ("weighted tardiness (h)", "late orders", "makespan (h)"):
        table.add_column(heading, justify="right")
    dues = {job.id: job.due for job in scenario.jobs if job.due is not None}
    for name, result in rows.items():
        late = {run.job for run in result.operations if run.end > dues[run.job]}
        table.add_row(
            name, f"{result.tardiness / 3600:.1f}", str(len(late)), f"{result.makespan / 3600:.1f}"
        )
    _console.print(table)


def _print_latency(latencies_s: list[float]) -> None:
    cuts = statistics.quantiles(latencies_s, n=100, method="inclusive")
    _console.print(
        f"From event to dispatch, through the broker and a synced journal: median "
        f"{1000 * cuts[49]:.1f} ms, 99th percentile {1000 * cuts[98]:.1f} ms."
    )
