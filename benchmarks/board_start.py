"""How long the board takes from its command to its first full answer, with many open jobs.

python -m benchmarks.board_start [--jobs 5000]
"""

import argparse
import random
import tempfile
import time
import urllib.request
from pathlib import Path

from nextop._config import read_config
from nextop.board._process import board_process
from nextop.mqtt._client import GatewayClient
from nextop.shop._events import JobReleased
from nextop.shop._model import Job, Operation
from nextop_trainer.floor._gateway_thread import running

_CENTRES, _MACHINES_EACH, _STEPS = 10, 3, 6
_VIEWS = ("state", "orders", "terminal?id=C0", "load")


def fill_shop(folder: Path, count: int) -> Path:
    machines = ", ".join(
        f'{{ id = "C{centre}-{number}", work_centre = "C{centre}" }}'
        for centre in range(_CENTRES)
        for number in range(_MACHINES_EACH)
    )
    path = folder / "gateway.toml"
    path.write_text(f'shop = "large"\npolicy = "edd"\nembedded_port = 0\nmachines = [{machines}]\n')
    draw = random.Random(0)

    def job(name: str) -> Job:
        times = ({f"C{draw.randrange(_CENTRES)}": draw.uniform(600, 9000)} for _ in range(_STEPS))
        return Job(name, tuple(map(Operation, times)), due=time.time() + draw.uniform(0, 9e6))

    config = read_config(path)
    with running(config), GatewayClient(config, "planner", timeout_s=300) as client:
        client.wait_online()
        client.send([JobReleased(job(f"J{n}"), id=str(n)) for n in range(count)])
    return path


def fetch(url: str) -> tuple[float, int]:
    began = time.perf_counter()
    with urllib.request.build_opener(urllib.request.ProxyHandler({})).open(url) as response:
        size = len(response.read())
    return time.perf_counter() - began, size


def main() -> None:
    parser = argparse.ArgumentParser(description=__doc__)
    parser.add_argument("--jobs", type=int, default=5000)
    count = parser.parse_args().jobs
    with tempfile.TemporaryDirectory() as folder:
        path = fill_shop(Path(folder), count)
        for _ in range(3):
            began = time.perf_counter()
            with board_process(path) as url:
                fetch(f"{url}api/state")
                print(f"{count} open jobs: up in {time.perf_counter() - began:.2f} s")
                for view in _VIEWS:
                    seconds, size = fetch(f"{url}api/{view}")
                    print(f"  {view}: {1000 * seconds:.0f} ms, {size / 1000:.0f} kB")


if __name__ == "__main__":
    main()
