"""The site's settings: its config at first, and at each run all that follows from that."""

import re
import secrets
import shlex
import shutil
import subprocess
import sys
import tarfile
import tempfile
import tomllib
from pathlib import Path

from installer._broker import is_ours, set_up_broker
from installer._certificates import BOARD_DAYS, Authority, names_of_box
from installer._site import USER, Site
from nextop._cli._init import EMBEDDED
from nextop._config import GatewayConfig, read_config
from nextop._errors import InputError
from nextop._files import write_atomically
from nextop.board.accounts._database import Database
from nextop.board.accounts._users import Role, Users
from nextop.bridge.mapping._reading import read_bridge_config
from nextop.bridge.mapping._settings import Mapping
from nextop.formats._plant_toml import toml_value

_FIRST_ACCOUNT = "planner"
_OPTIONS = """# The services' flags. After a change, run the installer again.
BOARD_OPTIONS={}
BRIDGE_OPTIONS={}
# With no file here the timer is off. --cancel-missing also cancels the orders that the file lacks.
SYNC_OPTIONS={}
"""


def config_from_orders(site: Site, orders: Path, routings: Path | None, words: list[str]) -> str:
    """Return what `nextop init` writes. The exports are copied to where the timer reads them."""
    with tempfile.TemporaryDirectory() as folder:
        out = Path(folder, "gateway.toml")
        given = [str(orders), *(["--routings", str(routings)] if routings else []), *words]
        command = [sys.executable, "-m", "nextop", "init", *given, "--out", str(out)]
        if subprocess.run(command, stdout=subprocess.DEVNULL).returncode:
            raise InputError("no config could be made, and no site was set up")
        text = out.read_text(encoding="utf-8").replace(EMBEDDED, "")
    site.record.exports = []
    for name, file in (("orders", orders), ("routings", routings)):
        if file is not None:
            write_atomically(copy := site.exports / f"{name}{file.suffix}", file.read_bytes())
            site.record.exports += [*["--routings"] * (name == "routings"), str(copy)]
    return text


def config_from_file(site: Site, file: Path) -> str:
    """Return a config's text. The files that it names beside itself are copied with it."""
    config, folder = read_config(file), file.absolute().parent
    login = config.broker
    named = (login.ca_file, login.cert_file, login.key_file, login.password_file) if login else ()
    for path in map(Path, filter(None, (config.policy, *config.deploy.public_keys, *named))):
        if path.parent == folder and path.is_file():
            write_atomically(site.settings / path.name, path.read_bytes(), 0o640)
    return file.read_text(encoding="utf-8-sig")


def write_config(site: Site, text: str, host: str, port: int) -> None:
    """Give a config the site's state folder, and its broker unless it names one."""
    data = tomllib.loads(text)
    text = re.sub(r"(?m)^\s*(state_dir|embedded_port)\s*=.*\n", "", text)
    top = f"state_dir = {toml_value(str(site.state))}\n"
    if "broker" not in data:
        trusted = ["planner", "board", data.get("bridge", {}).get("name", "bridge")]
        top += f"trusted_sources = {toml_value(trusted)}\n" * ("trusted_sources" not in data)
        text += f'\n[broker]\nhost = {toml_value(host)}\nport = {port}\nprotocol = "5"\n'
        text += 'ca_file = "ca.crt"\nusername = "gateway"\npassword_file = "gateway.password"\n'
    write_atomically(site.config, (top + text).encode(), 0o640)


def restore_settings(site: Site, archive: Path) -> None:
    try:
        with tarfile.open(archive) as tar:
            for member in (member for member in tar if member.isfile() or member.isdir()):
                parts, content = Path(member.name).parts, tar.extractfile(member)
                if parts[0] not in ("nextop", "mosquitto") or ".." in parts:
                    raise InputError(f"{archive}: it holds {member.name!r}, which is no setting")
                path = site.settings.parent / member.name
                if content is None:
                    path.mkdir(member.mode & 0o755, parents=True, exist_ok=True)
                else:
                    write_atomically(path, content.read(), member.mode & 0o644)
    except (tarfile.TarError, EOFError) as error:
        raise InputError(f"{archive}: it is no backup of the settings: {error}") from None
    site.read_record()


def read_site_config(site: Site) -> tuple[GatewayConfig, Mapping | None]:
    config = read_config(site.config)
    return (config, None) if config.bridge is None else read_bridge_config(site.config)


def make_folders(site: Site, config: GatewayConfig) -> None:
    for folder in (config.state_path, site.backups / "state"):
        if not folder.exists():
            folder.mkdir(0o750, parents=True)
            site.give(folder, USER, USER)
    (site.backups / "settings.tar.gz").touch(0o600)  # The nightly backup keeps its mode.


def add_first_account(site: Site, config: GatewayConfig) -> str:
    """Return how to sign in. With no account, the whole network could see the board."""
    database, password = Database(config.state_path), secrets.token_urlsafe(12)
    if Users(database).exist():
        return ""
    Users(database).save(_FIRST_ACCOUNT, Role.PLANNER, {"password": password})
    site.give(database.path, USER, USER)
    return f"Sign in as {_FIRST_ACCOUNT} with the password {password}. It is not shown again."


def derive_settings(site: Site, config: GatewayConfig, mapping: Mapping | None) -> bool:
    """Write certificates, accounts and flags. Return whether the broker must restart."""
    record, authority = site.record, Authority(site.authority)
    names = [*dict.fromkeys([*record.names, *names_of_box()])]
    authority.provide(certificate := site.settings / "board.crt", names, BOARD_DAYS)
    shutil.copyfile(authority.file, site.settings / "tablets.crt")
    has_changed = False
    if is_ours(config) and config.broker and config.broker.host in names:
        has_changed = set_up_broker(site, config, mapping, authority, names)
    else:
        print("note: the config names no broker of this site's, so Mosquitto is left alone.")

    def login(user: str) -> list[str]:
        return ["--user", user] if (site.settings / f"{user}.password").exists() else []

    is_closed = Users(Database(config.state_path)).exist()
    board = ["--host", record.listen or ("0.0.0.0" if is_closed else "127.0.0.1")]
    board += ["--port", str(record.board_port), *login("board")]
    board += ["--tls-cert", str(certificate), "--tls-key", str(certificate.with_suffix(".key"))]
    board += [f"--allow-host={name}" for name in names if re.search("[a-z]", name)]
    bridge = login(mapping.name) if mapping and mapping.broker == config.broker else []
    sync = [*record.exports, *login("planner")] if record.exports else []
    site.offer(site.settings / "site.env", _OPTIONS.format(*map(_quoted, (board, bridge, sync))))
    site.protect()
    return has_changed


def syncs(site: Site) -> bool:
    return bool(
        re.search(r"""(?m)^SYNC_OPTIONS=["']?[^\s"']""", (site.settings / "site.env").read_text())
    )


def _quoted(words: list[str]) -> str:
    return f'"{shlex.join(words)}"'
