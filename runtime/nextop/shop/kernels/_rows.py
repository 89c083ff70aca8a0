"""Writing rows of the tables: those of a new plant and of a job, and moving them together."""

import numpy as np

from nextop._jit import inline_kernel, kernel
from nextop._records import Floats, Floats2D, Ints, columns, new_table
from nextop.shop._plant import PlantIndex
from nextop.shop.kernels._graph import weigh_job
from nextop.shop.kernels._lifecycle import find_option, measure_load, shorten
from nextop.shop.kernels._running import expect
from nextop.shop.kernels._tables import (
    NEVER,
    NONE,
    JobRow,
    LinkRow,
    MachineRow,
    OperationRow,
    OperatorRow,
    OptionRow,
    Tables,
    ToolRow,
    Totals,
    WindowRow,
)

FIRST_ROWS = 64


def empty_tables(index: PlantIndex) -> Tables:
    plant = index.plant
    skilled: list[int] = []
    ranges: dict[str | None, tuple[int, int]] = {None: (0, 0)}
    for skill, members in index.skilled.items():
        ranges[skill] = len(skilled), len(skilled) + len(members)
        skilled += members
    tables = Tables(
        totals=new_table(Totals, 1),
        open_jobs=np.zeros(FIRST_ROWS, np.int64),
        jobs=new_table(JobRow, FIRST_ROWS),
        operations=new_table(OperationRow, FIRST_ROWS),
        options=new_table(OptionRow, FIRST_ROWS),
        machines=new_table(MachineRow, len(plant.machines)),
        windows=new_table(WindowRow, 0),
        changeovers=index.changeovers,
        transport=index.transport,
        operators=new_table(OperatorRow, len(plant.operators)),
        skilled=np.array(skilled, np.int64),
        tools=new_table(ToolRow, len(plant.tools)),
        links=new_table(LinkRow, 0),
    )
    totals = tables.totals[0]
    totals.factories = len(index.factory_names)
    totals.has_changeovers = bool(plant.changeovers)
    totals.has_transport = bool(plant.transport)
    totals.has_breaks = any(
        [*index.weeks, *index.operator_weeks, *plant.maintenance, *plant.closures]
    )
    totals.has_resources = bool(plant.tools) or any(machine.skill for machine in plant.machines)
    totals.working_share = min(index.working_shares)
    totals.crew_share = sum(week.working_share if week else 1.0 for week in index.operator_weeks)
    totals.max_wait = totals.crew_due = NEVER
    machines = columns(tables.machines)
    for name in ("job", "first_mate", "clique", "front", "operator", "last_operator"):
        machines[name] = NONE
    machines["factory"] = index.factories
    machines["changeover_group"] = index.changeover_groups
    machines["working_share"] = index.working_shares
    machines["crew_at"] = -NEVER
    machines["back_at"] = machines["attended_until"] = NEVER
    for position, (machine, week) in enumerate(zip(plant.machines, index.weeks, strict=True)):
        row = tables.machines[position]
        row.family = NONE if machine.outside else index.family(machine.family)
        row.pause = week.pause if week else True
        row.outside, row.capacity = machine.outside, machine.batch_size
        row.adds_up = machine.batch_time == "sum" and machine.batch_size > 1
        row.sharers = machine.sharers
        row.clock_share = totals.working_share if machine.outside and not week else 1.0
        usual_wait = 0.0 if row.adds_up else -1.0
        row.batch_wait = usual_wait if machine.batch_wait is None else machine.batch_wait
        row.first_skilled, row.end_skilled = ranges[machine.skill]
        row.setup_only, row.resumes = machine.attended == "setup", machine.on_interrupt == "resume"
    operators = columns(tables.operators)
    operators["machine"], operators["away_until"] = NONE, -NEVER
    operators["skills"] = [len(set(operator.skills)) for operator in plant.operators]
    columns(tables.tools)["spare"] = [tool.count for tool in plant.tools]
    return tables


@inline_kernel
def write_terms(
    job: JobRow, release: float, due: float, weight: float, has_due: bool, urgent: bool
) -> None:
    job.release = release
    job.due = job.own_due = due
    job.weight = job.own_weight = weight
    job.has_due = job.own_has_due = has_due
    job.urgent = job.own_urgent = urgent


