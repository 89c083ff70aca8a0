"""What a gateway tells people and monitors: alarms, status and metrics."""
