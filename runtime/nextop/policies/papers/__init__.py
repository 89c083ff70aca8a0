"""The five published methods at run time, and what they share."""
