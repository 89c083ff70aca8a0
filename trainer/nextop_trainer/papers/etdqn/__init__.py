"""Training of etdqn: Q targets from a genetic algorithm."""
