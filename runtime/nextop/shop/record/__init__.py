"""What the floor has reported, in the order in which it happened, and what follows from that."""
