"""What the trainers of luo-dqn and lu-ddqn share: scenarios, baselines and the network."""
