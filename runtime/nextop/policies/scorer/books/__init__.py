"""The scorer for order books, whose cost follows the queues at hand."""
