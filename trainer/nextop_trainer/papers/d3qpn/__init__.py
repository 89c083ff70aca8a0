"""Training of d3qpn: dueling double DQN, prioritised replay and elite exploration."""
