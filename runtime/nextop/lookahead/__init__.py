"""Improves the plan between events."""
