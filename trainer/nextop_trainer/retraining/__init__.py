"""From a gateway's journal to a fine-tuned model, and a fair test of it."""
