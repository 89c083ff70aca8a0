"""The Q-learning loop. A method changes a step of it by overriding the method of that name."""

import copy
from collections.abc import Callable, Sequence
from dataclasses import dataclass

import numpy as np
import torch
from rich.console import Console
from rich.progress import Progress

from nextop._records import Singles
from nextop.policies.papers._rule_picker import State
from nextop_trainer.papers.learning._episode import Episode
from nextop_trainer.papers.learning._replay import Transition, UniformReplay


@dataclass(frozen=True, kw_only=True)
class QSettings:
    episodes: int
    discount: float  # gamma
    batch_size: int
    capacity: int  # of the replay memory
    learning_rate: float
    double: bool = True  # the online network picks the next action, the target network values it
    target_period: int = 1  # updates between two moves of the target network; 0 for no such network
    target_share: float = 1.0  # tau: how far it moves. 1 is a hard update
    first_epsilon: float = 1.0
    last_epsilon: float = 0.1
    epsilon_span: float = 1.0  # the share of the episodes over which epsilon falls, linearly
    update_period: int = 1  # actions between two updates
    replay_start: int = 0  # transitions to gather before the first update; a batch at least
    reward_scale: float = 1.0  # keeps the values near 1
    largest_gradient: float | None = None  # its norm is clipped to this
    validations: int = 10  # how often to validate, evenly spread
    return_steps: int = 1  # rewards that a target sums before it trusts the network
    anneal: bool = False  # the learning rate falls to 0 in a straight line


