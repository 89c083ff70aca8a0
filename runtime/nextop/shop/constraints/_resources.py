"""Who attends which machine, and when operators and tools are expected to be free.

An operator stays at a machine until it no longer needs them, or until their shift or the machine's
ends. Work that has begun then gets the next free operator before any new work does, and stands
still until there is one. Work that runs straight through keeps its operator until one takes over.
A step that waits for the pieces of an overlapping one gives up its operator, to help there.
"""

from nextop._jit import inner_kernel, kernel
from nextop.shop.constraints._overlaps import is_starved
from nextop.shop.kernels._running import is_stopped, set_stopped
from nextop.shop.kernels._tables import NEVER, NONE, MachineRow, OperatorRow, Tables
from nextop.shop.kernels._timing import at_work_from, next_break


@inner_kernel
def needs_skill(machine: MachineRow) -> bool:
    return machine.first_skilled < machine.end_skilled


@inner_kernel
def binds_operator(machine: MachineRow) -> bool:
    """Tell whether the machine needs an operator throughout, and not only to be set up."""
    return needs_skill(machine) and not machine.setup_only


@inner_kernel
def _end_of_turn(shop: Tables, operator: OperatorRow, machine: MachineRow) -> float:
    now = shop.totals[0].now
    machine_stops = NEVER if machine.straight else next_break(shop, machine, now)
    return min(next_break(shop, operator, now), machine_stops)


@inner_kernel
def _note_handover(shop: Tables, machine: MachineRow) -> None:
    machine.handed_over = shop.totals[0].has_handovers = True


@inner_kernel
def dismiss(shop: Tables, machine: MachineRow) -> None:
    if machine.operator != NONE:
        shop.operators[machine.operator].machine = NONE
        machine.operator = NONE


@kernel
def attend(shop: Tables, machine_index: int, operator_index: int) -> None:
    """Put an operator at a busy machine, in the place of whoever was there."""
    machine, operator = shop.machines[machine_index], shop.operators[operator_index]
    dismiss(shop, machine)
    if operator.machine != NONE:
        _note_handover(shop, shop.machines[operator.machine])
        dismiss(shop, shop.machines[operator.machine])
    machine.operator = machine.last_operator = operator_index
    machine.self_staffed = False
    operator.machine, operator.leaves_at = machine_index, _end_of_turn(shop, operator, machine)


@kernel
def free_operator(shop: Tables, machine_index: int) -> int:
    """Return who should attend a machine now, or NONE if nobody can.

    One who can stay to the end goes first, then the least versatile, then who was there last.
    """
    machine, now = shop.machines[machine_index], shop.totals[0].now
    needed_until = min(machine.free_at, machine.attended_until, next_break(shop, machine, now))
    best, best_key = NONE, (2, 0, 0)
    for position in range(machine.first_skilled, machine.end_skilled):
        index = shop.skilled[position]
        operator = shop.operators[index]
        is_here = operator.away_until <= now and at_work_from(shop, operator, now) <= now
        if is_here and operator.machine == NONE:
            leaves_early = next_break(shop, operator, now) < needed_until
            key = (int(leaves_early), operator.skills, int(index != machine.last_operator))
            if key < best_key:
                best, best_key = index, key
    return best


@inner_kernel
def _survey_operators(shop: Tables) -> None:
    now = shop.totals[0].now
    for index in range(len(shop.operators)):
        operator = shop.operators[index]
        free_at = max(now, operator.away_until)
        if operator.machine != NONE:
            machine = shop.machines[operator.machine]
            done_at = min(machine.free_at, machine.attended_until)
            free_at = NEVER if is_stopped(machine) or done_at <= now else done_at
            if not machine.straight:
                free_at = min(free_at, operator.leaves_at)
            if free_at <= now:
                free_at = NEVER
        operator.free_at = at_work_from(shop, operator, free_at)
    first, crew_at = NONE, NEVER
    for index in range(len(shop.machines)):
        machine = shop.machines[index]
        if needs_skill(machine):
            if machine.first_skilled != first:
                first, crew_at = machine.first_skilled, NEVER
                for position in range(machine.first_skilled, machine.end_skilled):
                    crew_at = min(crew_at, shop.operators[shop.skilled[position]].free_at)
            machine.crew_at = crew_at


