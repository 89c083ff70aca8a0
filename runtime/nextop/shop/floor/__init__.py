"""The parts of the simulated floor in `_floor`."""
