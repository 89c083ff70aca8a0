"""Training and evaluation of luo-dqn (Luo, 2020)."""
