"""What d3qpn and etdqn share: the graph of open work, and non-delay dispatching by rule."""
