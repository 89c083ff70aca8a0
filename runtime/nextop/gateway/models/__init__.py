"""Deployed models: their store, their trial run and their swap."""
