"""Real brokers on loopback, as fixtures."""
