"""How well the forecasts and the promises foresaw what the floor then did."""

import bisect
import statistics
from collections.abc import Iterable

from msgspec import Struct

from nextop.journal._promises import Promised
from nextop.shop._calendar import DAY, WEEK
from nextop.shop.record._facts import Arrival, Facts

_REACHES = (DAY, "a day"), (WEEK, "a week"), (4 * WEEK, "four weeks")
_ENTERED_WITHIN_S = 2 * WEEK


class Forecasts(Struct, frozen=True):
    """The finishes that were expected up to so far ahead, and further than in the row before.

    `miss_s` is the mean distance from the real finish, and `late_s` the same with its sign.
    """

    reach: str
    count: int
    miss_s: float
    late_s: float


class Promises(Struct, frozen=True):
    """Of the promises `given`, those that became orders whose outcome is known are `judged`."""

    given: int
    judged: int
    met_likely: int
    met_safe: int


def forecast_errors(
    facts: Facts, forecasts: Iterable[tuple[float, dict[str, float]]]
) -> list[Forecasts]:
    """A job that is still open after its expected finish counts as finishing now."""
    by_id: dict[str, list[Arrival]] = {}
    for arrival in facts.jobs:
        by_id.setdefault(arrival.job.id, []).append(arrival)
    errors: list[list[float]] = [[] for _ in range(len(_REACHES) + 1)]
    for made_at, finishes in forecasts:
        for name, expected in finishes.items():
            job = next((a for a in by_id.get(name, ()) if a.span[1] >= made_at), None)
            if job is None or expected > facts.now or job.outcome not in (None, "finished"):
                continue
            if not any(end > made_at for _, end in job.holds):
                row = bisect.bisect_left(_REACHES, expected - made_at, key=lambda reach: reach[0])
                errors[row].append((job.closed_at or facts.now) - expected)
    return [
        Forecasts(reach, len(own), statistics.fmean(map(abs, own)), statistics.fmean(own))
        for (_, reach), own in zip(_REACHES, errors, strict=False)
        if own
    ]


def promises_kept(facts: Facts, promises: list[Promised]) -> Promises:
    """An order answers the latest promise for its part and quantity, up to two weeks old."""
    unused, judged, met_likely, met_safe = list(promises), 0, 0, 0
    for lots in facts.orders:
        job = lots[0].job
        matches = [
            promise
            for promise in unused
            if (promise.product, promise.quantity) == (job.product, job.quantity)
            and 0 <= job.release - promise.at <= _ENTERED_WITHIN_S
        ]
        if not matches:
            continue
        unused = [promise for promise in unused if promise not in matches]
        promise, end = matches[-1], max(lot.closed_at or facts.now for lot in lots)
        is_over = all(lot.outcome for lot in lots)
        if any(lot.outcome == "finished" for lot in lots) if is_over else end > promise.safe:
            judged += 1
            met_likely, met_safe = (
                met_likely + (end <= promise.likely),
                met_safe + (end <= promise.safe),
            )
    return Promises(len(promises), judged, met_likely, met_safe)
