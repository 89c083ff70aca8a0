"""The planner's slow requests: importing an export, a promise date, a what-if, results."""

import contextlib
import hashlib
import re
import secrets
import tempfile
import threading
import time
from collections.abc import Iterator
from pathlib import Path
from typing import Any

import msgspec
from msgspec import Struct

from nextop._config import GatewayConfig
from nextop._errors import InputError
from nextop.board._http import Refusal
from nextop.board._live import Live
from nextop.board._plain import plain
from nextop.board._reading_apart import read_apart
from nextop.board._sender import Sender
from nextop.formats._options import ReadOptions
from nextop.formats._scenario import Export
from nextop.orders._changes import Change, Comparison
from nextop.orders._live import live_shop, now_in
from nextop.orders._promise import Promise, promise
from nextop.orders._sync import compare
from nextop.orders.what_if._answer import Answer, answer, events_to_adopt
from nextop.orders.what_if._question import Question
from nextop.protocol._instants import read_deadline
from nextop.protocol._messages import Result
from nextop.results._results import Period, Results
from nextop.shop._events import Event, Tick, job_in
from nextop.shop._shop import Shop

MOST_UPLOAD_BYTES = 48 << 20
_LISTS = ("columns", "status", "priority")
_CHOICES = (
    *("sheet", "same_step", "machine_lists", "routing_version", "material_step"),
    *("unit", "colon", "decimal", "date_order", "encoding", "start"),
)
_SENT = Path("the list of orders")  # stands for a file's name in messages
_QUEUE_S = 20.0
_MOST_WEEKS = 13
_KEPT_FOR = 30  # times as long as results took to work out


class File(Struct, frozen=True):
    name: str
    content: bytes


class Upload(Struct, frozen=True, forbid_unknown_fields=True):
    """`options` holds fields of `ReadOptions`. `seen` is the `digest` of the agreed preview."""

    orders: File
    routings: File | None = None
    cancel_missing: bool = False
    force: bool = False
    options: dict[str, str] = {}
    seen: str = ""


class Preview(Struct, frozen=True):
    """Once it is applied, `faults` also holds what the gateway rejected."""

    changes: list[Change]
    notes: list[str]
    faults: list[str]
    can_apply: bool
    digest: str
    is_applied: bool = False


class Enquiry(Struct, frozen=True, forbid_unknown_fields=True):
    product: str
    quantity: float
    due: str = ""


