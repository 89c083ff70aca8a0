"""A gateway's shop as its journal has it, for a command beside that gateway."""

import contextlib
import secrets
import time

from nextop._config import GatewayConfig
from nextop._errors import InputError
from nextop.journal._journal import JOURNAL_FILE, JournalReader
from nextop.journal._ledger import recover
from nextop.mqtt._client import GatewayClient
from nextop.shop._events import Tick
from nextop.shop._shop import Shop

_WHERE = "run this on the gateway's computer, with the gateway's own config"


def live_shop(config: GatewayConfig) -> Shop:
    if not (config.state_path / JOURNAL_FILE).exists():
        raise InputError(f"{config.state_path}: no journal yet; start the gateway, and {_WHERE}")
    with contextlib.closing(JournalReader(config.state_path)) as journal:
        ledger = recover(journal)
    return Shop(config.plant) if ledger is None else ledger.shop


def now_in(config: GatewayConfig, shop: Shop) -> float:
    return max(shop.now, time.time()) if config.clock == "wall" else shop.now


def require_own_journal(config: GatewayConfig, client: GatewayClient, source: str) -> None:
    """A copy of the state folder shows an old shop, whose finished orders would be made again."""
    probe = Tick(id=f"sync/{secrets.token_hex(8)}")
    (result,) = client.send([probe])
    if result.status == "rejected":
        raise InputError(f"the gateway rejects what is sent as {source!r}: {result.reason}")
    with contextlib.closing(JournalReader(config.state_path)) as journal:
        if journal.seen(source, probe.id) is None:
            raise InputError(f"{config.state_path}: the running gateway has another one; {_WHERE}")
