"""Why a machine has been given nothing, though jobs wait for it."""

from nextop.board._picture import Picture
from nextop.board._plain import when
from nextop.shop.kernels._lifecycle import find_option
from nextop.shop.kernels._starting import expected_start
from nextop.shop.kernels._tables import NONE

_MOST_LOOKED_AT = 50
_AT_ONCE_S = 1.0


def why_idle(picture: Picture, machine: str) -> str:
    if not (ready := picture.ready[machine][:_MOST_LOOKED_AT]):
        return ""
    free = next((pair for pair in ready if not _obstacle(picture, machine, *pair)), None)
    if free is None:
        return _obstacle(picture, machine, *ready[0])
    job, step = free
    planned = picture.planned.get(machine, [])
    for other, steps in picture.planned.items():
        for own in (s for s in steps if other != machine and (s.job, s.step) == (job, step)):
            return f"{job} could start here, but is planned for {other} {when(picture, own.start)}."
    if planned and (planned[0].job, planned[0].step) not in picture.ready[machine]:
        expected = when(picture, max(planned[0].start, picture.now))
        return f"It is kept free for {planned[0].job}, which is expected here {expected}."
    if picture.shop.plant.plant.machines[picture.shop.plant.machine_index[machine]].batch_size > 1:
        return "It waits for more orders to fill its batch."
    return "It is kept free for an order that is on its way, or its jobs for a better machine."


def _obstacle(picture: Picture, machine: str, name: str, step: int) -> str:
    shop, soon = picture.shop, picture.now + _AT_ONCE_S
    tables, index = shop.tables, shop.plant.machine_index[machine]
    job = tables.jobs[row := shop.row_of(name, step)]
    if (found := find_option(tables, job.next_operation, index)) == NONE:
        return ""
    option, tool = tables.options[found], tables.operations[job.next_operation].tool
    if not option.allowed:
        return f"{name} is in another factory."
    if option.refused_until > soon:
        is_begun = job.begun_on not in (NONE, index)
        other = shop.plant.machine_ids[job.begun_on]
        return f"{name} waits for the repair of {other}." if is_begun else f"It has refused {name}."
    if shop.plant.plant.machines[index].skill and tables.machines[index].crew_at > soon:
        return "No operator who can run it is free."
    if tool != NONE and tables.tools[tool].spare <= 0:
        return f"{name} needs the tool {shop.plant.plant.tools[tool].id}, which is in use."
    if (start := expected_start(tables, row, found)) <= soon:
        return ""
    if job.machine != NONE or job.feeder != NONE:
        return f"{name} would run out of pieces if it started now."
    cause = (
        "may not go on" if job.ready_at > soon else "is on its way, or would not end in the shift"
    )
    return f"{name} {cause}: it can start {when(picture, float(start))}."
