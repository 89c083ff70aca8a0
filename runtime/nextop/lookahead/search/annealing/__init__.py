"""Simulated annealing and its moves, for any shop."""
