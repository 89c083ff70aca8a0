"""Text, numbers, dates and names as people write them."""
