"""What passes along the links between assemblies and their components."""

from nextop._jit import inner_kernel, kernel
from nextop.shop.kernels._graph import join_queues, sum_work
from nextop.shop.kernels._tables import NEVER, NONE, JobRow, Tables


@inner_kernel
def deliver(shop: Tables, component: JobRow, time: float) -> None:
    """Tell the steps that wait for a job that it is finished."""
    index = component.first_assembly
    while index != NONE:
        link = shop.links[index]
        assembly = shop.jobs[link.assembly]
        operation = assembly.first_operation + link.step
        if operation < assembly.end_operation:
            shop.operations[operation].awaited -= 1
            if assembly.is_open and operation == assembly.next_operation:
                assembly.ready_at = max(assembly.ready_at, time)
                join_queues(shop, assembly)
        index = link.next_assembly


@inner_kernel
def _inherit(shop: Tables, job: JobRow) -> bool:
    """Give a job the terms of the open assemblies that wait for it. Return whether they changed.

    Their later work becomes its tail, so that the due date that it inherits can stay theirs.
    """
    share = shop.totals[0].working_share
    tail, weight, urgent = 0.0, job.own_weight, job.own_urgent
    needed_at = job.own_due if job.own_has_due else NEVER
    index = job.first_assembly
    while index != NONE:
        link = shop.links[index]
        assembly = shop.jobs[link.assembly]
        operation = assembly.first_operation + link.step
        if assembly.is_open and assembly.next_operation <= operation < assembly.end_operation:
            following = shop.operations[operation].work_from
            tail, weight = max(tail, following), max(weight, assembly.weight)
            urgent |= assembly.urgent
            if assembly.has_due:
                needed_at = min(needed_at, assembly.due - following / share)
        index = link.next_assembly
    has_due = needed_at < NEVER
    due = needed_at + tail / share if has_due else job.own_due
    changed = tail != job.tail or due != job.due or weight != job.weight
    changed |= has_due != job.has_due or urgent != job.urgent
    job.tail, job.due, job.weight, job.has_due, job.urgent = tail, due, weight, has_due, urgent
    sum_work(shop, job)
    return changed


@kernel
def pass_on_urgency(shop: Tables, job_index: int) -> None:
    """Bring up to date what a job inherits, and what its components do, at any depth."""
    top = job_index
    shop.jobs[top].next_heir = NONE
    while top != NONE:
        job, is_first = shop.jobs[top], top == job_index
        top, job.is_heir = job.next_heir, False
        index = job.first_component if _inherit(shop, job) or is_first else NONE
        while index != NONE:
            link = shop.links[index]
            component = shop.jobs[link.component]
            if not component.is_heir:
                component.is_heir, component.next_heir = True, top
                top = link.component
            index = link.next_component
