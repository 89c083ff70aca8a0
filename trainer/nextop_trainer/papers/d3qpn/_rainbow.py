"""Two parts of Rainbow that the method lacks, and that its Table 6 tries."""

import torch
from torch import Tensor, nn

SUPPORT = torch.linspace(-1, 1, 51)  # a return is a difference of two utilisations
_FIRST_NOISE = 0.5


class NoisyLinear(nn.Linear):
    """Adds factorised Gaussian noise of a learned size to its weights, in training only."""

    def __init__(self, inputs: int, outputs: int) -> None:
        super().__init__(inputs, outputs)
        size = _FIRST_NOISE / inputs**0.5
        self.weight_noise = nn.Parameter(torch.full_like(self.weight, size))
        self.bias_noise = nn.Parameter(torch.full_like(self.bias, size))

    def forward(self, values: Tensor) -> Tensor:
        if not self.training:
            return super().forward(values)
        rows, columns = (d.sign() * d.abs().sqrt() for d in map(torch.randn, self.weight.shape))
        weight = self.weight + self.weight_noise * rows.outer(columns)
        return nn.functional.linear(values, weight, self.bias + self.bias_noise * rows)


def projected(returns: Tensor, chances: Tensor) -> Tensor:
    """Share the chance of each return between its two nearest atoms. All are [row, atom]."""
    apart = (returns.clamp(SUPPORT[0], SUPPORT[-1])[:, None] - SUPPORT[:, None]).abs()
    return ((1 - apart / (SUPPORT[1] - SUPPORT[0])).relu() * chances[:, None]).sum(2)
