"""A bug in a policy must cost one good decision, and never an event."""

import logging
from collections.abc import Iterable, Iterator

from nextop.policies._policy import Candidate, ModelError, Pick, Policy
from nextop.shop._model import Job, Plant
from nextop.shop._shop import Shop

_UNEXPLAINED = "the policy cannot explain its choice"
_log = logging.getLogger("nextop")


class CrashGuard(Policy):
    """Turns any failure into the `ModelError` that lets a rule answer."""

    def __init__(self, policy: Policy) -> None:
        self._policy = policy
        self.name, self.objective = policy.name, policy.objective

    def choose(self, shop: Shop) -> Pick | None:
        try:
            pick = self._policy.choose(shop)
        except ModelError:
            raise
        except Exception as error:
            _log.exception("the policy failed")
            raise ModelError(f"{self.name} failed: {error!r}") from error
        self.wake_at = self._policy.wake_at
        return pick

    def check_plant(self, plant: Plant) -> None:
        self._policy.check_plant(plant)

    def check_job(self, job: Job) -> None:
        self._policy.check_job(job)

    def ranking(self, shop: Shop, limit: int, machine: int | None = None) -> Iterable[Candidate]:
        try:
            return _read_safely(self._policy.ranking(shop, limit, machine))
        except Exception:
            _log.exception(_UNEXPLAINED)
            return []


def _read_safely(ranking: Iterable[Candidate]) -> Iterator[Candidate]:
    try:
        yield from ranking
    except Exception:
        _log.exception(_UNEXPLAINED)