@kernel
def write_job(
    shop: Tables,
    index: int,
    order: int,
    ready_at: float,
    held: bool,
    terms: tuple[float, float, float, bool, bool],
) -> None:
    """Fill a free row with a job that is nowhere yet. `write_steps` completes it."""
    job = shop.jobs[index]
    job.order, job.ready_at, job.held = order, ready_at, held
    job.machine = job.next_mate = job.tool = job.location = job.factory = job.begun_on = NONE
    job.first_assembly = job.first_component = job.owner = job.feeder = NONE
    job.option, job.first_step, job.tail, job.share_left = 0, 0, 0.0, 1.0
    job.is_open = job.queued = False
    write_terms(job, *terms)


@kernel
def write_steps(
    shop: Tables,
    index: int,
    steps_done: int,
    first_operation: int,
    first_option: int,
    steps: Ints,
    machines: Ints,
    times: Floats,
) -> None:
    """Give an unlinked job its operations. If it is on a machine, it goes on with the new time.

    `steps` holds each operation's number of options, family, `pausable` and tool in turn. `times`
    holds the options' times, then their fixed parts, then the waits after the operations.
    """
    job, count, options = shop.jobs[index], len(steps) // 4, len(machines)
    job.first_operation, job.end_operation = first_operation, first_operation + count
    job.next_operation = first_operation + steps_done
    written, job.through_at = 0, NEVER
    for step in range(count):
        operation = shop.operations[first_operation + step]
        operation.job, operation.awaited = index, 0
        operation.family, operation.pausable = steps[4 * step + 1], steps[4 * step + 2]
        operation.tool = steps[4 * step + 3]
        operation.wait_after = times[2 * options + step] if step + 1 < count else 0.0
        operation.pinned = operation.spare = NONE
        operation.not_before, operation.last_transfer = -NEVER, 0.0
        operation.next_since = operation.first_transfer = NEVER
        operation.first_option = first_option + written
        for _ in range(steps[4 * step]):
            option = shop.options[first_option + written]
            option.operation, option.machine = first_operation + step, machines[written]
            option.time = option.whole_time = times[written]
            option.fixed = times[options + written]
            option.before = option.after = option.ahead = option.behind = NONE
            option.refused_until = -NEVER
            written += 1
        operation.end_option = first_option + written
    if job.begun_on != NONE:
        shorten(shop, job, job.next_operation)
    weigh_job(shop, job)
    if job.machine == NONE:
        return
    job.option = find_option(shop, job.next_operation, job.machine)
    job.next_operation += 1
    machine = shop.machines[job.machine]
    if not machine.outside:
        time_before = machine.time
        measure_load(shop, job.machine)
        work = max(0.0, machine.work + (machine.time - time_before))
        expect(shop, job.machine, machine.resumed_at, work)


@kernel
def write_levers(shop: Tables, index: int, pinned: Ints, values: Floats2D, now: float) -> None:
    """Add pins, dates and overlaps to what `write_steps` has written. See `shop/_levers.py`."""
    job = shop.jobs[index]
    for step in range(len(pinned)):
        operation, own = shop.operations[job.first_operation + step], values[step]
        operation.pinned, operation.not_before, operation.next_since = pinned[step], own[0], own[1]
        operation.first_transfer, operation.last_transfer = own[2], own[3]
        if operation.first_transfer == 0:
            job.through_at = now
    weigh_job(shop, job)


@kernel
def compact(shop: Tables, live_jobs: Ints, moved_to: Ints) -> tuple[int, int]:
    """Slide the rows of `live_jobs`, given in row order, to the front. Return the rows in use."""
    operations = options = 0
    for job_index in live_jobs:
        job = shop.jobs[job_index]
        shift = job.first_operation - operations
        for old_operation in range(job.first_operation, job.end_operation):
            shop.operations[operations] = shop.operations[old_operation]
            operation = shop.operations[operations]
            first_option = options
            for old_option in range(operation.first_option, operation.end_option):
                shop.options[options] = shop.options[old_option]
                shop.options[options].operation = operations
                moved_to[old_option] = options
                options += 1
            operation.first_option, operation.end_option = first_option, options
            operations += 1
        job.first_operation -= shift
        job.next_operation -= shift
        job.end_operation -= shift
        job.option = moved_to[job.option]
    for index in range(options):
        option = shop.options[index]
        if option.before != NONE:
            option.before = moved_to[option.before]
        if option.after != NONE:
            option.after = moved_to[option.after]
        if option.ahead != NONE:
            option.ahead = moved_to[option.ahead]
        if option.behind != NONE:
            option.behind = moved_to[option.behind]
    for index in range(len(shop.machines)):
        machine = shop.machines[index]
        machine.option = moved_to[machine.option]
        if machine.clique != NONE:
            machine.clique = moved_to[machine.clique]
        if machine.front != NONE:
            machine.front = moved_to[machine.front]
    return operations, options