@inner_kernel
def _survey_tools(shop: Tables) -> None:
    now = shop.totals[0].now
    for index in range(len(shop.tools)):
        shop.tools[index].free_at = -NEVER if shop.tools[index].spare > 0 else NEVER
    for index in range(len(shop.machines) if len(shop.tools) else 0):
        mate = NONE if is_stopped(shop.machines[index]) else shop.machines[index].first_mate
        while mate != NONE:
            job = shop.jobs[mate]
            if job.tool != NONE and job.ends_at > now:
                shop.tools[job.tool].free_at = min(shop.tools[job.tool].free_at, job.ends_at)
            mate = job.next_mate


@inner_kernel
def _wants_relief(shop: Tables, machine: MachineRow) -> bool:
    """Tell whether a machine's work needs an operator, and has none or one who should leave."""
    now = shop.totals[0].now
    if machine.job == NONE or machine.paused or not needs_skill(machine):
        return False
    is_alone = machine.operator == NONE or shop.operators[machine.operator].leaves_at <= now
    return is_alone and now < machine.attended_until


@inner_kernel
def _is_open(shop: Tables, machine: MachineRow) -> bool:
    now = shop.totals[0].now
    return machine.straight or at_work_from(shop, machine, now) <= now


@kernel
def survey(shop: Tables) -> None:
    """Work out when each operator and tool is free, and when `staff` is next due."""
    _survey_operators(shop)
    _survey_tools(shop)
    now, due = shop.totals[0].now, NEVER
    for index in range(len(shop.machines)):
        machine = shop.machines[index]
        if machine.operator != NONE:
            runs_dry = NEVER if shop.jobs[machine.job].feeder == NONE else machine.free_at
            leaves_at = shop.operators[machine.operator].leaves_at
            for time in (machine.attended_until, leaves_at, runs_dry):
                due = min(due, time) if time > now else due
        if _wants_relief(shop, machine):
            time = machine.crew_at if _is_open(shop, machine) else at_work_from(shop, machine, now)
            due = min(due, time) if time > now else due
    shop.totals[0].crew_due = due


@inner_kernel
def _let_go(shop: Tables, machine: MachineRow) -> None:
    now, operator = shop.totals[0].now, shop.operators[machine.operator]
    is_there = at_work_from(shop, operator, now) <= now
    if operator.leaves_at <= now and is_there and _is_open(shop, machine):
        operator.leaves_at = _end_of_turn(shop, operator, machine)
    is_over = operator.leaves_at <= now and (machine.paused or not machine.straight)
    is_over |= is_starved(shop, machine)
    if is_over or now >= machine.attended_until or operator.away_until > now:
        _note_handover(shop, machine)
        dismiss(shop, machine)


@inner_kernel
def _neediest(shop: Tables) -> int:
    """Return the most pressing machine that wants an operator and can have one, or NONE."""
    best, best_key = NONE, (True, True, NEVER)
    for index in range(len(shop.machines)):
        machine = shop.machines[index]
        if _wants_relief(shop, machine) and _is_open(shop, machine):
            if is_starved(shop, machine):
                continue
            job = shop.jobs[machine.job]
            key = (not machine.straight, not job.urgent, job.due)
            if key < best_key and free_operator(shop, index) != NONE:
                best, best_key = index, key
    return best


@kernel
def staff(shop: Tables) -> None:
    """Make the changes of operator that are due now. Call it before deciding, and at `crew_due`."""
    now = shop.totals[0].now
    for index in range(len(shop.machines)):
        if shop.machines[index].operator != NONE:
            _let_go(shop, shop.machines[index])
    for _ in range(len(shop.machines)):
        index = _neediest(shop)
        if index == NONE:
            break
        machine = shop.machines[index]
        attend(shop, index, free_operator(shop, index))
        _note_handover(shop, machine)
        if machine.stalled:
            set_stopped(shop, index, now, False, False)
    for index in range(len(shop.machines)):
        machine = shop.machines[index]
        is_alone = machine.operator == NONE and not (machine.stalled or machine.self_staffed)
        if is_alone and _wants_relief(shop, machine) and _is_open(shop, machine):
            _note_handover(shop, machine)
            set_stopped(shop, index, now, False, True)
        elif machine.stalled and not machine.paused and now >= machine.attended_until:
            _note_handover(shop, machine)  # A count has shown that it is set up after all.
            set_stopped(shop, index, now, False, False)
    survey(shop)
