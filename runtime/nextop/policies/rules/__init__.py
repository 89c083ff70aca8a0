"""The classic dispatching rules."""
