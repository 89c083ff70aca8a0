"""d3qpn: a transformer reads the disjunctive graph of a job shop and picks a rule."""
