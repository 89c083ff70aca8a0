"""What a gateway tells people and monitors: alarms, status, logs and metrics."""
