"""The lots that one row of an export stands for: its order's, less those with their own rows."""

from collections import defaultdict
from collections.abc import Container
from dataclasses import dataclass, field

from nextop.shop._model import Job
from nextop.shop._orders import order_id
from nextop.shop._reading import open_lots
from nextop.shop._shop import Shop


@dataclass
class Lots:
    """`ended` ones were made or scrapped. `forgotten` counts the pieces that were split off into
    lots which closed long ago. It is negative if the order's own lot is the forgotten one."""

    open: list[Job] = field(default_factory=list)
    cancelled: list[Job] = field(default_factory=list)
    ended: list[Job] = field(default_factory=list)
    forgotten: float = 0.0

    def lacking(self, quantity: float) -> float:
        """Return how many pieces an order of this quantity needs beyond the open lots.

        A quantity that just fits them is from an ERP that has booked the other lots away.
        """
        rest = round(quantity - sum(map(pieces_of, self.open)), 6)
        gone = sum(map(pieces_of, self.ended))
        if self.forgotten < 0 or rest in (0, gone):
            return 0.0
        return round(rest - gone - self.forgotten, 6)


def pieces_of(lot: Job) -> float:
    """Return a lot's part of what was ordered, with its scrap."""
    return lot.quantity - lot.split_off


def lots_by_row(shop: Shop, listed: Container[str]) -> defaultdict[str, Lots]:
    rows, going = defaultdict[str, Lots](Lots), open_lots(shop)
    known = [shop.order(name) for name in (*shop.job_index, *shop.pending)]
    known += [closed.remains.job for closed in shop.closed.values() if closed.remains]
    unsplit = {job.id for job in known if not job.split_off}
    for job in sorted(known, key=lambda job: job.split_from is not None):
        if job.split_from in unsplit and job.id not in going:
            continue  # It is a lot of an earlier order with that id.
        lots, closed = rows[job.id if job.id in listed else order_id(job)], shop.closed.get(job.id)
        if closed is not None and closed.outcome != "cancelled":
            lots.ended.append(job)
        else:
            (lots.open if job.id in going else lots.cancelled).append(job)
        taken = shop.record.jobs[job.id].first.quantity if job.split_from else 0.0
        order = rows[order_id(job)]
        order.forgotten = round(order.forgotten + job.split_off - taken, 9)
    return rows