class QLearner:
    """Trains `network`. Seed torch before building it; `seed` is for exploration and replay."""

    def __init__(
        self,
        network: torch.nn.Module,
        settings: QSettings,
        seed: int,
        replay: UniformReplay | None = None,
    ) -> None:
        torch.set_num_threads(1)
        self.network = network
        self.settings = settings
        self.rng = np.random.default_rng(seed)
        self.replay = UniformReplay(settings.capacity, self.rng) if replay is None else replay
        self.target_network = copy.deepcopy(network) if settings.target_period else network
        self.optimiser = torch.optim.Adam(network.parameters(), settings.learning_rate, fused=True)
        self._twins = list(zip(self.target_network.parameters(), network.parameters(), strict=True))
        self.episodes = self.steps = self.updates = 0
        self.curve: list[dict[str, float]] = []

    def train(
        self,
        new_episode: Callable[[int], Episode],
        validate: Callable[[], float],
        on_best: Callable[[], None] = lambda: None,
    ) -> None:
        """Play `new_episode(0)`, `new_episode(1)`, ... and end with the best weights by `validate`.

        `on_best` is called at each new lowest validation cost: save a checkpoint there.
        """
        total, validations = self.settings.episodes, self.settings.validations
        best_cost, best_weights = np.inf, self.network.state_dict()
        with Progress(console=Console(stderr=True)) as progress:
            bar = progress.add_task("training", total=total)
            for number in range(total):
                if self.settings.anneal:
                    rate = self.settings.learning_rate * (1 - number / total)
                    self.optimiser.param_groups[0]["lr"] = rate
                self.play(new_episode(number))
                progress.advance(bar)
                if (number + 1) * validations // total == number * validations // total:
                    continue
                self.network.eval()
                cost = validate()
                self.network.train()
                self.curve.append({"step": self.steps, "episode": number + 1, "cost": cost})
                progress.console.print(f"episode {number + 1}: validation cost {cost:.6g}")
                if cost < best_cost:
                    best_cost, best_weights = cost, copy.deepcopy(self.network.state_dict())
                    on_best()
        self.network.load_state_dict(best_weights)

    def play(self, episode: Episode) -> None:
        """Act, remember and learn until the episode ends."""
        settings = self.settings
        enough = max(settings.batch_size, settings.replay_start)
        played: list[Transition] = []
        stored = 0
        state = None if episode.done else episode.observe()
        while state is not None:
            action = self.explore(episode, state)
            reward = settings.reward_scale * episode.step(action)
            next_state = None if episode.done else episode.observe()
            played.append(Transition(state, action, reward, next_state))
            while stored < len(played) - (0 if episode.done else settings.return_steps - 1):
                self.remember(episode, self._joined(played[stored:]))
                stored += 1
            self.steps += 1
            if self.steps % settings.update_period == 0 and len(self.replay) >= enough:
                self.update()
            state = next_state
        self.episodes += 1
        self.episode_ended(episode, played)

    def _joined(self, run: Sequence[Transition]) -> Transition:
        """Return a run of transitions as one, with their discounted rewards."""
        reward = 0.0
        for transition in reversed(run):
            reward = transition.reward + self.settings.discount * reward
        return Transition(run[0].state, run[0].action, reward, run[-1].next_state)

    @property
    def future_weight(self) -> float:
        """What the value of a stored transition's next state counts for."""
        return self.settings.discount**self.settings.return_steps

    @property
    def epsilon(self) -> float:
        settings = self.settings
        fallen = min(1.0, self.episodes / max(1.0, settings.epsilon_span * (settings.episodes - 1)))
        return settings.first_epsilon + fallen * (settings.last_epsilon - settings.first_epsilon)

    def explore(self, episode: Episode, state: State) -> int:
        """Return the action to take in training: epsilon-greedy."""
        if self.rng.random() < self.epsilon:
            return int(self.rng.integers(len(episode.picker.rules)))
        return self.greedy(state)

    def greedy(self, state: State) -> int:
        return int(self.values(state).argmax())

    @torch.no_grad()
    def values(self, state: State) -> Singles:
        """Return one state's Q values, as [1, actions]."""
        return self.q_values(self.network, [state]).numpy()

    def q_values(self, network: torch.nn.Module, states: Sequence[State]) -> torch.Tensor:
        """Return [states, actions]. Here each input has one row per state; graphs need more."""
        rows = (np.concatenate([state[name] for state in states]) for name in states[0])
        return network(*map(torch.from_numpy, rows))

    def remember(self, episode: Episode, transition: Transition) -> None:
        """Store a transition. The episode stands at its next state."""
        self.replay.add(transition)

    def episode_ended(self, episode: Episode, transitions: list[Transition]) -> None:
        """Called with each step of an episode."""

    @torch.no_grad()
    def targets(self, transitions: Sequence[Transition]) -> torch.Tensor:
        """Return y = r + gamma * Q'(s', a'), or r alone at the end of an episode."""
        targets = torch.from_numpy(np.array([t.reward for t in transitions], np.float32))
        following = [t.next_state for t in transitions if t.next_state is not None]
        if following:
            values = self.q_values(self.target_network, following)
            ranking = self.q_values(self.network, following) if self.settings.double else values
            future = values.gather(1, ranking.argmax(1, keepdim=True)).squeeze(1)
            goes_on = torch.from_numpy(np.array([t.next_state is not None for t in transitions]))
            targets[goes_on] += self.future_weight * future
        return targets

    def losses(self, transitions: Sequence[Transition]) -> torch.Tensor:
        """Return each transition's squared error."""
        actions = torch.from_numpy(np.array([[t.action] for t in transitions], np.int64))
        targets = self.targets(transitions)
        values = self.q_values(self.network, [t.state for t in transitions])
        return (targets - values.gather(1, actions).squeeze(1)).square()

    def update(self) -> None:
        """Take one gradient step on the weighted losses of a batch."""
        settings = self.settings
        transitions, slots, weights = self.replay.sample(settings.batch_size)
        losses = self.losses(transitions)
        self.optimiser.zero_grad()
        (torch.from_numpy(weights).float() * losses).mean().backward()
        if settings.largest_gradient is not None:
            torch.nn.utils.clip_grad_norm_(self.network.parameters(), settings.largest_gradient)
        self.optimiser.step()
        self.replay.update(slots, losses.detach().numpy())
        self.updates += 1
        if settings.target_period and self.updates % settings.target_period == 0:
            self._move_target()

    @torch.no_grad()
    def _move_target(self) -> None:
        for target, online in self._twins:
            target.lerp_(online, self.settings.target_share)
