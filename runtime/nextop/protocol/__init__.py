"""What crosses the broker: messages, topics and decoding. No I/O."""
