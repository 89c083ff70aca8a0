"""Events in, dispatches out: nextop as a library, with no broker and no clock of its own."""

import os
from collections.abc import Iterable

from nextop._engine import Engine
from nextop._errors import EventError, InputError
from nextop.lookahead._lookahead import Lookahead
from nextop.lookahead._outlook import Outlook, WhatIf
from nextop.lookahead._what_if import what_if
from nextop.lookahead.search._budget import Budget
from nextop.policies._registry import load_policy
from nextop.shop._broken_pins import broken_pins
from nextop.shop._checks import require_amount
from nextop.shop._events import Dispatch, Event, Handover
from nextop.shop._model import Job, Machine, Objective, Plant
from nextop.shop._reading import stalled_assemblies
from nextop.shop._shop import Shop
from nextop.shop.times._learning import learn, set_learning

__all__ = ["Dispatcher"]


class Dispatcher:
    """Tells each machine of one shop what to run next. Not safe for use from several threads.

    Args:
        plant: A `Plant`, or just its machines, as ids or `Machine`s.
        policy: A rule, a shipped model or the path of an `.onnx` file. By default, the
            objective's model.
        objective: `"tardiness"` or `"makespan"`. A model keeps the one that it was trained for.
        seed: For policies that draw at random.
        origin: The epoch second that time 0 stands for. Only calendars need it.
        max_wait_s: A job that has waited this long goes ahead of all but urgent jobs.
        learn_times: Correct planned times from the starts and finishes that are reported.
    """

    def __init__(
        self,
        plant: Plant | Iterable[Machine | str],
        policy: str | os.PathLike[str] | None = None,
        *,
        objective: Objective = "tardiness",
        seed: int = 0,
        origin: float = 0.0,
        max_wait_s: float | None = None,
        learn_times: bool = False,
    ) -> None:
        if objective not in ("makespan", "tardiness"):
            raise InputError(f"unknown objective {objective!r}; use makespan or tardiness")
        if not isinstance(plant, Plant):
            plant = Plant(tuple(Machine(m) if isinstance(m, str) else m for m in plant))
        shop = Shop(plant, origin)
        if max_wait_s is not None:
            require_amount(max_wait_s, "max_wait_s")
            shop.max_wait_s = max_wait_s
        set_learning(shop, learn_times)
        self._engine = Engine(shop, load_policy(policy or objective, objective, seed))
        self._lookahead = Lookahead(self._engine.policy, seed)
        self._ignored: dict[int, str] = {}

    def handle(self, events: Iterable[Event] = (), now: float | None = None) -> list[Dispatch]:
        """Apply all the events, then return the operations that should start.

        The time is the latest of `now` and the events' times so far; it never goes back.

        Raises:
            EventError: An event is wrong. It has changed nothing. The events before it stay
                applied and nothing is dispatched: call again with those after it.
        """
        engine, self._ignored = self._engine, {}
        if now is not None:
            require_amount(now, "now")
            engine.shop.advance(now)
        for position, event in enumerate(events):
            try:
                if reason := engine.apply(event):
                    self._ignored[position] = reason
            except EventError as error:
                raise type(error)(f"event {position}: {error}") from None
        dispatches = engine.decide()
        if engine.shop.learning is not None:
            learn(engine.shop)
        return dispatches

    def improve(self, seconds: float = 0.0, *, iterations: int = 0) -> bool:
        """Search for a better plan for the undispatched work, and return whether one is in force.

        `handle` follows that plan until the shop changes unexpectedly. The search ends with the
        first of the budgets given; with `iterations` alone it is repeatable. With neither, the last
        plan is only fitted to what has happened since.
        """
        engine, lookahead = self._engine, self._lookahead
        lookahead.improve(engine.shop, Budget(seconds, iterations))
        engine.policy = lookahead
        return lookahead.is_following(engine.shop)

    def outlook(self) -> Outlook:
        """Return what will happen if nothing unexpected does. This changes no decision."""
        return self._lookahead.fresh_outlook(self._engine.shop)

    def what_if(self, job: Job, seconds: float = 0.0, *, iterations: int = 0) -> WhatIf:
        """Return when a new job would finish and which jobs it would make late. Nothing changes.

        Give the budget that `improve` would get, or none if the policy works alone.

        Raises:
            InputError: The job is wrong, or is open already.
        """
        return what_if(self._engine.shop, self._lookahead, job, Budget(seconds, iterations))

    @property
    def plan_is_stale(self) -> bool:
        """Whether the shop has changed unexpectedly since the last `improve`."""
        return self._lookahead.is_stale(self._engine.shop)

    @property
    def wake_at(self) -> float | None:
        """When to call `handle(now=...)` if no event comes first: a hold or a break ends then."""
        if self._lookahead.is_unasked:  # A new plan may start what the old one held back.
            return self._engine.shop.now
        return self._engine.wake_at

    @property
    def withdrawn(self) -> list[Dispatch]:
        """The dispatches that the last `handle` took back before they had started."""
        return list(self._engine.withdrawn)

    @property
    def handovers(self) -> list[Handover]:
        """The changes of operator at running work that the last `handle` made."""
        return list(self._engine.handovers)

    @property
    def ignored(self) -> dict[int, str]:
        """Why events of the last `handle` had no effect, by their position."""
        return dict(self._ignored)

    @property
    def stalled(self) -> list[tuple[str, str, str]]:
        """Each job whose component will not come: its id, the component's, and the reason.

        That is `"missing"`, `"cancelled"` or `"scrapped"`.
        """
        return list(stalled_assemblies(self._engine.shop))

    @property
    def contradictions(self) -> dict[str, list[str]]:
        """By job, the reports that cannot both be true, in words for the person who can tell."""
        record = self._engine.shop.record
        return {job: [text for _, text in record.jobs[job].doubts] for job in record.doubted}

    @property
    def broken_pins(self) -> list[tuple[str, str]]:
        """Each job with a pin that cannot be kept, or that the floor has not kept, and why."""
        return list(broken_pins(self._engine.shop, self._engine.shop.now))

    @property
    def open_dispatches(self) -> list[Dispatch]:
        """The dispatches that no machine has started or refused yet."""
        return list(self._engine.shop.unstarted.values())

    @property
    def open_jobs(self) -> list[str]:
        """The ids of the released jobs that are not finished, oldest first."""
        return list(self._engine.shop.job_index)

    @property
    def policy_error(self) -> str | None:
        """Why a rule is answering in the model's place, or None while the model works."""
        return self._engine.policy_error
