"""Training for mdrl: a GIN with two actors and two critics, taught by PPO."""
