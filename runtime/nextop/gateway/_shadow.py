"""Deciding without effect: for a model on trial, and for a gateway that only advises."""

import msgspec

from nextop._config import GatewayConfig
from nextop.journal._journal import Batch
from nextop.policies._policy import ModelError, Policy
from nextop.protocol._messages import Agreement, Outgoing, encode
from nextop.shop._events import Dispatch, OperationStarted
from nextop.shop._shop import Shop


def choices(policy: Policy, scratch: Shop) -> list[Dispatch]:
    """Return what a policy would dispatch, or raise `ModelError`."""
    chosen = []
    while (pick := policy.choose(scratch)) is not None:
        dispatch = scratch.dispatch(*pick)
        if dispatch is None:
            raise ModelError(f"{policy.name} chose a pair that cannot start")
        chosen.append(dispatch)
    return chosen


class ShadowModel:
    """Decides on the same states as the active policy, after the real answer has gone out."""

    def __init__(self, policy: Policy) -> None:
        self.policy = policy
        self.agreement = Agreement()
        self.error: str | None = None
        self._cases: list[tuple[Shop, Batch]] = []

    def watch(self, shop: Shop, batch: Batch) -> None:
        """Keep the state that `batch` is about to be decided on."""
        scratch = shop.scratch()
        scratch.jobs, scratch.job_index = dict(shop.jobs), dict(shop.job_index)
        self._cases.append((scratch, batch))

    def catch_up(self) -> None:
        cases, self._cases = self._cases, []
        for scratch, batch in cases:
            if not batch.dispatches:
                continue
            try:
                own = {(d.job, d.machine) for d in choices(self.policy, scratch)}
            except Exception as error:  # Whatever a model on trial does, the shop goes on.
                self.error, own = str(error), set()
            self.agreement.compared += len(batch.dispatches)
            self.agreement.agreed += sum((d.job, d.machine) in own for d in batch.dispatches)


class Adviser:
    """Publishes what would have been dispatched, and counts how often the floor did the same."""

    def __init__(self, config: GatewayConfig) -> None:
        self.agreement = Agreement()
        self._config = config
        self._advice: dict[str, dict[str, int]] = {}
        self._taken = 0, 0

    def take_counts(self) -> tuple[int, int]:
        """Return the starts since the last call, and how many of them followed the advice."""
        before, self._taken = self._taken, (self.agreement.compared, self.agreement.agreed)
        return self._taken[0] - before[0], self._taken[1] - before[1]

    def forget(self) -> None:
        self._advice = {}

    def advise(self, dispatches: list[Dispatch], batches: list[Batch]) -> list[Outgoing]:
        for event in (event for batch in batches for event in batch.events):
            if isinstance(event, OperationStarted) and (given := self._advice.get(event.machine)):
                self.agreement.compared += 1
                self.agreement.agreed += given.get(event.job) == event.step
        by_machine = {dispatch.machine: dispatch for dispatch in reversed(dispatches)}
        steps: dict[str, dict[str, int]] = {}  # A supplier's first job stands for all of them.
        for each in dispatches:
            steps.setdefault(each.machine, {}).update(each.steps)
        topics, news = self._config.topics, []
        for machine in (machine.id for machine in self._config.machines):
            dispatch, advice = by_machine.get(machine), steps.get(machine, {})
            if machine not in self._advice or self._advice[machine] != advice:
                self._advice[machine] = advice
                payload = encode(_unnumbered(dispatch), self._config.encoding) if dispatch else b""
                news.append(Outgoing(topics.advice(machine), payload, retain=True))
        return news


def _unnumbered(dispatch: Dispatch) -> Dispatch:
    return msgspec.structs.replace(dispatch, dispatch="")
