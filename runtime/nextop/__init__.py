"""A real-time dispatcher for job shops."""
