"""Plays scenarios through the engine, and generates them."""
