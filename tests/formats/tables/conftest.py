import pytest

from nextop.shop._plant import PlantIndex
from nextop.shop._resolve import resolve_job


@pytest.fixture
def minutes(read):
    """Return the first job of a table as the minutes of each step on each machine."""

    def minutes(content, name=None, **options):
        scenario = read(content, name, **options)
        job = resolve_job(PlantIndex(scenario), scenario.jobs[0])
        return [
            {m: round(time / 60, 6) for m, time in step.times.items()} for step in job.operations
        ]

    return minutes


@pytest.fixture
def routed(save):
    """Return the arguments that read these routings with an order for ten of `gear`."""

    def routed(routings, orders="Order,Item,Qty\nA,gear,10", **options):
        return {"content": orders, "routings": save(routings, "routings.csv"), **options}

    return routed
