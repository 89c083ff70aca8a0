"""The trainer's commands. Each parses, calls and prints."""
