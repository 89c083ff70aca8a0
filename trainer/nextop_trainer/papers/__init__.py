"""Training and claims of the five published methods, and what they share."""
