"""An order's terms and steps as people read them."""

import datetime
import itertools
import math
from collections.abc import Sequence
from typing import Any

from msgspec.structs import replace

from nextop.protocol._instants import due_text, time_text
from nextop.shop._model import Job, Operation
from nextop.shop._reading import JobStatus


def step_text(operations: Sequence[Operation], step: int) -> str:
    """Return the traveller's number for a step, or else its own, counted from 0."""
    return "the end" if step >= len(operations) else operations[step].label or str(step)


def number_text(number: float) -> str:
    return f"{number:.10g}"


def duration_text(seconds: float) -> str:
    for unit, length, least in (("d", 86400, 2), ("h", 3600, 1), ("min", 60, 1)):
        if seconds >= least * length:
            return f"{number_text(round(seconds / length, 2))} {unit}"
    return f"{number_text(round(seconds, 2))} s"


def term_text(name: str, value: Any, zone: datetime.tzinfo) -> str:
    if isinstance(value, bool):
        return "yes" if value else "no"
    if value in (None, "", (), {}):
        return "none"
    if name == "not_before":
        return ", ".join(f"{time_text(date, zone)} for {step}" for step, date in value.items())
    if name in ("due", "release"):
        return (due_text if name == "due" else time_text)(value, zone)
    if isinstance(value, tuple):
        return ", ".join(value)
    return repr(value) if isinstance(value, str) else number_text(value)


def order_text(job: Job, zone: datetime.tzinfo) -> str:
    """Describe a routed job."""
    parts = [
        job.product and f"{number_text(job.quantity)} x {job.product}",
        job.due is not None and f"due {due_text(job.due, zone)}",
        job.steps_done and f"at step {step_text(job.operations, job.steps_done)}",
        job.held and "held",
    ]
    return ", ".join(str(part) for part in parts if part)


def hold_text(job: Job, zone: datetime.tzinfo) -> str:
    until = job.held_until and f"until {due_text(job.held_until, zone)}"
    return ", ".join(filter(None, (job.hold_reason, until or "")))


def wait_text(status: JobStatus, zone: datetime.tzinfo) -> str:
    """Say what a job's next step waits for: its components, its material, or more pieces."""
    awaited = list(status.waits_for)
    if status.material_at is not None:
        awaited.append(f"material due {time_text(status.material_at, zone)}".removesuffix(" 00:00"))
    if status.feeders and status.work is None:
        awaited.append(f"pieces from step {step_text(status.job.operations, max(status.feeders))}")
    return f"waits for {', '.join(awaited)}" if awaited else ""


def routing_texts(
    old: Sequence[Operation], new: Sequence[Operation], zone: datetime.tzinfo
) -> tuple[str, str]:
    """Describe two routings by their steps, or if these are the same by the first that differs."""
    outlines = [[(step.label, *step.times) for step in routing] for routing in (old, new)]
    if outlines[0] != outlines[1]:
        return _outline(old), _outline(new)
    step = next(itertools.filterfalse(lambda n: same_step(old[n], new[n]), range(len(old))), 0)
    one, other = _details(old[step], zone), _details(new[step], zone)
    differing = [pair for pair in zip(one, other, strict=True) if pair[0] != pair[1]]
    before, after = zip(*differing or [(one[0], other[0])], strict=True)
    return f"step {step_text(old, step)}: {', '.join(before)}", ", ".join(after)


def same_step(one: Operation, other: Operation) -> bool:
    """Times that were scaled to another quantity differ by their rounding."""

    def close(ours: dict[str, float], theirs: dict[str, float]) -> bool:
        return all(math.isclose(ours.get(m, 0), theirs.get(m, 0), abs_tol=1e-3) for m in one.times)

    return (
        one.times.keys() == other.times.keys()
        and close(one.times, other.times)
        and close(one.fixed, other.fixed)
        and replace(one, times={}, fixed={}) == replace(other, times={}, fixed={})
    )


def _outline(routing: Sequence[Operation]) -> str:
    return ", ".join(" ".join(filter(None, (s.label, "/".join(s.times)))) for s in routing)


def _details(step: Operation, zone: datetime.tzinfo) -> list[str]:
    return [
        "/".join(f"{name} {duration_text(time)}" for name, time in step.times.items()),
        f"setup {'/'.join(map(duration_text, step.fixed.values())) or 'none'}",
        f"wait {duration_text(step.wait_after)}",
        f"after {', '.join(step.after) or 'none'}",
        f"material {time_text(step.not_before, zone) if step.not_before else 'none'}",
        f"transfer {number_text(step.transfer_quantity) if step.transfer_quantity else 'none'}",
        *(f"{name} {getattr(step, name)}" for name in ("name", "family", "tool", "pausable")),
    ]
