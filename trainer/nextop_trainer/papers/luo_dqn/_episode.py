"""An episode with the paper's reward."""

from collections.abc import Sequence

from nextop.policies.papers.luo_dqn._features import FEATURES, measure
from nextop.policies.papers.luo_dqn._policy import LuoPicker
from nextop.shop._model import Scenario
from nextop_trainer.papers.learning._episode import Episode, pause

_UTILISATION, _ESTIMATED, _ACTUAL = map(FEATURES.index, ("U_ave", "Tard_e", "Tard_a"))


def reward(before: Sequence[float], after: Sequence[float]) -> float:
    """Algorithm 10, on the features of two successive decision points."""
    for rate in (_ACTUAL, _ESTIMATED):
        if after[rate] != before[rate]:
            return 1.0 if after[rate] < before[rate] else -1.0
    if after[_UTILISATION] > before[_UTILISATION]:
        return 1.0
    return 0.0 if after[_UTILISATION] > 0.95 * before[_UTILISATION] else -1.0


class LuoEpisode(Episode):
    picker: LuoPicker

    def __init__(self, scenario: Scenario, seed: int = 0, books_ahead: bool = False) -> None:
        super().__init__(scenario, LuoPicker(pause, seed, books_ahead))
        self._features = measure(self.shop.tables, self.picker.plan)

    def reward(self) -> float:
        before, self._features = self._features, measure(self.shop.tables, self.picker.plan)
        return reward(before, self._features)
