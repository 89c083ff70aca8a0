"""From raw values to settled readings."""
