"""etdqn: a GCN with self-attention reads the graph of a flexible shop and picks a rule."""
