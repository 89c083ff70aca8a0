"""How a plant has done, and what nextop has added, from its journal."""
