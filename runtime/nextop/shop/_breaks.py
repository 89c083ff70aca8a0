"""When machines are off. Loads no kernel."""

from nextop.shop._calendar import Span, merged
from nextop.shop._plant import PlantIndex


def breaks_of(plant: PlantIndex, period: Span, origin: float = 0.0) -> dict[str, list[Span]]:
    """Return each machine's time off: outside its shifts, or in planned maintenance."""
    start, end = period
    off = {week: _gaps(week.spans(start, end, origin), period) for week in set(plant.weeks) if week}
    spans = [list(off[week]) if week else [] for week in plant.weeks]
    for stop in plant.plant.maintenance:
        if stop.end > start and stop.start < end:
            for machine in plant.members(stop.machine, "maintenance"):
                spans[machine].append((stop.start, stop.end))
    return dict(zip(plant.machine_ids, map(merged, spans), strict=True))


def _gaps(spans: list[Span], period: Span) -> list[Span]:
    edges = [period[0], *(edge for span in spans for edge in span), period[1]]
    return list(zip(edges[::2], edges[1::2], strict=True))
