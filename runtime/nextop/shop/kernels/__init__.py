"""The state as tables, and the compiled functions that read and change it."""
