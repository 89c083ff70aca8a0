"""The default policy: a small network that scores (operation, machine) pairs."""
