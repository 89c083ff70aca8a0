"""What a round of decisions knows of all the machines."""

from nextop._jit import inner_kernel
from nextop.policies._precedence import patience, time_scale
from nextop.policies.scorer.books._scales import TINY
from nextop.policies.scorer.books._workspace import Workspace
from nextop.shop.constraints._resources import binds_operator
from nextop.shop.kernels._queues import MOST_AT_HAND, wants_work
from nextop.shop.kernels._starting import can_start
from nextop.shop.kernels._tables import NONE, Tables


@inner_kernel
def is_vast(shop: Tables) -> bool:
    """Tell whether machines decide one at a time, with no holds. Those that share a crew cannot."""
    return shop.totals[0].open_jobs > MOST_AT_HAND and not shop.totals[0].has_resources


@inner_kernel
def mark_contested(shop: Tables, work: Workspace) -> int:
    """Mark the machines on which something can start now, and count them. A vast shop has one."""
    count, most = 0, 1 if is_vast(shop) else len(shop.machines)
    for machine_index in range(len(shop.machines)):
        machine, seen = shop.machines[machine_index], work.machines[machine_index]
        seen.contested = False
        index = machine.front if count < most and wants_work(shop, machine) else NONE
        while index != NONE and not seen.contested:
            option = shop.options[index]
            job = shop.jobs[shop.operations[option.operation].job]
            seen.contested = can_start(shop, job, option)
            index = option.behind
        count += seen.contested
    return count


@inner_kernel
def view_machines(shop: Tables, work: Workspace) -> None:
    """Backlogs count as if all worked the mean hours. The crew counts as one more work centre."""
    view, totals = work.shop[0], shop.totals[0]
    view.scale, view.patience = time_scale(shop), patience(shop)
    view.per_scale = 1.0 / view.scale
    shares, own = TINY, TINY
    for index in range(len(shop.machines)):
        if not shop.machines[index].outside:
            shares, own = shares + shop.machines[index].working_share, own + 1.0
    view.working_share = shares / own
    top = visits = TINY
    crew_backlog = crew_visits = 0.0
    for index in range(len(shop.machines)):
        machine, seen = shop.machines[index], work.machines[index]
        busy = 2.0 * view.scale if machine.down else 0.0  # Nobody knows for how long.
        if machine.job != NONE:
            busy = max(0.0, min(machine.free_at - totals.now, machine.setup + machine.time))
        seen.stretch = 1.0 if machine.outside else view.working_share / machine.working_share
        stretch = 0.0 if machine.outside else seen.stretch
        seen.backlog = (busy + machine.load) * stretch
        seen.soon = (busy + machine.queue) * stretch
        seen.price = machine.visits * stretch / machine.sharers
        top, visits = max(top, seen.backlog), max(visits, seen.price)
        if binds_operator(machine):
            per_operator = view.working_share / totals.crew_share
            crew_backlog += (busy + machine.load) * per_operator
            crew_visits += machine.visits * per_operator
    view.top_backlog = max(top, crew_backlog)
    view.per_top, per_visits = 1.0 / view.top_backlog, 1.0 / max(visits, crew_visits)
    for index in range(len(shop.machines)):
        seen = work.machines[index]
        seen.crew_load = (
            crew_backlog * view.per_top if binds_operator(shop.machines[index]) else 0.0
        )
        squared, crew_squared = (seen.backlog * view.per_top) ** 2, seen.crew_load**2
        seen.pressure = max(squared, crew_squared) ** 4
        seen.price = (seen.price * squared + crew_visits * crew_squared) * per_visits
