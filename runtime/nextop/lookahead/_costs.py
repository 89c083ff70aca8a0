"""What policies would cost on a whole scenario, on a floor that strays as a plant's own does."""

from collections.abc import Sequence

import numpy as np

from nextop._errors import InputError
from nextop._records import Floats
from nextop.policies._policy import Policy
from nextop.shop._model import Scenario
from nextop.shop.floor._staging import Straying, staged
from nextop.shop.kernels._playing import TO_THE_END, begin, new_trace
from nextop.shop.kernels._tables import NEVER, copy_tables
from nextop.shop.times._corrections import Corrections

_EXACT = Straying(Corrections(), is_known=True)


def costs_on(
    scenario: Scenario,
    policies: Sequence[Policy],
    straying: Straying = _EXACT,
    seeds: Sequence[int] = (0,),
    max_wait_s: float | None = None,
) -> Floats:
    """Return the costs by policy and seed. A seed gives each operation the same time under all."""
    stage = staged(scenario, straying)
    stage.tables.totals[0].max_wait = NEVER if max_wait_s is None else max_wait_s
    futures = [straying.drawn(stage.future, np.random.default_rng(seed)) for seed in seeds]
    trace = new_trace(stage.tables, len(stage.future.changes))
    costs = np.zeros((len(policies), len(seeds)))
    for row, policy in enumerate(policies):
        if (player := policy.player(stage.tables, stage.widest)) is None:
            raise InputError(f"{policy.name} cannot be played that often: use `nextop evaluate`")
        for column, future in enumerate(futures):
            shop, played = copy_tables(stage.tables), trace.progress[0]
            begin(shop, future, trace)
            player(shop, future, trace, TO_THE_END)
            if shop.totals[0].open_jobs:  # Their lateness would go uncounted.
                raise InputError(f"some jobs can never be finished under {policy.name}")
            is_due = policies[0].objective == "tardiness"
            costs[row, column] = played.tardiness if is_due else played.makespan
    return costs
