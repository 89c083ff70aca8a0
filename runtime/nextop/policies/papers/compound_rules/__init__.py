"""What luo-dqn and lu-ddqn share: a plan that grows by one operation per action."""
