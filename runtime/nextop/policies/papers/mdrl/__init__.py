"""Huang, Gao and Li (2025): an operation, then a factory, for distributed job shops."""
