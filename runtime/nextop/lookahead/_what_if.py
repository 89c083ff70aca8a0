"""What would taking a job lead to? Two plans are compared, one with the job and one without."""

import dataclasses

import msgspec

from nextop._errors import InputError
from nextop.lookahead._lookahead import Lookahead
from nextop.lookahead._outlook import WhatIf
from nextop.lookahead._planner import make_plan, request_for
from nextop.lookahead.search._budget import Budget
from nextop.shop._model import Job
from nextop.shop._resolve import resolve_job
from nextop.shop._shop import Shop

_ROUNDING = 1e-6


def what_if(shop: Shop, lookahead: Lookahead, job: Job, budget: Budget) -> WhatIf:
    """Each plan gets half the budget. Neither `shop` nor `lookahead` changes."""
    if job.id in shop.job_index or job.id in shop.pending:
        raise InputError(f"job {job.id!r} is open already")
    policy, copy = lookahead.policy, shop.fork()
    job = resolve_job(copy.plant, msgspec.structs.replace(job, release=job.release or shop.now))
    policy.check_job(job)
    half = dataclasses.replace(
        budget, seconds=budget.seconds / 2, iterations=(budget.iterations + 1) // 2
    )
    before = make_plan(request_for(copy, policy, lookahead.earlier()), half)
    row = copy.open(job)
    copy.tables.jobs[row].ready_at = max(job.release, shop.now)
    copy.store.cover(shop.now, max(job.release, shop.now))
    earlier = (before.sketch,) if before.is_better else ()
    after = make_plan(request_for(copy, policy, earlier), half)
    delays, makes_late = {}, []
    for name, index in shop.job_index.items():
        if index in shop.cancelled or name not in before.finishes:  # A held job has no finish.
            continue
        old, new, due = before.finishes[name], after.finishes[name], shop.jobs[index].due
        if new > old + _ROUNDING:
            delays[name] = new - old
            if due is not None and old <= due + _ROUNDING < new:
                makes_late.append(name)
    if job.id not in after.finishes:
        raise InputError(f"job {job.id!r} would not finish: it is held, or lacks a component")
    return WhatIf(after.finishes[job.id], tuple(makes_late), delays)
