"""Where a site's files lie, whose they are, and which of them the installer may rewrite."""

import hashlib
import os
import re
import shutil
from pathlib import Path

import msgspec

from nextop._errors import InputError
from nextop._files import write_atomically

_SHIPPED = Path(__file__).parents[1] / "edge_configs"
USER = "nextop"
_RECORD_VERSION = 1
# The digests of the ACLs and the unit that were installed by hand, before there was an installer.
_RELEASED = ("56a8c89a527daf01", "2fea87ba294cb30d", "2dbc2bfec930196c")


class Record(msgspec.Struct):
    """The choices of earlier runs. `written` has the digest of each file as it was installed."""

    version: int = _RECORD_VERSION
    names: list[str] = []
    listen: str = ""
    board_port: int = 8470
    exports: list[str] = []  # the words that name the ERP's files to `nextop sync`
    written: dict[str, str] = {}


class Site:
    """A site that `is_real` has its own user, and the box's services run it."""

    def __init__(self, root: Path, is_real: bool) -> None:
        self.root, self.is_real = root, is_real
        self.program, self.releases = root / "opt/nextop", root / "opt/nextop-releases"
        self.settings, self.units = root / "etc/nextop", root / "etc/systemd/system"
        self.config, self.authority = self.settings / "gateway.toml", self.settings / "authority"
        self.broker, self.state = root / "etc/mosquitto/nextop", root / "var/lib/nextop"
        self.backups, self.exports = root / "var/backups/nextop", root / "srv/nextop"
        self._record_file = self.settings / "installed.json"
        self.read_record()

    def read_record(self) -> None:
        content = self._record_file.read_bytes() if self._record_file.exists() else b"{}"
        try:
            self.record = msgspec.json.decode(content, type=Record)
        except msgspec.DecodeError as error:
            raise InputError(f"{self._record_file}: {error}") from None
        if self.record.version > _RECORD_VERSION:
            raise InputError(f"{self._record_file}: a newer bundle has written it; use that one")

    def save_record(self) -> None:
        write_atomically(self._record_file, msgspec.json.format(msgspec.json.encode(self.record)))

    def shipped(self, name: str) -> str:
        """Return a file of `edge_configs`, with its paths under this site's root."""
        prefix = str(self.root).rstrip("/")
        text = (_SHIPPED / name).read_text()
        return re.sub(r"(?<![\w/.])/(?=(etc|opt|var)\b)", lambda _: f"{prefix}/", text)

    def offer(self, path: Path, text: str, mode: int = 0o644) -> bool:
        """Write a file unless someone has edited it. Return whether it has changed."""
        key, digest = str(path.relative_to(self.root)), _digest(text.encode())
        present = _digest(path.read_bytes()) if path.exists() else None
        offered, self.record.written[key] = self.record.written.get(key), digest
        if present in (None, offered, *_RELEASED) and present != digest:
            write_atomically(path, text.encode(), mode)
            self.save_record()
            return True
        if digest not in (present, offered):
            write_atomically(new := path.with_name(f"{path.name}.new"), text.encode(), mode)
            print(f"note: {path} has your changes, and stays. Compare it with {new.name}.")
        self.save_record()
        return False

    def give(self, path: Path, user: str, group: str) -> None:
        if self.is_real:
            shutil.chown(path, user, group)

    def protect(self) -> None:
        """Let the services and the broker read their own secrets, and nobody else's."""
        for path in (self.settings, *self.settings.iterdir()):
            is_private = path in (self.authority, self.settings / "machines")
            if not (is_private or path.is_symlink()) and path.stat().st_gid == os.getegid():
                self.give(path, "root", USER)
        for path in (self.broker, *self.broker.iterdir()) if self.broker.exists() else ():
            self.give(path, "mosquitto", "mosquitto")


def _digest(content: bytes) -> str:
    return hashlib.sha256(content).hexdigest()[:16]
