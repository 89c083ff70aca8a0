"""What the methods share: episodes, replay, the Q-learning loop and evaluation."""
