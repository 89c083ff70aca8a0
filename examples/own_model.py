"""Train a small network on a plant with REINFORCE, and write it for `nextop export`."""

import argparse

import gymnasium
import torch

import nextop_trainer.gym  # noqa: F401  (It registers the environments.)

FEATURES, BELOW_BEST = 48, 20


class Scorer(torch.nn.Module):
    """It starts as the rule that lists the candidates, and learns what to add to that."""

    def __init__(self) -> None:
        super().__init__()
        self.hidden, self.last = torch.nn.Linear(FEATURES, 32), torch.nn.Linear(32, 1)
        torch.nn.init.zeros_(self.last.weight)

    def forward(self, features: torch.Tensor) -> torch.Tensor:
        return 20 * features[:, BELOW_BEST] + self.last(self.hidden(features).tanh())[:, 0]


def episode(env: gymnasium.Env, network: Scorer, seed: int) -> tuple[float, torch.Tensor]:
    """Return the hours that an episode has cost, and the log-probability of its choices."""
    (seen, _), cost, chances, is_over = env.reset(seed=seed), 0.0, [torch.zeros(())], False
    while not is_over and seen["mask"].any():
        odds = network(torch.from_numpy(seen["features"][seen["mask"] == 1])).log_softmax(0)
        action = int(torch.multinomial(odds.exp(), 1))
        seen, reward, is_over, _, _ = env.step(action)
        cost -= float(reward)
        chances.append(odds[action])
    return cost, torch.stack(chances).sum()


def main() -> None:
    parser = argparse.ArgumentParser(description=__doc__)
    parser.add_argument("orders", help="A scenario, or a table of orders.")
    parser.add_argument("--routings")
    parser.add_argument("--plant")
    parser.add_argument("--updates", type=int, default=40)
    parser.add_argument("--out", default="network.onnx")
    given = parser.parse_args()
    files = {"scenario": given.orders, "routings": given.routings, "plant": given.plant}
    env = gymnasium.make("nextop/Plant-v0", vary=True, **files)
    torch.manual_seed(0)
    network = Scorer()
    optimiser = torch.optim.Adam(network.parameters(), lr=0.01)
    for update in range(given.updates):
        # Four tries at one period, each judged against the others.
        costs, chances = zip(*(episode(env, network, update) for _ in range(4)), strict=True)
        cost = torch.tensor(costs)
        optimiser.zero_grad()
        ((cost - cost.mean()) / (cost.std() + 1e-9) * torch.stack(chances)).mean().backward()
        optimiser.step()
        print(f"update {update + 1}: {cost.mean():,.0f} weighted hours late", flush=True)
    example, shapes = (torch.zeros(5, FEATURES),), ({0: "candidates"},)
    torch.onnx.export(network.eval(), example, given.out, dynamic_shapes=shapes, verbose=False)


if __name__ == "__main__":
    main()
