"""Section 6.4's baseline: Q-learning on nine states, which a self-organising map tells apart."""

from collections.abc import Sequence

import numpy as np
import torch

from nextop._records import Singles
from nextop.policies.papers._rule_picker import State
from nextop.policies.papers.compound_rules._picker import INPUT
from nextop.policies.papers.luo_dqn._features import FEATURES
from nextop.policies.papers.luo_dqn._rules import RULES
from nextop_trainer.papers.learning._episode import Episode
from nextop_trainer.papers.learning._q_learning import QLearner, QSettings
from nextop_trainer.papers.learning._replay import Transition

SIDE = 3  # of the map's square grid
_RADII = np.geomspace(1.5, 0.1, 40)  # of a cell's pull on its neighbours, round by round


def self_organised(ratios: Singles, rng: np.random.Generator) -> Singles:
    """Return the centres of a map that is fitted to these rows, by Kohonen's batch rule."""
    cells = np.indices((SIDE, SIDE)).reshape(2, -1).T
    apart = np.square(cells[:, None] - cells).sum(2)
    centres = rng.choice(ratios, len(cells))
    for radius in _RADII:
        pull = np.exp(-apart / (2 * radius**2))[:, _nearest(centres, ratios)]
        centres = pull @ ratios / pull.sum(1, keepdims=True)
    return centres.astype(np.float32)


def _nearest(centres: Singles, ratios: Singles) -> np.ndarray:
    return np.square(ratios[:, None] - centres).sum(2).argmin(1)


class QTable(torch.nn.Module):
    """The table as a network, so that it exports and dispatches as one."""

    def __init__(self) -> None:
        super().__init__()
        self.centres = torch.nn.Parameter(torch.zeros(SIDE * SIDE, len(FEATURES)))
        self.table = torch.nn.Parameter(torch.zeros(SIDE * SIDE, len(RULES)))

    def forward(self, ratios: torch.Tensor) -> torch.Tensor:
        return self.table[(ratios[:, None] - self.centres).square().sum(2).argmin(1)]


class TabularLearner(QLearner):
    """Learns from each transition as it comes, in steps of 1 / visits or the learning rate."""

    def __init__(self, states: Sequence[State], settings: QSettings, seed: int) -> None:
        """The map is fitted to `states`, and then stays."""
        network = QTable()
        super().__init__(network, settings, seed)
        self._centres, self._table = (p.detach().numpy() for p in (network.centres, network.table))
        self._centres[:] = self_organised(np.concatenate([s[INPUT] for s in states]), self.rng)
        self._visits = np.zeros(self._table.shape)

    def values(self, state: State) -> Singles:
        return self._table[_nearest(self._centres, state[INPUT])]

    def remember(self, episode: Episode, transition: Transition) -> None:
        target = transition.reward
        if transition.next_state is not None:
            target += self.future_weight * float(self.values(transition.next_state).max())
        cell = _nearest(self._centres, transition.state[INPUT])[0], transition.action
        self._visits[cell] += 1
        step = max(1 / self._visits[cell], self.optimiser.param_groups[0]["lr"])
        self._table[cell] += step * (target - self._table[cell])
        self.updates += 1
