"""The site's systemd units, and starting and stopping them."""

import subprocess
from collections.abc import Sequence

from installer._site import Site
from nextop._errors import InputError

GATEWAY, BOARD, BRIDGE = (f"nextop-{name}.service" for name in ("gateway", "board", "bridge"))
SYNC, BACKUP = "nextop-sync.service", "nextop-backup.service"
SYNC_TIMER, BACKUP_TIMER = "nextop-sync.timer", "nextop-backup.timer"
# In the order in which they stop: those that send go before the gateway.
UNITS = (SYNC_TIMER, BACKUP_TIMER, SYNC, BACKUP, BOARD, BRIDGE, GATEWAY)


class Services:
    """With no `program`, nothing is started or stopped."""

    def __init__(self, site: Site, program: str | None) -> None:
        self._site, self.program = site, program

    def write_units(self) -> None:
        for name in UNITS:
            self._site.offer(self._site.units / name, self._site.shipped(name))

    def present(self) -> list[str]:
        return [name for name in UNITS if (self._site.units / name).exists()]

    def enabled(self) -> list[str]:
        lasting = (name for name in self.present() if name not in (SYNC, BACKUP))
        return [name for name in lasting if self.succeeds("is-enabled", name)]

    def stop(self) -> None:
        for name in self.present():
            self.run("stop", name)

    def start(self, names: Sequence[str]) -> None:
        """Enable these units alone. The gateway's start ends once it has read its journal."""
        self.run("daemon-reload")
        for name in set(self.enabled()) - set(names):
            self.run("disable", name)
        for name in (name for name in reversed(UNITS) if name in names):
            self.run("enable", name)
            self.run("start", name)

    def refresh_broker(self, must_restart: bool) -> None:
        """A reload keeps the machines connected, and what they have sent for the gateway."""
        if self._site.broker.exists():
            self.run("enable", "mosquitto.service")
            self.run("restart" if must_restart else "reload-or-restart", "mosquitto.service")

    def run(self, *words: str) -> None:
        if self.program is not None and not self.succeeds(*words):
            where = f"; `journalctl -u {words[-1]}` says why" * (len(words) > 1)
            raise InputError(f"`systemctl {' '.join(words)}` failed{where}")

    def succeeds(self, *words: str) -> bool:
        if self.program is None:
            return False
        return subprocess.run([self.program, *words], stdout=subprocess.DEVNULL).returncode == 0