class Planning:
    """One request at a time, each on a copy of the shop, so that no terminal waits for it."""

    def __init__(self, path: Path, config: GatewayConfig, live: Live, sender: Sender) -> None:
        self._path, self._config = path, config
        self._live, self._sender = live, sender
        self._turn = threading.Lock()
        self._results: dict[int, tuple[float, Results]] = {}  # by weeks, and until when

    def preview(self, upload: Upload) -> Preview:
        with self._own_shop() as (shop, now):
            return _preview(self._compare(upload, shop, now))

    def apply(self, upload: Upload, by: str) -> Preview:
        """If the changes are no longer those that were seen, only return the new ones."""
        with self._own_shop() as (shop, now):
            comparison = self._compare(upload, shop, now)
            preview = _preview(comparison)
            if preview.digest != upload.seen:
                return preview
            results = self._send(comparison.events, by)
        rejected = [
            f"{job_in(event)} was refused. {plain(shop, result.reason)}"
            for event, result in zip(comparison.events, results, strict=True)
            if result.status == "rejected"
        ]
        return msgspec.structs.replace(preview, faults=preview.faults + rejected, is_applied=True)

    def outcome(self, upload: Upload) -> Preview:
        """After an `apply` that was not confirmed, return what is left to do."""
        with self._own_shop(is_settled=True) as (shop, now):
            return _preview(self._compare(upload, shop, now))

    def sync(
        self, orders: File | Export, cancel_missing: bool, force: bool, by: str | None
    ) -> Comparison:
        """Compare and apply in one turn. With nobody to do it `by`, only compare."""
        with self._own_shop(is_settled=by is not None) as (shop, now):
            if isinstance(orders, File):
                found = self._compare(Upload(orders, None, cancel_missing, force), shop, now)
            else:
                found = compare(self._config, shop, _SENT, orders, now, cancel_missing, force)
            if by is not None:
                found.settle(self._send(found.events, by))
        return found

    def promise(self, enquiry: Enquiry) -> Promise:
        due = read_deadline(enquiry.due, self._config.zone, "the date") if enquiry.due else None
        with self._own_shop() as (shop, now):
            return promise(self._config, shop, enquiry.product, enquiry.quantity, now, due)

    def what_if(self, question: Question) -> Answer:
        with self._own_shop() as (shop, now):
            return answer(self._config, shop, question, now)

    def adopt(self, question: Question, by: str) -> list[str]:
        """Return why the gateway has rejected any part of it."""
        with self._own_shop() as (shop, now):
            results = self._send(events_to_adopt(self._config, shop, question, now), by)
        return [plain(shop, result.reason) for result in results if result.status == "rejected"]

    def results(self, weeks: int) -> Results:
        """Anyone may ask, so an answer is kept for a while: it must not hold up the planner."""
        if not 1 <= weeks <= _MOST_WEEKS:
            raise InputError(f"`weeks` must be from 1 to {_MOST_WEEKS}")
        with self._own_turn():
            if weeks not in self._results or self._results[weeks][0] < time.monotonic():
                began, found = time.monotonic(), Period(self._config, weeks).results()
                self._results[weeks] = began + _KEPT_FOR * (time.monotonic() - began), found
            return self._results[weeks][1]

    def times(self, path: Path) -> None:
        with self._own_turn():
            Period(self._config).write_times(path)

    def _send(self, events: list[Event], by: str) -> list[Result]:
        results = self._sender.send([msgspec.structs.replace(event, by=by) for event in events])
        self._live.expect_news()
        return results

    @contextlib.contextmanager
    def _own_shop(self, is_settled: bool = False) -> Iterator[tuple[Shop, float]]:
        """A settled shop has had all that the board has sent: the gateway takes that in order."""
        with self._own_turn():
            if is_settled:
                self._sender.send([Tick(id=f"tick/{secrets.token_hex(8)}")])
            shop = live_shop(self._config)
            yield shop, now_in(self._config, shop)

    @contextlib.contextmanager
    def _own_turn(self) -> Iterator[None]:
        if not self._turn.acquire(timeout=_QUEUE_S):
            raise Refusal(
                503, "Another import, promise, what-if or report is under way. Try again soon."
            )
        try:
            yield
        finally:
            self._turn.release()

    def _compare(self, upload: Upload, shop: Shop, now: float) -> Comparison:
        with tempfile.TemporaryDirectory() as name:
            folder = Path(name)
            routings = _saved(upload.routings, folder / "routings") if upload.routings else None
            options = ReadOptions(plant=self._path, routings=routings, **_chosen(upload.options))
            orders = _saved(upload.orders, folder / "orders")

            def tidy(text: str) -> str:
                return re.sub(rf"{re.escape(name)}/(orders|routings)/", "", text)

            try:
                export, notes = read_apart(orders, options)
                cancels = upload.cancel_missing, upload.force
                found = compare(self._config, shop, orders, export, now, *cancels)
            except InputError as error:
                raise InputError(tidy(str(error))) from None
        found.notes[:] = map(tidy, [*notes, *found.notes])
        found.faults[:] = map(tidy, found.faults)
        return found


def _chosen(options: dict[str, str]) -> dict[str, Any]:
    """None of these names a file, which a page must not be able to do."""
    for name in options.keys() - {*_CHOICES, *_LISTS}:
        raise InputError(f"The board cannot set {name!r}.")
    given = {name: text.strip() for name, text in options.items() if text.strip()}
    return {
        name: [part.strip() for part in text.split(";") if part.strip()] if name in _LISTS else text
        for name, text in given.items()
    }


def _preview(found: Comparison) -> Preview:
    digest = hashlib.sha256(msgspec.json.encode(found.changes)).hexdigest()
    return Preview(found.changes, found.notes, found.faults, bool(found.events), digest)


def _saved(file: File, folder: Path) -> Path:
    """The name picks the format and stands in messages. It must not pick the folder."""
    folder.mkdir()
    path = folder / (re.sub(r"[^\w .()-]", "_", file.name)[-60:].lstrip(".") or "export")
    path.write_bytes(file.content)
    return path
