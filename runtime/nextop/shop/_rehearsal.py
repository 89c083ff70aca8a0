"""Loads the kernels that only rare events need, so that the first of each waits for no compiler."""

from nextop.shop import _events as events
from nextop.shop._model import Job, Machine, Operation, Operator, Plant
from nextop.shop._shop import Shop
from nextop.shop.handlers._apply import apply_event
from nextop.shop.kernels._rows import FIRST_ROWS
from nextop.shop.saving._snapshot import restore_shop, take_snapshot

_PLANT = Plant(
    (
        Machine("oven", batch_size=2, skill="baking", on_interrupt="resume"),
        Machine("supplier", outside=True),
    ),
    operators=(Operator("baker", ("baking",)),),
)
_BAKE = Operation({"oven": 10.0})
_RELEASES = (
    events.JobReleased(Job("A", (_BAKE, Operation({"supplier": 1.0})), quantity=2)),
    events.JobReleased(Job("B", (_BAKE,))),
    events.JobReleased(Job("long", (_BAKE,) * FIRST_ROWS, after=("A",))),
)
_TROUBLES = (
    events.OperationProgress("oven", "A", 0, good=1, until=2.0),
    events.OperationPaused("oven", "A", 0),
    events.MachineDown("oven"),
    events.OperationStarted("oven", "A", 0),
    events.OperationFinished("oven", "A", 0),
    events.OperationStarted("oven", "long", 1),
    events.Undo("A", "finish"),
    events.OperationStarted("supplier", "A", 1),
    events.JobHeld("B"),
    events.JobCancelled("A"),
    events.JobCancelled("long"),
    events.JobResumed("B"),
    events.OperationStarted("oven", "B", 0),
    events.DispatchRefused("oven", "B", 0),
)


def load_event_kernels() -> None:
    shop = Shop(_PLANT)

    def apply(*happenings: events.Event) -> None:
        for event in happenings:
            apply_event(shop, event, lambda job: None)

    apply(*_RELEASES)
    shop.staff()
    shop.dispatch(shop.job_index["A"], 0, (shop.job_index["B"],))
    apply(events.OvertimeAdded(0.0, 1.0), *_TROUBLES)
    restore_shop(_PLANT, take_snapshot(shop))
