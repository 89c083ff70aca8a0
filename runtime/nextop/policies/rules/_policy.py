"""Dispatching rules by name: `SEQUENCING[(k1[,k2])][:ROUTING]`, as in `spt` or `atc(3):idle`."""

import re
import zlib
from collections.abc import Iterator, Sequence
from typing import NamedTuple

import numpy as np

from nextop._errors import InputError
from nextop.policies._policy import Candidate, Pick, Player, Policy, best_of, candidates
from nextop.policies.rules import _kernels as kernels
from nextop.policies.rules._rollout import roll_out_rule
from nextop.shop._model import Objective
from nextop.shop._shop import Shop
from nextop.shop.kernels._tables import NONE, Tables

SEQUENCING = {
    "fifo": kernels.FIFO,
    "spt": kernels.SPT,
    "lpt": kernels.LPT,
    "wspt": kernels.WSPT,
    "edd": kernels.EDD,
    "mwkr": kernels.MWKR,
    "lwkr": kernels.LWKR,
    "mopnr": kernels.MOPNR,
    "slack": kernels.SLACK,
    "cr": kernels.CR,
    "mod": kernels.MOD,
    "atc": kernels.ATC,
    "covert": kernels.COVERT,
    "winq": kernels.WINQ,
    "pt+winq": kernels.PT_WINQ,
    "2pt+winq+npt": kernels.PT_WINQ_NPT,
    "pt+winq+sl": kernels.PT_WINQ_SLACK,
    "atcs": kernels.ATCS,
    "same-family": kernels.SAME_FAMILY,
    "random": kernels.RANDOM,
}
ROUTING = {
    "eft": kernels.EARLIEST_FINISH,
    "idle": kernels.FASTEST_IDLE,
    "fastest": kernels.FASTEST,
    "queue": kernels.SHORTEST_QUEUE,
    "load": kernels.LEAST_LOAD,
}
FALLBACK: dict[Objective, str] = {"makespan": "mwkr", "tardiness": "atcs"}

_NUMBER = r"\d{1,6}(?:\.\d+)?"
_NAME = re.compile(rf"([^(:]+)(?:\(({_NUMBER})(?:, ?({_NUMBER}))?\))?(?::(.+))?")


class Rule(NamedTuple):
    name: str
    sequencing: int
    routing: int
    reach: float
    setup_reach: float


def parse_rule(name: str, also_known: Sequence[str] = ()) -> Rule:
    match = _NAME.fullmatch(name.strip().lower())
    if match is None or match[1] not in SEQUENCING:
        raise InputError(f"unknown policy {name!r}; use {', '.join([*SEQUENCING, *also_known])}")
    routing = match[4] or "eft"
    if routing not in ROUTING:
        raise InputError(f"policy {name!r}: unknown routing rule; use {', '.join(ROUTING)}")
    reach, setup_reach = float(match[2] or 3.0), float(match[3] or 0.25)
    if min(reach, setup_reach) == 0:
        raise InputError(f"policy {name!r}: its parameters must be above 0")
    return Rule(name, SEQUENCING[match[1]], ROUTING[routing], reach, setup_reach)


class RulePolicy(Policy):
    """Each waiting job picks a machine; of those that can start, the best by the rule goes."""

    def __init__(self, rule: Rule, objective: Objective, seed: int = 0) -> None:
        self.name = rule.name
        self.objective = objective
        self._settings = rule[1:]
        self._random = rule.sequencing == kernels.RANDOM
        self._seed = seed
        self._options = np.zeros(0, np.int64)
        self._values = np.zeros(0)
        self._count = 0

    def choose(self, shop: Shop) -> Pick | None:
        if len(self._options) < len(shop.store.tables.jobs):
            self._options = np.zeros(len(shop.store.tables.jobs), np.int64)
            self._values = np.zeros(len(self._options))
        # Drawn from the state and not from a stream, so that a restart changes nothing.
        salt = zlib.crc32(f"{self._seed}/{shop.dispatch_count}".encode()) if self._random else 0
        self._count, job, machine = kernels.rank_by_rule(
            shop.store.tables, *self._settings, salt, self._options, self._values
        )
        return None if job == NONE else Pick(int(job), int(machine))

    def player(self, shop: Tables, widest: int) -> Player | None:
        if self._random:
            return None
        settings = *self._settings, np.zeros(len(shop.jobs), np.int64), np.zeros(len(shop.jobs))
        return lambda tables, *playing: roll_out_rule(tables, *settings, *playing)

    def ranking(self, shop: Shop, limit: int, machine: int | None = None) -> Iterator[Candidate]:
        options, values = self._options[: self._count].copy(), self._values[: self._count].copy()

        def ranked() -> Iterator[Candidate]:
            order = np.lexsort((options, values))  # Options lie in order of release.
            best = best_of(shop, options, order, limit, machine)
            yield from candidates(shop, options[best], (-values[best]).tolist())

        return ranked()
