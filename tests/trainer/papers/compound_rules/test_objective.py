"""The reward from the objective, and the release times that lu-ddqn's tables suggest."""

import numpy as np
import pytest

from nextop import InputError
from nextop.policies.papers.lu_ddqn._policy import LuPicker
from nextop.policies.papers.luo_dqn._policy import LuoPicker
from nextop_trainer.papers.compound_rules._generator import generate
from nextop_trainer.papers.compound_rules._objective import ObjectiveEpisode
from nextop_trainer.papers.learning._episode import pause
from nextop_trainer.papers.lu_ddqn._presets import preset


@pytest.mark.parametrize("picker", [LuoPicker, LuPicker])
@pytest.mark.parametrize("seed", range(3))
def test_the_rewards_add_up_to_the_first_estimate_less_the_cost(picker, seed):
    scenario, rng = generate(preset(3, 5, 30), seed), np.random.default_rng(seed)
    episode = ObjectiveEpisode(scenario, picker(pause), 2.0, 1.0)
    left = episode.estimate
    while not episode.done:
        left -= episode.step(int(rng.integers(6)))
    schedule = episode.schedule()
    assert left == pytest.approx(2 * schedule.makespan + schedule.cost("tardiness"))


def test_drawn_releases_are_the_gaps_of_summed_ones():
    summed, drawn = (
        np.array([job.release for job in generate(preset(3, 20, 50, releases), 0).jobs])
        for releases in ("summed", "drawn")
    )
    assert np.sort(np.diff(summed, prepend=0)) == pytest.approx(drawn, abs=1)


def test_an_unknown_kind_of_releases_is_refused():
    with pytest.raises(InputError, match="use summed or drawn"):
        preset(releases="sorted")
