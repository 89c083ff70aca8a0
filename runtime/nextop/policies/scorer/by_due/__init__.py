"""Feature schema 2: the scorer for due dates, whose cost follows the queues at hand."""
