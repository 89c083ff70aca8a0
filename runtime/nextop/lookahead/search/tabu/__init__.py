"""Searches on the disjunctive graph, for shops with nothing but jobs and machines."""
