"""Baselines with mdrl's own actions and replanning: composite rules, and chance."""

from collections.abc import Callable
from typing import Any

import numpy as np
from numpy.typing import ArrayLike, NDArray

from nextop._records import columns
from nextop.policies.papers._rule_picker import RulePicker
from nextop.policies.papers.mdrl._planner import Planner
from nextop.shop._shop import Shop
from nextop.shop.kernels._tables import NONE

Values = NDArray[Any]  # the least wins


def _open(shop: Shop) -> Values:
    return shop.tables.open_jobs[: len(shop.jobs)]


def _job_field(shop: Shop, name: str) -> Values:
    return columns(shop.tables.jobs)[name][_open(shop)]


def _next_operation_field(shop: Shop, name: str) -> Values:
    """A job with no operation left gets another's value; it is never eligible."""
    return columns(shop.tables.operations)[name].take(
        _job_field(shop, "next_operation"), mode="clip"
    )


def _operations_left(shop: Shop) -> Values:
    return _job_field(shop, "end_operation") - _job_field(shop, "next_operation")


SEQUENCING: dict[str, Callable[[Shop], Values]] = {
    "fifo": lambda shop: _job_field(shop, "ready_at"),
    "spt": lambda shop: _next_operation_field(shop, "fastest"),
    "mwkr": lambda shop: -_next_operation_field(shop, "work_from"),
    "mopnr": lambda shop: -_operations_left(shop),
}


def _sum_by_factory(planner: Planner, shop: Shop, per_job: Values) -> Values:
    factories = columns(planner.plan.jobs)["factory"][_open(shop)]
    assigned = factories != NONE
    return np.bincount(factories[assigned], per_job[assigned], len(shop.plant.factory_names))


def _least_work(planner: Planner, shop: Shop, job: int) -> Values:
    work = np.where(_operations_left(shop), _next_operation_field(shop, "work_from"), 0.0)
    return _sum_by_factory(planner, shop, work)


def _fewest_jobs(planner: Planner, shop: Shop, job: int) -> Values:
    return _sum_by_factory(planner, shop, np.ones(len(shop.jobs)))


def _fewest_operations(planner: Planner, shop: Shop, job: int) -> Values:
    return _sum_by_factory(planner, shop, _operations_left(shop))


def _earliest_start(planner: Planner, shop: Shop, job: int) -> Values:
    return planner.pairs(shop)["start"][job]


def _in_turn(planner: Planner, shop: Shop, job: int) -> Values:
    factories = len(shop.plant.factory_names)
    return (np.arange(factories) - _job_field(shop, "order")[job]) % factories


ASSIGNING: dict[str, Callable[[Planner, Shop, int], Values]] = {
    "least-work": _least_work,
    "fewest-jobs": _fewest_jobs,
    "fewest-operations": _fewest_operations,
    "earliest-start": _earliest_start,
    "in-turn": _in_turn,
}
COMPOSITE_RULES = tuple(f"{first}:{second}" for first in SEQUENCING for second in ASSIGNING)


def composite_rule(name: str) -> Planner:
    """Sequence among the operations that could start now, then assign if the job is new."""
    sequencing, assigning = name.split(":")

    def select(picker: RulePicker, shop: Shop) -> int:
        assert isinstance(picker, Planner)
        pairs = picker.pairs(shop)
        eligible = pairs["eligible"]
        at_once = (eligible & pairs["at_once"]).any(1)
        jobs = np.flatnonzero(at_once if at_once.any() else eligible.any(1))
        job = int(jobs[SEQUENCING[sequencing](shop)[jobs].argmin()])
        factories = np.flatnonzero(eligible[job])
        best = 0
        if len(factories) > 1:
            best = int(ASSIGNING[assigning](picker, shop, job)[factories].argmin())
        return job * pairs.shape[1] + int(factories[best])

    return Planner(select)


def at_random(seed: int) -> Planner:
    """Draw an eligible operation, then one of its eligible factories."""
    rng = np.random.default_rng(seed)

    def draw(mask: ArrayLike) -> int:
        allowed = np.flatnonzero(mask)
        return int(allowed[rng.integers(len(allowed))])

    def select(picker: RulePicker, shop: Shop) -> int:
        assert isinstance(picker, Planner)
        eligible = picker.pairs(shop)["eligible"]
        job = draw(eligible.any(1))
        return job * eligible.shape[1] + draw(eligible[job])

    return Planner(select)
