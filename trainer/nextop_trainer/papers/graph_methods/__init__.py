"""What the trainers of d3qpn and etdqn share: graph layers, batching and the reward."""
