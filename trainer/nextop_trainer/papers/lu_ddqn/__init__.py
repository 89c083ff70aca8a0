"""Training and evaluation of lu-ddqn (Lu et al.)."""
