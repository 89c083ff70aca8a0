"""Speaks the protocol for machines that only publish their tags."""
