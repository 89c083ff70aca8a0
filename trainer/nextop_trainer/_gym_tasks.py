"""What each method brings to the Gymnasium environment."""

from collections.abc import Callable
from functools import partial
from typing import NamedTuple

from nextop._errors import InputError
from nextop.policies.papers.d3qpn import _policy as d3qpn
from nextop.policies.papers.etdqn import _policy as etdqn
from nextop.shop._checks import require_amount
from nextop.shop._model import Scenario
from nextop_trainer.papers.compound_rules._generator import TRAINING, Preset, generate
from nextop_trainer.papers.d3qpn._shops import job_shop
from nextop_trainer.papers.etdqn._shops import DISTURBANCES, Disturbance, flexible_shop
from nextop_trainer.papers.graph_methods._episode import UtilisationEpisode
from nextop_trainer.papers.learning._episode import Episode, pause
from nextop_trainer.papers.lu_ddqn._episode import LuEpisode
from nextop_trainer.papers.lu_ddqn._presets import preset as lu_preset
from nextop_trainer.papers.luo_dqn._episode import LuoEpisode
from nextop_trainer.papers.luo_dqn._presets import preset as luo_preset

Draw = Callable[[int], Scenario]  # from a seed
_FEWEST_JOBS = 4  # half start at time 0, and a decision needs two


class Task(NamedTuple):
    env_id: str
    shops: Callable[..., Draw]  # from the user's settings
    episode: Callable[[Scenario, int], Episode]


def _require_count(value: int, name: str, least: int) -> None:
    if not hasattr(value, "__index__") or value < least:
        raise InputError(f"{name} must be a whole number from {least} up, not {value!r}")


def _shops_with_insertions(make_preset: Callable[..., Preset], **settings: float) -> Draw:
    preset = make_preset(**settings)
    _require_count(preset.machines, "machines", 1)
    _require_count(preset.added_jobs, "added_jobs", 0)
    require_amount(preset.mean_gap, "mean_gap")
    require_amount(preset.tightness, "tightness")
    return partial(generate, preset, TRAINING)


def _job_shops(jobs: int = 10, machines: int = 6, arrivals: bool = True) -> Draw:
    _require_count(jobs, "jobs", _FEWEST_JOBS)
    _require_count(machines, "machines", 1)
    return partial(job_shop, jobs, machines, arrivals)


def _flexible_shops(
    jobs: int = 10, machines: int = 6, disturbance: Disturbance = "arrivals"
) -> Draw:
    _require_count(jobs, "jobs", _FEWEST_JOBS)
    _require_count(machines, "machines", 1)
    if disturbance not in DISTURBANCES:
        raise InputError(f"unknown disturbance {disturbance!r}; use {' or '.join(DISTURBANCES)}")
    return partial(flexible_shop, jobs, machines, disturbance)


def _d3qpn_episode(scenario: Scenario, seed: int) -> Episode:
    return UtilisationEpisode(scenario, d3qpn.D3qpnPolicy(pause, seed=seed))


def _etdqn_episode(scenario: Scenario, seed: int) -> Episode:
    return UtilisationEpisode(scenario, etdqn.EtdqnPolicy(pause, seed=seed))


TASKS = {
    "luo-dqn": Task("nextop/LuoDQN-v0", partial(_shops_with_insertions, luo_preset), LuoEpisode),
    "lu-ddqn": Task("nextop/LuDDQN-v0", partial(_shops_with_insertions, lu_preset), LuEpisode),
    "d3qpn": Task("nextop/D3QPN-v0", _job_shops, _d3qpn_episode),
    "etdqn": Task("nextop/ETDQN-v0", _flexible_shops, _etdqn_episode),
}
