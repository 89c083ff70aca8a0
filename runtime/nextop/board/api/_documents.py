"""What the API takes and gives. The docstrings are the OpenAPI document's descriptions."""

import datetime
import math
from typing import Annotated, Literal

from msgspec import UNSET, Meta, Struct, UnsetType

from nextop.orders._changes import Change
from nextop.orders._feed import Kind
from nextop.orders._finishes import Finish
from nextop.orders._listing import OrderRow
from nextop.protocol._instants import local_time
from nextop.protocol._topics import LONGEST_ID
from nextop.shop._model import Operation, Product

MOST_ORDERS, MOST_CHANGES = 20_000, 1000

Name = Annotated[str, Meta(min_length=1, max_length=LONGEST_ID)]
Pieces = Annotated[float, Meta(gt=0, le=1e9)]
Date = Annotated[
    str,
    Meta(
        description="ISO 8601. With no offset, it is in the plant's zone.", examples=["2027-03-04"]
    ),
]
Time = Annotated[datetime.datetime, Meta(tz=True)]


class _Given(Struct, frozen=True, forbid_unknown_fields=True):
    pass


class Order(_Given, frozen=True):
    """An order of the ERP. What it leaves out stays as it is in the shop.

    It has a `product` with a routing, or its own `operations`. A day as `due` means its end.
    `after` lists its components, and `not_before` the dates of its steps' material, by label.
    """

    id: Name
    status: Literal["open", "held", "completed", "cancelled"] | UnsetType = UNSET
    product: Name | UnsetType = UNSET
    quantity: Pieces | UnsetType = UNSET
    operations: tuple[Operation, ...] | UnsetType = UNSET
    due: Date | UnsetType | None = UNSET
    release: Date | UnsetType = UNSET
    weight: Annotated[float, Meta(ge=0, le=1e6)] | UnsetType = UNSET
    urgent: bool | UnsetType = UNSET
    info: str | UnsetType = UNSET
    steps_done: Annotated[int, Meta(ge=0, le=1_000_000)] | UnsetType = UNSET
    after: tuple[Name, ...] | UnsetType = UNSET
    not_before: dict[str, Date] | UnsetType = UNSET


class Orders(_Given, frozen=True):
    """`products` gives routings that the gateway's config lacks, or that have changed."""

    orders: Annotated[list[Order], Meta(min_length=1, max_length=MOST_ORDERS)]
    products: tuple[Product, ...] = ()


class SyncQuery(_Given, frozen=True):
    dry_run: Annotated[bool, Meta(description="Only list the changes.")] = False
    cancel_missing: Annotated[bool, Meta(description="Cancel open orders not listed.")] = False
    force: Annotated[bool, Meta(description="Cancel them even if very many are missing.")] = False


class Synced(Struct, frozen=True):
    """`faults` says which orders were left alone, and why. The other changes are made."""

    dry_run: bool
    changes: list[Change]
    notes: list[str]
    faults: list[str]


class OpenOrder(Struct, frozen=True):
    """An open order, or a lot that was split from the order `lot_of`.

    `step` and `operation` name its next step. A held order has no `expected_finish`.
    """

    id: str
    product: str | None
    quantity: float | None
    status: str
    step: str
    operation: str | None
    steps_done: int
    quantity_done: float
    machine: str | None
    due: Time | None
    expected_finish: Time | None
    late_s: float | None
    reason: str
    lot_of: str | None

    @classmethod
    def of(cls, row: OrderRow, zone: datetime.tzinfo) -> "OpenOrder":
        return cls(
            *(row.job, row.product, row.quantity, row.status, row.step, row.name),
            *(row.steps_done, row.quantity_done, row.machine),
            due=maybe_time(row.due, zone),
            expected_finish=maybe_time(row.finish, zone),
            late_s=round(row.late_s) if math.isfinite(row.late_s) else None,
            reason=row.reason,
            lot_of=row.lot_of,
        )


class OrderList(Struct, frozen=True):
    """The open orders as of `time`. While the gateway is offline, they are its last known."""

    time: Time
    is_online: bool
    orders: list[OpenOrder]


class FinishesQuery(_Given, frozen=True):
    cursor: Annotated[str, Meta(description="That of the last answer. At first, none.")] = ""
    limit: Annotated[int, Meta(ge=1, le=MOST_CHANGES)] = MOST_CHANGES


class Finished(Struct, frozen=True):
    """An operation that the floor has finished. `job` is the `order`, or a lot split from it.

    With `last_step`, the whole order is made. `start` is null if none was reported.
    """

    order: str
    job: str
    product: str | None
    step: str
    operation: str | None
    machine: str
    start: Time | None
    end: Time
    good: float | None
    scrap: float | None
    last_step: bool
    operator: str | None
    reported_by: str

    @classmethod
    def of(cls, finish: Finish, zone: datetime.tzinfo) -> "Finished":
        return cls(
            *(finish.order, finish.job, finish.product, str(finish.step), finish.name),
            machine=finish.machine,
            start=maybe_time(finish.start, zone),
            end=zoned(finish.end, zone),
            good=finish.good,
            scrap=finish.scrap,
            last_step=finish.is_last,
            operator=finish.operator,
            reported_by=finish.by,
        )


class FinishChange(Struct, frozen=True):
    """Book `finish`, and take back `before`. Each is null where there is nothing to do.

    `id` stays the same through an operation's corrections. `cursor` leads to the next change.
    """

    id: str
    change: Kind
    finish: Finished | None
    before: Finished | None
    cursor: str


class Finishes(Struct, frozen=True):
    """Store `cursor` together with what you book. With `more`, ask again at once."""

    changes: list[FinishChange]
    cursor: str
    more: bool


class PromiseRequest(_Given, frozen=True):
    """With no `due`, the order is wanted as soon as possible."""

    product: Name
    quantity: Pieces
    due: Date | None = None


class Promised(Struct, frozen=True):
    """If it is entered as `due`, half of such orders finish by `likely` and nine in ten by `safe`.

    `makes_late` lists the open orders that it would probably make late.
    """

    likely: Time
    safe: Time
    due: Time
    makes_late: tuple[str, ...]
    notes: list[str]
    warning: str


class Refused(Struct, frozen=True):
    """The place and the cause."""

    error: str


def zoned(seconds: float, zone: datetime.tzinfo) -> datetime.datetime:
    return local_time(seconds, zone).replace(tzinfo=zone)


def maybe_time(seconds: float | None, zone: datetime.tzinfo) -> datetime.datetime | None:
    return None if seconds is None or not math.isfinite(seconds) else zoned(seconds, zone)
