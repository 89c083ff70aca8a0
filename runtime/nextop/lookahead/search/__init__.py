"""The searches. They see the open work as a `Problem`, and never the live shop."""
