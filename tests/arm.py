"""`make test-arm`: does a gateway on an emulated Cortex-A53 give the schedules of one on x86-64?

Each runs from its wheel, and serves the same simulated floor over Mosquitto.
"""

import json
import subprocess
import tempfile
from pathlib import Path
from typing import Annotated, Any

import typer

from nextop.formats import write_scenario
from nextop.policies._registry import SHIPPED_MODELS
from nextop_trainer.simulator._generators import ShopSpec, generate
from tests.gateway.running import write_config
from tests.installed import Command, Installed, pip
from tests.mosquitto import Mosquitto

_PLAIN = ShopSpec(jobs=12, machines=6, due_factors=(1, 2))
_BUSY = ShopSpec(
    jobs=60, steps=(2, 8), choices=(1, 3), load=0.9, due_factors=(1, 4), downtime_share=0.05
)
_BOOK = ShopSpec(jobs=200, steps=(2, 5), choices=(1, 3), spread=0.2, due_factors=(2, 20))
_SEARCH = {"lookahead": {"iterations": 2000}}
RUNS: dict[str, tuple[ShopSpec, dict[str, Any]]] = {
    "atcs, arrivals and breakdowns": (_BUSY, {"policy": "atcs"}),
    "tardiness, arrivals and breakdowns": (_BUSY, {"policy": "tardiness"}),
    "tardiness, 200 open jobs": (_BOOK, {"policy": "tardiness"}),
    **{model: (_PLAIN, {"policy": model}) for model in SHIPPED_MODELS if model != "tardiness"},
    "makespan with a search": (_PLAIN, {"policy": "makespan"} | _SEARCH),
    "tardiness with a search": (_PLAIN, {"policy": "tardiness"} | _SEARCH),
}
# onnxruntime reads this file, and crashes if it describes the host's processor.
_CPU_INFO = """processor\t: 0
Features\t: fp asimd evtstrm crc32 cpuid
CPU implementer\t: 0x41
CPU architecture: 8
CPU variant\t: 0x0
CPU part\t: 0xd03
CPU revision\t: 4

"""


def emulated(root: Path, wheel: Path, folder: Path) -> Command:
    (root / "proc").mkdir(exist_ok=True)
    (root / "proc/cpuinfo").write_text(_CPU_INFO)
    python = ["qemu-aarch64-static", "-cpu", "cortex-a53", "-L", root, root / "usr/bin/python3"]
    asking = "import sys; print('%d.%d' % sys.version_info[:2])"
    version = subprocess.check_output([*python, "-c", asking], text=True).strip()
    tags = ("linux", "manylinux2014", *(f"manylinux_2_{minor}" for minor in range(17, 29)))
    options = [f"--platform={tag}_aarch64" for tag in tags] + [f"--python-version={version}"]
    pip("install", "--only-binary=:all:", *options, "--target", folder, wheel)
    return Command(python, folder, PYTHONPATH=str(folder))


def played(gateway: Command, floor: Command, name: str, folder: Path) -> dict[str, Any]:
    spec, settings = RUNS[name]
    scenario, file = generate(spec, 0), folder / "shop.json"
    with Mosquitto() as broker:
        config = write_config(folder, scenario.machines, broker.port, clock="events", **settings)
        write_scenario(file, scenario)
        with gateway.running("gateway", config):
            floor.run("floor", config, file, "--out", folder / "out")
    return json.loads((folder / "out" / file.name).read_text())


def main(
    wheels: Annotated[Path, typer.Argument(help="The folder with both wheels.")],
    root: Annotated[Path, typer.Argument(help="A file system with Python for arm64.")],
) -> None:
    differ = False
    with tempfile.TemporaryDirectory() as scratch:
        native = Installed(Path(scratch, "x86_64"), next(wheels.glob("nextop-*x86_64.whl")))
        arm = emulated(
            root.resolve(), next(wheels.glob("nextop-*aarch64.whl")), Path(scratch, "arm")
        )
        for name in RUNS:
            here, there = (
                played(gateway, native, name, Path(tempfile.mkdtemp(dir=scratch)))
                for gateway in (native, arm)
            )
            verdict = "the same" if here == there else "NOT the same"
            print(f"{name}: {len(there['operations'])} operations, {verdict} on ARM", flush=True)
            differ |= here != there
    raise typer.Exit(differ)


if __name__ == "__main__":
    typer.run(main)
