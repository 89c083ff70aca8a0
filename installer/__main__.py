"""Set up a site, upgrade it or take it back. `usage.txt` describes the flags."""

import argparse
import os
import pwd
import shutil
import subprocess
import sys
from pathlib import Path

from installer import _releases as releases
from installer import _services as units
from installer import _settings as settings
from installer._certificates import names_of_box
from installer._services import Services
from installer._site import USER, Site
from nextop._config import GatewayConfig
from nextop._errors import InputError
from nextop.bridge.mapping._settings import Mapping
from nextop.journal._backup import examine, restore
from nextop.mqtt._client import GatewayClient

_START_S = 120.0


def _parsed() -> tuple[argparse.Namespace, list[str]]:
    parser = argparse.ArgumentParser("install", "see ./install --help", allow_abbrev=False)
    first = parser.add_mutually_exclusive_group()
    for flag in ("--orders", "--config", "--restore"):
        first.add_argument(flag, type=Path)
    first.add_argument("--back", action="store_true")
    parser.add_argument("--routings", type=Path)
    parser.add_argument("--name", action="append", default=[], type=str.lower)
    parser.add_argument("--listen")
    parser.add_argument("--board-port", type=int)
    parser.add_argument("--broker-port", type=int, default=8883)
    parser.add_argument("--broker-host", default="localhost")
    parser.add_argument("--root", type=Path, default=Path("/"))
    parser.add_argument("--systemctl")
    parser.add_argument("--settings-only", action="store_true")
    given, rest = parser.parse_known_args()
    if (rest or given.routings) and not given.orders:
        parser.error(f"{(rest or ['--routings'])[0]} is unknown, or goes with --orders")
    return given, rest


def main() -> None:
    given, rest = _parsed()
    root = given.root.resolve()
    site = Site(root, is_real=root == Path("/") and not given.settings_only)
    services = Services(site, given.systemctl or ("systemctl" if site.is_real else None))
    if given.back:
        return print(f"The release {releases.go_back(site, services)} is back.")
    is_new = not site.config.exists()
    if site.is_real:
        _prepare_box(services)
    backup = _latest_backup(given.restore) if is_new and given.restore else None
    if is_new:
        _first_settings(site, given, rest)
    elif given.restore:
        raise InputError(f"{site.config} exists, and --restore is for a box with no site")
    elif given.orders or given.config:
        print(f"note: {site.config} exists, and stays as it is.")
    record = site.record
    record.names = [*dict.fromkeys([*record.names, *given.name, given.broker_host])]
    record.listen = record.listen if given.listen is None else given.listen
    record.board_port = given.board_port or record.board_port
    site.save_record()
    config, mapping = settings.read_site_config(site)
    settings.make_folders(site, config)
    if backup is not None:
        contents, _ = restore(backup, config.state_path, config.plant)
        print(f"Restored {backup}, with {contents.open_jobs} open jobs.")
    if is_new and (sign_in := settings.add_first_account(site, config)):
        print(sign_in)
    if given.settings_only:
        settings.derive_settings(site, config, mapping)
    else:
        _take_over(site, services, config, mapping)
        _say_where(site, services)


def _prepare_box(services: Services) -> None:
    if not shutil.which(services.program or ""):
        raise InputError("this box has no systemd; use the containers, or --root for a trial")
    if not shutil.which("mosquitto", path=f"{os.environ.get('PATH', '')}:/usr/sbin"):
        raise InputError("install Mosquitto 2 first (on Debian: apt-get install mosquitto)")
    if USER not in (user.pw_name for user in pwd.getpwall()):
        words = ["--system", "--user-group", "--shell", "/usr/sbin/nologin", USER]
        subprocess.run(["/usr/sbin/useradd", *words], check=True)


def _first_settings(site: Site, given: argparse.Namespace, rest: list[str]) -> None:
    if given.restore:
        return settings.restore_settings(site, given.restore / "settings.tar.gz")
    if given.orders:
        text = settings.config_from_orders(site, given.orders, given.routings, rest)
    elif given.config:
        text = settings.config_from_file(site, given.config)
    else:
        raise InputError("the first time, give --orders, --config or --restore; see --help")
    settings.write_config(site, text, given.broker_host, given.broker_port)


def _latest_backup(folder: Path) -> Path:
    """A copy may have lost the files' times, so go by what they hold."""
    found = {}
    for path in folder.glob("state/*.sqlite"):
        try:
            found[path] = examine(path)[1]
        except InputError as error:
            print(f"note: {error}")
    if not found:
        raise InputError(f"{folder}: it holds no sound backup in state/")
    return max(found, key=found.__getitem__)


def _take_over(
    site: Site, services: Services, config: GatewayConfig, mapping: Mapping | None
) -> None:
    """Make this release the one in use. If its gateway does not come online, go back."""
    release, earlier, saved = Path(sys.prefix).name, releases.in_use(site), None
    if earlier is not None:
        enabled = services.enabled()
        services.stop()
        try:
            if earlier != release:
                saved = releases.save(site, config, earlier, enabled)
                print(f"The site as it was is saved in {saved}.")
            must_restart = settings.derive_settings(site, config, mapping)
        except (InputError, OSError):
            services.start(enabled)
            raise
    else:
        must_restart = settings.derive_settings(site, config, mapping)
    releases.switch(site, release, saved)
    wanted = [units.GATEWAY, units.BOARD, units.BACKUP_TIMER]
    wanted += [units.BRIDGE] * (mapping is not None) + [units.SYNC_TIMER] * settings.syncs(site)
    try:
        services.write_units()
        services.refresh_broker(must_restart)
        services.start(wanted)
        if services.program is not None:
            with GatewayClient(config, timeout_s=_START_S) as client:
                client.wait_online()
    except InputError as error:
        if saved is None:
            raise
        raise InputError(
            f"{error}. The release {releases.go_back(site, services)} is back"
        ) from None
    if earlier is None and services.program is not None:
        for name in [units.SYNC] * (units.SYNC_TIMER in wanted) + [units.BACKUP]:
            if not services.succeeds("start", name):
                print(f"note: the first run of {name} failed; `journalctl -u {name}` says why.")
    if saved is not None:
        releases.drop_older(site, {release, earlier})


def _say_where(site: Site, services: Services) -> None:
    record = site.record
    name = next((n for n in record.names if n != "localhost"), record.listen or names_of_box()[0])
    if services.program is None:
        print(f"No service was started. The units are in {site.units}.")
    print(f"The board is at https://{name}:{record.board_port}/")
    print(f"Let the tablets trust {site.settings / 'tablets.crt'}.")
    print(f"The machines' passwords are in {site.settings / 'machines'}.")
    if record.exports:
        print(f"Let the ERP write its export to {record.exports[0]}.")


if __name__ == "__main__":
    try:
        main()
    except InputError as error:
        sys.exit(f"error: {error}")
    except OSError as error:
        sys.exit(f"error: {error.filename}: {error.strerror}")
