"""Trains the default policy by evolution strategies."""
