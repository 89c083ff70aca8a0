"""Offline tools: the simulator, scenario generators, training and evaluation."""
