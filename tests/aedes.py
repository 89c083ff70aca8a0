"""aedes, a broker from another maker, as a process on a free loopback port. It needs Node 20."""

import shutil
import subprocess
from pathlib import Path

from tests.mosquitto import BrokerProcess

PACKAGE = "aedes@1.2.0"

_HOME = Path(__file__).parents[1] / "build" / "aedes"
_SERVER = """
import { createServer } from "node:net";
import { Aedes } from "aedes";

const broker = await Aedes.createBroker();
createServer({ noDelay: true }, broker.handle).listen(Number(process.argv[2]), "127.0.0.1");
"""


class Aedes(BrokerProcess):
    """It is installed into `build/aedes` at first use."""

    def _command(self) -> list[str]:
        if shutil.which("npm") is None:
            raise SystemExit("Node is not installed (on Debian: apt-get install nodejs npm)")
        server = _HOME / f"{PACKAGE}.mjs"
        if not server.exists():
            _HOME.mkdir(parents=True, exist_ok=True)
            install = ["npm", "install", "--silent", "--ignore-scripts", "--prefix", str(_HOME)]
            subprocess.run([*install, PACKAGE], check=True)
            server.write_text(_SERVER)
        return ["node", str(server), str(self.port)]
