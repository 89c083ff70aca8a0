"""Follows the gateway's journal, status and forecast, for all the pages at once."""

import contextlib
import logging
import math
import shutil
import threading
import time
from collections.abc import Iterator
from typing import Literal

from msgspec import Struct

from nextop._config import GatewayConfig
from nextop._errors import InputError
from nextop.board._picture import Picture
from nextop.journal._follower import Follower
from nextop.journal._journal import Batch
from nextop.journal._state_dir import OUTLOOK_FILE, STATUS_FILE, posted
from nextop.orders._futures import is_enough, played_finishes
from nextop.orders._live import live_shop, now_in
from nextop.protocol._messages import Forecast, Status
from nextop.shop._shop import Shop

Health = Literal["online", "offline", "silent", "waiting"]

_FRESH_S = 0.25  # However many pages ask, the journal is read no more often.
_PICTURE_S = 10.0  # With no news, only the passing of time makes it old.
_SILENT_S = 15.0  # A living gateway rewrites its status three times in this.
_LEAST_ROOM_BYTES = 1 << 20
_STOPPING_ALARMS = ("journal", "start_failed", "broker", "second_gateway")
_LONGEST_REST_S = 60.0  # Up to this, playing forecasts takes a tenth of the time at most.


class Pulse(Struct, frozen=True):
    """Goes with every view. `now` is the shop's clock, and `wall` the board's own.

    While it `is_updating`, the plan and the figures that follow from it lack the latest change.
    """

    shop: str
    health: Health
    problem: str | None
    now: float
    wall: float
    timezone: str
    is_advising: bool
    visitor: str
    is_updating: bool
    remark: str


class Live:
    """Requests come on several threads, and take turns at the shop."""

    def __init__(self, config: GatewayConfig, remark: str = "") -> None:
        self._config, self._remark = config, remark
        self._follower = Follower(config.state_path)
        self._lock = threading.Lock()
        self._picture: Picture | None = None
        self._drawn_from: object = None
        self._played: dict[str, float] = {}  # finishes, while the gateway's forecast is not enough
        self._stale_at = self._play_at = 0.0

    @contextlib.contextmanager
    def picture(self) -> Iterator[Picture]:
        """The shop stands still for the length of the block, and no longer."""
        with self._lock:
            if self._picture is None or time.monotonic() >= self._stale_at:
                self._picture = self._caught_up()
                self._stale_at = time.monotonic() + _FRESH_S
            yield self._picture

    def catch_up(self) -> None:
        with self.picture():
            pass

    def expect_news(self) -> None:
        """Make the next picture hold all that the gateway has acknowledged."""
        with self._lock:
            self._stale_at = 0.0

    def pulse(self, picture: Picture, visitor: str = "") -> Pulse:
        status, health = picture.status, self._health(picture.status)
        is_behind = picture.forecast.seq < self._follower.changed_seq
        is_behind |= self._play_at == math.inf and not self._played
        return Pulse(
            shop=self._config.shop,
            health=health,
            problem=None if health == "online" else self._problem(status),
            now=picture.now,
            wall=time.time(),
            timezone=str(self._config.zone),
            is_advising=(status or self._config).mode == "shadow",
            visitor=visitor,
            is_updating=health == "online" and self._config.plans and is_behind,
            remark=self._remark,
        )

    def batch(self, seq: int) -> Batch | None:
        with self._lock:
            return self._follower.batch(min(seq, 2**62))

    def close(self) -> None:
        self._follower.close()

    def _caught_up(self) -> Picture:
        config, follower, picture = self._config, self._follower, self._picture
        follower.refresh()
        status = posted(config.state_path, STATUS_FILE, Status)
        news = follower.shop, follower.seq, self._forecast_stamp(), time.time() // _PICTURE_S
        if picture is None or (news, self._played) != self._drawn_from:
            forecast = posted(config.state_path, OUTLOOK_FILE, Forecast)
            shop = follower.shop or Shop(config.plant)
            picture = Picture(shop, follower, forecast, config.zone)
            may_lag = self._health(status) == "online"  # Its next forecast is on the way.
            is_wanted = config.plans and follower.shop is not None
            played = self._played  # Another thread may replace it.
            if not is_wanted or is_enough(forecast, shop, now_in(config, shop), may_lag):
                played = self._played = {}
            elif time.monotonic() >= self._play_at:
                self._play_at = math.inf
                threading.Thread(target=self._play, daemon=True).start()
            self._drawn_from = news, played
            picture.foreseen = {**picture.foreseen, **played}
        picture.status = status
        if (status or config).clock == "wall":
            picture.now = max(picture.shop.now, time.time())
        return picture

    def _play(self) -> None:
        """Make the forecast that `nextop orders` would, with no page waiting for it."""
        began = time.monotonic()
        try:
            shop = live_shop(self._config)
            self._played = played_finishes(self._config, shop, now_in(self._config, shop))
        except InputError as error:
            logging.getLogger("nextop").warning("no forecast: %s", error)
        finally:
            ended = time.monotonic()
            self._play_at = ended + min(9 * (ended - began), _LONGEST_REST_S)

    def _forecast_stamp(self) -> tuple[int, int] | None:
        try:
            found = (self._config.state_path / OUTLOOK_FILE).stat()
        except OSError:
            return None
        return found.st_ino, found.st_mtime_ns

    def _health(self, status: Status | None) -> Health:
        if status is None:
            return "waiting"
        if not status.online or self._follower.problem:
            return "offline"
        age_s = time.time() - status.updated
        if age_s > _SILENT_S / 2 and self._is_disk_full():
            return "offline"
        return "silent" if age_s > _SILENT_S else "online"

    def _problem(self, status: Status | None) -> str | None:
        """On a full disk, the gateway cannot even write down what is wrong."""
        if self._is_disk_full():
            return (
                "The gateway's disk is full. It records and dispatches nothing until there is room."
            )
        causes = (
            a.message for a in (status.alarms if status else ()) if a.kind in _STOPPING_ALARMS
        )
        return self._follower.problem or next(causes, None)

    def _is_disk_full(self) -> bool:
        try:
            return shutil.disk_usage(self._config.state_path).free < _LEAST_ROOM_BYTES
        except OSError:
            return False
