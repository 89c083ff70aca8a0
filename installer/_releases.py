"""Changing from one release to another, with a way back.

Each release has a folder, and `/opt/nextop` is a link to the one in use. Its link `before` leads to
what was saved as it took over.
"""

import contextlib
import math
import shutil
import subprocess
import tarfile
import tempfile
import time
from pathlib import Path

import msgspec

from installer._services import UNITS, Services
from installer._site import USER, Site
from nextop._config import GatewayConfig, read_config
from nextop._errors import InputError
from nextop._files import sync_folder, write_atomically
from nextop.journal._backup import back_up, restore
from nextop.journal._journal import JOURNAL_FILE, JournalReader
from nextop.journal._ledger import recover
from nextop.orders._finishes import write_finishes

_BAD_INPUT = 2  # a command's exit code
_BY_HAND = "by-hand"  # a release that was installed straight into /opt/nextop


class Saved(msgspec.Struct):
    release: str
    enabled: list[str]
    time: float
    written: dict[str, str]


def in_use(site: Site) -> str | None:
    if site.program.is_symlink():
        return site.program.resolve().name
    return _BY_HAND if site.program.exists() else None


def save(site: Site, config: GatewayConfig, release: str, enabled: list[str]) -> Path:
    """Return a new folder with the stopped site's state, settings and units."""
    site.backups.mkdir(parents=True, exist_ok=True)
    prefix = time.strftime("upgrade-%Y%m%d-%H%M%S-")
    folder = Path(tempfile.mkdtemp(prefix=prefix, dir=site.backups))
    if (config.state_path / JOURNAL_FILE).exists():
        back_up(config.state_path, folder / "state" / "before.sqlite")
    with tarfile.open(folder / "settings.tar.gz", "w:gz") as tar:
        for path in (site.settings, site.broker, site.broker.parent / "conf.d" / "secure.conf"):
            if path.exists():
                tar.add(path, path.relative_to(site.settings.parent))
    for path in (site.config, *(site.units / name for name in UNITS)):
        if path.exists():
            write_atomically(folder / path.name, path.read_bytes())
    saved = Saved(release, enabled, time.time(), site.record.written)
    write_atomically(folder / "saved.json", msgspec.json.encode(saved))
    return folder


def switch(site: Site, release: str, saved: Path | None = None) -> None:
    if site.program.exists() and not site.program.is_symlink():
        site.program.rename(site.releases / _BY_HAND)
    if saved is not None:
        _link(site.releases / release / "before", saved)
    _link(site.program, site.releases / release)
    if not (command := site.root / "usr/local/bin/nextop").exists():
        _link(command, site.program / "bin" / "nextop")


def drop_older(site: Site, kept: set[str | None]) -> None:
    for folder in site.releases.iterdir():
        if folder.name not in kept and (folder / "complete").exists():
            shutil.rmtree(folder)


def go_back(site: Site, services: Services) -> str:
    """Return to the earlier release and its units. Only what it cannot read is set back too."""
    folder = site.program / "before"
    if not (folder / "saved.json").exists():
        raise InputError(f"{site.program}: this release has replaced no other")
    folder = folder.resolve()
    saved = msgspec.json.decode((folder / "saved.json").read_bytes(), type=Saved)
    if not (earlier := site.releases / saved.release).exists():
        raise InputError(f"{earlier} is gone: install that release's bundle")
    config = read_config(site.config)
    services.stop()
    if _refuses(earlier, "status", site.config, "--timeout", "0"):
        shutil.copyfile(site.config, newer := site.config.with_suffix(".toml.newer"))
        shutil.copyfile(folder / site.config.name, site.config)
        print(f"The earlier config is back, as that release cannot read {newer}.")
    if (config.state_path / JOURNAL_FILE).exists():
        with tempfile.TemporaryDirectory(dir=folder) as scratch:
            if _refuses(earlier, "backup", site.config, Path(scratch, "trial")):
                _set_state_back(site, config, folder, saved.time)
    for name in services.enabled():
        services.run("disable", name)
    for name in UNITS:
        key = str((site.units / name).relative_to(site.root))
        site.record.written[key] = saved.written.get(key, "")
        (site.units / name).unlink(missing_ok=True)
        if (folder / name).exists():
            shutil.copyfile(folder / name, site.units / name)
    site.save_record()
    switch(site, saved.release)
    services.start(saved.enabled)
    return saved.release


def _set_state_back(site: Site, config: GatewayConfig, folder: Path, since: float) -> None:
    if not (backup := folder / "state" / "before.sqlite").exists():
        raise InputError(f"the earlier release cannot read {config.state_path}, and has no backup")
    table, period, count = folder / "finished-since.csv", (since, math.inf), 0
    with (
        contextlib.suppress(InputError),
        contextlib.closing(JournalReader(config.state_path)) as journal,
    ):
        if (ledger := recover(journal)) is not None:
            count = write_finishes(table, ledger.facts(journal, period), period, config.zone)
    _, aside = restore(backup, config.state_path, read_config(site.config).plant)
    site.give(config.state_path / JOURNAL_FILE, USER, USER)
    print(f"The earlier release cannot read the journal, which is kept in {aside}.")
    print("The shop is as it was before the upgrade. Send the orders again.")
    if count:
        print(f"Then report again the {count} operations in {table}.")


def _refuses(release: Path, *words: str | Path) -> bool:
    command = [release / "bin" / "python", "-IB", "-m", "nextop", *words]
    return subprocess.run(command, capture_output=True).returncode == _BAD_INPUT


def _link(link: Path, target: Path) -> None:
    link.parent.mkdir(parents=True, exist_ok=True)
    (draft := link.with_name(f".{link.name}.new")).unlink(missing_ok=True)
    draft.symlink_to(target)
    draft.replace(link)
    sync_folder(link.parent)
