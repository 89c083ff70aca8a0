"""The state folder: the SQLite journal, recovery from it, and the history that it holds."""
