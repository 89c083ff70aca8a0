"""The shipped flow in a real Node-RED, through a breakdown and a killed gateway.

Node-RED is installed from npm at first use. It runs with no editor and listens on no port.
"""

import contextlib
import json
import subprocess
import tempfile
import time
from pathlib import Path

import typer

from nextop import Job, JobReleased, Operation, OperationFinished
from nextop._config import GatewayConfig, read_config
from nextop.journal._journal import JournalReader
from nextop.mqtt._client import GatewayClient
from nextop.protocol._messages import Outgoing
from tests.bridge.npm import installed
from tests.gateway.running import GatewayProcess, write_config
from tests.mosquitto import Mosquitto

FLOW = Path(__file__).parents[1] / "edge_configs" / "node-red-machine.json"
VERSION = "4.1.18"
SETTINGS = {
    "uiHost": "127.0.0.1",
    "httpAdminRoot": False,
    "httpNodeRoot": False,
    "credentialSecret": False,
    "telemetry": {"enabled": False, "updateNotification": False},
    "externalModules": {"autoInstall": False},
}


def main(jobs: int = 10) -> None:
    program = installed("node-red", VERSION) / "node-red" / "red.js"
    with contextlib.ExitStack() as stack:
        folder = Path(stack.enter_context(tempfile.TemporaryDirectory()))
        broker = stack.enter_context(Mosquitto())
        path = write_config(folder, ["lathe-1"], broker.port, shop="cell")
        config = read_config(path)
        gateway = stack.enter_context(GatewayProcess(path))
        (folder / "flows.json").write_text(_flow(broker.port))
        (folder / "settings.js").write_text(f"module.exports = {json.dumps(SETTINGS)};")
        command = ["node", str(program), "--no-telemetry", "--userDir", str(folder), "flows.json"]
        node_red = stack.enter_context(subprocess.Popen(command))
        stack.callback(node_red.terminate)
        client = stack.enter_context(GatewayClient(config, "erp", timeout_s=180))
        steps = (Operation({"lathe-1": 0.3}),) * 2
        client.send([JobReleased(Job(f"WO-{n}", steps), id=str(n)) for n in range(jobs)])
        client.wait_until(lambda: len(_finishes(config)) >= jobs // 2, "no finishes")
        client.link.send([Outgoing("down", b"")])
        client.wait_until(lambda: client.status and client.status.machines_down, "no breakdown")
        client.link.send([Outgoing("up", b"")])
        client.wait_until(lambda: len(_finishes(config)) > jobs, "no repair")
        gateway.kill()
        time.sleep(1)
        gateway.start()
        wanted = sorted((f"WO-{n}", step) for n in range(jobs) for step in range(2))
        client.wait_until(lambda: len(_finishes(config)) >= len(wanted), "no end")
        if _finishes(config) != wanted:
            raise SystemExit("an operation was lost or ran twice")
    print(f"Node-RED {VERSION} finished each of {len(wanted)} operations once")


def _flow(port: int) -> str:
    """The flow as shipped, with its `down` and `up` buttons also on topics of those names."""
    nodes = json.loads(FLOW.read_text().replace('"port": "1883"', f'"port": "{port}"'))
    listener = {"type": "mqtt in", "z": nodes[0]["id"], "broker": "nextop-broker", "qos": "1"}
    wiring = {"datatype": "utf8", "x": 0, "y": 0, "wires": [["nextop-protocol"]]}
    return json.dumps(nodes + [listener | wiring | {"id": x, "topic": x} for x in ("down", "up")])


def _finishes(config: GatewayConfig) -> list[tuple[str, int | None]]:
    with contextlib.closing(JournalReader(config.state_path)) as journal:
        events = [event for batch in journal.batches() for event in batch.events]
    return sorted((event.job, event.step) for event in events if type(event) is OperationFinished)


if __name__ == "__main__":
    typer.run(main)
