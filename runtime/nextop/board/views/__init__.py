"""What each page shows, as plain data made from a `Picture`."""
