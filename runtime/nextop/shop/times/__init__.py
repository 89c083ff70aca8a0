"""How long work really takes: timing it, and correcting the planned times by that."""
