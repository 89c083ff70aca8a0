"""The live page, the one-file reports, and what a journal says has happened."""
